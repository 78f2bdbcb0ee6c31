"""From the units that a table states to those of the model."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf import units
from mfenkf.arrays import Array
from mfenkf.models.coordinates import on_earth
from mfenkf.models.grid import Grid
from mfenkf.observations.meanings import AS_A_POINT
from mfenkf.observations.plausibility import Sample, checked
from mfenkf.tables.columns import split_unit, unit_column
from mfenkf.tables.mentions import ANY_COLUMN
from mfenkf.tables.spellings import column_name, printable


class Converter:
    """Converts the columns of a table from `read_observations`.

    Attributes:
        notes: A sentence on each conversion, for the summary and the result.
        stated: For each observed field, the units that the table has it in.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self.notes: list[str] = []
        self.stated: dict[str, list[str]] = {}

    def values_and_errors(
        self, grid: Grid, fields: Array, samples: Mapping[str, Sample]
    ) -> tuple[Array, Array]:
        """``samples`` has each field of the members, which may speak against a conversion."""
        values = self._table["value"].to_numpy(float, copy=True)
        errors = self._table["error"].to_numpy(float, copy=True)
        given = ~np.isnan(values)
        for index, name in enumerate(grid.fields):
            wanted = grid.template[name].attrs
            for stated, rows in self._by_meaning(given & (fields == index)):
                unit = stated["units"]
                self.stated.setdefault(name, []).append(unit)
                conversion = self._of_field(name, stated, wanted, samples.get(name), rows)
                as_given = values[rows]
                values[rows] = conversion.values(as_given)
                if not unit:
                    self._warn_of_mentioned_unit(name, wanted.get("units"), self._of_values(name))
                    _warn_of_other_scale(name, values[rows], wanted)
                for own, _, part in self._by_unit("error", rows):
                    if not own or own == unit:
                        errors[part] = conversion.differences(errors[part])
                    elif _is_a_share(name, own, unit or wanted.get("units")):
                        absolute = errors[part] / 100 * np.abs(as_given[part[rows]])
                        errors[part] = conversion.differences(_above_zero(name, absolute))
                        self._note(f"The error of {name}: taken as a percentage of its value.")
                    else:
                        target = wanted.get("units") or unit
                        errors[part] = self._of_error(name, own, target).differences(errors[part])
            _warn_of_mixed_units(name, self.stated.get(name, []), wanted.get("units"))
        return values, errors

    def _of_field(
        self,
        name: str,
        stated: Mapping[str, str],
        wanted: Mapping[str, Any],
        sample: Sample | None,
        rows: Array,
    ) -> units.Conversion:
        if "standard_name" in stated and sample and sample.inherits:
            wanted = {key: each for key, each in wanted.items() if key != "standard_name"}
        conversion = units.field_conversion(name, stated, wanted)
        if conversion.changes and sample:
            given = self._table.loc[rows, ["value", "error"]].median()
            conversion = checked(name, conversion, stated, wanted, sample, *given)
        if conversion.changes:
            self._note(units.described(name, conversion, stated["units"], wanted.get("units")))
        return conversion

    def _of_error(self, name: str, own: str, target: str) -> units.Conversion:
        conversion = units.Conversion(units.conversion(f"the error of {name}", own, target).scale)
        if conversion.changes:
            self._note(units.described(f"The error of {name}", conversion, own, target))
        return conversion

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _by_meaning(self, rows: Array) -> Iterator[tuple[dict[str, str], Array]]:
        """What the table says of the values in the ``rows`` of a mask, as CF's attributes."""
        for unit, qualifier, part in self._by_unit("value", rows):
            key = "units_metadata" if qualifier == "difference" else "positive"
            stated = {"units": unit, key: qualifier}
            if "standard_name" not in self._table:
                yield stated, part
                continue
            names = self._table["standard_name"].cat
            codes = names.codes.to_numpy()
            for code in np.unique(codes[part]):
                yield stated | {"standard_name": names.categories[code]}, part & (codes == code)

    def coordinates(self, column: str, numbers: Array, rows: Array, ticks: xr.DataArray) -> Array:
        """The ``numbers`` that ``column`` has in ``rows``, in the terms of the ``ticks``."""
        wanted = ticks.attrs.get("units", "degrees" if on_earth(ticks) else None)
        positive = str(ticks.attrs.get("positive")).lower()
        result = numbers.copy()
        for unit, direction, part in self._by_unit(column, rows):
            ours = part[rows]
            conversion = units.conversion(column, unit, wanted)
            result[ours] = conversion.values(numbers[ours])
            if not unit:
                own = self._table.attrs.get("mentioned", {}).get(column, ())
                self._warn_of_mentioned_unit(column, wanted, {"its title or header": own})
            if not direction and positive in ("up", "down"):
                _warn_of_other_sign(column, result[ours], ticks.values)
            if conversion.changes:
                self._note(units.described(column, conversion, unit, wanted))
            if {direction, positive} == {"up", "down"} and not _is_pressure(wanted):
                result[ours] *= -1
                self._note(f"{column}: positive {direction}, so its sign is changed.")
            if f"{column}_extent" in self._table:
                extents = conversion.differences(self._table[f"{column}_extent"].to_numpy()[part])
                _check_extents(column, result[ours], extents, ticks)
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

    def _of_values(self, name: str) -> dict[str, Any]:
        """Words that may be the unit of a field's values, by where they stand."""
        mentioned = self._table.attrs.get("mentioned", {})
        mentions = {
            "its title or header": mentioned.get(column_name(name), mentioned.get("value", ())),
            "its title": mentioned.get(ANY_COLUMN, ()),
        }
        for column, cells in self._table.iloc[:1000].items():
            if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.CategoricalDtype):
                mentions[f"the column {column}"] = cells.dropna().unique()[:20]
        return mentions

    @staticmethod
    def _warn_of_mentioned_unit(name: str, ours: Any, mentions: Mapping[str, Any]) -> None:
        """A title or a column may say "Kelvin". It is not read: it may be about something else."""
        if not units.is_stated(ours):
            return
        for where, words in mentions.items():
            kindred = [word for word in words if isinstance(word, str) and _converts(word, ours)]
            if kindred and not any(units.same_unit(unit, ours) for unit in kindred):
                message = (
                    f"{name} states no unit, and is read as the model's {ours}. But {where} "
                    f"mentions {kindred[0]}: if that is its unit, set units."
                )
                warnings.warn(printable(message), stacklevel=2)
                return


