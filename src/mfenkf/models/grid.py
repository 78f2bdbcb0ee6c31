"""States as labelled fields: how they pack into rows, and where each variable lies."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array, as_floats, as_rows
from mfenkf.models.geometry import Geometry, PerAxis

if TYPE_CHECKING:
    import xarray as xr

_NOT_SPACE = ("member", "time", "cycle")
_GAP_MARKS = ("_FillValue", "missing_value")


class Field(NamedTuple):
    """One variable of the template.

    Attributes:
        dims: Its dimensions. The last runs fastest in a row.
        shape: Their lengths.
        sea: The flat indices of the points that are not land.
        entries: Where those points are in a row.
    """

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    sea: Array
    entries: slice

    @property
    def has_land(self) -> bool:
        return len(self.sea) < math.prod(self.shape)


class Grid(Geometry):
    """The layout of a state: fields on one to three axes, with NaN for land.

    A row holds the fields one after another, without their land.

    Args:
        template: One state, as a Dataset or a DataArray. Of a dimension "member", "time" or
            "cycle", the first entry is taken.
        periodic: The axes that wrap round, or a mapping from them to their periods. A coordinate's
            attribute ``period`` does the same, and longitude needs neither.
        walls: The axes whose points lie between two walls, one spacing beyond the ends, on which
            the fields vanish.
        scales: What one unit of an axis counts in distances; 1 by default. With latitude and
            longitude, distances are in km, and other axes count only if they have a scale.
        fields: The variables that make up the state, if not all. The others are carried along.

    Staggered coordinates are one axis if they have the same attribute ``axis``. A field that
    lacks an axis lies at that axis's first point.
    """

    def __init__(
        self,
        template: xr.Dataset | xr.DataArray,
        *,
        periodic: PerAxis = (),
        walls: Collection[str] = (),
        scales: Mapping[str, float] | None = None,
        fields: Collection[str] | None = None,
    ) -> None:
        self.template = _one_state(template, fields)
        self.fields: dict[str, Field] = {}
        self.size = 0
        for name, values in self.template.data_vars.items():
            sea = np.flatnonzero(~np.isnan(_values(values)))
            if not sea.size:
                raise ValueError(f"template: {name} is all NaN, which marks land")
            entries = slice(self.size, self.size + len(sea))
            self.fields[str(name)] = Field(tuple(map(str, values.dims)), values.shape, sea, entries)
            self.size = entries.stop
        super().__init__(self.template, periodic, walls, scales or {})

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}{field.shape}" for name, field in self.fields.items())
        return f"Grid({fields})"

    def matches(self, other: Grid) -> bool:
        """Whether a row means the same on both grids."""

        def layout(grid: Grid) -> list[Any]:
            units = {name: grid.template[name].attrs.get("units") for name in grid.fields}
            return [(k, v.dims, v.shape, v.sea.tobytes(), units[k]) for k, v in grid.fields.items()]

        alike = layout(self) == layout(other) and self.axis_of == other.axis_of
        return alike and all(same_labels(self.ticks(k), other.ticks(k)) for k in self.axis_of)

    def pack(self, states: xr.Dataset | xr.DataArray) -> Array:
        """From fields to an array (..., size), whose leading axes are the other dimensions.

        Fields, dimensions and coordinates are matched by name and value, in any order.
        """
        if not hasattr(states, "data_vars"):
            only = next(iter(self.fields)) if len(self.fields) == 1 else states.name
            states = states.to_dataset(name=only or "state")
        parts, leading = [], None
        for name, field in self.fields.items():
            if name not in states.variables:
                raise ValueError(f"the state lacks the field {name}")
            given = self._aligned(name, states[name])
            others = [dim for dim in given.dims if dim not in field.dims]
            leading = others if leading is None else leading
            if set(others) != set(leading):
                raise ValueError(f"{name} runs over {others}, but other fields over {leading}")
            values = _values(given.transpose(*leading, *field.dims))
            parts.append(values.reshape(*values.shape[: len(leading)], -1)[..., field.sea])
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
            attributes = {k: v for k, v in self.template[name].attrs.items() if k not in _GAP_MARKS}
            shape = rows.shape[:-1] + field.shape
            variables[name] = ((*leading, *field.dims), values.reshape(shape), attributes)
        return type(self.template)(variables, self.template.coords, self.template.attrs)

    @cached_property
    def coordinates(self) -> Array:
        """Where each variable of a row lies, as an array (size, axes)."""
        return np.concatenate([self.places(name)[field.sea] for name, field in self.fields.items()])

    def distance(self, i: Array, j: Array) -> Array:
        """The distance between variables, for index arrays that broadcast."""
        return self.separation(self.coordinates[i], self.coordinates[j])

    def points(self, coordinates: Array | None = None) -> Array:
        """The variables, or ``coordinates``, for ``cKDTree(points, boxsize=grid.boxsize)``."""
        return self.embed(self.coordinates if coordinates is None else coordinates)

    def _aligned(self, name: str, given: xr.DataArray) -> xr.DataArray:
        ours = self.template[name]
        units, wanted = given.attrs.get("units"), ours.attrs.get("units")
        if units and wanted and units != wanted:
            raise ValueError(f"{name} is in {units}, but the grid has it in {wanted}")
        for dim, length in ours.sizes.items():
            if given.sizes.get(dim) != length:
                found = dict(given.sizes)
                raise ValueError(f"{name} must have {length} points along {dim}, but has {found}")
            if dim in ours.coords and dim in given.coords:
                here, there = ours[dim].values, given[dim].values
                if not np.array_equal(here, there):
                    order = np.argsort(there)[np.argsort(np.argsort(here))]
                    if not same_labels(here, there[order]):
                        raise ValueError(f"{name} has other values of {dim} than the grid")
                    given = given.isel({dim: order})
        return given


def same_labels(ours: Array, theirs: Array) -> bool:
    """Whether two coordinates agree, if need be in single precision."""
    if ours.shape != theirs.shape or {ours.dtype.kind, theirs.dtype.kind} - set("fiu"):
        return np.array_equal(ours, theirs)
    return bool(np.abs(ours - theirs.astype(float)).max() <= 2e-7 * np.abs(ours).max())


def grid_of(model: Any) -> Grid | None:
    grid = getattr(model, "grid", None)
    return grid if isinstance(grid, Grid) else None


def as_states(name: str, value: Any, model: Any, min_rows: int = 1) -> Array:
    """Finite rows of a model's states, from an array or from labelled fields."""
    grid = grid_of(model)
    if grid and hasattr(value, "dims") and {*value.dims} & {*grid.template.dims}:
        try:
            value = grid.pack(value).reshape(-1, grid.size)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    elif hasattr(value, "data_vars"):
        raise ValueError(f"{name} is a Dataset, which needs a model with a grid of its dimensions")
    return as_rows(name, value, model.size, min_rows)


