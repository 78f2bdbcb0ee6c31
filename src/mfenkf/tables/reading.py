"""Observations in any of the layouts that people have, read into one long table."""

import os
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import check_choice
from mfenkf.errors import FileError
from mfenkf.tables import calendars, zones
from mfenkf.tables.columns import unit_column
from mfenkf.tables.dialect import Dialect, Vocabulary
from mfenkf.tables.errors import ByVariable, with_errors
from mfenkf.tables.layouts import Layout, constant, set_units, with_axes_as_columns
from mfenkf.tables.mentions import mentioned_units
from mfenkf.tables.periods import with_periods
from mfenkf.tables.set_aside import with_fields_as_rows
from mfenkf.tables.sources import load
from mfenkf.tables.spellings import ROLES, column_name, plain, printable, refuse
from mfenkf.tables.time_reader import TimeReader
from mfenkf.tables.zone_columns import is_zone

_USUAL_FILLS = (-999, -9999, -99999, -999.9, -9999.9, -99.99, 9999, 99999)
# These are also real values, so they count only where they stand apart.
_POSSIBLE_FILLS = (99, 99.9, 99.99, 999, 999.9, 9999.9, -99, -99.9, -999.99, -32767, -32768, 1e20)


def read_observations(
    source: Any,
    *,
    error: float | Mapping[str, float] | None = None,
    relative_error: float | Mapping[str, float] | None = None,
    stations: Any = None,
    columns: Mapping[str, str] | None = None,
    missing: float | str | Collection[float | str] = (),
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    flags: Collection[Any] | Mapping[str, Collection[Any]] | None = None,
    units: str | Mapping[str, str] | None = None,
    zone: str | None = None,
    calendar: str | None = None,
    mean_over: Any = None,
    average: bool = False,
) -> pd.DataFrame:
    """Read observations into a table with one in each row, which `assimilate` takes.

    Args:
        source: A CSV or NetCDF file, a DataFrame, a Dataset or a DataArray. It is long (time,
            coordinates, variable, value), or has a column or a field for each variable, or has
            a column for each of the ``stations``.
        error: The standard deviation for rows that give none, in the unit of their values: one,
            or one for each variable.
        relative_error: For those rows, the standard deviation as a share of the value, such as
            0.1: one, or one for each variable. ``error`` is then the least that it may be. Without
            ``error``, a value of 0 gets the smallest error of the others, with a warning.
        stations: A file or a table with each ``station``'s coordinates. It may also give
            ``variable``, ``error`` and ``withheld``. One row serves for one station's file.
        columns: From our names and the model's to yours, as ``{"time": "Datum"}``.
        missing: What marks a missing value, such as -999.
        dayfirst: Whether 03/04/2030 is in April. Needed only where the dates leave it open.
        decimal: "." or ",". Needed only where the numbers leave it open.
        encoding: Of a CSV file that is neither Unicode nor Western.
        flags: The quality flags to keep, as codes or CF meanings: one list, or one for each
            column of flags. By default, all but those whose meaning is bad.
        units: In place of those that the source states: one for all values, or one for each
            variable or coordinate.
        zone: Of times that state none, such as "Europe/Oslo" or "-05:00". By default, UTC.
        calendar: Of dates that are written out, such as "360_day".
        mean_over: The time that each value is a mean over: "1 day" from its time on, "-1 day" up
            to it, or both ends, as ["-12h", "12h"]. It overrules the source's ``cell_methods``
            and bounds, so 0 takes each value as that of one time and point.
        average: Whether a run is to merge the values of one field in one cell and cycle into their
            weighted mean. It makes a dense swath cheap, and takes the errors to be independent.

    Returns:
        A table with ``time``, the coordinates, ``value``, ``error``, and whichever of
        ``variable``, ``station``, ``withheld``, ``flagged``, ``unit``, ``<column>_unit``,
        ``standard_name``, ``cell_methods``, ``mean_from`` and ``mean_to`` were given. Its index is
        the line or row of the source. No row is dropped here, and no value
        converted: `assimilate` does both.

    Raises:
        FileError: A file cannot be used. The message names the line and the cause.

    Examples:
        >>> import pandas as pd
        >>> buoy = pd.DataFrame({"Date": ["2030-07-01 07:00 EST"], "x": [0.5], "T (K)": [289.15]})
        >>> table = read_observations(buoy, error=0.2)
        >>> print(*table[["time", "variable", "value", "unit", "error"]].iloc[0])
        2030-07-01 12:00:00 t 289.15 K 0.2
    """
    return read_table(
        source,
        Vocabulary(),
        error=error,
        relative_error=relative_error,
        stations=stations,
        columns=columns,
        missing=missing,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        flags=flags,
        units=units,
        zone=zone,
        calendar=calendar,
        mean_over=mean_over,
        average=average,
    )


