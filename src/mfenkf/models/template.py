"""Labelled fields as they come in: the one state of a template, and others brought to its form."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf import decoding, units
from mfenkf.arrays import Array, as_floats
from mfenkf.models.coordinates import (
    in_radians,
    is_vertical,
    numbers_of,
    on_earth,
    on_plane,
    tells_places,
)
from mfenkf.models.projection import is_mapping

if TYPE_CHECKING:
    import xarray as xr

_SINGLE_PRECISION = 2e-7
_NOT_SPACE = ("member", "time", "cycle")
# CF's attributes that name other variables. With decode_coords="all", xarray hides them.
REFERENCES = ("bounds", "climatology", "grid_mapping", "cell_measures", "formula_terms")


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
    template = decoding.with_known_axes(template).copy()
    for variable in template.variables.values():
        for key in REFERENCES:
            if key in variable.encoding:
                variable.attrs.setdefault(key, variable.encoding.pop(key))
    listed = {name: field.encoding.get("coordinates") for name, field in template.items()}
    state = template.isel({dim: 0 for dim in _NOT_SPACE if dim in template.dims})
    state = state.drop_vars(_when_and_which(state), errors="ignore").compute()
    state = decoding.decoded(state, times=False, state=True)
    if fields is None:
        carried = _describing(state)
    else:
        fields = [fields] if isinstance(fields, str) else fields
        if not fields or set(fields) - set(state.data_vars):
            raise ValueError(f"fields must be among {list(state.data_vars)}, not {fields!r}")
        carried = set(state.data_vars) - set(fields)
    carried |= {"lat", "lon", "latitude", "longitude"} - set(fields or ())
    coordinates = [name for name in state.data_vars if name in carried]
    loaded: xr.Dataset = state.set_coords(coordinates).compute()
    for name, field in loaded.items():
        if listed[name] and "coordinates" not in field.attrs:
            present = [each for each in listed[name].split() if each in loaded.coords]
            field.encoding["coordinates"] = " ".join(present)
    return loaded


def _describing(state: xr.Dataset) -> set[Any]:
    """The variables that tell where others lie: coordinates, bounds, mappings, UGRID's meshes."""
    placing = {name for name, each in state.items() if each.ndim and tells_places(each)}
    others = [{*each.dims} for name, each in state.items() if name not in placing]
    names = {name for name in placing if any({*state[name].dims} <= dims for dims in others)}
    for name, variable in state.variables.items():
        attributes = variable.attrs
        if is_mapping(variable) or "cf_role" in attributes:
            names.add(name)
        for key in ("bounds", "grid_mapping"):
            names.update(str(attributes.get(key, "")).replace(":", " ").split())
        if attributes.get("cf_role") == "mesh_topology":
            keys = [key for key in attributes if key.endswith(("_coordinates", "_connectivity"))]
            names.update(word for key in keys for word in str(attributes[key]).split())
    return names


def _when_and_which(state: xr.Dataset) -> list[str]:
    """The variables that tell one state's time and member. They would be wrong for any other."""
    names = []
    for name, each in state.variables.items():
        by_attribute = each.attrs.get("standard_name") in ("time", "realization")
        if name in _NOT_SPACE or (by_attribute and name in state.coords and not each.ndim):
            bounds = each.attrs.get("bounds") or each.encoding.get("bounds") or name
            names += [str(name), str(bounds)]
    return names


def fixed_coordinates(template: xr.Dataset, carried: Collection[Any]) -> list[str]:
    """Those that all states share, beside the dimensions' own. ``carried`` were data variables.

    The heights of levels that follow the terrain move with the state, and a scalar may count steps.
    """
    names = []
    for name, each in template.coords.items():
        if name in template.dims:
            continue
        if on_earth(each) or is_mapping(each):
            fixed = True
        elif name in carried:
            fixed = tells_places(each)
        elif each.ndim:
            fixed = each.ndim == 1 or not (is_vertical(each) or str(name).startswith("z_"))
        else:
            fixed = is_vertical(each) or bool(on_plane(each))
        if fixed and each.dtype.kind not in "mM":
            names.append(str(name))
    return names


