"""The Lorenz '96 model."""

from __future__ import annotations

import math

import numpy as np

from mfenkf.arrays import Array, check_count, check_number
from mfenkf.models.deferred import Deferred
from mfenkf.models.model import Model

_SAVING = 5e-6  # seconds for each call of the compiled loop


def lorenz96(size: int = 40, forcing: float = 8.0, dt: float = 0.05, steps: int = 1) -> Model:
    """dx_k/dt = (x_{k+1} - x_{k-2}) x_{k-1} - x_k + F on a ring of ``size`` variables.

    Args:
        size: The number of variables, n.
        forcing: F.
        dt: The length of one RK4 step.
        steps: RK4 steps in one assimilation cycle.

    Returns:
        A `Model` with a distance, an adjoint, and the rotations of the ring as its symmetry.

    Examples:
        >>> model = lorenz96(size=4)
        >>> model.tendency(np.array([[1.0, 2, 3, 4]]))
        array([[ 3.,  5., 11.,  1.]])
    """
    check_count("size", size, 4)
    check_number("forcing", forcing, -math.inf)
    forcing = float(forcing)
    halo = np.arange(-2, size + 2) % size

    def tendency(states: Array) -> Array:
        return _rate(np.asarray(states, float).T, halo, forcing).T

    def adjoint(states: Array, weights: Array) -> Array:
        x, w = states.T.take(halo, axis=0), weights.T.take(halo, axis=0)
        pulled: Array = w[1:-3] * x[:-4] - w[4:] * x[3:-1] + w[3:-1] * (x[4:] - x[1:-3]) - w[2:-2]
        return pulled.T

    def distance(i: Array, j: Array) -> Array:
        gap: Array = np.abs(i - j) % size
        return np.where(gap > size / 2, size - gap, gap)

    def initial(count: int, rng: np.random.Generator) -> Array:
        return forcing + rng.standard_normal((count, size))

    def rotate(states: Array, rng: np.random.Generator) -> Array:
        twice = np.concatenate([states, states], axis=1)
        rotations = np.lib.stride_tricks.sliding_window_view(twice, size, axis=1)
        return rotations[np.arange(len(states)), rng.integers(size, size=len(states))]

    return Model(
        tendency,
        size,
        dt,
        steps=steps,
        distance=distance,
        initial=initial,
        adjoint=adjoint,
        symmetry=rotate,
        quadratic=True,
    )


def _rate(variables: Array, halo: Array, forcing: float) -> Array:
    """The tendency, with the variables along the first axis."""
    if _LOOP.compiled and variables.ndim == 2 and len(variables) == len(halo) - 4:
        rate: Array = np.empty(variables.shape)
        _LOOP.compiled(np.ascontiguousarray(variables), halo, forcing, rate)
        return rate
    _LOOP.forgo(_SAVING)
    x = variables.take(halo, 0)  # x[k + 2] is variable k
    rate = x[3:-1] - x[:-4]
    rate *= x[1:-3]
    rate -= x[2:-2]
    rate += forcing
    return rate


def _rate_loop(x: Array, halo: Array, forcing: float, rate: Array) -> None:
    for k in range(len(x)):
        second_before, before, after = halo[k], halo[k + 1], halo[k + 3]
        for j in range(x.shape[1]):
            rate[k, j] = (x[after, j] - x[second_before, j]) * x[before, j] - x[k, j] + forcing


_LOOP = Deferred(_rate_loop, [np.zeros((0, 0)), np.arange(0), 0.0, np.zeros((0, 0))])
