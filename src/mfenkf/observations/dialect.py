"""From a user's source, in its layout and its spelling, to long columns under our names."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.files.csv_table import CsvTable
from mfenkf.observations import spellings
from mfenkf.observations.gridded import Sheet, check_size, sheets
from mfenkf.observations.spellings import LABELS, PLACES, ROLES, column_name, plain, refuse


@dataclass
class Dialect:
    """How the user's tables are written."""

    names: Mapping[str, str]
    missing: Sequence[Any]
    dayfirst: bool | None
    decimal: str | None
    encoding: str | None

    def name(self, column: Any) -> str:
        return self.names.get(plain(column)) or column_name(column)

    def observations(self, source: Any, listed: bool) -> pd.DataFrame:
        """``listed`` says whether a list of stations gives the places."""
        parts, decimal = self._load(source, "time")
        tables = []
        units: dict[str, str] = {}
        for table, fields in parts:
            table["time"] = spellings.times(table["time"], self.dayfirst, decimal)
            long = "value" in table
            tables.append(table if long else self._lengthen(table, fields, listed, decimal))
            units |= {field: unit for field, unit in (fields or {}).items() if unit}
        table = self._typed(pd.concat(tables) if len(tables) > 1 else tables[0], decimal)
        if units:
            table.attrs["units"] = units
        return table

    def stations(self, source: Any) -> pd.DataFrame:
        parts, decimal = self._load(source, "station")
        table = self._typed(parts[0].table, decimal)
        keys = table["station"].astype(str).map(self.name)
        refuse(table["station"], keys.duplicated(), "is listed twice")
        return table.set_axis(keys.to_numpy())

    def _load(self, source: Any, key: str) -> tuple[list[Sheet], str]:
        """The tables under our names, and the decimal mark."""
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as raw:
                if raw.read(4) not in (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5"):
                    return self._load_csv(Path(source), key)
            with xr.open_dataset(source, engine="netcdf4", decode_cf=False) as dataset:
                return self._load(dataset, key)
        if isinstance(source, xr.DataArray | xr.Dataset):
            given = sheets(source, self.name)
        elif isinstance(source, pd.DataFrame):
            given = [Sheet(source)]
        else:
            kind = type(source).__name__
            raise ValueError(f"must be a file, a DataFrame or a Dataset, not {kind}")
        parts = [Sheet(self._named(table, key), fields) for table, fields in given]
        return parts, self._decimal_in(parts[0].table)

    def _load_csv(self, path: Path, key: str) -> tuple[list[Sheet], str]:
        needs = f"a column {key}. If yours has another name, set columns."
        file = CsvTable(path, lambda row: key in map(self.name, row), needs, self.encoding)
        text = [name for name in file.names if self.name(name) in LABELS]
        if key == "time":
            file.skip_units(list(map(self.name, file.names)).index(key))
        decimal = "."
        with suppress(ValueError):  # the first rows mostly show it, which saves reading all twice
            decimal = self._decimal_in(self._named(file.read(text, rows=1000), key))
        table = self._named(file.read(text, decimal), key)
        if decimal == "." and (decimal := self._decimal_in(table)) == ",":
            table = self._named(file.read(text, decimal), key)
        return [Sheet(table)], decimal

    def _decimal_in(self, table: pd.DataFrame) -> str:
        return self.decimal or spellings.decimal_mark(table[c] for c in table if c not in LABELS)

    def _named(self, table: pd.DataFrame, key: str) -> pd.DataFrame:
        check_size(len(table))
        dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
        if key not in map(self.name, table.columns) and dated:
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
        self, table: pd.DataFrame, fields: Collection[str] | None, listed: bool, decimal: str
    ) -> pd.DataFrame:
        """From a column for each station, or for each variable, to a row for each value."""
        wide = listed and "station" not in table
        errors = [name for name in table if name.endswith("_error") and name[:-6] in table]
        others = (*ROLES, *errors, *(() if wide or fields else PLACES))
        measured = [
            c
            for c in (table if fields is None else fields)
            if c not in others and not _remarks(table[c])
        ]
        placed = listed or fields or any(name in table for name in PLACES)
        if not measured or not placed:
            raise ValueError(
                f"none of its columns ({', '.join(table.columns):.200}) is value. Name it in "
                "columns, or give stations if there is a column for each station."
            )
        check_size(len(table) * len(measured))
        long = table.drop(columns=[*measured, *errors])
        long = long.iloc[np.repeat(np.arange(len(table)), len(measured))]
        codes = np.tile(np.arange(len(measured)), len(table))
        long["station" if wide else "variable"] = pd.Categorical.from_codes(codes, measured)
        for role, suffix in (("value", ""), ("error", "_error"))[: 1 + bool(errors)]:
            parts = table.reindex(columns=[name + suffix for name in measured])
            long[role] = np.column_stack([self._numbers(parts[c], decimal) for c in parts]).ravel()
        return long

    def _numbers(self, column: pd.Series, decimal: str) -> pd.Series:
        words = pd.Series(list(map(str, self.missing)), dtype=object)
        marks = pd.to_numeric(words, errors="coerce")
        values = spellings.numbers(column.mask(column.isin(words[marks.isna()])), decimal)
        refuse(column, np.isinf(values), "is infinite. Leave a missing value empty.")
        for mark in marks.dropna():
            if column.name not in PLACES or abs(mark) > 360:  # -9 may well be a latitude
                values = values.mask(np.isclose(values, mark, rtol=1e-7, atol=0))
        return values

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
                    if name in (*ROLES, *PLACES):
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
