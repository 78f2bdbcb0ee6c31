"""From a sheet in any layout to a long table, with one value in each row.

The unit of ``value`` is in the column ``unit``, and that of any other in ``<name>_unit``. So they
stay with their rows when tables are filtered, joined or saved.
"""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.tables import cell_methods, quality, spellings
from mfenkf.tables.columns import Sheet, SourceColumn, unit_column, unit_in_brackets
from mfenkf.tables.dialect import Dialect
from mfenkf.tables.gridded import check_size
from mfenkf.tables.roles import assigned
from mfenkf.tables.set_aside import APPLIED
from mfenkf.tables.spellings import (
    HEMISPHERES,
    LABELS,
    MEANINGS,
    PERIOD,
    PLACES,
    ROLES,
    VERTICALS,
    column_name,
    refuse,
)
from mfenkf.units import square_root

_LIKELY_AXES = ("lev", "plev", "layer", "altitude")


def constant(label: str, length: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(length, np.int8), [label])


def set_units(table: pd.DataFrame, name: str, rows: Any, units: Any) -> None:
    """In the ``rows`` of a mask. ``units`` is one for all, or one for each row of the table."""
    column = unit_column(name)
    old = table[column].to_numpy(object) if column in table else ""
    table[column] = as_units(pd.Series(np.where(rows, np.asarray(units, object), old))).array


def as_units(cells: pd.Series, longest: int = 80) -> pd.Series:
    """As categories, of which "" is no unit. Their letter case matters."""
    codes, words = pd.factorize(cells)
    spelled = [w.decode(errors="replace") if isinstance(w, bytes) else str(w) for w in words]
    merged, units = pd.factorize(pd.Index([*(word.strip()[:longest] for word in spelled), ""]))
    return pd.Series(pd.Categorical.from_codes(merged[codes], units), cells.index)


