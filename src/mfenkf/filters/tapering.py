"""Covariance localization: K = (ρ ∘ AᵀY) (ρ ∘ YᵀY + R)⁻¹."""

from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.gain import STIFF, Gain, add_to_diagonal
from mfenkf.filters.localization import Localizer
from mfenkf.observations.observer import Observer

_BLOCK = 40_000  # numbers of ρ ∘ AᵀY at a time, which stay in the processor's cache


class _Tapers(NamedTuple):
    among: Array
    blocks: list[tuple[slice, Array]]  # some variables, and ρ between the observations and them


class Tapering(Localizer[_Tapers]):
    def gain(self, observed: Array, observer: Observer) -> Gain:
        tapers, present = self._layout(observer)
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
            for variables, taper in tapers.blocks:
                cross = columns @ states[:, variables]
                cross *= taper[present]
                np.matmul(solved, cross, out=increments[:, variables])
            return increments.astype(float, copy=False)

        return gain

    def _lay_out(self, places: Array) -> _Tapers:
        taper, variables = self.localization.weights, np.arange(self.model.size)
        width, blocks = 64 * max(_BLOCK // (64 * len(places)), 1), []
        for first in range(0, len(variables), width):
            block = slice(first, first + width)
            weights = taper(self._to_variables(places, variables[block]))
            blocks.append((block, weights.astype(self.localization.precision, copy=False)))
        return _Tapers(taper(self._among(places)), blocks)


def _solve(system: Array, rows: Array, variances: Array) -> Array:
    """``rows`` times the inverse of ``system``, with each observation in units of its own."""
    diagonal = system.diagonal()
    if diagonal.max() < STIFF * variances.min():
        return np.linalg.solve(system, rows.T).T
    if not np.isfinite(diagonal).all():
        raise FloatingPointError("the predicted observations are not finite")
    scale = diagonal**-0.5
    scaled, sides = system * scale * scale[:, None], (rows * scale).T
    if (diagonal < STIFF * variances).all():
        solution = np.linalg.solve(scaled, sides)
    else:  # precise observations may repeat each other
        solution = np.linalg.lstsq(scaled, sides)[0]
    solved: Array = solution.T * scale
    return solved
