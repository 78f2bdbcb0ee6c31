"""Whether the members speak against a conversion.

xarray keeps ``units`` through arithmetic. So ``dataset - 273.15`` still says K, and a derived field
has the unit of what it was computed from.
"""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import eye

from mfenkf import units
from mfenkf.arrays import Array
from mfenkf.models.derived import DerivedFields
from mfenkf.models.grid import Grid
from mfenkf.tables.spellings import printable

MEMBERS = 8  # that are looked at
_KELVINS = 100  # no forecast of a temperature misses by as much


class Sample:
    """One field of a few members.

    Attributes:
        inherits: Whether it is derived, and may have its attributes from a field of the state.
    """

    def __init__(
        self, grid: Grid, derived: DerivedFields | None, members: Array, name: str
    ) -> None:
        self._grid = grid
        self._derived = derived
        self._members = members[:MEMBERS]
        self._name = name
        self.inherits = False
        if self._derived and name in self._derived.functions:
            ours = self._grid.template[name].attrs.get("units")
            state = self._derived.state_grid
            self.inherits = any(ours == state.template[n].attrs.get("units") for n in state.fields)

    @cached_property
    def range(self) -> tuple[float, float]:
        entries = self._grid.fields[self._name].entries
        if self._derived and self._name in self._derived.functions:
            picking = eye(entries.stop - entries.start, self._grid.size, entries.start)
            try:
                values = self._derived.operator(picking)(self._members)
            except ValueError:  # it is not defined everywhere
                return -np.inf, np.inf
        else:
            values = self._members[:, entries]
        return float(np.nanmin(values)), float(np.nanmax(values))

    def distance(self, value: float) -> float:
        return max(self.range[0] - value, value - self.range[1], 0)


def checked(
    name: str,
    conversion: units.Conversion,
    stated: Mapping[str, Any],
    wanted: Mapping[str, Any],
    sample: Sample,
    value: float,
    error: float,
) -> units.Conversion:
    """Warn if a usual ``value`` fits the members only as it is given.

    It is then not converted, if it is a temperature or its field's unit may be inherited.
    """
    converted = conversion.values(value)
    before = sample.distance(value)
    after = sample.distance(converted)
    width = sample.range[1] - sample.range[0]
    absurd = abs(conversion.offset) > 2 * _KELVINS and after > max(_KELVINS, 3 * before)
    absurd &= not units.is_direction(wanted, name)
    far = after > 5 * np.fmax(width, conversion.differences(error))
    near = before <= min(after / 5, 3 * np.fmax(width, error))
    if not absurd and not (far and near):
        return conversion
    kept = absurd or sample.inherits
    outcome = "not converted" if kept else "converted all the same"
    message = (
        f"{name} says {stated.get('units')} and the model {wanted.get('units')}, but a value "
        f"such as {value:g} fits the members ({sample.range[0]:g} to {sample.range[1]:g}) as it "
        f"is, and not as {converted:g}. It is {outcome}. "
        "Arithmetic in xarray keeps the old attributes: correct them, or set units."
    )
    warnings.warn(printable(message), stacklevel=2)
    return units.Conversion() if kept else conversion
