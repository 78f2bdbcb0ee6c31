"""Moments of the total variate Z = X - Σ_ℓ w^ℓ (Û_ℓ - U_ℓ), with all ensembles in one space.

Û_ℓ is paired with U_{ℓ-1} (and U_0 = X), so Z is a sum of independent groups:
(X - w Û_1) + w (U_1 - w Û_2) + ... + w^L U_L. With one level and w = ½, the sum of their
covariances is the paper's five-term covariance, and is positive semi-definite by its form.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import anomalies, mean

# The rows of (X, Û_1), (U_1, Û_2), ..., (U_L,) in an array of all members.
Groups = Sequence[Sequence[slice]]


def total_mean(members: Array, groups: Groups, weight: float) -> Array:
    total: Array = np.sum([mean(term) for term in _terms(members, groups, weight)], axis=0)
    return total


def total_anomalies(members: Array, groups: Groups, weight: float) -> Array:
    """A, with the rows of all groups, such that the covariance of Z is AᵀA."""
    return np.concatenate([anomalies(term) for term in _terms(members, groups, weight)])


def _terms(members: Array, groups: Groups, weight: float) -> Iterator[Array]:
    """The samples of each independent term of Z."""
    for level, (leading, *control) in enumerate(groups):
        term = members[leading] - weight * members[control[0]] if control else members[leading]
        yield weight**level * term
