"""Fields that are no part of a model's state, but follow from it, and so can be observed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf import units
from mfenkf.arrays import Array, as_floats
from mfenkf.models.coordinates import follows_terrain, is_vertical, numbers_of, on_earth
from mfenkf.models.grid import Grid
from mfenkf.models.template import aligned, in_our_terms

if TYPE_CHECKING:
    import xarray as xr

Derivations = Mapping[str, Callable[[Any], Any]]


def check_derived(derived: Any, grid: Grid | None) -> None:
    """Refuse a model's argument ``derived`` if it is not of the right kind."""
    if derived is None:
        return
    if not are_derivations(derived):
        raise ValueError(
            'derived must map names to functions of a state, as in {"height": height}, '
            f"not {derived!r:.60}"
        )
    if derived and grid is None:
        raise ValueError("derived fields need a model with a grid")
    if grid and (taken := [name for name in derived if name in grid.template.variables]):
        raise ValueError(f"derived names {taken[0]}, which the grid has already")


def are_derivations(value: Any) -> bool:
    if not isinstance(value, Mapping):
        return False
    return all(isinstance(name, str) and callable(each) for name, each in value.items())


@dataclass(frozen=True, eq=False)
class DerivedFields:
    """A model's derived fields.

    Attributes:
        state_grid: The model's own grid.
        functions: Each maps one state, as a Dataset, to a field.
    """

    state_grid: Grid
    functions: Derivations

    @cached_property
    def grid(self) -> Grid:
        """The state's fields, as in ``state_grid``, and after them the derived ones."""
        own = self.state_grid
        template = own.template.copy()
        for name, field in self._templates.items():
            template[name] = _set_apart(name, field, own)
        grid = own.extended(template)
        further = grid.axes[len(own.axes) :]
        if unknown := [name for name in further if not is_vertical(grid.template[name])]:
            raise ValueError(
                f"a derived field runs along {', '.join(unknown)}, but the model's axes are "
                f"{', '.join(own.axes) or 'none'}. Name its dimensions after those, or give the "
                "coordinates of one direction the same attribute `axis`"
            )
        return grid

    def position(self, name: str) -> dict[int, float]:
        """Where a derived field lies on those of the model's axes along which it does not run.

        That is at a coordinate that it has kept, as a level from ``sel`` does. Else it is NaN, for
        a sum or a mean has no one place, nor has a fixed depth among terrain-following levels.
        """
        grid = self.grid
        kept = {
            grid.axis_of[str(key)]: each
            for key, each in self._templates[name].coords.items()
            if not each.ndim and key in self.state_grid.axis_of and each.dtype.kind in "fiu"
        }
        along = {grid.axis_of[key]: grid.template[key] for key in grid.along(name)}
        position = {}
        for axis, key in enumerate(self.state_grid.axes):
            if axis in kept and axis not in along:
                position[axis] = numbers_of(kept[axis]).item()
            elif axis not in along or not _alike(along[axis], grid.template[key]):
                position[axis] = np.nan
        return position

    def operator(self, matrix: Any) -> Any:
        """H, from a sparse ``matrix`` (m, grid.size) that acts on the state and the derived fields.

        It is a matrix if no derived field is observed, and else a function of rows of states.
        """
        matrix = matrix.tocsr(copy=True)
        matrix.eliminate_zeros()
        blocks = {name: matrix[:, self.grid.fields[name].entries] for name in self.functions}
        observed = {name: block for name, block in blocks.items() if block.nnz}
        direct = matrix[:, : self.state_grid.size]
        return partial(self._observe, direct, observed) if observed else direct

    def _observe(self, direct: Any, blocks: dict[str, Any], states: Array) -> Array:
        predicted: Array = states @ direct.T
        for member, row in enumerate(states):
            if not np.isfinite(row).all():  # the filter has diverged, and will say so
                predicted[member] = np.nan
                continue
            for name, block in blocks.items():
                values = block @ self._values(name, row)
                if np.isnan(values).any():
                    raise ValueError(
                        f"the derived field {name} is NaN where it is observed. If it is not "
                        "defined for all states, give the grid `limits`"
                    )
                predicted[member] += values
        return predicted

    def _values(self, name: str, row: Array) -> Array:
        """One derived field of one state, without its land."""
        what = f"the derived field {name}"
        ours = self._templates[name]
        field = aligned(what, self._evaluated(name, row), ours, convert=False)
        if field.ndim != ours.ndim:
            raise ValueError(f"{what} changed its dimensions from {ours.dims} to {field.dims}")
        return as_floats(what, field.transpose(*ours.dims)).ravel()[self.grid.fields[name].sea]

    @cached_property
    def _templates(self) -> dict[str, xr.DataArray]:
        """Each field's points, units and land, from the template's state and from one beside it.

        A template is often all zeros, where a ratio is NaN although there is no land.
        """
        row = self.state_grid.pack(self.state_grid.template)
        beside = row + 0.01 * (np.abs(row) + 1) * (2 + np.cos(np.arange(len(row))))
        templates = {}
        for name in self.functions:
            what = f"the derived field {name}"
            first = self._evaluated(name, row)
            second = aligned(what, self._evaluated(name, beside), first, convert=False)
            second = second.transpose(*first.dims)
            land = np.isnan(as_floats(what, first)) & np.isnan(as_floats(what, second))
            if land.all():
                raise ValueError(f"{what} is all NaN for the template: make that a plausible state")
            templates[name] = first.copy(data=np.where(land, np.nan, 0.0)).drop_encoding()
        return templates

    def _evaluated(self, name: str, row: Array) -> xr.DataArray:
        limits = self.state_grid.limits
        state = self.state_grid.unpack(limits.clip(row) if limits else row)
        try:
            with np.errstate(all="ignore"):
                field = self.functions[name](state)
        except Exception as error:
            error.add_note(f"This happened in the derived field {name}.")
            raise
        return _labelled(name, field, self.state_grid)


