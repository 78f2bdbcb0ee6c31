"""The ocean's compiled arithmetic, in the precision of the arrays that it is given.

A field is an array (y, x) with a frame of zeros for the walls. Vorticity is kept as q = h²ω, for
the grid spacing h. Indices are unsigned: a signed one might count from the end, and the test for
that keeps a loop from being vectorized.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numba
import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.compiling import compiled

if TYPE_CHECKING:
    from mfenkf.models.ocean_operators import Operators

    unsigned = int
else:
    unsigned = numba.uint64

_RK4_REACH = 2.8  # RK4 is stable while no frequency times the step exceeds √8
_MOST_STEPS = 30  # for each column of the grid. A flow that needs more has blown up.
_WITHOUT_SIGN = 0x7FFFFFFF  # the bits of a float32. Only a NaN has a sign to lose here.


@compiled
def vorticity(psi: Array, operators: Operators) -> Array:
    """q = -h²Δψ."""
    if operators.sharpening:
        matched: Array = psi @ operators.along_x + operators.along_y @ psi
        return matched
    q = np.zeros_like(psi)
    for j in range(len(psi) - 2):
        for i in range(psi.shape[1] - 2):
            around = psi[j, i + 1] + psi[j + 2, i + 1] + psi[j + 1, i] + psi[j + 1, i + 2]
            q[j + 1, i + 1] = 4 * psi[j + 1, i + 1] - around
    return q


@compiled
def vorticity_rate(psi: Array, q: Array, operators: Operators, rate: Array) -> None:
    """q_t before any sharpening, with Arakawa's Jacobian. One loop runs over all rows and walls."""
    advection, beta, beta_beside, viscosity, drag = operators.coefficients
    row, one = unsigned(psi.shape[1]), unsigned(1)
    p, q, rate = psi.reshape(-1), q.reshape(-1), rate.reshape(-1)
    wind, water = operators.wind.reshape(-1), operators.water.reshape(-1)
    for sw in range(unsigned(len(p) - 2 * psi.shape[1] - 2)):
        w, nw = sw + row, sw + row + row
        s, here, n = sw + one, w + one, nw + one
        se, e, ne = s + one, here + one, n + one
        along_x, along_y = p[e] - p[w], p[n] - p[s]
        above, below = p[ne] - p[nw], p[se] - p[sw]
        jacobian = (
            q[n] * (along_x + above)
            - q[s] * (along_x + below)
            - q[e] * (along_y + p[ne] - p[se])
            + q[w] * (along_y + p[nw] - p[sw])
            + q[ne] * (p[e] - p[n])
            + q[nw] * (p[n] - p[w])
            + q[se] * (p[s] - p[e])
            + q[sw] * (p[w] - p[s])
        )
        friction = viscosity * (q[n] + q[s] + q[e] + q[w]) - drag * q[here]
        planetary = beta * along_x + beta_beside * (above + below)
        rate[here] = water[here] * (advection * jacobian + planetary + friction + wind[here])


@compiled
def sharpen(field: Array, operators: Operators, sharp: Array) -> None:
    """(1 - c δx²)(1 - c δy²) of a field."""
    c, number = operators.sharpening, field.dtype.type
    centre, side, corner = number((1 + 2 * c) ** 2), number(-c * (1 + 2 * c)), number(c * c)
    row, one = unsigned(field.shape[1]), unsigned(1)
    f, sharp, water = field.reshape(-1), sharp.reshape(-1), operators.water.reshape(-1)
    for sw in range(unsigned(len(f) - 2 * field.shape[1] - 2)):
        w, nw = sw + row, sw + row + row
        s, here, n = sw + one, w + one, nw + one
        sides = f[n] + f[s] + f[here + one] + f[w]
        corners = f[n + one] + f[nw] + f[s + one] + f[sw]
        sharp[here] = water[here] * (centre * f[here] + side * sides + corner * corners)


@compiled
def _rate(psi: Array, q: Array, operators: Operators, rates: Array) -> Array:
    """q_t, in one of the two fields ``rates``."""
    rate: Array = rates[0]
    vorticity_rate(psi, q, operators, rate)
    if operators.sharpening:
        sharpen(rate, operators, rates[1])
        rate = rates[1]
    return rate


@compiled
def stream_function(q: Array, operators: Operators, work: Array, psi: Array) -> None:
    """Solve -h²Δψ = q: a sine transform along x, then a tridiagonal system along y for each mode.

    Odd modes see only the part of q that is symmetric in x, and even ones the rest. Folding the
    basin in the middle therefore halves the matrix products.
    """
    folded, modes = work[0], work[1]
    _, rows, half = folded.shape
    east = unsigned(q.shape[1] - 2)
    for j in range(rows):
        for i in range(half):
            left, right = q[j + 1, i + 1], q[j + 1, east - unsigned(i)]
            folded[0, j, i], folded[1, j, i] = left + right, left - right
    for part in range(2):
        np.dot(folded[part], operators.to_modes[part], modes[part])
        if operators.sharpening:
            _solve_matched(
                modes[part], operators.pivots[part], operators.direct[part], folded[part]
            )
        else:
            _solve_tridiagonal(modes[part], operators.pivots[part])
        np.dot(modes[part], operators.from_modes[part], folded[part])
    for j in range(rows):
        for i in range(half):
            psi[j + 1, i + 1] = folded[0, j, i] + folded[1, j, i]
        for i in range(half):
            psi[j + 1, east - unsigned(i)] = folded[0, j, i] - folded[1, j, i]


