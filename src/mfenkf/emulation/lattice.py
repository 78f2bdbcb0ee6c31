"""Any `Grid` as one image with channels, cut into patches. A network has one point for each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.grid import Grid
from mfenkf.models.template import Field

_LAND = -1
_SHORTEST_AXIS = 8  # points. Shorter ones, such as a few layers, become channels.
_MOST_AXES = 3
_MOST_PATCHES = 256
_MOST_PATCHES_ALONG = 32


class Tiling(NamedTuple):
    """Some channels of an image, patch by patch. Both arrays are (patches, values in one).

    Attributes:
        entries: The entry of a row that each value is. Land has that of the nearest sea.
        shares: What each value contributes to its entry, on the way back. Land contributes nothing.
    """

    entries: Array
    shares: Array


class Lattice:
    """Where the variables of a row lie in the image.

    The image has the long axes of the largest field. Staggered fields share them, and a field that
    lacks one is repeated along it. All other axes count channels. Without a grid, or on a mesh,
    the image is a single point whose channels are the variables, and the network is dense.

    Attributes:
        image: The entry of a row at each point, (channels, *axes), or -1 on land.
        periodic: Whether each axis wraps round.
        loose: The entries that lie along no axis of the image, such as scalar parameters.
        layers: A number for each entry, shared by those of one field on one level.
        patch: The length of a patch along each axis.
        shape: The number of patches along each axis.
    """

    def __init__(self, grid: Grid | None, size: int) -> None:
        axes = _axes(grid) if grid else {}
        self.periodic = [grid is not None and axis in grid.periods for axis in axes]
        self.layers = np.arange(size)
        if grid and axes:
            images = [_image(grid, field, axes) for field in grid.fields.values()]
            self.image = np.concatenate(images)
            for channel in self.image:
                sea = channel[channel != _LAND]
                self.layers[sea] = sea.min()
        else:
            self.image = np.arange(size)
            if grid:
                self.image = self.image[~grid.placeless | grid.placeless.all()]
                for field in grid.fields.values():
                    self.layers[field.entries] = field.entries.start
        self.layers = np.unique(self.layers, return_inverse=True)[1]
        self.loose = np.setdiff1d(np.arange(size), self.image)
        lengths = list(axes.values())
        self.patch = _patch(lengths, self.periodic)
        self.shape = [math.ceil(n / step) for n, step in zip(lengths, self.patch, strict=True)]

    def channels_within(self, marked: Array) -> Array:
        """Mark the channels all of whose entries are ``marked``."""
        entries = self.image.reshape(len(self.image), -1)
        return np.asarray((marked[entries] | (entries == _LAND)).all(axis=1))

    def patches(self, channels: Array) -> Tiling:
        """Cut up the marked channels. The last patch of an axis may wrap round, or reach beyond."""
        image = self.image[channels]
        for axis, wraps in enumerate(self.periodic, 1):
            widths = [(0, 0)] * image.ndim
            widths[axis] = (0, -image.shape[axis] % self.patch[axis - 1])
            if wraps:
                image = np.pad(image, widths, "wrap")
            else:
                image = np.pad(image, widths, constant_values=_LAND)
        entries = self._cut(np.array(list(map(_flooded, image))) if self.shape else image)
        sea = self._cut(image != _LAND)
        repeats = np.bincount(entries[sea])
        return Tiling(entries, sea / repeats[entries])

    def _cut(self, image: Array) -> Array:
        split = [n for pair in zip(self.shape, self.patch, strict=True) for n in pair]
        image = image.reshape(len(image), *split)
        order = [*range(1, image.ndim, 2), *range(0, image.ndim, 2)]
        return image.transpose(order).reshape(math.prod(self.shape), -1)


def _axes(grid: Grid) -> dict[int | str, int]:
    """The image's axes and their lengths. The cells of a mesh are in no order, so it has none."""
    largest = max(grid.fields, key=lambda name: math.prod(grid.fields[name].shape))
    field = grid.fields[largest]
    places = [grid.template[name].dims for name in grid.along(largest)]
    lengths = {
        _axis(grid, dim): length
        for dim, length in zip(field.dims, field.shape, strict=True)
        if length >= _SHORTEST_AXIS and places.count((dim,)) < 2
    }
    longest = sorted(lengths, key=lengths.__getitem__)[-_MOST_AXES:]
    axes = {axis: length for axis, length in lengths.items() if axis in longest}
    for field in grid.fields.values():
        for dim, length in zip(field.dims, field.shape, strict=True):
            if (axis := _axis(grid, dim)) in axes:
                axes[axis] = max(axes[axis], length)
    return axes


def _axis(grid: Grid, dim: str) -> int | str:
    """The grid's number for an axis. That of a curvilinear grid has only its dimension's name."""
    return grid.axis_of.get(dim, dim)


def _image(grid: Grid, field: Field, axes: dict[int | str, int]) -> Array:
    """One field's channels. It has none if it lies along no axis of the image."""
    own = [_axis(grid, dim) for dim in field.dims]
    shared = [own.index(axis) for axis in axes if axis in own]
    if not shared:
        return np.zeros((0, *axes.values()), int)
    entries = np.full(field.shape, _LAND)
    entries.flat[field.sea] = np.arange(field.entries.start, field.entries.stop)
    entries = np.moveaxis(entries, shared, range(-len(shared), 0))
    entries = entries.reshape(-1, *entries.shape[-len(shared) :])
    for place, (axis, length) in enumerate(axes.items(), 1):
        if axis in own:
            widths = [(0, 0)] * entries.ndim
            widths[place] = (0, length - entries.shape[place])
            entries = np.pad(entries, widths, constant_values=_LAND)
        else:
            entries = np.expand_dims(entries, place).repeat(length, place)
    return np.asarray(entries[(entries != _LAND).reshape(len(entries), -1).any(axis=1)])


def _flooded(channel: Array) -> Array:
    """Land takes the nearest sea's entry, so that a coast is no edge that must be encoded."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(channel == _LAND, return_distances=False, return_indices=True)
    return np.asarray(channel[tuple(nearest)])


def _patch(lengths: list[int], periodic: list[bool]) -> list[int]:
    """Patches double along the axis that has the most, until a network can afford them all."""
    patch = np.ones(len(lengths), int)
    while lengths:
        counts = np.ceil(np.divide(lengths, patch))
        if counts.prod() <= _MOST_PATCHES and counts.max() <= _MOST_PATCHES_ALONG:
            break
        patch[counts.argmax()] *= 2
    for axis in np.flatnonzero(periodic):  # a ring is best cut without a seam
        near = range(patch[axis], 2 * patch[axis])
        patch[axis] = next((step for step in near if lengths[axis] % step == 0), patch[axis])
    return list(map(int, patch))
