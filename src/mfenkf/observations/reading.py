"""Observations in any of the layouts that people have, read into one long table."""

import math
import os
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import check_choice, check_positive
from mfenkf.errors import FileError
from mfenkf.observations.dialect import Dialect
from mfenkf.observations.spellings import column_name, plain, refuse

_USUAL_FILLS = (-999, -9999, -99999, -999.9, -9999.9, -99.99, 9999, 99999)


def read_observations(
    source: Any,
    *,
    error: float | Mapping[str, float] | None = None,
    stations: Any = None,
    columns: Mapping[str, str] | None = None,
    missing: float | str | Collection[float | str] = (),
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read observations into a table with one in each row, which `assimilate` takes.

    Args:
        source: A CSV or NetCDF file, a DataFrame, a Dataset or a DataArray. It is long (time,
            coordinates, variable, value), or has a column or a field for each variable, or has
            a column for each of the ``stations``.
        error: The standard deviation for rows that give none: one, or one for each variable.
        stations: A file or a table with each ``station``'s coordinates. It may also give
            ``variable``, ``error`` and ``withheld``.
        columns: From our names and the model's to yours, as ``{"time": "Datum"}``.
        missing: What marks a missing value, such as -999.
        dayfirst: Whether 03/04/2030 is in April. Needed only where the dates leave it open.
        decimal: "." or ",". Needed only where the numbers leave it open.
        encoding: Of a CSV file that is neither Unicode nor Western.

    The table has ``time``, the coordinates, ``value``, ``error``, and whichever of ``variable``,
    ``station`` and ``withheld`` were given. Its index is the line or row of the source. No row is
    dropped here. A file that cannot be used raises `FileError`.
    """
    check_choice("decimal", decimal, (None, ".", ","))
    marks = [missing] if isinstance(missing, str) or np.isscalar(missing) else list(missing)  # type: ignore[arg-type]
    names = {plain(theirs): column_name(ours) for ours, theirs in (columns or {}).items()}
    dialect = Dialect(names, marks, dayfirst, decimal, encoding)
    if stations is not None:
        with _blaming(stations, "stations"):
            stations = dialect.stations(stations)
    with _blaming(source, "observations"):
        table = dialect.observations(source, listed=stations is not None)
        table = _with_errors(table if stations is None else _with_stations(table, stations), error)
    if (fills := table["value"].isin(_USUAL_FILLS)).any():
        fill = table["value"][fills].iloc[0]
        message = f"{fills.sum()} values are such as {fill:g}. If that marks a gap, set missing."
        warnings.warn(message, stacklevel=2)
    return table


@contextmanager
def _blaming(source: Any, argument: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        if isinstance(source, str | os.PathLike):
            raise FileError(f"{source}: {getattr(error, 'strerror', None) or error}") from None
        raise ValueError(f"{argument}: {error}") from None


def _with_stations(table: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Add what the list of stations says, where the rows do not say it themselves."""
    if "station" not in table:
        raise ValueError("stations is given, but no column is station")
    names = table["station"].cat
    rows = stations.index.get_indexer(list(map(column_name, names.categories)))[names.codes]
    refuse(table["station"], rows < 0, "is not among the stations")
    for name, column in stations.items():
        listed = column.iloc[rows].set_axis(table.index)
        if name == "station" or name not in table:
            table[name] = listed
        elif name == "withheld":
            table[name] |= listed.to_numpy()
        elif column.dtype.kind == "f":
            table[name] = np.where(table[name].isna(), listed, table[name])
    return table


def _with_errors(table: pd.DataFrame, error: float | Mapping[str, float] | None) -> pd.DataFrame:
    default: Any = math.nan if error is None else error
    if isinstance(error, Mapping | pd.Series):
        if "variable" not in table:
            raise ValueError("error is given by variable, but no column is variable")
        errors = {column_name(name): value for name, value in error.items()}
        default = table["variable"].map(errors).to_numpy(float)
    elif error is not None:
        check_positive("error", error)
    table["error"] = (
        np.where(table["error"].isna(), default, table["error"]) if "error" in table else default
    )
    refuse(table["error"], table["value"].notna() & (table["error"] <= 0), "must be positive")
    return table