def check_coordinate(states: Any, template: xr.Dataset, name: str) -> None:
    """Refuse states that have other values of a coordinate. They need not have it at all."""
    if name in states.variables and states.variables[name].data is template.variables[name].data:
        return
    ours = template[name]
    given = states[name] if name in states.variables else _counterpart(states, template, ours)
    if given is None:
        return
    if is_mapping(ours):
        return _check_mapping(name, given.attrs, ours.attrs)
    given = _with_our_dimensions(given, ours)
    if not {*ours.dims} <= {*given.dims}:
        return
    given = aligned(name, given, ours, convert=False).transpose(..., *ours.dims)
    if {given.dtype.kind, ours.dtype.kind} - set("fiu"):
        if given.dtype.kind == ours.dtype.kind and (given.values != ours.values).any():
            raise ValueError(f"the state has other values of {name} than the grid")
        return
    here = numbers_of(ours)
    if on_earth(ours):
        stated = given if "units" in given.attrs else given.assign_attrs(ours.attrs)
        gaps = (numbers_of(stated) - here + 180) % 360 - 180
        tolerance = 360 * _SINGLE_PRECISION
    else:
        gaps = in_our_terms(name, given.variable, ours) - here
        tolerance = np.abs(np.nan_to_num(here)).max(initial=0) * _SINGLE_PRECISION
    if (np.abs(gaps) > tolerance).any():
        unit = "degrees" if on_earth(ours) else ours.attrs.get("units", "")
        worst = f"{np.nanmax(np.abs(gaps)):.3g} {unit}".strip()
        raise ValueError(f"the state has other values of {name} than the grid, by up to {worst}")


def _counterpart(states: xr.Dataset, template: xr.Dataset, ours: xr.DataArray) -> Any:
    """The states' latitude or longitude under another name, if there is just one."""
    if not (way := on_earth(ours)) or not ours.ndim:
        return None
    others = [states[name] for name in states.coords if name not in template.variables]
    alike = [each for each in others if on_earth(each) == way and {*ours.dims} <= {*each.dims}]
    return alike[0] if len(alike) == 1 else None


def _check_mapping(name: str, given: Any, ours: Any) -> None:
    for key in ours.keys() & given.keys():
        here, there = np.ravel(ours[key]), np.ravel(given[key])
        if key != "grid_mapping_name" and {here.dtype.kind, there.dtype.kind} - set("fiu"):
            continue
        if not same_labels(here, there):
            raise ValueError(f"the state's {name} has {key} = {given[key]}, not {ours[key]}")


def aligned(
    name: str, given: xr.DataArray, ours: xr.DataArray, convert: bool = True
) -> xr.DataArray:
    """``given`` with its points in the order of the template's field ``ours``, and in its units."""
    given = _with_our_dimensions(given, ours)
    for dim, length in ours.sizes.items():
        if given.sizes.get(dim) != length:
            found = dict(given.sizes)
            raise ValueError(f"{name} must have {length} points along {dim}, but has {found}")
        if dim in ours.coords and dim in given.coords:
            order = _order(name, str(dim), given.coords.variables[dim], ours[dim])
            given = given if order is None else given.isel({dim: order})
    if not convert:
        return given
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
    turn = 2 * np.pi if in_radians(ours) else 360
    if on_earth(ours) == "longitude" and np.ptp(ours.values) < turn:
        middle = (float(ours.values.min()) + float(ours.values.max())) / 2
        labels = labels - turn * np.round((labels - middle) / turn)
    return labels


def opposite_directions(first: Any, second: Any) -> bool:
    """Whether, by the attributes of two vertical coordinates, one counts up and the other down."""
    return {str(each.get("positive")).lower() for each in (first, second)} == {"up", "down"}


def same_labels(ours: Array, theirs: Array) -> bool:
    """Whether two coordinates agree, if need be in single precision."""
    if ours.shape != theirs.shape or {ours.dtype.kind, theirs.dtype.kind} - set("fiu"):
        return np.array_equal(ours, theirs)
    return bool(np.abs(ours - theirs.astype(float)).max() <= _SINGLE_PRECISION * np.abs(ours).max())
