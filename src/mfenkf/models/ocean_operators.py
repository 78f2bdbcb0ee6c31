"""The coefficients and matrices of the discrete ocean, plain or matched to a finer grid.

Second-order differences err in proportion to h². A *matched* grid cancels the share of its errors
that a finer grid does not have. With g = (1 - (h_fine / h)²) / 12, and the undivided second
difference δ²:

- In the Laplacian of ψ, each symbol λ = 2 - 2 cos kh of -δ² becomes Λ = λ / (1 - gλ).
- In the β term, ψ_x is averaged along y with the weights (2g, 1 - 4g, 2g).
- All of ω_t but the wind is sharpened by (1 - c δx²)(1 - c δy²).

Away from the walls, the Laplacian is then the fine grid's to fourth order, and with c = 2g the β
term too. The Jacobian stays of second order, with a smaller error. At g = 0 all is plain.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array

_STEPS_FOR_SHARPENING = 2.5  # sharpening speeds the fastest waves up by about this times c


class Operators(NamedTuple):
    """The discrete equation, as `ocean_kernel` reads it.

    Attributes:
        frequency_at_rest: A bound on the frequencies of Rossby waves and of friction.
        frequency_by_speed: What a difference of ψ across two cells adds to that.
        sharpening: c. It is 0 unless the grid is matched.
        coefficients: Of Arakawa's sum; of ψ's difference along x, here and in the rows beside;
            and of the Laplacian's neighbours and centre.
        wind: The forcing, as a field, before the sharpening.
        water: A field that is 0 on the walls and 1 inside.
        to_modes: The sine transform of the western half, for the odd and for the even modes.
        from_modes: Its inverse.
        pivots: For each of those modes, the reciprocal pivots of the system along y.
        direct: For each of them, the multiple of its right-hand side that is added to its solution.
        along_x: The matrix Λ that multiplies a field from the right.
        along_y: The one that multiplies it from the left.
    """

    frequency_at_rest: float
    frequency_by_speed: float
    sharpening: float
    coefficients: Array
    wind: Array
    water: Array
    to_modes: Array
    from_modes: Array
    pivots: Array
    direct: Array
    along_x: Array
    along_y: Array

    def astype(self, precision: str) -> Operators:
        arrays = {k: v for k, v in self._asdict().items() if isinstance(v, np.ndarray)}
        converted = {name: np.array(each, precision, order="C") for name, each in arrays.items()}
        return self._replace(**converted)  # type: ignore[arg-type]


def speed_up(c: float) -> float:
    """How many times as many steps a sharpened grid needs."""
    return 1 + _STEPS_FOR_SHARPENING * c


def discretized(width: int, reynolds: float, rossby: float, g: float, c: float) -> Operators:
    """The operators on ``width`` by 2 ``width`` + 1 interior points, in double precision."""
    height = 2 * width + 1
    h = 1 / (width + 1)
    viscosity = 1 / (reynolds * h**2)
    beta = h / (2 * rossby)
    coefficients = [1 / (12 * h**2), (1 - 4 * g) * beta, 2 * g * beta, viscosity, 4 * viscosity]

    water = np.pad(np.ones((height, width)), 1)
    y = h * np.arange(height + 2)[:, None]
    wind = water * h**2 * np.sin(np.pi * (y - 1)) / rossby
    x_symbol, y_symbol = _symbol(width), _symbol(height)
    if c:
        wind = _matrix(1 / (1 + c * y_symbol)) @ wind @ _matrix(1 / (1 + c * x_symbol))

    rossby_waves = 1 / (math.sqrt(5) * np.pi * rossby)
    return Operators(
        rossby_waves + 8 * viscosity * (1 + 4 * c) ** 2,
        speed_up(c) / (2 * h**2),
        c,
        np.array(coefficients),
        wind,
        water,
        *_poisson_solver(width, g),
        _matrix(x_symbol / (1 - g * x_symbol)),
        _matrix(y_symbol / (1 - g * y_symbol)),
    )


def _symbol(points: int) -> Array:
    """λ for each sine that fits between two walls."""
    symbol: Array = 2 - 2 * np.cos(np.pi * np.arange(1, points + 1) / (points + 1))
    return symbol


def _matrix(symbol: Array) -> Array:
    """The matrix that multiplies each sine by its ``symbol``, with a frame for the walls."""
    waves = np.arange(1, len(symbol) + 1)
    sines = np.sin(np.pi * np.outer(waves, waves) / (len(symbol) + 1))
    return np.pad(2 / (len(symbol) + 1) * (sines * symbol) @ sines, 1)


def _poisson_solver(width: int, g: float) -> tuple[Array, Array, Array, Array]:
    """``to_modes``, ``from_modes``, ``pivots`` and ``direct``.

    For one sine along x, (Λx + Λy) ψ = q is solved by ψ = T⁻¹b - g e b, where e = 1 - gΛx and
    b = q / e², and T = Λx / e - δy² is tridiagonal.
    """
    height = 2 * width + 1
    half = (width + 1) // 2
    h = 1 / (width + 1)
    columns = np.arange(1, half + 1)
    waves = np.arange(1, 2 * half + 1).reshape(half, 2).T
    plain = 2 - 2 * np.cos(np.pi * h * waves)
    symbol = plain / (1 - g * plain)
    e = 1 - g * symbol

    from_modes = np.sin(np.pi * h * waves[:, :, None] * columns)
    once = np.where(2 * columns == width + 1, 0.5, 1)  # folding doubles a middle column
    to_modes = 2 * h * (from_modes * once / e[:, :, None] ** 2).transpose(0, 2, 1)
    pivots = np.empty((2, height, half))
    for j in range(height):
        pivots[:, j] = 1 / (2 + symbol / e - (pivots[:, j - 1] if j else 0))
    direct = np.repeat(-g * e[:, None], height, axis=1)
    return to_modes, from_modes, pivots, direct
