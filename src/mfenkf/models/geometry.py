"""The axes of a template, and distances along them: plain, periodic, or on the Earth."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf import units
from mfenkf.arrays import Array, check_number, check_positive
from mfenkf.models.coordinates import (
    EARTH,
    PLANE,
    directions_of_fields,
    in_radians,
    numbers_of,
    on_earth,
    surface_of,
)
from mfenkf.models.projection import EARTH_RADIUS, Projection, projection_of

if TYPE_CHECKING:
    import xarray as xr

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
        projection: What ties the axes y and x of a map to the Earth, if anything does.
        projection_axes: The indices of that y and x.
        unprojected: Why there is no ``projection``.
        surface_axes: The two axes over which distances are great circles, if any.
        earth_radius: In the unit of those distances.
        flat_axes: The other axes that count in distances.
        scaled: The axes whose scale was given.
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
        named = {*_names(periodic), *_names(walls), *scales}
        self._along = directions_of_fields(template, named)
        first: dict[str, str] = {}
        self.axis_of: dict[str, int] = {}
        for along in self._along.values():
            for direction, name in along.items():
                first.setdefault(direction, name)
                self.axis_of[name] = list(first).index(direction)
        self.axes = tuple(first.values())
        self._directions = list(first)
        earthly = [list(first).index(each) for each in EARTH if each in first]
        self.sphere = earthly if len(earthly) == 2 else []
        given = [name for name in self.axes if name in template.coords]
        self.east = [self.axis_of[n] for n in given if on_earth(template[n]) == "longitude"]

        self.walls = {self._index("walls", name) for name in _names(walls)}
        self.walled = {name for name, axis in self.axis_of.items() if axis in self.walls}
        self.periods = self._periods(periodic)
        if self.walls & set(self.periods):
            raise ValueError("an axis cannot be periodic and have walls")
        self.projection: Projection | None = None
        self.projection_axes: list[int] = []
        self.unprojected = ""
        self._find_projection()
        self._set_scales(scales)

    def _find_projection(self) -> None:
        directions = dict(zip(self._directions, self.axes, strict=True))
        pair = [directions.get(way) for way in PLANE]
        if self.sphere:  # a rotated grid may call its axes degrees_north and degrees_east
            pair = [self.axes[axis] for axis in self.sphere]
            if self.template[pair[0]].attrs.get("standard_name") != "grid_latitude":
                return
        names = [name for name in pair if name and name in self.template.coords]
        if len(names) < 2:
            self.unprojected = "the template has neither those, nor an x and a y of a grid_mapping"
            return
        try:
            self.projection = projection_of(self.template, *(self.template[n] for n in names))
        except ValueError as error:
            self.unprojected = str(error)
        else:
            self.projection_axes = [self.axis_of[name] for name in names]

    def _set_scales(self, scales: Mapping[str, float]) -> None:
        self._scales = np.array([self._usual_scale(name) for name in self.axes])
        for name, scale in scales.items():
            check_number(f"scales[{name!r}]", scale, 0)
            if self._index("scales", name) in self.sphere:
                raise ValueError(f"scales cannot hold {name}: distances on the Earth are in km")
            self._scales[self.axis_of[name]] = scale
        self.scaled = {self.axis_of[name] for name in scales}

        self.surface_axes = self.sphere
        self.earth_radius = EARTH_RADIUS if self.sphere else 0.0
        if self.projection and not self.sphere:
            y, x = self.projection_axes
            # A map that wraps round, or that is stretched one way, is meant as a plane.
            if self._scales[y] == self._scales[x] > 0 and not {y, x} & {*self.periods}:
                self.surface_axes = self.projection_axes
                self.earth_radius = self.projection.earth_radius * self._scales[x]
        counted = map(int, np.flatnonzero(self._scales))
        self.flat_axes = [axis for axis in counted if axis not in self.surface_axes]
        boxes = [self.periods.get(axis, 0.0) * self._scales[axis] for axis in self.flat_axes]
        self.boxsize = np.array(boxes + [0.0] * (3 if self.surface_axes else 0))

    def _usual_scale(self, name: str) -> float:
        """On the Earth no other axis counts, and on a map only one in the map's own unit."""
        if self.sphere:
            return 0.0
        if not self.projection or self.axis_of[name] in self.projection_axes:
            return 1.0
        x = self.axes[self.projection_axes[1]]
        ours, theirs = (self.template[each].attrs.get("units") for each in (name, x))
        return 1.0 if units.is_stated(ours) and units.same_unit(ours, theirs) else 0.0

    def ticks(self, name: str) -> Array:
        """The values of a coordinate, with radians as degrees, or else its points' indices."""
        return numbers_of(self.template[name])

    def bounds(self, name: str) -> Array | None:
        """The ends or corners of a coordinate's cells, in the terms of `ticks`, if given."""
        coordinate = self.template[name]
        if coordinate.attrs.get("bounds") not in self.template.variables:
            return None
        bounds = self.template[coordinate.attrs["bounds"]]
        if not {*coordinate.dims} <= {*bounds.dims}:
            return None
        values = bounds.transpose(*coordinate.dims, ...).values.astype(float)
        return np.asarray(np.degrees(values) if in_radians(coordinate) else values)

    def in_region(self, name: str, values: Array) -> Array:
        """Longitudes of either convention, without a jump inside a region. Other values stay."""
        axis = self.axis_of[name]
        if axis not in self.east or axis in self.periods:
            return values
        turns = np.round((values - _middle(self.ticks(name), name in self.template.dims)) / 360)
        return np.asarray(values - 360 * turns)

    def along(self, field: str) -> list[str]:
        """The coordinates that place a field."""
        return list(self._along[field].values())

    def pair(self, field: str) -> list[str]:
        """Latitude and longitude, or y and x, where only both together tell a field's column."""
        along = self._along[field]
        names = [along[way] for way in (EARTH if self.sphere else PLANE) if way in along]
        dims = [self.template[name].dims for name in names]
        if len(names) == 2 and (dims[0] == dims[1] or max(map(len, dims)) > 1):
            return names
        return []

    def spanned(self, field: str) -> Array:
        """Mark the axes along which a field is everywhere, for it holds for all their points.

        Those are all axes for a field without any, and else the horizontal ones that it lacks.
        """
        own = {self.axis_of[name] for name in self.along(field)}
        axes = range(len(self.axes))
        return np.array([k not in own and (not own or self._horizontal(k)) for k in axes], bool)

    def _horizontal(self, axis: int) -> bool:
        coordinate = self.template[self.axes[axis]]
        on_plane = self._directions[axis] in PLANE
        return on_plane or axis in self.periods or bool(on_earth(coordinate))

    @cached_property
    def surface(self) -> Array:
        """Where a field lies on each axis that it lacks: at the first point, or at the surface."""
        return np.array([surface_of(self.template[name]) for name in self.axes])

    def places(self, field: str) -> Array:
        """The coordinates of all of a field's points, land too, as an array (points, axes)."""
        self._check_placed(field)
        values = self.template[field].variable
        places = np.tile(self.surface, (values.size, 1))
        nothing = np.zeros(values.shape)
        for name in self.along(field):
            ticks = self.template[name].variable.copy(data=self.ticks(name)).to_base_variable()
            places[:, self.axis_of[name]] = (values.copy(data=nothing) + ticks).values.ravel()
        return places

    def _check_placed(self, field: str) -> None:
        """A field that lacks an axis must not run along it under another name."""
        axes = {name: {self.axis_of[each] for each in self.along(name)} for name in self._along}
        surface = {*self.surface_axes}
        if not surface <= axes[field]:
            whole = [each for each in axes.values() if surface <= each]
            if not any(axes[field] <= each for each in whole):
                y, x = (self.axes[axis] for axis in self.surface_axes)
                raise ValueError(
                    f"{field} runs over {', '.join(self.along(field))}, but has no {y} and {x}, as "
                    "other fields do. Give the template such coordinates for its points"
                )
        ignored = {axis for axis in self.scaled if not self._scales[axis]}
        needed = set(range(len(self.axes))) - ignored
        if self.flat_axes and not any(needed <= each for each in axes.values()):
            raise ValueError(
                f"no field has all of the axes {', '.join(self.axes)}: give the coordinates that "
                "run in the same direction the same attribute `axis`, and a scale of 0 to an axis "
                "that is not to count. A parameter without a place is a field without dimensions"
            )

    def separation(self, a: Array, b: Array) -> Array:
        """The distance between arrays of coordinates (..., axes) that broadcast."""
        return self._separation(a, b, self._on_globe(b))

    def _separation(self, a: Array, b: Array, b_on_globe: list[Array]) -> Array:
        squares = np.zeros(np.broadcast_shapes(a.shape, b.shape)[:-1])
        for axis in self.flat_axes:
            gap = a[..., axis] - b[..., axis]
            if period := self.periods.get(axis):
                gap = gap - period * np.round(gap / period)
            squares += (self._scales[axis] * gap) ** 2
        if self.surface_axes:
            pairs = zip(self._on_globe(a), b_on_globe, strict=True)
            chord = np.sqrt(sum((p - q) ** 2 for p, q in pairs))
            squares += (2 * self.earth_radius * np.arcsin(np.minimum(chord / 2, 1))) ** 2
        return np.sqrt(squares)

    def embed(self, coordinates: Array) -> Array:
        """Points in a box, as far apart as `separation` says; on the Earth, by the chord."""
        columns = [coordinates[..., axis] * self._scales[axis] for axis in self.flat_axes]
        for index, box in enumerate(self.boxsize):
            if box:
                columns[index] = columns[index] % box % box  # -1e-20 % box is box
        columns += [self.earth_radius * part for part in self._on_globe(coordinates)]
        return np.stack(columns, axis=-1)

    def _on_globe(self, coordinates: Array) -> list[Array]:
        """The three parts of unit vectors, or none on a flat grid."""
        if not self.surface_axes:
            return []
        north, east = (coordinates[..., axis] for axis in self.surface_axes)
        if self.projection and not self.sphere:
            north, east = self.projection.to_earth(north, east)
        return unit_vectors(north, east)

    def _index(self, argument: str, name: str) -> int:
        if name not in self.axis_of:
            raise ValueError(f"{argument} names {name!r}, but the axes are {', '.join(self.axes)}")
        return self.axis_of[name]

    def _periods(self, periodic: PerAxis) -> dict[int, float]:
        given: dict[str, Any] = {}
        for name, axis in self.axis_of.items():
            ticks = self.ticks(name)
            if "period" in self.template[name].attrs:
                period = self.template[name].attrs["period"]
                given[name] = np.degrees(period) if in_radians(self.template[name]) else period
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


def _middle(longitudes: Array, in_order: bool) -> float:
    """Of a region. Where the points are in no order, it is opposite the widest gap."""
    if in_order:
        unbroken = np.unwrap(longitudes, period=360)
        return float(unbroken.min() + unbroken.max()) / 2
    known = longitudes[~np.isnan(longitudes)]
    around = np.unique(known % 360)
    gaps = np.diff(around, append=around[0] + 360)
    middle = around[gaps.argmax()] + gaps.max() / 2 + 180
    return float(middle - 360 * np.round((middle - known[0]) / 360))


def _names(names: Collection[str]) -> Collection[str]:
    return [names] if isinstance(names, str) else names


def unit_vectors(latitudes: Array, longitudes: Array) -> list[Array]:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
