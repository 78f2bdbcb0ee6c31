"""Moments of the total variate Z = X - Σ_ℓ w^ℓ (Û_ℓ - U_ℓ), with all ensembles in one space.

Û_ℓ is paired with U_{ℓ-1} (and U_0 = X), so Z is a sum of independent groups:
(X - w Û_1) + (w U_1 - w² Û_2) + ... + w^L U_L. With one level and w = ½, the sum of their
covariances is the paper's five-term covariance, and is positive semi-definite by its form.
"""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Ensembles
from mfenkf.filters.ensemble import anomalies, mean


def total_mean(state: Ensembles, weight: float) -> Array:
    total = mean(state.principal)
    for level, (control, ancillary) in enumerate(zip(state.control, state.ancillary, strict=True)):
        total -= weight ** (level + 1) * (mean(control) - mean(ancillary))
    return total


def total_anomalies(state: Ensembles, weight: float) -> Array:
    """A, with the rows of all groups, such that the covariance of Z is AᵀA."""
    groups = []
    for level, members in enumerate([state.principal, *state.ancillary]):
        if level < len(state.control):
            members = members - weight * state.control[level]
        groups.append(anomalies(members, weight**level))
    return np.concatenate(groups)