@dataclass
class Layout:
    """``flags`` collects the names of the columns that were applied as quality flags.

    ``aside`` collects those that would be variables, if the model had them.
    """

    dialect: Dialect
    decimal: str
    notes: list[str]
    flags: set[str] = field(default_factory=set)
    aside: set[str] = field(default_factory=set)

    @property
    def stations(self) -> Collection[str] | None:
        return self.dialect.stations

    def long(self, sheet: Sheet) -> pd.DataFrame:
        """Of observations, whose time has been read."""
        for column in sheet.columns:
            if not column.known and column.name in quality.named_in(self.dialect.flags) - {*ROLES}:
                column.role = "flag" if _holds_codes(sheet, column) else column.role
        sheet = assigned(sheet, self.notes)
        _keep_last_numbers(sheet)
        names = [each.name for each in sheet.columns]
        by_station = self.stations is not None and "station" not in names
        if by_station and len(self.stations or ()) == 1:  # or else it is that station's own file
            by_station = bool({*names} & {*(self.stations or ())}) and "value" not in names
        self._mark_places(sheet, by_station)
        measured = ["value"] if "value" in names else self._measured(sheet)

        errors = [
            e.header for e in sheet.columns if e.name in ("error", "variance") or e.role == "error"
        ]
        if errors:
            self.notes.append(f"Errors: from {', '.join(errors):.200}, where given.")
        self._warn_of_guessed_error(sheet)

        ruled_out = {}
        if "flagged" not in names or self.dialect.flags is not None:
            ruled_out = quality.flagged(sheet, measured, self.dialect.flags, self.notes)
            self.flags.update(quality.applied(sheet, measured))
        table = self._table(sheet)
        if ruled_out or "flagged" in table:
            given = spellings.booleans(table["flagged"]) if "flagged" in table else False
            table["flagged"] = given | ruled_out.pop(quality.EVERY_ROW, np.zeros(len(table), bool))
        if "value" not in names:
            aside = [each for each in sheet.columns if each.aside and not by_station]
            own = [each for each in sheet.columns if each.role == "flag" and each.describes]
            table = table.drop(columns=[each.name for each in own if each not in aside])
            table = self._lengthened(_with_errors_of(aside, table, measured), measured, by_station)
            self.aside.update(each.aside for each in aside)
        _add_meanings(table, [each for each in sheet.columns if each.name in measured])
        if ruled_out:
            nothing = np.zeros(len(sheet.table), bool)
            marks = [ruled_out.get(name, nothing) for name in measured]
            table["flagged"] |= np.column_stack(marks).ravel()
        return table

    def listing(self, sheet: Sheet) -> pd.DataFrame:
        """Of a list of stations."""
        return self._table(assigned(sheet, self.notes))

    def _warn_of_guessed_error(self, sheet: Sheet) -> None:
        """A column "Sigma" may as well be the scatter of a sensor's samples."""
        for column in sheet.columns:
            guessed = column.name == "error" and column.stem != "error" and not column.chosen
            if guessed and self.dialect.has_error and column.role != "error":
                message = (
                    f"the column {column.header} gives the errors, and error only those that it "
                    f'lacks. Name it in columns as "error" if so, and else as "other".'
                )
                warnings.warn(message, stacklevel=2)

    def _mark_places(self, sheet: Sheet, by_station: bool) -> None:
        places = {*PLACES, *self.dialect.axes} - {*self.dialect.fields, *(self.stations or ())}
        for column in sheet.columns:
            unsure = column.role in ("", "other") and not by_station
            if (unsure and column.name in places) or column.name in self.dialect.axes:
                column.role = "place"

    def _measured(self, sheet: Sheet) -> list[str]:
        columns = sheet.columns
        found = [
            each.name
            for each in columns
            if each.role in ("", "measured") and each.name not in (*ROLES, *PERIOD, "flagged")
            if not _is_words(sheet.cells(each))
        ]
        remarks = [each.name for each in columns if _has_no_number(sheet.cells(each))]
        known = [each.name for each in columns if each.known]
        found = [name for name in found if name in known or name not in remarks] or found
        places = [each for each in columns if each.role == "place"]
        if not found and len(places) > 1 and places[-1].name in VERTICALS[1:]:
            places[-1].role = "measured"  # as the height in time, x, y, height
            found = [places[-1].name]
        placed = any(
            each.role in ("place", "measured") or each.name in (*_LIKELY_AXES, *self.dialect.fields)
            for each in columns
        )
        if not found or not (placed or self.stations is not None):
            headers = ", ".join(each.header for each in columns)
            names = {each.name for each in columns}
            lacking = [name for name in self.dialect.needed if column_name(name) not in names]
            example = ", ".join(f"{name}: ..." for name in lacking or ["value"])
            raise ValueError(
                f"none of its columns ({headers:.200}) is value. Name yours, as in columns: "
                f"{{{example}}}. Or give stations if there is a column for each station, or if it "
                "is one station's file."
            )
        return found

    def _table(self, sheet: Sheet) -> pd.DataFrame:
        """Under our names, and with a column for each unit."""
        table = sheet.table.set_axis([each.name for each in sheet.columns], axis="columns")
        table.attrs = {}
        for column in sheet.columns:
            if column.role == "unit":
                table[column.name] = as_units(table[column.name])
        for column in sheet.columns:
            numeric = column.name == "time" or column.name not in LABELS
            if column.full_unit and numeric and column.role not in ("flag", "unit"):
                if (name := unit_column(column.name)) in table:
                    set_units(table, column.name, table[name] == "", column.full_unit)
                else:
                    table[name] = constant(column.full_unit, len(table))
        return self._with_hemispheres(table, len(sheet.columns))

    def _with_hemispheres(self, table: pd.DataFrame, width: int) -> pd.DataFrame:
        """A column of N and S may follow the latitude, and one of E and W the longitude."""
        names = list(table.columns[:width])
        for name, after in pairwise(names):
            if name in HEMISPHERES and after not in ROLES and table[after].dtype.kind == "O":
                letters = {str(each).strip() for each in table[after].dropna().unique()[:9]}
                sides = re.search(r"^[nsew]_?/?[nsew]$|hem|lat|lon", after)
                if sides and letters and letters <= set(HEMISPHERES[name]):
                    degrees = self.dialect.numbers(table[name], self.decimal)
                    behind = table.pop(after).str.strip() == HEMISPHERES[name][1]
                    table[name] = degrees.mask(behind, -degrees.abs())
        return table

    def _lengthened(
        self, table: pd.DataFrame, measured: list[str], by_station: bool
    ) -> pd.DataFrame:
        """From a column for each station, or for each variable, to a row for each value."""
        check_size(len(table) * len(measured))
        endings = ("", "_error", "_unit", "_error_unit")
        own = [name + ending for name in measured for ending in endings]
        long = table.drop(columns=own, errors="ignore")
        long = long.iloc[np.repeat(np.arange(len(table)), len(measured))].copy(deep=False)
        codes = np.tile(np.arange(len(measured)), len(table))
        long["station" if by_station else "variable"] = pd.Categorical.from_codes(codes, measured)
        for role, ending in (("value", ""), ("error", "_error")):
            names = [name + ending for name in measured]
            if not any(name in table for name in names):
                continue
            parts = [
                self.dialect.numbers(c, self.decimal)
                for _, c in table.reindex(columns=names).items()
            ]
            values = np.column_stack(parts).ravel()
            given = ~np.isnan(values) if role in long else np.ones(len(long), bool)
            if role in long:  # one error for the row, and another for some of its variables
                values = np.where(given, values, self.dialect.numbers(long[role], self.decimal))
            long[role] = values
            if any(f"{name}_unit" in table for name in names):
                units = _interleaved([table.get(f"{name}_unit") for name in names], len(table))
                if unit_column(role) in long:
                    set_units(long, role, given & (units != ""), units)
                else:
                    long[unit_column(role)] = units
        return long

    def typed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Numbers as floats, names and units as categories, and a variance as an error."""
        if "variable" in table:
            _take_units_from_names(table)
        for name in table.columns.drop(["time", *PERIOD], errors="ignore"):
            if name in ("station", "variable"):
                table[name] = spellings.labels(table[name])
            elif name in ("withheld", "flagged"):
                table[name] = spellings.booleans(table[name])
            elif name == "unit" or name.endswith("_unit"):
                table[name] = as_units(table[name])
            elif name in MEANINGS:
                table[name] = as_units(table[name], 200)
            elif name in (*ROLES, *PLACES) or table[name].dtype.kind not in "Mm":
                try:
                    self.dialect.numbers(table[name].iloc[:100], self.decimal)  # to fail early
                    table[name] = self.dialect.numbers(table[name], self.decimal)
                except ValueError:  # a column of remarks may hold anything
                    if name in (*ROLES, *PLACES):
                        raise
        if "variable" in table:
            table["variable"] = spellings.labels(table["variable"].map(self.dialect.name))
            unused = sorted(self.aside - set(table["variable"].cat.categories))
            table["variable"] = table["variable"].cat.add_categories(unused)
        if "variance" in table:
            _take_error_from_variance(table)
        return table


def _add_meanings(table: pd.DataFrame, measured: list[SourceColumn]) -> None:
    """The rows of ``table`` are of each of the ``measured`` columns in turn."""
    stated = {
        "standard_name": [each.standard_name for each in measured],
        "cell_methods": [cell_methods.spelled(each.methods) for each in measured],
    }
    if any(stated["cell_methods"]):
        stated["cell_methods"] = [each or "time: point" for each in stated["cell_methods"]]
    for name, words in stated.items():
        if any(words):
            codes = np.tile(np.arange(len(words), dtype=np.int32), len(table) // len(words))
            table[name] = as_units(pd.Series(words), 200).array[codes]


def _keep_last_numbers(sheet: Sheet) -> None:
    """A column that was taken for flags holds the values, if no other does."""
    others = [each for each in sheet.columns if each.role in ("", "measured")]
    names = {each.name for each in others if not _is_words(sheet.cells(each))}
    if not names - {*LABELS, *PLACES, "error", "variance"}:
        for column in sheet.columns:
            if column.aside and not column.name.endswith(APPLIED):
                column.name = column.aside
                column.aside = ""
                column.role = ""


def _with_errors_of(
    aside: list[SourceColumn], table: pd.DataFrame, measured: list[str]
) -> pd.DataFrame:
    """Where variables have errors of their own, a column that is set aside must not get those."""
    if any(f"{name}_error" in table for name in measured):
        lacking = [name for each in aside if (name := f"{each.aside}_error") not in table]
        return table.assign(**dict.fromkeys(lacking, table.get("error", np.nan)))
    return table


def with_axes_as_columns(table: pd.DataFrame, axes: Collection[str]) -> pd.DataFrame:
    """A table that was read without its model may have taken an axis for a variable."""
    for axis in sorted(set(axes) - set(table)) if "variable" in table else ():
        ours = (table["variable"] == axis).to_numpy()
        if not ours.any() or ours.all():
            continue
        lines = pd.MultiIndex.from_arrays([table.index.to_flat_index(), table["time"]])
        if not lines[ours].is_unique:
            raise ValueError(f"{axis} is an axis of the model. Give it as a column beside value.")
        given = table[ours].set_axis(lines[ours]).reindex(lines[~ours])
        table = table[~ours].copy()
        table[axis] = given["value"].to_numpy()
        if "unit" in table:
            table[unit_column(axis)] = as_units(given["unit"]).array
        if "flagged" in table:
            table["flagged"] |= given["flagged"].eq(True).to_numpy()
    return table


def _interleaved(columns: list[pd.Series | None], length: int) -> pd.Categorical:
    """The first entry of each column of units, then the second of each, and so on."""
    parts = [constant("", length) if each is None else each.array for each in columns]
    order = np.arange(length * len(parts)).reshape(len(parts), length).T.ravel()
    return pd.api.types.union_categoricals(parts)[order]


def _take_units_from_names(table: pd.DataFrame) -> None:
    """As from the variable "sst (K)"."""
    codes, names = pd.factorize(table["variable"])
    units = np.array([*(unit_in_brackets(str(name)) for name in names), ""], object)
    if units.any():
        set_units(table, "value", (units != "")[codes], units[codes])


def _take_error_from_variance(table: pd.DataFrame) -> None:
    refuse(table["variance"], table["variance"] <= 0, "must be positive")
    roots = np.sqrt(table.pop("variance"))
    taken = table["error"].isna() if "error" in table else np.ones(len(table), bool)
    table["error"] = np.where(taken, roots, table.get("error", np.nan))
    if "variance_unit" in table:
        set_units(table, "error", taken, table.pop("variance_unit").map(square_root))
    elif "error_unit" in table:
        set_units(table, "error", taken, "")


def _holds_codes(sheet: Sheet, column: SourceColumn) -> bool:
    """The setting ``flags`` may name a column of flags, or else the variable that they are of."""
    headers = [each.stem for each in sheet.columns if each is not column]
    described = any(column.header in each.describes for each in sheet.columns)
    return not described and not column.chosen and not any(column.stem in each for each in headers)


def _has_no_number(column: pd.Series) -> bool:
    """As remarks and codes have none, whatever digits are in them."""
    words = column.dropna().unique() if column.dtype.kind == "O" else ()
    number = r"\s*[-+−]?[\d.,' ]+([eE][-+]?\d+)?\s*"
    return len(words) > 0 and not any(re.fullmatch(number, str(word)) for word in words)


def _is_words(column: pd.Series) -> bool:
    """Whether it holds words, and not one digit."""
    words = column.dropna().unique() if column.dtype.kind == "O" else ()
    return len(words) > 0 and not any(re.search(r"\d", str(word)) for word in words)