def _labelled(name: str, field: Any, grid: Grid) -> xr.DataArray:
    """A function's result as a DataArray. A bare array lies on the points of the state's fields."""
    import xarray as xr

    what = f"the derived field {name}"
    if isinstance(field, xr.DataArray):
        for dim, length in field.sizes.items():
            wanted = grid.template.sizes.get(dim, length)
            if dim not in field.coords and length != wanted:
                raise ValueError(
                    f"{what} has shape {field.shape}, with {length} points along {dim} where the "
                    f"grid has {wanted}. If these are other points, give their coordinate"
                )
        return field
    if field is None or isinstance(field, Mapping):
        raise ValueError(f"{what} must be a DataArray, not {type(field).__name__}")
    values = as_floats(what, field)
    fitting = {each.dims for each in grid.fields.values() if each.shape == values.shape}
    if values.ndim and len(fitting) != 1:
        raise ValueError(
            f"{what} has shape {values.shape}, which does not tell its points on {grid}. "
            "Return a DataArray with its dimensions and coordinates"
        )
    return xr.DataArray(values, dims=fitting.pop() if values.ndim else ())


def _set_apart(name: str, field: xr.DataArray, grid: Grid) -> xr.DataArray:
    """``field`` as it joins the template. Where its points are its own, so are their names.

    That holds between walls too, for a derived field need not vanish on them.
    """
    ours = grid.template
    own_dims = {
        dim for dim in field.dims if dim in grid.walled or _has_other_points(field, dim, ours)
    }
    renamed = {dim: f"{dim}_{name}" for dim in own_dims}
    coords = {}
    for key, each in (dict(ours.coords) | dict(field.coords)).items():
        if each.ndim == 0 or not {*each.dims} <= {*field.dims}:
            continue
        if key not in ours.variables:
            coords[key] = each.variable
        elif own_dims & {*each.dims} and each.shape == tuple(field.sizes[dim] for dim in each.dims):
            renamed[key] = f"{key}_{name}"
            labels = (
                in_our_terms(str(key), each.variable, ours[key])
                if each.dtype.kind in "fiu"
                else each.values
            )
            coords[key] = (each.dims, labels, _direction_of(ours[key]))
    for dim in own_dims - {*coords}:  # points without numbers
        coords[dim] = (dim, np.arange(field.sizes[dim]), _direction_of(ours[dim]))
    return type(field)(field.values, coords, field.dims, attrs=field.attrs).rename(renamed)


def _alike(first: xr.DataArray, second: xr.DataArray) -> bool:
    """Whether a number means the same on two coordinates of one axis."""
    if not (is_vertical(first) or is_vertical(second)):
        return True
    both = first.attrs.get("units"), second.attrs.get("units")
    if all(map(units.is_stated, both)) and not units.same_unit(*both):
        return False
    return follows_terrain(first) == follows_terrain(second)


def _has_other_points(field: xr.DataArray, dim: Any, template: xr.Dataset) -> bool:
    if dim not in template.dims or dim not in field.coords:
        return False
    return not np.array_equal(field[dim].values, template[dim].values)


def _direction_of(coordinate: xr.DataArray) -> dict[str, Any]:
    """Attributes by which another coordinate runs in the same direction, whatever its name."""
    attributes = {key: each for key, each in coordinate.attrs.items() if key != "bounds"}
    if way := on_earth(coordinate):
        attributes["standard_name"] = way
    if coordinate.dims == (coordinate.name,):
        attributes.setdefault("axis", coordinate.name)
    return attributes
