"""The coupling between a grid and a coarser one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.geometry import spacing
from mfenkf.models.grid import Grid
from mfenkf.models.interpolation import stencil
from mfenkf.models.template import same_labels
from mfenkf.surrogates.transfer import Fourier, LeastSquares, Sine, Tabulated, Transfer, cubic

_LONGEST_TABULATED = 512  # points along one axis of several


class _Part(NamedTuple):
    """One field on one grid: its place in a row, and the shape that the transfers see."""

    entries: slice
    shape: tuple[int, ...]


class CoarseGrid:
    """φ interpolates from the coarse grid to the fine one, and θ is its least-squares inverse.

    A field without land goes axis by axis: by its Fourier series if the axis is periodic, by its
    sine series between walls, and else by cubics. A field with land is interpolated linearly.
    """

    linear = True

    def __init__(self, fine: Grid, coarse: Grid) -> None:
        _check_alike(fine, coarse)
        self._fine: list[_Part] = []
        self._coarse: list[_Part] = []
        self._transfers: list[list[Transfer | None]] = []
        for name, ours in fine.fields.items():
            theirs = coarse.fields[name]
            axes = fine.along(name) == coarse.along(name) == list(ours.dims) == list(theirs.dims)
            if axes and not (ours.has_land or theirs.has_land):
                shapes = ours.shape, theirs.shape
                transfers = [_along(fine, coarse, dim, len(ours.dims) > 1) for dim in ours.dims]
            else:
                shapes = (len(ours.sea),), (len(theirs.sea),)
                transfers = [_round_land(fine, coarse, name)]
            self._fine.append(_Part(ours.entries, shapes[0]))
            self._coarse.append(_Part(theirs.entries, shapes[1]))
            self._transfers.append(transfers)
        self.size, self.r = fine.size, coarse.size
        self._check_inverse()

    def encode(self, states: Array) -> Array:
        return self._moved(states, self._fine, self._coarse, "down")

    def decode(self, latent: Array) -> Array:
        return self._moved(latent, self._coarse, self._fine, "up")

    def _moved(
        self, rows: Array, sources: Sequence[_Part], targets: Sequence[_Part], way: str
    ) -> Array:
        rows = np.asarray(rows, float)
        size = max(part.entries.stop for part in sources)
        if rows.shape[-1] != size:
            raise ValueError(f"the grid has {size} variables, but the states have {rows.shape[-1]}")
        if rows.ndim == 1:
            return self._moved(rows[None], sources, targets, way).ravel()
        # Members run fastest in a column-major array and slowest in any other. Neither is copied.
        slow, fast = (1, len(rows)) if rows.flags.f_contiguous else (len(rows), 1)
        pieces = {}
        for source, target, transfers in zip(sources, targets, self._transfers, strict=True):
            values, shape = rows[:, source.entries], list(source.shape)
            values = values.T if slow == 1 else values
            for axis, transfer in enumerate(transfers):
                if transfer:
                    values = values.reshape(slow * math.prod(shape[:axis]), shape[axis], -1)
                    values, shape[axis] = getattr(transfer, way)(values), target.shape[axis]
            flat = values.reshape(-1, fast).T if slow == 1 else values.reshape(slow, -1)
            pieces[target.entries.start] = flat
        ordered = [pieces[start] for start in sorted(pieces)]
        return ordered[0] if len(ordered) == 1 else np.concatenate(ordered, axis=1)

    def _check_inverse(self) -> None:
        probe = np.cos(np.arange(self.r) ** 2.0)[None]
        try:
            holds = np.allclose(self.encode(self.decode(probe)), probe, rtol=0, atol=1e-8)
        except RuntimeError:  # a singular PᵀP
            holds = False
        if not holds:
            raise ValueError(
                "the fine grid cannot tell some coarse points apart: the coarse grid must be "
                "nowhere finer, and have land wherever the fine one has no sea nearby"
            )


def _check_alike(fine: Grid, coarse: Grid) -> None:
    if set(fine.fields) != set(coarse.fields) or set(fine.axes) != set(coarse.axes):
        raise ValueError(
            f"the grids must have the same fields and axes, but one is {fine} over {fine.axes} "
            f"and the other {coarse} over {coarse.axes}"
        )
    if disagreement := fine.disagreement(coarse):
        raise ValueError(disagreement)
    for name in fine.fields:
        if len(coarse.fields[name].sea) > len(fine.fields[name].sea):
            raise ValueError(f"the cheaper model has more points of {name}: it must be the coarser")
    for name in fine.axes:
        periods = [grid.periods.get(grid.axis_of[name], 0) for grid in (fine, coarse)]
        walls = {grid.axis_of[name] in grid.walls for grid in (fine, coarse)}
        if not math.isclose(*periods, rel_tol=1e-5) or len(walls) > 1:
            raise ValueError(f"{name} must have the same period, or walls, on both grids")
        if not periods[0] and all(name in grid.template.dims for grid in (fine, coarse)):
            ticks = [np.unique(fine.in_region(name, grid.ticks(name))) for grid in (fine, coarse)]
            reach = max(np.diff(each).max(initial=0) for each in ticks)
            ends = [each[[0, -1]] for each in ticks]
            if len(ticks[1]) > 1 and np.abs(ends[0] - ends[1]).max() > 1.01 * reach:
                raise ValueError(
                    f"the grids must cover the same region, but {name} runs over {ends[0]} on "
                    f"one and {ends[1]} on the other"
                )


def _along(fine: Grid, coarse: Grid, dim: str, one_of_several: bool) -> Transfer | None:
    """The transfer along one axis, or None if the points are the same."""
    axis = fine.axis_of[dim]
    ours, theirs = (fine.in_region(dim, grid.ticks(dim)) for grid in (fine, coarse))
    if same_labels(ours, theirs):
        return None
    counts, steps = (len(ours), len(theirs)), (spacing(ours), spacing(theirs))
    period = fine.periods.get(axis)
    transfer: Transfer
    if period and counts[0] > counts[1] and np.allclose(np.multiply(steps, counts), period, 1e-5):
        transfer = Fourier(*counts, (theirs[0] - ours[0]) / period)
    elif axis in fine.walls and counts[0] > counts[1] and _same_walls(ours, theirs, steps):
        transfer = Sine(*counts)
    else:
        transfer = cubic(ours, theirs, period)
    try:
        return (
            Tabulated(transfer) if one_of_several and len(ours) <= _LONGEST_TABULATED else transfer
        )
    except RuntimeError:  # singular, which the check of the whole coupling reports
        return transfer


def _same_walls(ours: Array, theirs: Array, steps: tuple[float, float]) -> bool:
    walls = [(ticks[0] - h, ticks[-1] + h) for ticks, h in zip((ours, theirs), steps, strict=True)]
    return all(steps) and np.allclose(walls[0], walls[1], rtol=0, atol=1e-3 * abs(steps[0]))


def _round_land(fine: Grid, coarse: Grid, name: str) -> Transfer:
    """Linear interpolation from the coarse sea. Bays that it misses get the nearest value."""
    from scipy.spatial import cKDTree

    entries = coarse.fields[name].entries
    order = [fine.axes.index(axis) for axis in coarse.axes]
    places = fine.coordinates[fine.fields[name].entries][:, order]
    indices, weights, _, _ = stencil(coarse, name, places)
    indices = indices - entries.start
    if (missed := ~weights.any(axis=1)).any():
        tree = cKDTree(coarse.points()[entries], boxsize=coarse.boxsize)
        indices[missed, 0], weights[missed, 0] = tree.query(coarse.points(places[missed]))[1], 1
    return LeastSquares(indices, weights, entries.stop - entries.start)
