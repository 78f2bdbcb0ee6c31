"""The Lorenz '96 model."""

from __future__ import annotations

import math

import numpy as np

from mfenkf.arrays import Array, check_count, check_number
from mfenkf.models.model import Model


def lorenz96(size: int = 40, forcing: float = 8.0, dt: float = 0.05, steps: int = 1) -> Model:
    """dx_k/dt = (x_{k+1} - x_{k-2}) x_{k-1} - x_k + F on a ring of ``size`` variables."""
    check_count("size", size, 4)
    check_number("forcing", forcing, -math.inf)
    constant = np.array(float(forcing))  # NumPy adds this twice as fast as a Python float
    halo = np.arange(-2, size + 2) % size

    def tendency(states: Array) -> Array:
        x = np.asarray(states, float).T.take(halo, 0)  # x[k + 2] is variable k
        rate: Array = x[3:-1] - x[:-4]
        rate *= x[1:-3]
        rate -= x[2:-2]
        rate += constant
        return rate.T

    def adjoint(states: Array, weights: Array) -> Array:
        x, w = states.T.take(halo, axis=0), weights.T.take(halo, axis=0)
        pulled: Array = w[1:-3] * x[:-4] - w[4:] * x[3:-1] + w[3:-1] * (x[4:] - x[1:-3]) - w[2:-2]
        return pulled.T

    def distance(i: Array, j: Array) -> Array:
        gap: Array = np.abs(i - j) % size
        return np.where(gap > size / 2, size - gap, gap)

    def initial(count: int, rng: np.random.Generator) -> Array:
        return float(forcing) + rng.standard_normal((count, size))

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