def as_members(name: str, value: Any, model: Any, min_rows: int = 1) -> Array:
    """`as_states` for an ensemble, which is of one time."""
    grid, sizes = grid_of(model), getattr(value, "sizes", {})
    if "member" in sizes:
        value = value.transpose("member", ...)
    rows = as_states(name, value, model, min_rows)
    if grid and len(rows) != sizes.get("member", len(rows)):
        others = ", ".join(d for d in sizes if d != "member" and d not in grid.template.dims)
        raise ValueError(f"{name} must be one state for each member, but also runs over {others}")
    return rows


def _one_state(template: Any, fields: Collection[str] | None) -> xr.Dataset:
    import xarray as xr

    if isinstance(template, xr.DataArray):
        template = template.to_dataset(name=template.name or "state")
    if not isinstance(template, xr.Dataset) or not template.data_vars:
        raise ValueError("template must be an xarray Dataset with at least one field")
    state = template.isel({dim: 0 for dim in _NOT_SPACE if dim in template.dims})
    state = state.drop_vars(_NOT_SPACE, errors="ignore")
    if fields is None:
        notes = [each.attrs for each in state.variables.values()]
        carried = {note.get(key) for note in notes for key in ("bounds", "grid_mapping")}
    else:
        fields = [fields] if isinstance(fields, str) else fields
        if not fields or set(fields) - set(state.data_vars):
            raise ValueError(f"fields must be among {list(state.data_vars)}, not {fields!r}")
        carried = set(state.data_vars) - set(fields)
    carried |= {"lat", "lon", "latitude", "longitude"} - set(fields or ())
    return state.set_coords([name for name in state.data_vars if name in carried]).compute()


def _values(field: xr.DataArray) -> Array:
    values = as_floats(str(field.name), field.values)
    for mark in _GAP_MARKS:
        if mark in field.attrs:
            values = np.where(np.isin(field.values, field.attrs[mark]), np.nan, values)
    return values
