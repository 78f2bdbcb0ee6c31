"""The error of each row: its own, or else the one that the settings give it."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import Array, check_positive
from mfenkf.tables.layouts import set_units
from mfenkf.tables.set_aside import columns_set_aside
from mfenkf.tables.spellings import column_name, printable, refuse, some

ByVariable = float | Mapping[str, float] | None


def with_errors(table: pd.DataFrame, error: ByVariable, relative: ByVariable) -> pd.DataFrame:
    """A row without an error gets max(``error``, ``relative`` |value|)."""
    used = (table["value"].notna() & ~table.get("flagged", np.False_)).to_numpy()
    own = table["error"].to_numpy() if "error" in table else np.full(len(table), math.nan)
    lacking = np.isnan(own)
    default = _by_row(table, "error", error)
    if relative is not None:
        proportional = _by_row(table, "relative_error", relative) * table["value"].abs().to_numpy()
        default = np.fmax(default, proportional)
        if np.any(used & lacking & (default == 0)):
            default = _lifted(table, default, used & lacking)
    table["error"] = np.where(lacking, default, own)
    _give_errors_to_set_aside(table, own, error, relative)
    if "error_unit" in table and lacking.any():
        set_units(table, "error", lacking, "")
    problem = (
        'must be positive. If it marks a gap, set missing. If it is no error, name it "other" '
        "in columns."
    )
    refuse(table["error"], used & (table["error"] <= 0), problem)
    return table


def _give_errors_to_set_aside(
    table: pd.DataFrame, own: Array, error: ByVariable, relative: ByVariable
) -> None:
    """Where they would differ from those of the other variables in their line."""
    if error is None and relative is None:
        return
    by_variable = isinstance(error, Mapping | pd.Series)
    for name, column in columns_set_aside(table).items():
        if f"{name}_error" in table or relative is not None or by_variable:
            floor = error if isinstance(error, Real) else math.nan
            share = relative if isinstance(relative, Real) else math.nan
            default = np.fmax(floor, share * table[column].abs().to_numpy())
            given = np.asarray(table.get(f"{name}_error", own), float)
            table[f"{name}_error"] = np.where(np.isnan(given), default, given)


def _by_row(table: pd.DataFrame, name: str, setting: ByVariable) -> Any:
    """NaN where the setting says nothing."""
    if setting is None:
        return math.nan
    if not isinstance(setting, Mapping | pd.Series):
        check_positive(name, setting)
        return setting
    if "variable" not in table:
        raise ValueError(f"{name} is given by variable, but no column is variable")
    if name == "relative_error":
        for variable, share in setting.items():
            check_positive(f"{name} of {variable}", share)
    numbers = {column_name(variable): number for variable, number in setting.items()}
    return table["variable"].map(numbers).to_numpy(float)


def _lifted(table: pd.DataFrame, errors: Array, rows: Array) -> Array:
    """Of the ``rows``, a value of 0 gets the smallest error of its variable's other values.

    A variable that is all zeros is left without errors, and so refused if the model has it.
    """
    zero = rows & (errors == 0)
    others = pd.Series(np.where(rows & ~zero, errors, math.nan))
    kinds = [table[name].cat.codes.to_numpy() for name in ("variable", "unit") if name in table]
    smallest = others.groupby(kinds or np.zeros(len(table))).transform("min").to_numpy()
    cure = "Give error too, as the least that an error may be."
    refuse(table["value"], zero & others.isna().all(), f"has no relative error. {cure}")
    floors = some([f"{floor:g}" for floor in np.unique(smallest[zero]) if floor > 0])
    message = f"{zero.sum():,} values are 0, and get the smallest error of the others: {floors}."
    warnings.warn(printable(f"{message} {cure}"), stacklevel=5)
    return np.where(zero, smallest, errors)
