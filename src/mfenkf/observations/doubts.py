"""Warnings of what is allowed in a table, but is mostly a mistake."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.models.coordinates import is_vertical
from mfenkf.observations.matching import Match
from mfenkf.observations.schedule import Status
from mfenkf.tables import calendars, dates
from mfenkf.tables.columns import split_unit
from mfenkf.tables.quality import is_bad
from mfenkf.tables.spellings import ROLES, column_name, printable

_NEAR_A_LEVEL = 0.1  # of its value
_SAMPLE = 50_000  # rows
_FEWEST_VALUES = 20  # different ones, to tell how they were rounded
_TELLS_PLACES_APART = re.compile(r"^z$|dep[th]|height|alti|^pre?s|prs$|lev|(station|site)s?_")


def warn_of_doubts(matched: Match) -> None:
    kinds = _lost_rows, _dates_as_numbers, _merged_places, _other_levels, _unread_verdicts
    for doubts in (*kinds, _tiny_errors):
        for message in doubts(matched):
            warnings.warn(printable(message), stacklevel=6)


def _lost_rows(matched: Match) -> Iterator[str]:
    grid = matched.grid
    table = matched.table
    for name in {*map(column_name, grid.fields)} & {*table} - {"value", *grid.axes}:
        yield f"the column {name} is not read as observations. Make it rows of a long table."
    if not matched.usable.any():  # the refusal says it
        return
    if unknown := np.count_nonzero(matched.status == Status.UNKNOWN_VARIABLE):
        yield f"{unknown:,} observations are left out: the {matched.mismatch}"
    timeless = table["time"].isna().to_numpy() & ~np.isnan(matched.values)
    if timeless.sum() > len(table) / 10:
        yield (
            f"{timeless.sum():,} values are left out, for they have no time, first in "
            f"{table.index.name or 'row'} {table.index[timeless][0]}. If their rows go on from "
            "those above, fill them in."
        )


def _dates_as_numbers(matched: Match) -> Iterator[str]:
    """As numbers, 20300201 lies 70 after 20300131."""
    if matched.clock.dated:
        return
    times = matched.times.iloc[:1000].dropna()
    if len(times) and dates.from_digits(times).dt.year.between(1850, 2100).all():
        yield (
            f"times such as {times.iloc[0]:.0f} are read as numbers. If they are dates, give "
            'interval a unit, as in "6h".'
        )


def _merged_places(matched: Match) -> Iterator[str]:
    """A profile's values would all be taken for a field that has no levels."""
    table = matched.table
    rows = matched.order[: min(matched.usable.sum(), _SAMPLE)]
    unread = {name: table[name] for name in table if name not in matched.places.columns}
    if "variable" in table:  # in a wide table, it was taken for a variable
        lacking = table["variable"][matched.fields < 0].unique()
        unread |= dict.fromkeys(lacking, table["value"])
    keys = [matched.fields[rows], calendars.sortable(matched.times.iloc[rows])]
    keys += list(matched.places.coordinates[rows].T)
    for name, cells in unread.items():
        if (
            not len(rows)
            or name.endswith(("_unit", "_extent"))
            or not _TELLS_PLACES_APART.search(name)
        ):
            continue
        if pd.Series(cells.iloc[rows].to_numpy()).groupby(keys).nunique().max() > 1:
            yield (
                f"observations of one time and place differ in {name}, which does not place them, "
                "so all are used alike. Select some, or name it by columns."
            )
            return


def _other_levels(matched: Match) -> Iterator[str]:
    """A field that was cut to one level keeps that as a scalar coordinate, which places nothing."""
    table = matched.table
    for key, level in matched.grid.template.coords.items():
        if level.ndim or level.dtype.kind not in "fiu" or not is_vertical(level):
            continue
        names = {column_name(key), level.attrs.get("standard_name")}
        for name in sorted(names & {*table} - matched.places.columns):
            cells = pd.to_numeric(table[name][matched.usable], errors="coerce").abs()
            far = cells[(cells - abs(float(level))).abs() > _NEAR_A_LEVEL * abs(float(level))]
            if len(far):
                yield (
                    f"the template lies at {key} = {float(level):g} alone, but observations at "
                    f"{name} = {far.iloc[0]:g} are used as if they were there. Select those of "
                    "that level, or keep it as an axis of length 1."
                )


def _unread_verdicts(matched: Match) -> Iterator[str]:
    """A column of remarks may call a value bad, though its name is no flag's."""
    table = matched.table
    for name, cells in table.items():
        if cells.dtype.kind != "O" or name in (*ROLES, *table.attrs.get("flags", ())):
            continue
        if words := list(filter(is_bad, cells[matched.usable].unique()[:100])):
            yield (
                f"values are used though the column {name} says {words[0]}. If it is a quality "
                "flag, name it flag by columns."
            )


def _tiny_errors(matched: Match) -> Iterator[str]:
    """An error is in the unit of the file's values, but may have been meant in the model's."""
    table = matched.table
    rows = matched.order[: min(matched.usable.sum(), _SAMPLE)]
    if "error_unit" in table:
        rows = rows[table["error_unit"].iloc[rows].to_numpy() == ""]
    given = pd.DataFrame(
        {
            "field": matched.fields[rows],
            "unit": table["unit"].iloc[rows].to_numpy() if "unit" in table else "",
            "value": table["value"].to_numpy()[rows],
            "error": table["error"].to_numpy()[rows],
            "converted": matched.errors[rows],
        }
    )
    for (field, stated), part in given.groupby(["field", "unit"]):
        values = part["value"].to_numpy()
        step = _resolution(values)
        error = part["error"].median()
        if not error < step / 2:
            continue
        # Rounding alone errs by 0.29 steps. An error near that is possible, and whole numbers may
        # be exact counts, so those are doubted only if the model's unit makes more sense of them.
        as_the_models = error * error / part["converted"].median()
        mistaken = 1000 * error < values.std() and step < as_the_models < values.std()
        if mistaken or (error < step / 10 and step < 1):
            name = list(matched.grid.fields)[field]
            unit = f" {split_unit(stated)[0]}".rstrip()
            ours = matched.grid.template[name].attrs.get("units")
            yield (
                f"the error of {name}, {error:g}{unit}, is well below the last decimal of its "
                f"values, {step:g}{unit}. It is a standard deviation, in the unit of those values"
                + (f": for {error:g} {ours}, give {as_the_models:g}." if mistaken else ".")
            )


def _resolution(values: Array) -> float:
    """The last decimal to which they are rounded, such as 0.1. It is 0 if none can be told."""
    for decimals in range(7):
        scaled = values * 10**decimals
        whole = scaled.round()
        slack = np.minimum(2e-7 * np.abs(scaled), 1e-3)  # for single precision
        if (np.abs(scaled - whole) <= slack).all():
            return 10.0**-decimals if len(np.unique(whole)) >= _FEWEST_VALUES else 0.0
    return 0.0
