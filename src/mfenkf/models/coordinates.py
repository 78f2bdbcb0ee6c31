"""What each coordinate of a template stands for, and which of them place a field."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from mfenkf.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

EARTH = ("latitude", "longitude")
PLANE = ("y", "x")

_AIR_PRESSURE = ("pa", "hpa", "kpa", "mb", "mbar", "millibar", "millibars")
_LENGTH = ("m", "meter", "meters", "metre", "metres", "cm", "centimeters", "km")
_VERTICAL = ("z", "depth", "height", "altitude", "pressure", "lev", "level", "plev")
_ON_A_MAP = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}
# The names in ROMS, NEMO, WRF, MOM, POP, MPAS and ICON. If no unit is stated, theirs holds.
_IN_DEGREES = {
    "latitude": r"lat_(rho|u|v|psi)|(nav_|x|geo|t|u)lat(_\w+)?|gphi[tuvf]",
    "longitude": r"lon_(rho|u|v|psi)|(nav_|x|geo|t|u)long?(_\w+)?|glam[tuvf]",
}
_IN_RADIANS = {
    "latitude": r"lat(cell|edge|vertex)|[cev]lat",
    "longitude": r"lon(cell|edge|vertex)|[cev]lon",
}
_FROM_THE_TOP = "generalized_height"  # ICON's long name for the numbers of its levels
_ON_A_PLANE = r"([xy])(cell|edge|vertex|_rho|_u|_v|_psi)"


def on_earth(coordinate: xr.DataArray) -> str:
    """Latitude, longitude or an empty string, by the CF conventions or by name."""
    units = str(coordinate.attrs.get("units", "degrees")).lower().replace("_", "")
    if not units.startswith(("deg", "°", "rad")):
        return ""
    name = str(coordinate.name).lower()
    names = {name, coordinate.attrs.get("standard_name")}
    is_auxiliary = coordinate.dims != (coordinate.name,)
    for way, towards in (("latitude", "n"), ("longitude", "e")):
        if {way, way[:3]} & names or units.startswith((f"degrees{towards}", f"degree{towards}")):
            return way
        if is_auxiliary and re.fullmatch(f"{_IN_DEGREES[way]}|{_IN_RADIANS[way]}", name):
            return way
    return ""


def in_radians(coordinate: xr.DataArray) -> bool:
    """Whether it is a latitude or a longitude, and not in degrees."""
    if not (way := on_earth(coordinate)):
        return False
    if "units" in coordinate.attrs:
        return str(coordinate.attrs["units"]).lower().startswith("rad")
    return bool(re.fullmatch(_IN_RADIANS[way], str(coordinate.name).lower()))


def numbers_of(coordinate: xr.DataArray) -> Array:
    """Its values, and degrees in place of radians. Points without numbers are counted from 0."""
    values = coordinate.values
    if values.dtype.kind not in "fiu":
        return np.arange(float(values.size))
    values = values.astype(float)
    return np.asarray(np.degrees(values) if in_radians(coordinate) else values)


def direction_of(coordinate: xr.DataArray) -> str:
    """What coordinates that run the same way have in common, such as "x"."""
    attributes = coordinate.attrs
    stated = attributes.get("axis") or attributes.get("cartesian_axis")
    on_a_map = _ON_A_MAP.get(str(attributes.get("standard_name")))
    return str(stated or on_a_map or coordinate.name).lower()


def on_plane(coordinate: xr.DataArray) -> str:
    """x, y or an empty string."""
    direction = direction_of(coordinate)
    if found := re.fullmatch(_ON_A_PLANE, direction):
        return found[1]
    return direction if direction in PLANE else ""


def tells_places(variable: xr.DataArray) -> bool:
    """Whether a data variable says where other variables lie. A mere x may well be a field."""
    name = str(variable.name).lower()
    if variable.attrs.get("standard_name") in _ON_A_MAP or re.fullmatch(_ON_A_PLANE, name):
        return True
    named = variable.attrs.get("standard_name") in EARTH or re.search("lat|lon|gphi|glam", name)
    return bool(named and on_earth(variable))


def is_vertical(coordinate: xr.DataArray) -> bool:
    attributes = coordinate.attrs
    names = {direction_of(coordinate), attributes.get("standard_name")}
    is_pressure = str(attributes.get("units")).lower() in _AIR_PRESSURE
    return bool(names & {*_VERTICAL}) or "positive" in attributes or is_pressure


def follows_terrain(coordinate: xr.DataArray) -> bool:
    """Whether it is one of CF's parametric coordinates, whose levels differ among columns."""
    standard_name = str(coordinate.attrs.get("standard_name"))
    if standard_name == "atmosphere_ln_pressure_coordinate":
        return False
    named = re.fullmatch(r"(atmosphere|ocean)_\w+_coordinate(_g\d)?", standard_name)
    return bool(named) or "formula_terms" in coordinate.attrs


def is_index(template: xr.Dataset, name: str) -> bool:
    """Whether a dimension's points are only counted, as far as the template says."""
    if name not in template.coords or template[name].dtype.kind not in "fiu":
        return True
    attributes = template[name].attrs
    words = f"{attributes.get('standard_name')} {attributes.get('long_name')}".lower()
    return "index" in words or _FROM_THE_TOP in words


