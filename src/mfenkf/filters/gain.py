"""The Kalman gain K = Σ(x, y) (Σ(y, y) + R)⁻¹ of sampled covariances: applied, never assembled.

With the anomalies A of x and Y of its predicted observations, Σ(x, y) = AᵀY and Σ(y, y) = YᵀY.
In units that make R = I, where Y is G, an innovation d moves x by w A, for the w that minimizes
|w G - d|² + |w|². A solver takes one G or a batch of them, and works in the space of the members
or of the observations, whichever is smaller.
"""

from collections.abc import Callable

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import combine, times
from mfenkf.observations.observer import Observer

# From the anomalies A and the innovations d, one in each row, to the increments.
Gain = Callable[[Array, Array], Array]
Solver = Callable[[Array], Gain]


def global_gain(solver: Solver, observed: Array, observer: Observer) -> Gain:
    """The gain in which every variable sees every observation."""
    gain = solver(observer.whiten(observed))
    return lambda anomalies, innovations: gain(anomalies, observer.whiten(innovations))


def kalman(g: Array) -> Gain:
    """d (GᵀG + I)⁻¹ Gᵀ A, which is also d Gᵀ (G Gᵀ + I)⁻¹ A."""
    system = _normal_equations(g)
    if g.shape[-2] < g.shape[-1]:
        return lambda a, d: _solve_between(times(d, g.mT), system, a)
    return lambda a, d: _solve_between(d, system, combine(g.mT, a))


def _solve_between(left: Array, system: Array, right: Array) -> Array:
    """left S⁻¹ right for a symmetric S, solved for the side that has fewer vectors."""
    if left.shape[-2] <= right.shape[-1]:
        return combine(np.linalg.solve(system, left.mT).mT, right)
    return times(np.linalg.solve(system, right).mT, left.mT).mT


def add_to_diagonal(matrices: Array, values: Array | float) -> None:
    """In place, for C-contiguous matrices."""
    size = matrices.shape[-1]
    diagonals = matrices.reshape(-1, size * size)[:, :: size + 1]
    diagonals += values


def _normal_equations(g: Array) -> Array:
    """G Gᵀ + I or GᵀG + I, whichever is smaller."""
    rows = g if g.shape[-2] < g.shape[-1] else g.mT
    system = times(rows, rows.copy("K").mT)  # BLAS is slower on an array and its own transpose
    add_to_diagonal(system, 1.0)
    return system
