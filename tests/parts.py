"""Small made-up parts for tests."""

from pathlib import Path

import numpy as np

import mfenkf

ROOT = Path(__file__).parents[1]


def random_autoencoder(n, r, rng, hidden=25, dtype=np.float64):
    """Clearly nonlinear, and neither half is the other's inverse."""
    weights = {}
    for half, inputs, outputs in (("encoder", n, r), ("decoder", r, n)):
        weights[f"{half}_w1"] = 0.3 * rng.standard_normal((hidden, inputs)) / np.sqrt(inputs)
        weights[f"{half}_b1"] = 0.5 * rng.standard_normal(hidden)
        weights[f"{half}_w2"] = 3 * rng.standard_normal((outputs, hidden)) / np.sqrt(hidden)
        weights[f"{half}_b2"] = rng.standard_normal(outputs)
    return mfenkf.Autoencoder(weights, dtype=dtype)


def random_covariance(size, rng):
    factor = rng.standard_normal((size, size))
    return factor @ factor.T / size + 0.3 * np.eye(size)


class LinearModel:
    """x -> Mx. It is no `Model`: filters must ask for nothing but the interface."""

    def __init__(self, matrix):
        self.matrix, self.size = matrix, len(matrix)

    def advance(self, states):
        return states @ self.matrix.T
