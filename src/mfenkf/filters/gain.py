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

# The normal equations lose about as many digits as their largest entry has. Above this, an
# observation is so much more precise than its prediction that it would drown the others.
STIFF = 1e5
_LONG_ROWS = 2**8
_ROUNDING = 16 * np.finfo(float).eps

# From the anomalies A and the innovations d, one in each row, to the increments.
Gain = Callable[[Array, Array], Array]
Solver = Callable[[Array], Gain]


def global_gain(solver: Solver, observed: Array, observer: Observer) -> Gain:
    """The gain in which every variable sees every observation."""
    gain = solver(observer.whiten(observed))
    return lambda anomalies, innovations: gain(anomalies, observer.whiten(innovations))


def kalman(g: Array) -> Gain:
    """d (GᵀG + I)⁻¹ Gᵀ A, which is also d Gᵀ (G Gᵀ + I)⁻¹ A."""
    members, count = g.shape[-2:]
    if members >= count:
        g = np.ascontiguousarray(g)  # for products that sum over the members, the quicker order
    system = _normal_equations(g if members < count else g.mT)
    if system is None:
        reduced, root = _reflections(g)
        return lambda a, d: combine(d @ reduced, combine(root.mT, a))
    if members < count:
        return lambda a, d: _solve_between(times(d, g.mT), system, a)
    return lambda a, d: _solve_between(d, system, combine(g.mT, a))


def transform(g: Array) -> Gain:
    """The ETKF: all members get the increment of the mean's d, and A becomes T A.

    T is the symmetric (G Gᵀ + I)^(-1/2).
    """
    members, count = g.shape[-2:]
    scale = (members - 1) ** 0.5  # from anomalies to deviations
    system = _normal_equations(g) if members <= max(2 * count, 64) else None
    if system is None:  # T - I = V diag(σ - 1) Vᵀ has low rank, and stays in factors
        reduced, root = _reflections(g)
        v, sigma, _ = np.linalg.svd(root, full_matrices=False)
        change = v * (scale * (sigma[..., None, :] - 1))
        return lambda a, d: combine(d @ reduced @ root.mT @ v + change, combine(v.mT, a))

    def gain(a: Array, d: Array) -> Array:
        if _has_few_variables(a):  # T is applied to them, and never formed
            from mfenkf.filters.root_kernel import inverse_root_times

            rows = inverse_root_times(system, np.concatenate([d @ g.mT, a.mT], axis=1))
            weights, shrunk = rows[:, :1], rows[:, 1:].mT  # d Gᵀ T and T A
            moves: Array = weights @ shrunk + scale * (shrunk - a)
            return moves
        t = _inverse_root(system)
        return combine(d @ g.mT @ t @ t + scale * (t - np.eye(members)), a)

    return gain


def _has_few_variables(anomalies: Array) -> bool:
    """Whether the compiled kernel pays. On small problems it saves less than loading it takes."""
    if anomalies.ndim < 3:
        return False
    patches, members, variables = anomalies.shape
    return bool(patches >= 8 and members >= 12 and 2 * variables <= members)


def _inverse_root(system: Array) -> Array:
    """S^(-1/2) for eigenvalues of at least 1, by the Newton-Schulz iteration.

    For many small matrices its products take a third of the time of an eigendecomposition. Each
    step is scaled for the least root, which it takes towards 1 (Chen and Chow, 2014).
    """
    squares = np.einsum("...ij,...ij->...", system, system).max()
    bound = np.sqrt(max(squares - system.shape[-1], 0) + 1)  # on the largest eigenvalue
    root = system / bound
    step, least = _newton_schulz_step(root.copy(), bound**-0.5)
    inverse = step
    while least < 1 - _ROUNDING:
        root = times(root, step)
        step, least = _newton_schulz_step(times(inverse, root), least)
        inverse = times(step, inverse)
    scaled: Array = inverse * bound**-0.5
    return scaled


def _newton_schulz_step(product: Array, least: float) -> tuple[Array, float]:
    """Turn the ``product`` of both roots into their next factor, and give the next least root."""
    alpha = (3 / (1 + least + least**2)) ** 0.5
    product *= -(alpha**3) / 2
    add_to_diagonal(product, 3 * alpha / 2)
    return product, least * alpha * (3 - (alpha * least) ** 2) / 2


def _solve_between(left: Array, system: Array, right: Array) -> Array:
    """left S⁻¹ right for a symmetric S, solved for the fewest vectors: a side's, or the identity's.

    S is not stiff, so the last is as accurate as the others.
    """
    if min(left.shape[-2], right.shape[-1]) > system.shape[-1]:
        return times(times(np.linalg.inv(system), right).mT, left.mT).mT
    if left.shape[-2] <= right.shape[-1]:
        return combine(np.linalg.solve(system, left.mT).mT, right)
    return times(np.linalg.solve(system, right).mT, left.mT).mT


def add_to_diagonal(matrices: Array, values: Array | float) -> None:
    """In place, for C-contiguous matrices."""
    size = matrices.shape[-1]
    diagonals = matrices.reshape(-1, size * size)[:, :: size + 1]
    diagonals += values


def _normal_equations(rows: Array) -> Array | None:
    """G Gᵀ + I for the ``rows`` G, unless it is stiff."""
    if rows.shape[-1] > _LONG_ROWS:
        system: Array = np.matmul(rows, rows.mT, order="C")
    else:  # BLAS is slower on a small array and its own transpose
        system = times(rows, rows.copy("K").mT)
    add_to_diagonal(system, 1.0)
    return None if system.max() > STIFF else system


def _reflections(g: Array) -> tuple[Array, Array]:
    """B and C with Gᵀ (G Gᵀ + I)⁻¹ = B Cᵀ, and (G Gᵀ + I)⁻¹ = C Cᵀ on the span of C.

    Householder's QR keeps each observation accurate at its own scale, if the heaviest come first
    and the members are rotated so that each has its weight on the diagonal.
    """
    count, sizes = g.shape[-1], np.abs(g).max(axis=-2, keepdims=True)
    order = np.argsort(-sizes, axis=-1)
    basis, rotated = np.linalg.qr(np.take_along_axis(g, order, -1))
    # What is left of an observation that depends on heavier ones is rounding, and no information.
    rotated[np.abs(rotated) < _ROUNDING * np.take_along_axis(sizes, order, -1)] = 0
    rank = rotated.shape[-2]
    identity = np.broadcast_to(np.eye(rank), (*g.shape[:-2], rank, rank))
    q = np.linalg.qr(np.concatenate([rotated.mT, identity], axis=-2))[0]
    return np.take_along_axis(q, np.argsort(order).mT, -2), basis @ q[..., count:, :]
