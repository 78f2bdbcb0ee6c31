"""S^(-1/2) b for many small symmetric matrices S, and a few vectors b for each. It is compiled.

The root is never formed. Reflections Q make S tridiagonal, S = Q C Qᵀ, and a quadrature of

    C^(-1/2) = 2/π ∫ (C + t² I)⁻¹ dt,  from 0 to ∞

leaves one tridiagonal system for each node t. For order N that takes 4 N³ / 3 operations, which
is less than one matrix product.

In the compiled functions the last axis of every array, and the innermost loop `s`, runs over the
systems. The processor then works on several at once, however short their rows are.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ellipj, ellipk

from mfenkf.arrays import Array
from mfenkf.models.compiling import compiled

_ERROR = 1e-16  # of the quadrature
_NEGLIGIBLE = 1e-100  # beside eigenvalues of at least 1. Its square does not underflow.


def inverse_root_times(systems: Array, vectors: Array) -> Array:
    """The rows of ``vectors``, (batch, k, N), times S^(-1/2).

    The ``systems`` S, (batch, N, N), have N ≥ 2 and eigenvalues of at least 1.
    """
    bound = np.einsum("sii->s", systems).max()  # no eigenvalue exceeds the trace
    shifts, weights = _quadrature(math.frexp(bound)[1])
    reduced = _lower_triangles(systems)
    beside = _tridiagonalize(reduced)
    b = np.array(vectors.transpose(1, 2, 0), float, order="C")
    rows = np.arange(2, len(reduced))
    _reflect(b, reduced, rows[::-1].copy())  # Qᵀ b
    b = _sum_solutions(reduced, beside, b, shifts, weights)
    _reflect(b, reduced, rows)
    return b.transpose(2, 0, 1)


@cache
def _quadrature(exponent: int) -> tuple[Array, Array]:
    """The shifts t² and the weights w with x^(-1/2) = Σ w / (x + t²), for 1 ≤ x ≤ 2^exponent.

    It is the midpoint rule in u, for t = sn(u) / cn(u) (Hale, Higham and Trefethen, 2008).
    """
    largest = 2.0 ** max(exponent, 1)
    pairs = math.ceil(math.log(16 * largest) * math.log(4 / _ERROR) / (4 * math.pi**2))
    parameter = 1 - 1 / largest
    step = ellipk(parameter) / (2 * pairs)
    sn, cn, dn, _ = ellipj(step * (np.arange(pairs) + 0.5), parameter)
    shifts = (sn / cn) ** 2
    weights = 2 / np.pi * step * dn / cn**2
    # The other half of the nodes mirrors this one. Computed directly, their cn would lose digits.
    return np.append(shifts, largest / shifts), np.append(weights, largest**0.5 * weights / shifts)


@compiled
def _lower_triangles(systems: Array) -> Array:
    """From (batch, N, N) to (N, N, batch). What lies above the diagonals is never read."""
    count, size, _ = systems.shape
    a = np.empty((size, size, count))
    for i in range(size):
        for s in range(count):
            for j in range(i + 1):
                a[i, j, s] = systems[s, i, j]
    return a


@compiled
def _tridiagonalize(a: Array) -> Array:
    """Householder's reduction, from the last row up. It returns C[k, k - 1] for each k.

    The diagonal of ``a`` becomes that of C, and a[k, :k] the v of row k's reflection I - v vᵀ.
    """
    size, _, count = a.shape
    beside = np.zeros((size, count))
    w = np.empty((size, count))
    for k in range(size - 1, 1, -1):
        v = a[k, :k]
        _make_normal(v, beside[k])
        # The block B above row k becomes B - v wᵀ - w vᵀ, for w = B v - (vᵀ B v / 2) v.
        for i in range(k):
            for s in range(count):
                w[i, s] = a[i, i, s] * v[i, s]
            for j in range(i):
                for s in range(count):
                    entry = a[i, j, s]
                    w[i, s] += entry * v[j, s]
                    w[j, s] += entry * v[i, s]
        _subtract_along(w, v, 0.5)
        for i in range(k):
            for j in range(i + 1):
                for s in range(count):
                    a[i, j, s] -= v[i, s] * w[j, s] + w[i, s] * v[j, s]
    for s in range(count):
        beside[1, s] = a[1, 0, s]
    return beside


@compiled
def _make_normal(x: Array, last: Array) -> None:
    """Replace x by the v whose reflection turns x into (0, ..., 0, ``last``)."""
    size, count = x.shape
    squares = _dot(x, x)
    scale = np.empty(count)
    for s in range(count):
        length = math.sqrt(squares[s])
        end = x[size - 1, s]
        last[s] = -math.copysign(length, end)
        x[size - 1, s] = end - last[s]
        scale[s] = 0 if length < _NEGLIGIBLE else 1 / math.sqrt(length * (length + abs(end)))
    for j in range(size):
        for s in range(count):
            x[j, s] *= scale[s]


@compiled
def _dot(v: Array, x: Array) -> Array:
    """vᵀx, over the length of v."""
    total = np.zeros(v.shape[1])
    for j in range(len(v)):
        for s in range(len(total)):
            total[s] += v[j, s] * x[j, s]
    return total


@compiled
def _subtract_along(x: Array, v: Array, factor: float) -> None:
    """x -= factor (vᵀx) v, over the length of v."""
    along = _dot(v, x)
    for j in range(len(v)):
        for s in range(len(along)):
            x[j, s] -= factor * along[s] * v[j, s]


@compiled
def _reflect(vectors: Array, a: Array, rows: Array) -> None:
    """Apply the reflections that `_tridiagonalize` left in these rows of ``a``, in turn."""
    for vector in range(len(vectors)):
        for k in rows:
            _subtract_along(vectors[vector], a[k, :k], 1.0)


@compiled
def _sum_solutions(a: Array, beside: Array, b: Array, shifts: Array, weights: Array) -> Array:
    """Σ w (C + t² I)⁻¹ b. These matrices are positive definite, so no rows are exchanged."""
    vectors, size, count = b.shape
    total = np.zeros(b.shape)
    reciprocals = np.empty((size, count))
    x = np.empty((size, count))
    for node in range(len(shifts)):
        _eliminate(a, beside, shifts[node], reciprocals)
        weight = weights[node]
        for vector in range(vectors):
            _substitute(b[vector], beside, reciprocals, x)
            for k in range(size):
                for s in range(count):
                    total[vector, k, s] += weight * x[k, s]
    return total


@compiled
def _eliminate(a: Array, beside: Array, shift: float, reciprocals: Array) -> None:
    """Gaussian elimination on C + shift I, which gives the ``reciprocals`` of its pivots."""
    size, count = beside.shape
    for s in range(count):
        reciprocals[0, s] = 1 / (a[0, 0, s] + shift)
    for k in range(1, size):
        above, here = reciprocals[k - 1], reciprocals[k]
        for s in range(count):
            here[s] = 1 / (a[k, k, s] + shift - beside[k, s] ** 2 * above[s])


@compiled
def _substitute(b: Array, beside: Array, reciprocals: Array, x: Array) -> None:
    """Solve the system that `_eliminate` prepared for x, forwards and then backwards."""
    size, count = b.shape
    for s in range(count):
        x[0, s] = b[0, s] * reciprocals[0, s]
    for k in range(1, size):
        above, here = x[k - 1], x[k]
        for s in range(count):
            here[s] = (b[k, s] - beside[k, s] * above[s]) * reciprocals[k, s]
    for k in range(size - 1, 0, -1):
        above, here = x[k - 1], x[k]
        for s in range(count):
            above[s] -= beside[k, s] * reciprocals[k - 1, s] * here[s]
