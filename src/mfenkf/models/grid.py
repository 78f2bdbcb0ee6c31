"""States as labelled fields: how they pack into rows, and where each variable lies."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf import decoding, units
from mfenkf.arrays import Array, as_floats, as_rows
from mfenkf.memory import LARGE
from mfenkf.models.field_limits import read_limits
from mfenkf.models.geometry import Geometry, PerAxis
from mfenkf.models.template import (
    Field,
    aligned,
    check_coordinate,
    fixed_coordinates,
    one_state,
    opposite_directions,
    same_labels,
)

if TYPE_CHECKING:
    import xarray as xr

_SINGLE_PRECISION = 2e-7


class Grid(Geometry):
    """The layout of a state: fields on one to three axes, with NaN for land.

    A row holds the fields one after another, without their land.

    Args:
        template: One state, as a Dataset or a DataArray. Of a dimension "member", "time" or
            "cycle", or one that CF's attributes show to be such, the first entry is taken.
        periodic: The axes that wrap round, or a mapping from them to their periods. A coordinate's
            attribute ``period`` does the same, and longitude needs neither.
        walls: The axes whose points lie between two walls, one spacing beyond the ends, on which
            the fields vanish.
        scales: What one unit of an axis counts in distances; 1 by default. With latitude and
            longitude, distances are in km, and other axes count only if they have a scale. On a
            projected or rotated grid they are great circles, in the unit of its axes.
        fields: The variables that make up the state, if not all. The others are carried along.
        limits: For some fields, the values that they may take: (lower, upper). Each is None, a
            number, an array of the field's shape, a DataArray, or the name of a carried variable.

    Attributes:
        size: The length of a row.
        limits: The arrays ``lower`` and ``upper``, each (size,); or None if nothing is limited.
        limited: The fields whose limits were stated.

    Staggered coordinates are one axis if they have the same attribute ``axis``. A field without
    any axis is a parameter, and is at no distance from anything. One that lacks a horizontal axis
    is everywhere along it. On any other axis that it lacks, it lies at the surface, or else at the
    first point.

    Examples:
        >>> import xarray as xr
        >>> template = xr.Dataset({"h": ("x", [1, np.nan, 3]), "drag": 0.5}, {"x": [0, 10, 20]})
        >>> grid = Grid(template, limits={"h": (0, None)})
        >>> grid.pack(template)
        array([1. , 3. , 0.5])
        >>> grid.unpack([7, 8, 0.1]).h.values
        array([ 7., nan,  8.])
    """

    def __init__(
        self,
        template: xr.Dataset | xr.DataArray,
        *,
        periodic: PerAxis = (),
        walls: Collection[str] = (),
        scales: Mapping[str, float] | None = None,
        fields: Collection[str] | None = None,
        limits: Mapping[str, Any] | None = None,
    ) -> None:
        self.template = one_state(template, fields)
        self.fields: dict[str, Field] = {}
        self.size = 0
        for name, values in self.template.data_vars.items():
            sea = np.flatnonzero(~np.isnan(as_floats(str(name), values)))
            if not sea.size:
                raise ValueError(f"template: {name} is all NaN, which marks land")
            entries = slice(self.size, self.size + len(sea))
            self.fields[str(name)] = Field(tuple(map(str, values.dims)), values.shape, sea, entries)
            self.size = entries.stop
        super().__init__(self.template, periodic, walls, scales or {})
        self._fixed = fixed_coordinates(self.template, getattr(template, "data_vars", ()))
        self.limits = None if limits is None else read_limits(limits, self.template, self.fields)
        self.limited = frozenset(limits or ())

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}{field.shape}" for name, field in self.fields.items())
        return f"Grid({fields})"

    def matches(self, other: Grid) -> bool:
        """Whether a row means the same on both grids."""

        def layout(grid: Grid) -> list[Any]:
            return [(k, v.dims, v.shape, v.sea.tobytes()) for k, v in grid.fields.items()]

        if layout(self) != layout(other) or self.axis_of != other.axis_of:
            return False
        if self.disagreement(other) or self.projection != other.projection:
            return False
        return all(same_labels(self.ticks(k), other.ticks(k)) for k in self.axis_of)

    def disagreement(self, other: Grid) -> str:
        """A field or coordinate whose numbers mean something else on ``other``, and how."""
        for name in [*self.fields, *self.axis_of]:
            if name not in other.template.variables:
                continue
            ours, theirs = self.template[name].attrs, other.template[name].attrs
            both = ours.get("units"), theirs.get("units")
            if all(map(units.is_stated, both)) and not units.same_unit(*both):
                return f"{name} is in {both[0]} on one grid, and in {both[1]} on the other"
            if opposite_directions(ours, theirs):
                return f"{name} counts upwards on one grid, and downwards on the other"
        return ""

    def pack(self, states: xr.Dataset | xr.DataArray, *, convert: bool = True) -> Array:
        """From fields to an array (..., size), whose leading axes are the other dimensions.

        Fields, dimensions and coordinates are matched by name and value, in any order. Without
        ``convert``, values are taken to be in the template's units, whatever they state.
        """
        if not hasattr(states, "data_vars"):
            only = next(iter(self.fields)) if len(self.fields) == 1 else states.name
            states = states.to_dataset(name=only or "state")
        parts, leading = [], None
        for name, field in self.fields.items():
            if name not in states.variables:
                raise ValueError(f"the state lacks the field {name}")
            given = aligned(name, states[name], self.template[name], convert)
            others = [dim for dim in given.dims if dim not in field.dims]
            leading = others if leading is None else leading
            if set(others) != set(leading):
                raise ValueError(f"{name} runs over {others}, but other fields over {leading}")
            values = as_floats(name, given.transpose(*leading, *field.dims))
            values = values.reshape(*values.shape[: len(leading)], -1)
            parts.append(values if len(field.sea) == values.shape[-1] else values[..., field.sea])
        for name in self._fixed:
            check_coordinate(states, self.template, name)
        if len(parts) == 1 and parts[0].size > LARGE:  # a view, where a copy would hurt
            return parts[0]
        return np.concatenate(parts, axis=-1)

    def unpack(self, rows: Any, *leading: str) -> xr.Dataset:
        """From an array (..., size) to fields. ``leading`` names the axes before the last."""
        rows = as_floats("rows", rows)
        if rows.ndim != len(leading) + 1 or rows.shape[-1] != self.size:
            wanted = ", ".join([*leading, str(self.size)])
            raise ValueError(f"rows must have shape ({wanted}), but has shape {rows.shape}")
        variables = {}
        for name, field in self.fields.items():
            values = np.full((*rows.shape[:-1], math.prod(field.shape)), np.nan)
            values[..., field.sea] = rows[..., field.entries]
            attributes = dict(self.template.variables[name].attrs)
            shape = rows.shape[:-1] + field.shape
            variables[name] = ((*leading, *field.dims), values.reshape(shape), attributes)
        return type(self.template)(variables, self.template.coords, self.template.attrs)

    @cached_property
    def coordinates(self) -> Array:
        """Where each variable of a row lies, as an array (size, axes)."""
        parts = [self.places(name)[field.sea] for name, field in self.fields.items()]
        coordinates = np.concatenate(parts)
        for axis in (*self.flat_axes, *self.surface_axes):
            limit = 90.001 if axis in self.sphere[:1] else np.inf
            wrong = ~(np.abs(coordinates[:, axis]) < limit) & ~self.everywhere[:, axis]
            if wrong.any():
                raise ValueError(
                    f"{self.axes[axis]} is {coordinates[wrong.argmax(), axis]:g} where "
                    f"{self.field_at(int(wrong.argmax()))} has a value. Correct that coordinate or "
                    "its units, or mark the point as land by NaN"
                )
        return np.asarray(np.nan_to_num(coordinates, copy=False))

    @cached_property
    def _variables_on_globe(self) -> list[Array]:
        return self._on_globe(self.coordinates)

    def distance(self, i: Array, j: Array) -> Array:
        """The distance between variables, for index arrays that broadcast."""
        if not self._has_spans:
            return self.separation_from(self.coordinates[i], j)
        first = np.where(self.everywhere[i], self.coordinates[j], self.coordinates[i])
        return self.separation_from(first, j)

    def separation_from(self, places: Array, variables: Array) -> Array:
        """The distance from ``places`` (..., axes) to ``variables``, in arrays that broadcast."""
        coordinates = self.coordinates[variables]
        if self._has_spans and (everywhere := self.everywhere[variables]).any():
            return self.separation(places, np.where(everywhere, places, coordinates))
        on_globe = [part[variables] for part in self._variables_on_globe]
        return self._separation(places, coordinates, on_globe)

    @cached_property
    def placeless(self) -> Array:
        """Marks the variables of fields without any axis, (size,)."""
        return self._by_variable([not field.dims for field in self.fields.values()])

    @cached_property
    def everywhere(self) -> Array:
        """Marks the axes along which each variable has no one place, (size, axes)."""
        return self._by_variable([self.spanned(name) for name in self.fields])

    @cached_property
    def _has_spans(self) -> bool:
        return bool(self.everywhere.any())

    def _by_variable(self, by_field: list[Any]) -> Array:
        return np.repeat(by_field, [len(field.sea) for field in self.fields.values()], axis=0)

    def points(self, coordinates: Array | None = None) -> Array:
        """The variables, or ``coordinates``, for ``cKDTree(points, boxsize=grid.boxsize)``."""
        return self.embed(self.coordinates if coordinates is None else coordinates)

    def field_at(self, entry: int) -> str:
        """The field that an entry of a row belongs to."""
        return next(name for name, field in self.fields.items() if entry < field.entries.stop)

    def labels(self, value: Any) -> bool:
        """Whether ``value`` is meant as this grid's fields, and not as rows."""
        if hasattr(value, "data_vars") and {*self.fields} <= {*value.variables}:
            return True
        return bool({*getattr(value, "dims", ())} & {*self.template.dims})

    def extended(self, template: xr.Dataset) -> Grid:
        """The grid of a template with further fields, which need not vanish at the walls."""
        grid = Grid(
            template,
            periodic={self.axes[axis]: period for axis, period in self.periods.items()},
            walls=[self.axes[axis] for axis in self.walls],
            scales={
                self.axes[axis]: self._scales[axis]
                for axis in range(len(self.axes))
                if axis not in self.sphere
            },
            fields=list(map(str, template.data_vars)),
        )
        grid.walled = self.walled
        return grid