@compiled
def _solve_tridiagonal(modes: Array, pivots: Array) -> None:
    """Thomas's algorithm down each column. ``pivots`` holds the reciprocals of the pivots."""
    rows, columns = modes.shape
    for j in range(rows - 1):
        for k in range(columns):
            modes[j + 1, k] += pivots[j, k] * modes[j, k]
    for k in range(columns):
        modes[-1, k] *= pivots[-1, k]
    for back in range(rows - 1):
        j = unsigned(rows - 2 - back)
        for k in range(columns):
            modes[j, k] = pivots[j, k] * (modes[j, k] + modes[j + unsigned(1), k])


@compiled
def _solve_matched(modes: Array, pivots: Array, direct: Array, work: Array) -> None:
    """The same, plus ``direct`` times the right-hand side."""
    flat, added, direct = modes.reshape(-1), work.reshape(-1), direct.reshape(-1)
    for k in range(len(flat)):
        added[k] = direct[k] * flat[k]
    _solve_tridiagonal(modes, pivots)
    for k in range(len(flat)):
        flat[k] += added[k]


@compiled
def stable_steps(psi: Array, operators: Operators, duration: float) -> float:
    """The fewest RK4 steps for ``duration`` that the fastest current allows now, not rounded.

    This is Courant's condition. It runs before every step, and a search for the largest float is
    not vectorized, so it compares the bits of the squared speeds, which are in the same order.
    """
    row, one = unsigned(psi.shape[1]), unsigned(1)
    p, water = psi.reshape(-1), operators.water.reshape(-1)
    fastest = np.int32(0)
    for south in range(unsigned(len(p) - 2 * psi.shape[1])):
        here = south + row
        u = p[here + row] - p[south]
        v = p[here + one] - p[here - one]
        square = np.float32(water[here] * (u * u + v * v))
        fastest = max(fastest, np.int32(square.view(np.int32) & _WITHOUT_SIGN))
    speed = math.sqrt(np.int32(fastest).view(np.float32))
    frequency = speed * operators.frequency_by_speed + operators.frequency_at_rest
    return duration * frequency / _RK4_REACH


@compiled
def _runge_kutta(
    q: Array, rate: Array, lead: float, weight: float, stage: Array, end: Array
) -> None:
    """From one stage's rate, make the next stage and add this one's share to the step's end."""
    lead, weight = q.dtype.type(lead), q.dtype.type(weight)
    q, rate, stage, end = q.reshape(-1), rate.reshape(-1), stage.reshape(-1), end.reshape(-1)
    for k in range(len(q)):
        stage[k] = q[k] + lead * rate[k]
        end[k] += weight * rate[k]


@compiled
def tendency(fields: Array, operators: Operators) -> None:
    """Replace each field ψ by ψ_t."""
    rates = np.zeros((2, *operators.wind.shape), fields.dtype)
    work = np.empty((2, *operators.pivots.shape), fields.dtype)
    for member in range(len(fields)):
        psi = fields[member]
        rate = _rate(psi, vorticity(psi, operators), operators, rates)
        stream_function(rate, operators, work, psi)


@compiled
def _step(
    psi: Array, q: Array, operators: Operators, dt: float, rates: Array, work: Array
) -> Array:
    """One RK4 step. It moves ψ in place, and returns the new q."""
    stage, end = q.copy(), q.copy()
    for lead, weight in ((1 / 2, 1 / 6), (1 / 2, 1 / 3), (1.0, 1 / 3), (0.0, 1 / 6)):
        rate = _rate(psi, stage, operators, rates)
        _runge_kutta(q, rate, lead * dt, weight * dt, stage, end)
        stream_function(stage if lead else end, operators, work, psi)
    return end


@compiled
def advance(fields: Array, operators: Operators, duration: float, steps: int) -> None:
    """Advance each field ψ in place by ``steps`` RK4 steps, or by as few as it needs if that is 0.

    Then, before each step, the rest of the day is divided anew for the currents of that moment.
    One member goes all the way before the next starts, so that its fields stay in the cache.
    """
    rates = np.zeros((2, *operators.wind.shape), fields.dtype)
    work = np.empty((2, *operators.pivots.shape), fields.dtype)
    for member in range(len(fields)):
        psi = fields[member]
        q = vorticity(psi, operators)
        for _ in range(steps):
            q = _step(psi, q, operators, duration / steps, rates, work)
        remaining = 0.0 if steps else duration
        while remaining > 0:
            needed = stable_steps(psi, operators, remaining)
            if not needed / remaining < _MOST_STEPS * psi.shape[1] / duration:
                psi[:] = np.nan
                break
            dt = remaining / math.ceil(needed)
            q = _step(psi, q, operators, dt, rates, work)
            remaining -= dt