def surface_of(coordinate: xr.DataArray) -> float:
    """The depth or height nearest to 0, the highest pressure of the air, or the first point."""
    ticks = numbers_of(coordinate).ravel()
    attributes = coordinate.attrs
    units = str(attributes.get("units", "m")).lower()
    standard_name = str(attributes.get("standard_name"))
    if units in _AIR_PRESSURE or re.match("atmosphere_(hybrid_)?sigma", standard_name):
        return float(ticks.max())
    if attributes.get("long_name") == _FROM_THE_TOP:
        return float(ticks.max())
    vertical = "positive" in attributes or coordinate.name == "depth"
    if (vertical and units in _LENGTH) or follows_terrain(coordinate):
        return float(ticks[np.abs(ticks).argmin()])
    return float(ticks[0])


def directions_of_fields(template: xr.Dataset, axes: Collection[str]) -> dict[str, dict[str, str]]:
    """For each field, and each direction in which it extends, the coordinate along it.

    ``axes`` are those that the user has named. A zonal mean has the latitude of the fields with a
    longitude.
    """
    along = {str(name): _directions(field, axes) for name, field in template.data_vars.items()}
    if not any({*EARTH} <= {*directions} for directions in along.values()):
        return along
    _warn_of_nominal_axes(template, along)
    return {
        field: {on_earth(template[name]) or way: name for way, name in directions.items()}
        for field, directions in along.items()
    }


def _warn_of_nominal_axes(template: xr.Dataset, along: dict[str, dict[str, str]]) -> None:
    """Where one field's true coordinates deny an axis, that axis misplaces another field."""
    denied: dict[str, str] = {}
    for name in {name for directions in along.values() for name in directions.values()}:
        true = template[name]
        for dim in true.dims if true.ndim > 1 and on_earth(true) else ():
            if on_earth(template[dim]) == on_earth(true) and not _agree([template[dim], true]):
                denied[str(dim)] = name
    for field, directions in along.items():
        if nominal := sorted(denied.keys() & directions.values()):
            warnings.warn(
                f"{field} is placed by {nominal[0]}, but {denied[nominal[0]]} shows that to be "
                f"nominal. Give the template the true latitude and longitude of {field}'s points",
                stacklevel=2,
            )


def _directions(field: xr.DataArray, axes: Collection[str]) -> dict[str, str]:
    pair = _pair(field, on_earth) or _pair_on_a_plane(field, axes)
    along: dict[str, str] = {}
    for dim in map(str, field.dims):
        covering = {way: name for way, name in pair.items() if dim in field[name].dims}
        along |= covering or {direction_of(field[dim]): dim}
    return along


def _pair_on_a_plane(field: xr.DataArray, axes: Collection[str]) -> dict[str, str]:
    """The x and y of a mesh, whose dimensions only count its points."""
    pair = _pair(field, lambda each: "" if each.name in field.dims else on_plane(each))
    dims = {dim for name in pair.values() for dim in field[name].dims}
    if any(dim in axes or field[dim].dtype.kind == "f" for dim in dims):
        return {}
    return pair


def _pair(field: xr.DataArray, way_of: Callable[[xr.DataArray], str]) -> dict[str, str]:
    """The field's two horizontal coordinates of one kind, or none."""
    found: dict[str, list[xr.DataArray]] = {}
    for coordinate in field.coords.values():
        if coordinate.ndim and coordinate.dtype.kind in "fiu" and (way := way_of(coordinate)):
            found.setdefault(way, []).append(coordinate)
    if len(found) < 2:
        return {}
    pair = {way: _chosen(field, way, candidates) for way, candidates in found.items()}
    # An idealized run of WRF or MPAS has a latitude and a longitude of 0 everywhere.
    if all(each.size > 1 and not each.values.any() for each in pair.values()):
        return {}
    return {way: str(each.name) for way, each in pair.items()}


def _chosen(field: xr.DataArray, way: str, candidates: list[xr.DataArray]) -> xr.DataArray:
    """Of several: those that the field names, and a curvilinear one before a nominal axis."""
    if _agree(candidates):
        return candidates[-1]
    listed = str(field.attrs.get("coordinates") or field.encoding.get("coordinates")).split()
    candidates = [each for each in candidates if each.name in listed] or candidates
    most = max(each.ndim for each in candidates)
    candidates = [each for each in candidates if each.ndim == most]
    if not _agree(candidates):
        names = [str(each.name) for each in candidates]
        warnings.warn(
            f"the {way} of {field.name} may be {' or '.join(names)}, and {names[-1]} is taken. "
            f"Name its own coordinates in its attribute `coordinates`",
            stacklevel=2,
        )
    return candidates[-1]


def _agree(coordinates: list[xr.DataArray]) -> bool:
    def variable(each: xr.DataArray) -> xr.Variable:
        return each.variable.to_base_variable().copy(data=numbers_of(each))

    last = variable(coordinates[-1])
    return not any((abs(variable(each) - last) > 1e-4).any() for each in coordinates[:-1])
