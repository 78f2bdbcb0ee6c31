"""Labelled fields as they come in: the one state of a template, and others brought to its form."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf import decoding, units
from mfenkf.arrays import Array, as_floats
from mfenkf.models.geometry import on_earth

if TYPE_CHECKING:
    import xarray as xr

_NOT_SPACE = ("member", "time", "cycle")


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


def one_state(template: Any, fields: Collection[str] | None) -> xr.Dataset:
    """The first state in ``template``. Its variables that are no fields become coordinates."""
    import xarray as xr

    if isinstance(template, xr.DataArray):
        template = template.to_dataset(name=template.name or "state")
    if not isinstance(template, xr.Dataset) or not template.data_vars:
        raise ValueError("template must be an xarray Dataset with at least one field")
    template = decoding.with_known_axes(template)
    state = template.isel({dim: 0 for dim in _NOT_SPACE if dim in template.dims})
    state = state.drop_vars(_when_and_which(state), errors="ignore").compute()
    state = decoding.decoded(state, times=False, state=True)
    if fields is None:
        notes = [each.attrs for each in state.variables.values()]
        carried = {note.get(key) for note in notes for key in ("bounds", "grid_mapping")}
    else:
        fields = [fields] if isinstance(fields, str) else fields
        if not fields or set(fields) - set(state.data_vars):
            raise ValueError(f"fields must be among {list(state.data_vars)}, not {fields!r}")
        carried = set(state.data_vars) - set(fields)
    carried |= {"lat", "lon", "latitude", "longitude"} - set(fields or ())
    coordinates = [name for name in state.data_vars if name in carried]
    loaded: xr.Dataset = state.set_coords(coordinates).compute()
    return loaded


def _when_and_which(state: xr.Dataset) -> list[str]:
    """The variables that tell one state's time and member. They would be wrong for any other."""
    names = []
    for name, each in state.variables.items():
        by_attribute = each.attrs.get("standard_name") in ("time", "realization")
        if name in _NOT_SPACE or (by_attribute and name in state.coords and not each.ndim):
            bounds = each.attrs.get("bounds") or each.encoding.get("bounds") or name
            names += [str(name), str(bounds)]
    return names


def aligned(name: str, given: xr.DataArray, ours: xr.DataArray) -> xr.DataArray:
    """``given`` in the units of the template's field ``ours``, with its points in that order."""
    given = _with_our_dimensions(given, ours)
    for dim, length in ours.sizes.items():
        if given.sizes.get(dim) != length:
            found = dict(given.sizes)
            raise ValueError(f"{name} must have {length} points along {dim}, but has {found}")
        if dim in ours.coords and dim in given.coords:
            order = _order(name, str(dim), given.coords.variables[dim], ours[dim])
            given = given if order is None else given.isel({dim: order})
    conversion = units.field_conversion(name, given.attrs, ours.attrs)
    if not conversion.changes:
        return given
    values = conversion.values(as_floats(name, given))
    return type(given)(values, dims=given.dims)


def _with_our_dimensions(given: xr.DataArray, ours: xr.DataArray) -> xr.DataArray:
    """Rename a dimension that CF's attributes show to be one of ours, as latitude is lat."""
    for dim in (dim for dim in ours.dims if dim not in given.dims):
        spare = [each for each in given.dims if each not in ours.dims]
        alike = [each for each in spare if _meanings(given[each]) & _meanings(ours[dim])]
        if len(alike) == 1:
            given = given.drop_vars([dim], errors="ignore").rename({alike[0]: dim})
    return given


def _meanings(coordinate: xr.DataArray) -> set[Any]:
    stated = {coordinate.attrs.get(key) for key in ("standard_name", "axis")}
    return (stated | {on_earth(coordinate)}) - {None, ""}


def _order(name: str, dim: str, given: xr.Variable, ours: xr.DataArray) -> Array | None:
    """Where each of our labels is among the ``given`` ones. None if they are in the same order."""
    here, there = ours.values, given.values
    if there.dtype.kind in "fiu" and here.dtype.kind in "fiu":
        there = in_our_terms(dim, given, ours)
    if np.array_equal(here, there):
        return None
    order = np.argsort(there)[np.argsort(np.argsort(here))]
    if not same_labels(here, there[order]):
        stated = given.attrs.get("units"), ours.attrs.get("units")
        both = f" (in {stated[0]}, and the grid's in {stated[1]})" if all(stated) else ""
        raise ValueError(f"{name} has other values of {dim} than the grid{both}")
    return order


def in_our_terms(dim: str, given: xr.Variable, ours: xr.DataArray) -> Array:
    """Labels in our units, our vertical direction, and our convention for longitudes."""
    conversion = units.conversion(dim, given.attrs.get("units"), ours.attrs.get("units"))
    labels: Array = conversion.values(as_floats(dim, given))
    if opposite_directions(given.attrs, ours.attrs):
        labels = -labels
    if on_earth(ours) == "longitude" and np.ptp(ours.values) < 360:
        middle = (float(ours.values.min()) + float(ours.values.max())) / 2
        labels = labels - 360 * np.round((labels - middle) / 360)
    return labels


def opposite_directions(first: Any, second: Any) -> bool:
    """Whether, by the attributes of two vertical coordinates, one counts up and the other down."""
    return {str(each.get("positive")).lower() for each in (first, second)} == {"up", "down"}


def same_labels(ours: Array, theirs: Array) -> bool:
    """Whether two coordinates agree, if need be in single precision."""
    if ours.shape != theirs.shape or {ours.dtype.kind, theirs.dtype.kind} - set("fiu"):
        return np.array_equal(ours, theirs)
    return bool(np.abs(ours - theirs.astype(float)).max() <= 2e-7 * np.abs(ours).max())