def read_table(
    source: Any,
    known: Vocabulary,
    *,
    error: ByVariable = None,
    relative_error: ByVariable = None,
    stations: Any = None,
    columns: Mapping[str, str] | None = None,
    units: str | Mapping[str, str] | None = None,
    mean_over: Any = None,
    average: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """`read_observations`, for a caller to whom some names are ``known``."""
    dialect = _dialect(known, columns or {}, [error, relative_error], settings)
    earlier = getattr(source, "attrs", {}) if isinstance(source, pd.DataFrame) else {}
    if "account" in earlier:
        dialect.zone = dialect.zone or "UTC"  # to which its times have been brought
    notes: list[str] = []
    if stations is not None:
        with _blaming(stations, "stations"):
            stations = _read_stations(stations, dialect)
        dialect.stations = dict(zip(stations.index, map(plain, stations["station"]), strict=True))
    with _blaming(source, "observations"):
        if isinstance(source, pd.DataFrame):
            source = with_fields_as_rows(source, dialect.fields)
        table = _read_rows(source, dialect, notes)
        about = table.attrs
        table = with_axes_as_columns(table, dialect.axes)
        if stations is not None:
            table = _with_stations(table, stations)
        table = with_errors(table, error, relative_error)
        _override_units(table, units)
        if mean_over is not None:
            table = with_periods(table, mean_over)
    for name in (columns or {}).values():
        if plain(name) not in dialect.met:
            message = f"columns names {name}, but no column or variable is called so"
            warnings.warn(printable(message), stacklevel=3)
    if "account" not in earlier:
        _warn_of_fills(table)
    table.attrs = dict(earlier) if "account" in earlier else about | {"account": notes}
    if average:
        table.attrs["average"] = True
    return table


def _dialect(
    known: Vocabulary,
    columns: Mapping[str, str],
    errors: list[ByVariable],
    settings: dict[str, Any],
) -> Dialect:
    dialect = Dialect(
        {plain(theirs): column_name(ours) for ours, theirs in columns.items()}, **settings
    )
    dialect.has_error = any(each is not None for each in errors)
    check_choice("decimal", dialect.decimal, (None, ".", ","))
    check_choice("calendar", dialect.calendar, (None, *calendars.NAMES))
    if dialect.zone is not None:
        dialect.zone = str(dialect.zone)
        zones.zone_of(dialect.zone)
    fields = [
        name for each in errors if isinstance(each, Mapping | pd.Series) for name in dict(each)
    ]
    fields += known.fields
    dialect.axes = set(map(column_name, known.axes)) - set(ROLES)
    dialect.needed = known.example
    dialect.model_calendar = known.calendar
    dialect.fields = set(map(column_name, fields)) - {*dialect.axes, *ROLES}
    return dialect


@contextmanager
def _blaming(source: Any, argument: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError, MemoryError) as error:
        reason = getattr(error, "strerror", None) or error
        if isinstance(error, MemoryError):
            reason = "it does not fit in memory. Assimilate it in parts."
        if isinstance(source, str | os.PathLike):
            raise FileError(f"{source}: {reason}") from None
        raise ValueError(f"{argument}: {reason}") from None


def _read_rows(source: Any, dialect: Dialect, notes: list[str]) -> pd.DataFrame:
    loaded = load(source, dialect, "time")
    name = source if isinstance(source, str | os.PathLike) else "Observations"
    notes.append(f"{name}: {sum(len(s.table) for s in loaded.sheets):,} rows of {loaded.form}.")
    layout = Layout(dialect, loaded.decimal, notes)
    reader = TimeReader(dialect, loaded.decimal, notes)
    sheets = [reader.with_time(sheet, loaded.heading) for sheet in loaded.sheets]
    tables = [layout.long(sheet) for sheet in sheets]
    table = layout.typed(pd.concat(tables) if len(tables) > 1 else tables[0])
    if dialect.flags is not None and not any(note.startswith("Flag ") for note in notes):
        message = 'flags is set, but no column is known as a flag. Name it, as in {"Code": [1]}.'
        warnings.warn(message, stacklevel=4)
    notes[:] = dict.fromkeys(notes)
    table.attrs = {"mentioned": mentioned_units(loaded.heading, loaded.sheets[0].columns)}
    if reader.time_of_day:
        table.attrs["time_of_day"] = reader.time_of_day
    if layout.flags:
        table.attrs["flags"] = sorted(layout.flags)
    if dialect.calendar:
        table.attrs["calendar"] = dialect.calendar
    return table


def _read_stations(source: Any, dialect: Dialect) -> pd.DataFrame:
    """Indexed by the stations' names, in the form that a header would have."""
    loaded = load(source, dialect, "station")
    sheet = loaded.sheets[0]
    if zoned := list(filter(is_zone, sheet.columns)):
        if dialect.zone is None:
            message = f"the stations' {zoned[0].header} is not applied to the times. Set zone."
            warnings.warn(message, stacklevel=4)
        sheet = sheet.without(zoned)
    layout = Layout(dialect, loaded.decimal, [])
    table = layout.typed(layout.listing(sheet))
    if "station" not in table:
        if len(table) > 1:
            raise ValueError(
                "none of its columns is station. If yours has another name, set columns."
            )
        table["station"] = constant("", 1)
    keys = table["station"].astype(str).map(dialect.name)
    refuse(table["station"], keys.duplicated(), "is listed twice")
    return table.set_axis(keys.to_numpy())


def _with_stations(table: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Add what the list of stations says, where the rows do not say it themselves."""
    if len(stations) == 1 and ("station" not in table or stations.index[0] == ""):
        if "station" in table and table["station"].nunique() > 1:
            raise ValueError("it has several stations, so stations needs a column station")
        rows = np.zeros(len(table), int)
        if stations.index[0] == "":
            stations = stations.drop(columns="station")
    elif "station" in table:
        names = table["station"].cat
        rows = stations.index.get_indexer(list(map(column_name, names.categories)))[names.codes]
        refuse(table["station"], rows < 0, "is not among the stations")
    else:
        raise ValueError("stations is given, but no column is station")

    listed = stations.iloc[rows].set_axis(table.index)
    own = set(table.columns)
    for name in stations:
        if name.endswith("_unit") and name.removesuffix("_unit") in own:
            continue
        if name == "station" or name not in own:
            table[name] = listed[name]
        elif name == "withheld":
            table[name] |= listed[name].to_numpy()
        elif listed[name].dtype.kind == "f":
            lacking = table[name].isna().to_numpy()
            table[name] = np.where(lacking, listed[name], table[name])
            if unit_column(name) in (*own, *stations):
                set_units(table, name, lacking, listed.get(unit_column(name), ""))
    return table


def _override_units(table: pd.DataFrame, units: str | Mapping[str, str] | None) -> None:
    for given, unit in ({"value": units} if isinstance(units, str) else units or {}).items():
        name = column_name(given)
        if "variable" in table and name in table["variable"].cat.categories:
            set_units(table, "value", table["variable"] == name, unit)
        elif name in table or "variable" not in table:
            column = name if name in table else "value"
            table[unit_column(column)] = constant(str(unit), len(table))
        else:
            raise ValueError(f"units names {given}, which is neither a variable nor a column")


def _warn_of_fills(table: pd.DataFrame) -> None:
    values = table["value"].mask(table.get("flagged", np.zeros(len(table), bool))).to_numpy()
    fills = np.isin(values, _USUAL_FILLS) | (np.abs(values) >= 1e30)
    possible = np.isin(values, _POSSIBLE_FILLS)
    variables = table["variable"].cat.codes.to_numpy() if "variable" in table else 0 * possible
    for variable in np.unique(variables[possible]):
        ours = variables == variable
        others = np.abs(values[ours & ~possible & ~fills & ~np.isnan(values)])
        fills |= ours & possible & (np.abs(values) > 1.5 * others.max(initial=0))
    if fills.any():
        found = table.loc[fills].filter(["value", "variable"]).drop_duplicates().iloc[:12]
        marks = ", ".join(" in ".join([f"{value:g}", *of]) for value, *of in found.to_numpy())
        message = f"{fills.sum()} values are such as {marks}. If that marks a gap, set missing."
        warnings.warn(printable(message), stacklevel=4)
