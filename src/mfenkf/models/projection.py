"""Where a projected or rotated grid lies on the Earth, by CF's ``grid_mapping`` and pyproj."""

from __future__ import annotations

import json
import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf import units
from mfenkf.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

EARTH_RADIUS = 6371.0  # km


class Projection(NamedTuple):
    """A grid mapping, with the units of the grid's y and x.

    Attributes:
        mapping: The attributes of the mapping, as JSON.
        factors: From the units of y and x to those of the mapping.
        earth_radius: In the unit of x, which may be degrees.
        middle: If x is an angle, the middle of the grid along it.
    """

    mapping: str
    factors: tuple[float, float]
    earth_radius: float
    middle: float | None

    def to_earth(self, y: Array, x: Array) -> tuple[Array, Array]:
        """Latitude and longitude."""
        transform = _transformer(self.mapping).transform
        east, north = transform(x * self.factors[1], y * self.factors[0], direction="INVERSE")
        return np.asarray(north), np.asarray(east)

    def from_earth(self, north: Array, east: Array) -> tuple[Array, Array]:
        """y and x. They are infinite where the map does not show a place."""
        x, y = map(np.asarray, _transformer(self.mapping).transform(east, north))
        if self.middle is not None:
            x = x - 360 * np.round((np.nan_to_num(x, posinf=0) - self.middle) / 360)
        return y / self.factors[0], x / self.factors[1]


def is_mapping(variable: Any) -> bool:
    return not {"grid_mapping_name", "crs_wkt"}.isdisjoint(variable.attrs)


def projection_of(template: xr.Dataset, y: xr.DataArray, x: xr.DataArray) -> Projection:
    """Raises a ValueError that says why, if the template does not tie y and x to the Earth."""
    name = _mapping_name(template)
    attributes = {key: np.asarray(each).tolist() for key, each in template[name].attrs.items()}
    is_angle = "latitude_longitude" in str(attributes.get("grid_mapping_name"))
    if is_angle:
        ticks = np.unwrap(x.values.ravel(), period=360)
        middle = float(ticks.min() + ticks.max()) / 2
        factors = _factor(y, "degrees"), _factor(x, "degrees")
        found = Projection(_readable(name, attributes), factors, math.degrees(1), middle)
        return found._replace(earth_radius=found.earth_radius / factors[1])

    if "crs_wkt" not in attributes:
        if not units.is_stated(x.attrs.get("units")):
            raise ValueError(f"{x.name} states no units")
        for key, axis in (("false_northing", y), ("false_easting", x)):  # in the axes' units
            if isinstance(attributes.get(key), int | float):
                attributes[key] *= _factor(axis, "m")
    mapping = _readable(name, attributes)
    crs = _transformer(mapping).target_crs
    if not crs.is_projected:
        raise ValueError(f"the grid mapping {name} is no projection")
    metres = crs.axis_info[0].unit_conversion_factor  # in the mapping's unit, which may be feet
    factors = _factor(y, f"{metres!r} m"), _factor(x, f"{metres!r} m")
    return Projection(mapping, factors, 1000 * EARTH_RADIUS / (factors[1] * metres), None)


def _mapping_name(template: xr.Dataset) -> str:
    """The one that the fields name, or else the template's only one."""
    names = [str(name) for name, each in template.variables.items() if is_mapping(each)]
    texts = [str(field.attrs.get("grid_mapping")) for field in template.data_vars.values()]
    named = {word.rstrip(":") for text in texts for word in text.split()}
    names = [name for name in names if name in named] or names
    if len(names) > 1:
        kinds = {name: template[name].attrs.get("grid_mapping_name") for name in names}
        names = [name for name in names if kinds[name] != "latitude_longitude"]
    if len(names) != 1:
        raise ValueError(f"the template has {'several' if names else 'no'} grid_mapping")
    return names[0]


def _factor(axis: xr.DataArray, wanted: str) -> float:
    given = axis.attrs.get("units")
    if not units.is_stated(given):
        return 1.0
    if not units.is_understood(str(given)):
        raise ValueError(f"the units of {axis.name} are not understood")
    return units.conversion(str(axis.name), given, wanted).scale


def _readable(name: str, attributes: dict[Any, Any]) -> str:
    from pyproj.exceptions import ProjError

    mapping = json.dumps(attributes, default=str)
    try:
        _transformer(mapping)
    except (ProjError, KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else f"{error!s:.100}"
        raise ValueError(f"the grid mapping {name} cannot be read: {cause}") from None
    return mapping


@lru_cache(maxsize=8)
def _transformer(mapping: str) -> Any:
    """From longitude and latitude to x and y."""
    import pyproj

    crs = pyproj.CRS.from_cf(json.loads(mapping))
    return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
