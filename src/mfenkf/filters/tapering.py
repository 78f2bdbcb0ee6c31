"""Covariance localization: K = (ρ ∘ AᵀY) (ρ ∘ YᵀY + R)⁻¹."""

import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.gain import STIFF, Gain, add_to_diagonal
from mfenkf.filters.localization import LocalGain
from mfenkf.observations.observer import Observer

_WIDTH = 256  # variables of ρ ∘ AᵀY at a time, which stay in the processor's cache

# Beyond these, the matrices (m, m) and (m, n) deserve a warning.
_MANY_OBSERVATIONS = 1000
_MANY_PAIRS = 2**27


class _Tapers(NamedTuple):
    among: Array
    blocks: list[Array]  # ρ between some places and each block of variables
    rows: dict[bytes, int]  # the row of each of those places
    network: Array  # the rows of the observations


class Tapering(LocalGain[_Tapers]):
    """The gain from tapered covariances, which holds matrices (m, m) and (m, n)."""

    _warned = False

    def gain(self, observed: Array, observer: Observer) -> Gain:
        tapers, present = self._layout(observer)
        rows = tapers.network[present]
        in_order = np.array_equal(rows, np.arange(len(tapers.rows)))
        system = observed.T.dot(observed)
        system *= tapers.among[present][:, present]
        if observer.correlated:
            system += observer.covariance
        else:
            add_to_diagonal(system, observer.covariance)

        def gain(anomalies: Array, innovations: Array) -> Array:
            solved = _solve(system, innovations, observer.variances)
            precision = self.localization.precision
            solved, columns = (each.astype(precision, "C") for each in (solved, observed.T))
            states = anomalies.astype(precision, copy=False)
            increments = np.empty_like(states, shape=(len(solved), states.shape[1]))
            for variables, taper in zip(self._blocks, tapers.blocks, strict=True):
                cross = columns @ states[:, variables]
                cross *= taper if in_order else taper[rows]
                np.matmul(solved, cross, out=increments[:, variables])
            return increments.astype(float, copy=False)

        return gain

    def _summed_tapers(self, layout: _Tapers, observer: Observer) -> Array:
        rows = layout.network[observer.whole()[1]]
        return np.concatenate([taper[rows].sum(axis=0) for taper in layout.blocks])

    @cached_property
    def _blocks(self) -> list[slice]:
        return [slice(first, first + _WIDTH) for first in range(0, self.model.size, _WIDTH)]

    def _lay_out(self, places: Array) -> _Tapers:
        """Stations come and go, so earlier places are remembered while they are not too many."""
        self._warn_of_size(len(places))
        taper, precision = self.localization.weights, self.localization.precision
        keys, variables = [place.tobytes() for place in places], np.arange(self.model.size)
        _, blocks, rows, _ = self._kept[1] if self._kept else (None, [], {}, None)
        new = {key: index for index, key in enumerate(keys) if key not in rows}
        if new and len(rows) + len(new) > 2 * len(keys):
            blocks, rows, new = [], {}, {key: index for index, key in enumerate(keys)}
        if new:
            added, rows = (
                places[list(new.values())],
                {key: row for row, key in enumerate(rows | new)},
            )
            more = [
                taper(self._to_variables(added, variables[block])).astype(precision)
                for block in self._blocks
            ]
            blocks = list(map(np.vstack, zip(blocks, more, strict=True))) if blocks else more
        return _Tapers(taper(self._among(places)), blocks, rows, np.array([rows[k] for k in keys]))

    def _warn_of_size(self, count: int) -> None:
        """Once, and before the memory is taken."""
        size = self.model.size
        if self._warned or (count <= _MANY_OBSERVATIONS and count * size <= _MANY_PAIRS):
            return
        self._warned = True
        warnings.warn(
            f"tapering {count:,} observations of {size:,} variables takes much memory and time, "
            "for it holds every pair. A local analysis grows linearly: give the localization "
            "a patch, such as patch=0.5, or use the LETKF",
            stacklevel=2,
        )


def _solve(system: Array, rows: Array, variances: Array) -> Array:
    """``rows`` times the inverse of ``system``, with each observation in units of its own."""
    diagonal = system.diagonal()
    if diagonal.max() < STIFF * variances.min():
        return np.linalg.solve(system, rows.T).T
    if not np.isfinite(diagonal).all():
        raise FloatingPointError("the predicted observations are not finite")
    scale = diagonal**-0.5
    scaled, sides = system * scale * scale[:, None], (rows * scale).T
    if (diagonal < STIFF**2 * variances).all():
        solution = np.linalg.solve(scaled, sides)
    else:  # R is lost in rounding, so observations that repeat each other leave it singular
        solution = np.linalg.lstsq(scaled, sides)[0]
    solved: Array = solution.T * scale
    return solved