def _is_a_share(name: str, own: str, unit: Any) -> bool:
    """Whether an error in the unit ``own`` is a percentage of a value in ``unit``."""
    if own.lower() not in ("%", "percent", "pct") or units.same_unit(unit, "%"):
        return False
    if not units.is_stated(unit) or units.same_unit(unit, "1"):
        message = (
            f"the error of {name} is in %, and is read as an absolute one. If it is a share of "
            "the value, give it in the value's unit, or set relative_error."
        )
        warnings.warn(printable(message), stacklevel=2)
        return False
    return not (units.same_unit(unit, "degC") or units.same_unit(unit, "degF"))  # 0 is arbitrary


def _above_zero(name: str, errors: Array) -> Array:
    """A value of 0 gets the smallest error of the others, as with ``relative_error``."""
    zero = errors == 0
    if not zero.any():
        return errors
    problem = f"{name} is 0 in {zero.sum():,} rows, so its error in % is 0"
    if not (errors > 0).any():
        raise ValueError(printable(f"{problem}. Give errors in the unit of the values."))
    smallest = errors[errors > 0].min()
    warnings.warn(printable(f"{problem}. They get that of the others: {smallest:g}."), stacklevel=2)
    return np.where(zero, smallest, errors)


def _check_extents(name: str, centres: Array, extents: Array, ticks: xr.DataArray) -> None:
    """A mean along a coordinate is a point's value if it covers no more than two of the model's."""
    points = np.unique(ticks.values)
    if ticks.ndim != 1:
        covered = np.where(extents > np.ptp(points) / 2, len(points), 0)
    elif on_earth(ticks) == "longitude":
        covered = extents / np.median(np.diff(points)) if len(points) > 1 else 0 * extents
    else:
        highest = np.searchsorted(points, centres + extents / 2, "left")
        covered = highest - np.searchsorted(points, centres - extents / 2, "right")
    most = np.nan_to_num(covered).max(initial=0)
    if most <= 2:
        return
    message = (
        f"by its cell_methods and bounds, a value is a mean over {most:.0f} of the model's points "
        f"along {name}. Observe a derived field that is the same mean. {AS_A_POINT}"
    )
    if most >= len(points) / 2 or not (on_earth(ticks) or name in ("x", "y")):
        raise ValueError(printable(message))
    warnings.warn(printable(message), stacklevel=2)


def _warn_of_other_scale(name: str, values: Array, wanted: Mapping[str, Any]) -> None:
    """Of values that state no unit. Kelvin and Celsius are told apart by their size."""
    ours = str(wanted.get("units"))
    if units.is_difference(wanted, name) or not re.search("(?i)^[kc]$|kelvin|deg|°|celsius", ours):
        return
    usual = np.median(values)
    too_cold = usual < 60 and units.same_unit(ours, "K")
    too_hot = 180 < usual < 340 and units.same_unit(ours, "degC")
    if too_cold or too_hot:
        message = (
            f"{name} states no unit, so values such as {usual:g} are read as the model's {ours}. "
            "Set units to what they are in."
        )
        warnings.warn(printable(message), stacklevel=2)


def _warn_of_other_sign(name: str, numbers: Array, ticks: Array) -> None:
    """The top cell reaches past the surface, so a depth of the wrong sign may lie in the grid."""
    sides = set(np.sign(numbers[~np.isnan(numbers)])) - {0}
    ours = set(np.sign(ticks.ravel())) - {0}
    if len(sides) == len(ours) == 1 and sides != ours:
        message = (
            f"{name} has the other sign than the model's levels. If it counts the other way, set "
            f'units, as in {{"{name}": "m up"}} or "m down".'
        )
        warnings.warn(printable(message), stacklevel=2)


def _warn_of_mixed_units(name: str, stated: list[str], ours: Any) -> None:
    """A unit may stand in the first row alone, or the model may have none to convert to."""
    given = [unit for unit in stated if unit]
    if units.is_stated(ours):
        others = [unit for unit in given if not units.same_unit(unit, ours)]
        if others and "" in stated:
            message = (
                f"{name} is in {others[0]} in some rows. Those that state no unit are read as the "
                f"model's {ours}. If that is wrong, set units."
            )
            warnings.warn(printable(message), stacklevel=2)
    elif others := [unit for unit in given if not units.same_unit(unit, given[0])]:
        message = (
            f"{name} is in both {given[0]} and {others[0]}, but is not converted, for the model "
            "states no unit. Give its field the attribute units."
        )
        warnings.warn(printable(message), stacklevel=2)


def _is_pressure(unit: Any) -> bool:
    """A pressure has one sign, whichever way a file says that it counts."""
    return units.is_stated(unit) and _converts(str(unit), "Pa")


def _converts(unit: str, wanted: Any) -> bool:
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        return units.same_unit(unit, wanted) or units.conversion("", unit, wanted).changes
    return False
