"""Moments of the total variate Z = X - Σ_ℓ w_1···w_ℓ (Û_ℓ - U_ℓ), with all ensembles in one space.

Û_ℓ is paired with U_{ℓ-1} (and U_0 = X), so Z is a sum of independent groups:
(X - w_1 Û_1) + w_1 (U_1 - w_2 Û_2) + ... + w_1···w_L U_L. With one level and w = ½, the sum of
their covariances is the paper's five-term covariance, and is positive semi-definite by its form.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import prod

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import anomalies, mean, tabulated


@tabulated
def total_mean(members: Array, sizes: Sequence[int], weights: Sequence[float]) -> Array:
    """As one row."""
    means = [mean(term) for term in _terms(members, sizes, weights)]
    total: Array = np.sum(means, axis=0, keepdims=True)
    return total


@tabulated
def total_anomalies(members: Array, sizes: Sequence[int], weights: Sequence[float]) -> Array:
    """A, with the rows of all groups, such that the covariance of Z is AᵀA."""
    return np.concatenate([anomalies(term) for term in _terms(members, sizes, weights)])


def groups(sizes: Sequence[int]) -> list[list[slice]]:
    """The rows of (X, Û_1), (U_1, Û_2), ..., (U_L,) in an array of all members."""
    counts = [count for size in sizes for count in (size, size)][:-1]  # U_L has no control
    ensembles = [slice(*ends) for ends in pairwise([0, *accumulate(counts)])]
    return [ensembles[first : first + 2] for first in range(0, len(ensembles), 2)]


def _terms(members: Array, sizes: Sequence[int], weights: Sequence[float]) -> Iterator[Array]:
    """The samples of each independent term of Z."""
    for level, (leading, *control) in enumerate(groups(sizes)):
        term = members[leading]
        if control:
            term = term - weights[level] * members[control[0]]
        yield prod(weights[:level]) * term
