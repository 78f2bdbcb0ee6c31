"""A field's value at any place, as a weighted sum of a few variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.cells import Cells
from mfenkf.models.grid import Grid

_EDGE = 1e-4  # of a spacing: how far rounding may put a place beyond the last point


class Stencil(NamedTuple):
    """The value at place p is Σ_k weights[p, k] · row[indices[p, k]].

    Attributes:
        outside: The places beyond the grid's outermost cells. They get the value at its edge, as
            do those between the last point and the end of its cell.
        on_land: The places whose nearest point is land. Their weights may all be 0.
    """

    indices: Array
    weights: Array
    outside: Array
    on_land: Array


def stencil(grid: Grid, field: str, coordinates: Array) -> Stencil:
    """Interpolate ``field`` to ``coordinates`` (places, axes).

    It is linear along each axis. Land drops out, and the other weights grow to make up for it.
    Where latitude and longitude are not axes of the array, the nearest column stands for both.
    """
    layout, count = grid.fields[field], len(coordinates)
    strides = {dim: int(np.prod(layout.shape[k + 1 :])) for k, dim in enumerate(layout.dims)}
    dims = {name: tuple(map(str, grid.template[name].dims)) for name in grid.along(field)}
    curved = grid.pair(field)

    flat, weights, outside = np.zeros((count, 1), int), np.ones((count, 1)), np.zeros(count, bool)
    inside_walls = np.ones(count)
    if curved:
        cells = Cells(grid, field)
        columns, outside = cells.nearest(coordinates[:, [grid.axis_of[name] for name in curved]])
        for dim, index in zip(cells.dims, np.unravel_index(columns, cells.shape), strict=True):
            flat += strides[dim] * index[:, None]
    for name in (name for name in dims if name not in curved):
        ends, shares, beyond = _bracket(grid, name, coordinates[:, grid.axis_of[name]])
        flat = np.hstack([flat + strides[dims[name][0]] * end[:, None] for end in ends.T])
        weights = np.hstack([weights * share[:, None] for share in shares.T])
        inside_walls *= shares.sum(axis=1)
        outside |= beyond

    position = np.minimum(np.searchsorted(layout.sea, flat), len(layout.sea) - 1)
    wet = layout.sea[position] == flat
    at_sea = weights * wet
    on_land = ~outside & (at_sea.max(axis=1, initial=0) < weights.max(axis=1, initial=0) - 1e-9)
    total = at_sea.sum(axis=1)
    at_sea *= (inside_walls / np.where(total > 0, total, 1))[:, None]
    return Stencil(layout.entries.start + position, at_sea, outside, on_land)


def _bracket(grid: Grid, name: str, values: Array) -> tuple[Array, Array, Array]:
    """The two points round each value, their weights, and whether the value is beyond the axis."""
    axis = grid.axis_of[name]
    period = grid.periods.get(axis)
    ticks, values = (grid.in_region(name, each) for each in (grid.ticks(name), values))
    points = np.argsort(ticks)
    ticks = ticks[points]
    low, high = _reach(grid, name, ticks)
    in_a_cell = (values >= low) & (values <= high)
    if len(ticks) == 1:
        single = np.ones((len(values), 1))
        return np.zeros(single.shape, int), single, ~(in_a_cell | np.isclose(values, ticks[0]))
    if period:
        values = (values - ticks[0]) % period + ticks[0]
        ticks, points = np.append(ticks, ticks[0] + period), np.append(points, points[0])
    elif axis in grid.walls:
        ticks = np.concatenate([[2 * ticks[0] - ticks[1]], ticks, [2 * ticks[-1] - ticks[-2]]])
        points = np.concatenate([[-1], points, [-1]])
    left = np.clip(np.searchsorted(ticks, values) - 1, 0, len(ticks) - 2)
    share = (values - ticks[left]) / (ticks[left + 1] - ticks[left])
    beyond = ~(in_a_cell | ((share >= -_EDGE) & (share <= 1 + _EDGE)))
    share = np.clip(np.nan_to_num(share), 0, 1)
    ends = np.stack([points[left], points[left + 1]], axis=1)
    return np.maximum(ends, 0), np.stack([1 - share, share], axis=1) * (ends >= 0), beyond


def _reach(grid: Grid, name: str, ticks: Array) -> tuple[float, float]:
    """Where the outermost cells end: at CF's bounds, or else half a spacing beyond the points."""
    if name in grid.walled or grid.axis_of[name] in grid.periods:
        return ticks[0], ticks[-1]
    if (bounds := grid.bounds(name)) is not None:
        ends = grid.in_region(name, bounds)
        slack = _EDGE * np.ptp(ends) / len(ticks)
        return ends.min() - slack, ends.max() + slack
    if len(ticks) == 1:
        return ticks[0], ticks[0]
    share = 0.5 + _EDGE
    return ticks[0] - share * (ticks[1] - ticks[0]), ticks[-1] + share * (ticks[-1] - ticks[-2])