def grid_of(model: Any) -> Grid | None:
    grid = getattr(model, "grid", None)
    return grid if isinstance(grid, Grid) else None


def as_states(name: str, value: Any, model: Any, min_rows: int = 1) -> Array:
    """Finite rows of a model's states, from an array or from labelled fields."""
    grid = grid_of(model)
    if grid and grid.labels(value):
        try:
            value = grid.pack(value).reshape(-1, grid.size)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if np.isnan(value).any():
            row, entry = np.argwhere(np.isnan(value))[0]
            raise ValueError(
                f"{name} holds NaN, or values that were masked or never written, where the grid "
                f"has no land: in {grid.field_at(entry)} of state {row}"
            )
    elif hasattr(value, "data_vars"):
        raise ValueError(f"{name} is a Dataset, which needs a model with a grid of its dimensions")
    elif grid and len(grid.fields) == 1 and hasattr(value, "ncattrs"):  # a netCDF4.Variable
        (field,) = grid.fields
        given = {key: value.getncattr(key) for key in value.ncattrs()}
        conversion = units.field_conversion(name, given, grid.template[field].attrs)
        value = conversion.values(decoding.numbers(value))
    return as_rows(name, value, model.size, min_rows)


def as_starts(name: str, value: Any, model: Any, min_rows: int = 1) -> Array:
    """`as_states` for states that the model is to advance, which must be within its limits."""
    grid = grid_of(model)
    rows = as_states(name, value, model, min_rows)
    check_limits(name, rows, grid)
    return grid.limits.clip(rows) if grid and grid.limits else rows


