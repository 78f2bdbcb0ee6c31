"""The algebra of one ensemble.

Ensembles are stored column-major, as `Model.advance` leaves them. Any order gives the same
result, but an operation on two arrays of different order takes three times as long.
"""

from functools import lru_cache

import numpy as np

from mfenkf.arrays import Array


@lru_cache(maxsize=32)
def _equal_weights(count: int) -> Array:
    return np.full(count, 1 / count)


def mean(members: Array) -> Array:
    """The ensemble mean. At these sizes a product is five times faster than ``np.mean``."""
    average: Array = _equal_weights(len(members)).dot(members)
    return average


def anomalies(members: Array) -> Array:
    """A, scaled so that the sample covariance is AᵀA."""
    deviations: Array = members - mean(members)
    deviations *= (len(members) - 1) ** -0.5
    return deviations


def inflate(members: Array, inflation: float) -> Array:
    """Multiply the deviations from the mean by α."""
    inflated = members * inflation
    inflated += (1 - inflation) * mean(members)
    return inflated


def recentre(members: Array, centre: Array) -> Array:
    """Move the mean to ``centre``, and keep the deviations from it."""
    moved: Array = members + (centre - mean(members))
    return moved


def times(rows: Array, matrix: Array) -> Array:
    """``rows @ matrix``, column-major."""
    product: Array = matrix.T.dot(rows.T).T
    return product
