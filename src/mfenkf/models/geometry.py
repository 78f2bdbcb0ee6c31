"""The axes of a template, and distances along them: plain, periodic, or on the Earth."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array, check_number, check_positive

if TYPE_CHECKING:
    import xarray as xr

EARTH_RADIUS = 6371.0  # km
_AIR_PRESSURE = ("pa", "hpa", "kpa", "mb", "mbar", "millibar", "millibars")
_LENGTH = ("m", "meter", "meters", "metre", "metres", "cm", "centimeters", "km")

PerAxis = Collection[str] | Mapping[str, float]


class Geometry:
    """The part of a `Grid` that knows places.

    Attributes:
        axes: The name of each direction in space, after the first coordinate along it.
        axis_of: For each coordinate, the index of its axis.
        periods: For each axis that wraps round, by index, its period.
        walls: The indices of the axes that end in walls.
        walled: The coordinates along which fields vanish on those walls.
        sphere: The indices of latitude and longitude, if there are both.
        east: The index of longitude, also without a latitude; or no index.
        boxsize: The period of each column of `embed`, or 0.
    """

    def __init__(
        self,
        template: xr.Dataset,
        periodic: PerAxis,
        walls: Collection[str],
        scales: Mapping[str, float],
    ) -> None:
        self.template = template
        self._along = _directions_of_fields(template)
        first: dict[str, str] = {}
        self.axis_of: dict[str, int] = {}
        for along in self._along.values():
            for direction, name in along.items():
                first.setdefault(direction, name)
                self.axis_of[name] = list(first).index(direction)
        self.axes = tuple(first.values())
        earthly = [list(first).index(each) for each in ("latitude", "longitude") if each in first]
        self.sphere = earthly if len(earthly) == 2 else []
        given = [name for name in self.axes if name in template.coords]
        self.east = [self.axis_of[n] for n in given if on_earth(template[n]) == "longitude"]

        self.walls = {self._index("walls", name) for name in _names(walls)}
        self.walled = {name for name, axis in self.axis_of.items() if axis in self.walls}
        self.periods = self._periods(periodic)
        if self.walls & set(self.periods):
            raise ValueError("an axis cannot be periodic and have walls")
        self._scales = np.full(len(self.axes), 0.0 if self.sphere else 1.0)
        for name, scale in scales.items():
            check_number(f"scales[{name!r}]", scale, 0)
            if self._index("scales", name) in self.sphere:
                raise ValueError(f"scales cannot hold {name}: distances on the Earth are in km")
            self._scales[self.axis_of[name]] = scale
        self._flat = [int(axis) for axis in np.flatnonzero(self._scales)]
        boxes = [self.periods.get(axis, 0.0) * self._scales[axis] for axis in self._flat]
        self.boxsize = np.array(boxes + [0.0] * (3 if self.sphere else 0))

    def ticks(self, name: str) -> Array:
        """The values of a coordinate. Points without numbers are counted from 0."""
        values = self.template[name].values
        return values.astype(float) if values.dtype.kind in "fiu" else np.arange(float(values.size))

    def in_region(self, name: str, values: Array) -> Array:
        """Longitudes of either convention, without a jump inside a region. Other values stay."""
        axis = self.axis_of[name]
        if axis not in self.east or axis in self.periods:
            return values
        ticks = np.unwrap(self.ticks(name), period=360)
        turns = np.round((values - (ticks.min() + ticks.max()) / 2) / 360)
        return np.asarray(values - 360 * turns)

    def along(self, field: str) -> list[str]:
        """The coordinates that place a field."""
        return list(self._along[field].values())

    def spanned(self, field: str) -> Array:
        """Mark the axes along which a field is everywhere, for it holds for all their points.

        Those are all axes for a field without any, and else the horizontal ones that it lacks.
        """
        own = {self.axis_of[name] for name in self.along(field)}
        axes = range(len(self.axes))
        return np.array([k not in own and (not own or self._horizontal(k)) for k in axes], bool)

    def _horizontal(self, axis: int) -> bool:
        coordinate = self.template[self.axes[axis]]
        direction = str(coordinate.attrs.get("axis", coordinate.name)).lower()
        return direction in ("x", "y") or axis in self.periods or bool(on_earth(coordinate))

    @cached_property
    def surface(self) -> Array:
        """Where a field lies on each axis that it lacks: at the first point, or at the surface."""
        return np.array([self._surface(name) for name in self.axes])

    def _surface(self, name: str) -> float:
        """That is the depth or height nearest to 0, or the highest pressure of the air."""
        ticks = self.ticks(name).ravel()
        attributes = self.template[name].attrs
        if str(attributes.get("units")).lower() in _AIR_PRESSURE:
            return float(ticks.max())
        vertical = "positive" in attributes or name == "depth"
        if vertical and str(attributes.get("units", "m")).lower() in _LENGTH:
            return float(ticks[np.abs(ticks).argmin()])
        return float(ticks[0])

    def places(self, field: str) -> Array:
        """The coordinates of all of a field's points, land too, as an array (points, axes)."""
        if max(map(len, self._along.values())) < len(self.axes):
            raise ValueError(
                f"no field has all of the axes {', '.join(self.axes)}: give the coordinates that "
                "run in the same direction the same attribute `axis`. A parameter without a "
                "place is a field without dimensions"
            )
        values = self.template[field].variable
        places = np.tile(self.surface, (values.size, 1))
        nothing = np.zeros(values.shape)
        for name in self.along(field):
            ticks = self.template[name].variable.copy(data=self.ticks(name)).to_base_variable()
            places[:, self.axis_of[name]] = (values.copy(data=nothing) + ticks).values.ravel()
        return places

    def separation(self, a: Array, b: Array) -> Array:
        """The distance between arrays of coordinates (..., axes) that broadcast."""
        squares = np.zeros(np.broadcast_shapes(a.shape, b.shape)[:-1])
        for axis in self._flat:
            gap = a[..., axis] - b[..., axis]
            if period := self.periods.get(axis):
                gap = gap - period * np.round(gap / period)
            squares += (self._scales[axis] * gap) ** 2
        if self.sphere:
            p, q = self._unit_vectors(a), self._unit_vectors(b)
            chord = np.sqrt(sum((p[k] - q[k]) ** 2 for k in range(3)))
            squares += (2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))) ** 2
        return np.sqrt(squares)

    def embed(self, coordinates: Array) -> Array:
        """Points in a box, as far apart as `separation` says; on the Earth, by the chord."""
        columns = [coordinates[..., axis] * self._scales[axis] for axis in self._flat]
        for index, box in enumerate(self.boxsize):
            if box:
                columns[index] = columns[index] % box % box  # -1e-20 % box is box
        if self.sphere:
            columns += [EARTH_RADIUS * part for part in self._unit_vectors(coordinates)]
        return np.stack(columns, axis=-1)

    def _unit_vectors(self, coordinates: Array) -> list[Array]:
        north, east = (np.radians(coordinates[..., axis]) for axis in self.sphere)
        return [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

    def _index(self, argument: str, name: str) -> int:
        if name not in self.axis_of:
            raise ValueError(f"{argument} names {name!r}, but the axes are {', '.join(self.axes)}")
        return self.axis_of[name]

    def _periods(self, periodic: PerAxis) -> dict[int, float]:
        given: dict[str, Any] = {}
        for name, axis in self.axis_of.items():
            ticks = self.ticks(name)
            if "period" in self.template[name].attrs:
                given[name] = self.template[name].attrs["period"]
            elif axis in self.east and ticks.ndim == 1 and len(ticks) > 1:
                around = np.sort(ticks % 360)
                gaps = np.sort(np.diff(around, append=around[0] + 360))
                if gaps[0] > 0 and gaps[-1] < 1.5 * gaps[-2]:
                    given[name] = 360.0
        given |= periodic if isinstance(periodic, Mapping) else dict.fromkeys(_names(periodic))
        periods = {}
        for name, period in given.items():
            axis, ticks = self._index("periodic", name), self.ticks(name)
            if period is None:
                if not (step := spacing(ticks)):
                    raise ValueError(
                        f"{name} is not evenly spaced: give periodic={{{name!r}: ...}}"
                    )
                period = abs(step) * len(ticks)
            check_positive(f"the period of {name}", period)
            if period <= np.ptp(ticks):
                raise ValueError(f"{name} spans its whole period: leave out the repeated end point")
            periods[axis] = float(period)
        return periods


def spacing(ticks: Array) -> float:
    """The step between evenly spaced values, or else 0."""
    if ticks.ndim != 1 or len(ticks) < 2:
        return 0.0
    step = float(ticks[-1] - ticks[0]) / (len(ticks) - 1)
    return step if np.allclose(np.diff(ticks), step, rtol=1e-3, atol=0) else 0.0


def _names(names: Collection[str]) -> Collection[str]:
    return [names] if isinstance(names, str) else names


def _directions_of_fields(template: xr.Dataset) -> dict[str, dict[str, str]]:
    """`_directions` of each field. A zonal mean has the latitude of the fields with a longitude."""
    along = {str(name): _directions(field) for name, field in template.data_vars.items()}
    ways = {way for directions in along.values() for way in directions}
    if not {"latitude", "longitude"} <= ways:
        return along
    return {
        field: {on_earth(template[name]) or way: name for way, name in directions.items()}
        for field, directions in along.items()
    }


def _directions(field: xr.DataArray) -> dict[str, str]:
    """For each direction in which a field extends, the coordinate along it."""
    earth = {on_earth(each): str(name) for name, each in field.coords.items() if each.ndim}
    earth.pop("", None)
    if len(earth) < 2:
        earth = {}
    along: dict[str, str] = {}
    for dim in map(str, field.dims):
        covering = {way: name for way, name in earth.items() if dim in field[name].dims}
        along |= covering or {str(field[dim].attrs.get("axis", dim)).lower(): dim}
    return along


def on_earth(coordinate: xr.DataArray) -> str:
    """Latitude, longitude or an empty string, by the CF conventions or by name."""
    units = str(coordinate.attrs.get("units", "degrees")).lower().replace("_", "")
    names = {str(coordinate.name).lower(), coordinate.attrs.get("standard_name")}
    for way, towards in (("latitude", "n"), ("longitude", "e")):
        named = {way, way[:3]} & names and units.startswith(("deg", "°"))
        if named or units.startswith((f"degrees{towards}", f"degree{towards}")):
            return way
    return ""
