"""From the units that a table states to those of the model."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf import units
from mfenkf.arrays import Array
from mfenkf.models.geometry import on_earth
from mfenkf.models.grid import Grid
from mfenkf.observations.columns import split_unit, unit_column
from mfenkf.observations.spellings import printable


class Converter:
    """Converts the columns of a table from `read_observations`.

    Attributes:
        notes: What it has converted or assumed, for the account.
        stated: For each observed field, the units that the table has it in.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self.notes: list[str] = []
        self.stated: dict[str, list[str]] = {}

    def values_and_errors(self, grid: Grid, fields: Array) -> tuple[Array, Array]:
        """An error without a unit of its own is in that of its value."""
        values = self._table["value"].to_numpy(float, copy=True)
        errors = self._table["error"].to_numpy(float, copy=True)
        given = ~np.isnan(values)
        for index, name in enumerate(grid.fields):
            wanted = grid.template[name].attrs
            for unit, qualifier, rows in self._by_unit("value", given & (fields == index)):
                self.stated.setdefault(name, []).append(unit)
                stated = {"units": unit, "units_metadata": qualifier}
                conversion = units.field_conversion(name, stated, wanted)
                values[rows] = conversion.values(values[rows])
                if not unit:
                    self._warn_of_mentioned_unit(name, wanted)
                for own, _, part in self._by_unit("error", rows):
                    theirs = conversion
                    if own and own != unit:
                        target = wanted.get("units") or unit
                        theirs = units.conversion(f"the error of {name}", own, target)
                    errors[part] = theirs.differences(errors[part])
        return values, errors

    def coordinates(self, column: str, numbers: Array, rows: Array, ticks: xr.DataArray) -> Array:
        """The ``numbers`` that ``column`` has in ``rows``, in the terms of the ``ticks``."""
        wanted = ticks.attrs.get("units", "degrees" if on_earth(ticks) else None)
        positive = str(ticks.attrs.get("positive")).lower()
        result = numbers.copy()
        for unit, direction, part in self._by_unit(column, rows):
            ours = part[rows]
            conversion = units.conversion(column, unit, wanted)
            result[ours] = conversion.values(numbers[ours])
            if conversion.changes:
                self.notes.append(f"{column}: converted from {unit} to the model's {wanted}.")
            if {direction, positive} == {"up", "down"} and not _is_pressure(wanted):
                result[ours] *= -1
                self.notes.append(f"{column}: positive {direction}, so its sign is changed.")
        return result

    def _by_unit(self, column: str, rows: Array) -> Iterator[tuple[str, str, Array]]:
        """Each unit that ``column`` has in the ``rows`` of a mask, its qualifier, and its rows."""
        if unit_column(column) not in self._table:
            if rows.any():
                yield "", "", rows
            return
        stated = self._table[unit_column(column)].cat
        codes = stated.codes.to_numpy()
        for code in np.unique(codes[rows]):
            yield *split_unit(stated.categories[code]), rows & (codes == code)

    def _warn_of_mentioned_unit(self, name: str, wanted: Mapping[str, Any]) -> None:
        """A title or a column may say "Kelvin". It is not read: it may be about something else."""
        ours = wanted.get("units")
        if not units.is_stated(ours):
            return
        mentions = {"its title or header": self._table.attrs.get("mentioned", ())}
        for column, cells in self._table.iloc[:1000].items():
            if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.CategoricalDtype):
                mentions[f"the column {column}"] = cells.dropna().unique()[:20]
        for where, words in mentions.items():
            kindred = [word for word in words if isinstance(word, str) and _converts(word, ours)]
            if kindred and not any(units.same_unit(unit, ours) for unit in kindred):
                message = (
                    f"{name} states no unit, and is read as the model's {ours}. But {where} "
                    f"mentions {kindred[0]}: if that is its unit, set units."
                )
                warnings.warn(printable(message), stacklevel=2)
                return


def _is_pressure(unit: Any) -> bool:
    """A pressure has one sign, whichever way a file says that it counts."""
    return units.is_stated(unit) and _converts(str(unit), "Pa")


def _converts(unit: str, wanted: Any) -> bool:
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        return units.same_unit(unit, wanted) or units.conversion("", unit, wanted).changes
    return False
