"""Observations in any of the layouts that people have, read into one long table."""

import math
import os
import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import check_choice, check_positive
from mfenkf.errors import FileError
from mfenkf.files.csv_table import CsvTable
from mfenkf.observations import spellings
from mfenkf.observations.conventions import decoded
from mfenkf.observations.spellings import column_name, plain, refuse

MOST_ROWS = 20_000_000
PLACES = ("x", "y", "z", "latitude", "longitude", "depth", "height", "level", "pressure")
_LABELS = ("time", "station", "variable", "withheld")
_ROLES = (*_LABELS, "value", "error", "variance")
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
    dialect = _Dialect(names, marks, dayfirst, decimal, encoding)
    if stations is not None:
        with _blaming(stations, "stations"):
            stations = dialect.stations(stations)
    with _blaming(source, "observations"):
        table = _with_errors(dialect.observations(source, stations), error)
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


@dataclass
class _Dialect:
    """How the user's tables are written."""

    names: Mapping[str, str]
    missing: Sequence[Any]
    dayfirst: bool | None
    decimal: str | None
    encoding: str | None

    def name(self, column: Any) -> str:
        return self.names.get(plain(column)) or column_name(column)

    def observations(self, source: Any, stations: pd.DataFrame | None) -> pd.DataFrame:
        table, fields, decimal = self._load(source, "time")
        table["time"] = spellings.times(table["time"], self.dayfirst, decimal)
        if "value" not in table:
            table = self._lengthen(table, fields, stations, decimal)
        table = self._typed(table, decimal)
        return table if stations is None else _with_stations(table, stations)

    def stations(self, source: Any) -> pd.DataFrame:
        table, _, decimal = self._load(source, "station")
        table = self._typed(table, decimal)
        keys = table["station"].astype(str).map(self.name)
        refuse(table["station"], keys.duplicated(), "is listed twice")
        return table.set_axis(keys.to_numpy())

    def _load(self, source: Any, key: str) -> tuple[pd.DataFrame, list[str] | None, str]:
        """The table under our names, the fields of a Dataset, and the decimal mark."""
        fields = None
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as raw:
                if raw.read(4) not in (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5"):
                    return self._load_csv(Path(source), key)
            with xr.open_dataset(source, engine="netcdf4", decode_cf=False) as dataset:
                return self._load(dataset, key)
        if isinstance(source, xr.DataArray | xr.Dataset):
            source, fields = self._flatten(source)
        elif not isinstance(source, pd.DataFrame):
            kind = type(source).__name__
            raise ValueError(f"must be a file, a DataFrame or a Dataset, not {kind}")
        table = self._named(source, key)
        return table, fields, self._decimal_in(table)

    def _load_csv(self, path: Path, key: str) -> tuple[pd.DataFrame, None, str]:
        needs = f"a column {key}. If yours has another name, set columns."
        file = CsvTable(path, lambda row: key in map(self.name, row), needs, self.encoding)
        text = [name for name in file.names if self.name(name) in _LABELS]
        if key == "time":
            file.skip_units(list(map(self.name, file.names)).index(key))
        decimal = "."
        with suppress(ValueError):  # the first rows mostly show it, which saves reading all twice
            decimal = self._decimal_in(self._named(file.read(text, rows=1000), key))
        table = self._named(file.read(text, decimal), key)
        if decimal == "." and (decimal := self._decimal_in(table)) == ",":
            table = self._named(file.read(text, decimal), key)
        return table, None, decimal

    def _decimal_in(self, table: pd.DataFrame) -> str:
        return self.decimal or spellings.decimal_mark(table[c] for c in table if c not in _LABELS)

    def _flatten(self, source: xr.DataArray | xr.Dataset) -> tuple[pd.DataFrame, list[str]]:
        if isinstance(source, xr.DataArray):
            source = source.to_dataset(name=source.name or "value")
        _check_size(max((field.size for field in source.data_vars.values()), default=0))
        dataset = decoded(source)
        for key, each in dataset.variables.items():
            meaning = "time" if each.attrs.get("axis") == "T" else each.attrs.get("standard_name")
            if meaning in ("time", *PLACES) and meaning not in map(self.name, dataset.variables):
                dataset = dataset.rename({key: meaning})
        largest = max(dataset.data_vars.values(), key=lambda field: field.size, default=dataset)
        dims = list(largest.dims)
        dataset = dataset.drop_dims([dim for dim in dataset.dims if dim not in dims])
        fields = [self.name(key) for key, field in dataset.items() if field.ndim == len(dims)]
        return dataset.to_dataframe(dims).reset_index(), fields

    def _named(self, table: pd.DataFrame, key: str) -> pd.DataFrame:
        _check_size(len(table))
        dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
        if key not in map(self.name, table.columns) and (dated or table.index.name == "cycle"):
            table = table.rename_axis(key)
        if any(name not in (None, "line", *table.columns) for name in table.index.names):
            table = table.reset_index()
        table = table.loc[table.notna().any(axis=1), [bool(plain(name)) for name in table.columns]]
        given, names = list(map(plain, table.columns)), list(map(self.name, table.columns))
        if {"date", "time"} <= set(given) and names.count("time") == 2:
            day, hour = (table.iloc[:, given.index(name)].astype(str) for name in ("date", "time"))
            table.isetitem(given.index("time"), (day + " " + hour).mask(day.isin(["nan", "NaT"])))
            return self._named(table.drop(columns=table.columns[given.index("date")]), key)
        if table.empty:
            raise ValueError("it has no rows")
        if key not in names:
            raise ValueError(
                f"none of its columns is {key}. If yours has another name, set columns."
            )
        for name in names:
            if names.count(name) > 1:
                same = " and ".join(str(c) for c in table.columns if self.name(c) == name)
                raise ValueError(f"{same} both mean {name}. Rename one, here or by columns.")
        table = table.set_axis(names, axis="columns")
        return table[~table[key].isin([key, key.title(), key.upper()])]  # a header, repeated

    def _lengthen(
        self, table: pd.DataFrame, fields: list[str] | None, stations: Any, decimal: str
    ) -> pd.DataFrame:
        """From a column for each station, or for each variable, to a row for each value."""
        wide = stations is not None and "station" not in table
        errors = [name for name in table if name.endswith("_error") and name[:-6] in table]
        others = (*_ROLES, *errors, *(() if wide else PLACES))
        measured = [c for c in fields or table if c not in others and not _remarks(table[c])]
        placed = stations is not None or fields or any(name in table for name in PLACES)
        if not measured or not placed:
            raise ValueError(
                f"none of its columns ({', '.join(table.columns):.200}) is value. Name it in "
                "columns, or give stations if there is a column for each station."
            )
        _check_size(len(table) * len(measured))
        long = table.drop(columns=[*measured, *errors])
        long = long.iloc[np.repeat(np.arange(len(table)), len(measured))]
        codes = np.tile(np.arange(len(measured)), len(table))
        long["station" if wide else "variable"] = pd.Categorical.from_codes(codes, measured)
        for role, suffix in (("value", ""), ("error", "_error"))[: 1 + bool(errors)]:
            parts = table.reindex(columns=[name + suffix for name in measured])
            long[role] = np.column_stack([self._numbers(parts[c], decimal) for c in parts]).ravel()
        return long

    def _numbers(self, column: pd.Series, decimal: str) -> pd.Series:
        words = [str(mark) for mark in self.missing]
        values = spellings.numbers(column.mask(column.isin(words)) if words else column, decimal)
        refuse(column, np.isinf(values), "is infinite. Leave a missing value empty.")
        return values.mask(values.isin(pd.to_numeric(pd.Series(words), errors="coerce")))

    def _typed(self, table: pd.DataFrame, decimal: str) -> pd.DataFrame:
        for name in table.columns.drop("time", errors="ignore"):
            if name in ("station", "variable"):
                table[name] = spellings.labels(table[name])
            elif name == "withheld":
                table[name] = spellings.flags(table[name])
            else:
                try:
                    table[name] = self._numbers(table[name], decimal)
                except ValueError:  # a column of remarks may hold anything
                    if name in (*_ROLES, *PLACES):
                        raise
        if "variable" in table:
            table["variable"] = spellings.labels(table["variable"].map(self.name))
        if "variance" in table:
            refuse(table["variance"], table["variance"] <= 0, "must be positive")
            roots = np.sqrt(table.pop("variance"))
            table["error"] = table["error"].fillna(roots) if "error" in table else roots
        return table


def _remarks(column: pd.Series) -> bool:
    """Whether it holds words, and not one digit."""
    words = column.dropna() if column.dtype.kind == "O" else ()
    return len(words) > 0 and not any(re.search(r"\d", str(word)) for word in words)


def _check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise ValueError(f"it has {rows:,} values, over {MOST_ROWS:,}. Assimilate it in parts.")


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