def as_members(name: str, value: Any, model: Any, min_rows: int = 1) -> Array:
    """`as_starts` for an ensemble, which is of one time."""
    grid = grid_of(model)
    if hasattr(value, "coords"):
        value = decoding.with_known_axes(value)
    sizes = getattr(value, "sizes", {})
    if "member" in sizes:
        value = value.transpose("member", ...)
    rows = as_starts(name, value, model, min_rows)
    if grid and len(rows) != sizes.get("member", len(rows)):
        others = ", ".join(d for d in sizes if d != "member" and d not in grid.template.dims)
        raise ValueError(f"{name} must be one state for each member, but also runs over {others}")
    return rows


def check_limits(name: str, rows: Array, grid: Grid | None) -> None:
    """Refuse states that break the grid's limits by more than single precision explains."""
    if grid is None or grid.limits is None:
        return
    nearest = grid.limits.clip(rows)
    if nearest is rows:
        return
    broken = np.abs(rows - nearest) > _SINGLE_PRECISION * np.abs(nearest)
    if broken.any():
        row, entry = np.argwhere(broken)[0]
        value, limit = rows[row, entry], nearest[row, entry]
        side = "below its lower" if value < limit else "above its upper"
        raise ValueError(
            f"{name} must be within the grid's limits, but {grid.field_at(entry)} is {value:g} in "
            f"state {row}, {side} limit {limit:g} ({np.count_nonzero(broken):,} values are outside)"
        )
