"""The cells of a curvilinear grid or a mesh: which is nearest to a place, and how far it reaches.

Shapes are judged on a flat map round each place, so poles and the date line are no special case.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.geometry import Geometry, unit_vectors

_HALF = 0.501  # of a spacing, with room for rounding
_FEW, _MANY = 8, 24  # neighbours: those that touch a cell, and enough to show an oblong one
_AT_ONCE = 10_000


class Cells:
    """The columns of one field, where two coordinates place them together.

    Attributes:
        dims: The dimensions over which those coordinates run.
        shape: Their lengths.
    """

    def __init__(self, grid: Geometry, field: str) -> None:
        from scipy.spatial import cKDTree

        self._grid = grid
        self._field = field
        self._names = grid.pair(field)
        values = grid.template[field]
        covered = {dim for name in self._names for dim in grid.template[name].dims}
        self.dims = tuple(str(dim) for dim in values.dims if dim in covered)
        self.shape = tuple(values.sizes[dim] for dim in self.dims)
        self._centres = np.stack([self._by_column(name) for name in self._names], axis=-1)
        self._wet = values.notnull().any(set(values.dims) - covered).to_numpy().ravel()
        self._forget_false_places()
        self._known = np.flatnonzero(~np.isnan(self._centres).any(axis=1))
        if not len(self._known):
            raise ValueError(f"no point of {field} has both its {' and its '.join(self._names)}")
        self._tree = cKDTree(self._points(self._centres[self._known]))

    def nearest(self, places: Array) -> tuple[Array, Array]:
        """For ``places`` (count, 2): the flat index of the nearest column, and if none reaches."""
        finite = np.asarray(np.isfinite(places).all(axis=1))
        places = np.where(finite[:, None], places, 0)
        columns = self._known[self._tree.query(self._points(places))[1]]
        corners = self._corners()
        curvilinear = sum(length > 1 for length in self.shape) > 1
        inside = np.zeros(len(places), bool)
        for first in range(0, len(places), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            if corners is not None:
                inside[part] = self._within_corners(places[part], corners)
            elif curvilinear:
                inside[part] = self._within_rows(places[part], columns[part])
            else:
                inside[part] = self._within_mesh(places[part], columns[part])
        offsets = self._seen_from(places, self._centres[columns, None])[:, 0]
        inside |= _length(offsets) <= 5e-7 * np.abs(self._tree.data).max()  # single precision
        if not curvilinear:
            self._warn_of_twins(np.unique(columns[inside]))
        return columns, ~(inside & finite)

    def _within_corners(self, places: Array, corners: Array) -> Array:
        """CF's bounds say where each cell ends."""
        polygons = corners[self._neighbours(places, _FEW)]
        seen = self._seen_from(places, polygons.reshape(len(places), -1, 2)).reshape(polygons.shape)
        inside = _surround(seen)
        if self._grid.sphere:  # the corners also surround the opposite side of the Earth
            inside &= ~(_length(seen) > np.pi / 2).any(axis=-1)
        return np.asarray(inside.any(axis=1))

    def _within_rows(self, places: Array, columns: Array) -> Array:
        """Along each of its two directions, an outer cell reaches half its own spacing."""
        index = np.unravel_index(columns, self.shape)
        directions = [k for k, length in enumerate(self.shape) if length > 1][-2:]
        centre = self._seen_from(places, self._centres[columns, None])
        steps, rooms, neighbours = [], [], []
        for k in directions:
            stride = int(np.prod(self.shape[k + 1 :]))
            room = np.stack([index[k], self.shape[k] - 1 - index[k]], axis=1)  # back and forth
            beside = self._centres[columns[:, None] + np.minimum(room, 1) * [-stride, stride]]
            sides = (self._seen_from(places, beside) - centre) * [[-1], [1]]
            room[np.isnan(sides).any(axis=-1)] = 0
            count = np.maximum((room > 0).sum(axis=1), 1)
            steps.append(np.nansum(sides, axis=1) / count[:, None])
            rooms.append(room)
            neighbours.append(beside)

        shifts = (np.linalg.pinv(np.stack(steps, axis=-1)) @ -centre.mT)[..., 0]  # in cells
        inside = _length(centre[:, 0]) <= _length(steps[0]) + _length(steps[1])
        for shift, room, beside in zip(shifts.T, rooms, neighbours, strict=True):
            beyond = (shift < -room[:, 0] - _HALF) | (shift > room[:, 1] + _HALF)
            close = np.flatnonzero(beyond & (np.abs(shift) <= 1))
            inner = beside[close, np.where(shift[close] > 0, 0, 1)]
            beyond[close] = ~self._goes_on(inner, self._centres[columns[close]])
            inside &= ~beyond
        return np.asarray(inside)

    def _goes_on(self, inner: Array, outer: Array) -> Array:
        """Whether other cells follow where a row ends, as at the seam of a globe or a tile."""
        step = np.nan_to_num(self._points(outer) - self._points(inner))
        gaps = self._tree.query(self._points(outer) + step)[0]
        return np.asarray(gaps < np.linalg.norm(step, axis=-1) / 3)

    def _within_mesh(self, places: Array, columns: Array) -> Array:
        """An outer cell reaches outwards as far as it does inwards: half way to its neighbours."""
        centres = self._centres[columns]
        offset = self._seen_from(centres, places[:, None])
        spokes = self._seen_from(centres, self._centres[self._neighbours(centres, _MANY)])
        gap, lengths = _length(offset)[:, 0], _length(spokes)
        products = np.abs((offset * spokes).sum(axis=-1))
        inside = (products <= _HALF * lengths**2).all(axis=1)
        # Across a single line of points, a cell is as wide as it is long.
        shortest = np.where(lengths > 0, lengths, lengths.max(axis=1)[:, None]).min(axis=1)
        inside &= gap**2 <= _HALF * np.maximum(products.max(axis=1), gap * shortest)
        # The inner cells of an uneven mesh have no such symmetry.
        near = ~inside & (gap <= lengths[:, :_FEW].max(axis=1))
        around = self._centres[self._neighbours(places[near], _MANY // 2)]
        inside[near] = _surround(self._seen_from(places[near], around))
        return np.asarray(inside)

    def _neighbours(self, places: Array, count: int) -> Array:
        ranks = np.arange(min(count, len(self._known))) + 1
        return np.asarray(self._known[self._tree.query(self._points(places), k=ranks)[1]])

    def _points(self, places: Array) -> Array:
        if not self._grid.sphere:
            return places
        return np.stack(unit_vectors(places[..., 0], places[..., 1]), axis=-1)

    def _seen_from(self, places: Array, others: Array) -> Array:
        """``others`` (count, k, 2), each in its true direction and distance from its place."""
        if not self._grid.sphere:
            return np.asarray(others - places[:, None])
        own = np.radians(places[:, :1])
        north = np.radians(others[..., 0])
        east = np.radians(others[..., 1] - places[:, 1:])
        x = np.cos(north) * np.sin(east)
        y = np.cos(own) * np.sin(north) - np.sin(own) * np.cos(north) * np.cos(east)
        z = np.sin(own) * np.sin(north) + np.cos(own) * np.cos(north) * np.cos(east)
        angle, bearing = np.arctan2(np.hypot(x, y), z), np.arctan2(x, y)
        return np.stack([angle * np.cos(bearing), angle * np.sin(bearing)], axis=-1)

    def _by_column(self, name: str) -> Array:
        variable: Any = self._grid.template[name].variable.to_base_variable()
        sizes = dict(zip(self.dims, self.shape, strict=True))
        return np.asarray(variable.copy(data=self._grid.ticks(name)).set_dims(sizes).values.ravel())

    def _corners(self) -> Array | None:
        """Of each column, (columns, corners, 2), if the template has them."""
        parts = [self._grid.bounds(name) for name in self._names]
        if any(each is None or each.shape[:-1] != self.shape for each in parts):
            return None
        if any(self._grid.template[name].dims != self.dims for name in self._names):
            return None
        corners = np.stack(parts, axis=-1).reshape(len(self._centres), -1, 2)  # type: ignore[arg-type]
        if corners.shape[1] < 3:
            return None
        return np.where(np.isnan(corners), corners[:, :1], corners)  # a cell may have fewer

    def _forget_false_places(self) -> None:
        """Where a model skips blocks of land, it writes one number for all their coordinates."""
        land = np.flatnonzero(~self._wet)
        spots = self._centres[land] @ [1, 1j]
        _, spot, counts = np.unique(spots, return_inverse=True, return_counts=True)
        self._centres[land[counts[spot] > 3]] = np.nan  # a halo repeats a point, but not so often
        self._centres[~np.isfinite(self._centres)] = np.nan

    def _warn_of_twins(self, columns: Array) -> None:
        if len(self._known) < 2 or not columns.size:
            return
        gaps = self._tree.query(self._points(self._centres[columns]), k=[2])[0]
        if not gaps.all():
            warnings.warn(
                f"several points of {self._field} lie at one place, as the tiles of a cell do, and "
                "an observation there is compared with just one. Observe a derived field that "
                "combines them",
                stacklevel=2,
            )


def _length(vectors: Array) -> Array:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))


def _surround(vectors: Array) -> Array:
    """Whether the points (..., k, 2) enclose the origin: no half of the compass is empty."""
    bearings = np.sort(np.arctan2(vectors[..., 0], vectors[..., 1]), axis=-1)
    gaps = np.diff(bearings, axis=-1, append=bearings[..., :1] + 2 * np.pi)
    return np.asarray(gaps.max(axis=-1) <= np.pi + 1e-4)
