"""Probabilistic scores of an ensemble against the truth."""

import zlib
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats


def crps(members: Any, truth: Any) -> float:
    """The continuous ranked probability score, averaged over the variables.

    It is ``E|x - t| - ½ E|x - x'|``, for members x and x' and the truth t.

    Args:
        members: An ensemble, (N, n).
        truth: The true state, (n,).

    Returns:
        The score, in the unit of the state. Lower is better. For one member it is the mean
        absolute error.

    Examples:
        >>> import mfenkf
        >>> mfenkf.crps([[0.0], [2.0]], [1.0])
        0.5
    """
    errors = _errors(members, truth)
    known = ~np.isnan(errors).all(axis=0)  # land has no score
    return crps_of(errors[:, known] if known.any() else errors)


def rank_histogram(members: Any, truth: Any) -> Array:
    """Count where the truth falls among the members. In a sound ensemble, no rank is favoured.

    Where it ties with members, as rain does at 0, the ranks of the tie share its count. A variable
    that is NaN, as on land, has no rank.

    Args:
        members: An ensemble, (N, n).
        truth: The true state, (n,).

    Returns:
        For k = 0, ..., N: in how many variables exactly k members lie below the truth.

    Examples:
        >>> import mfenkf
        >>> mfenkf.rank_histogram([[0, 0, 0], [2, 2, 2]], [1, 1, 3]).tolist()
        [0, 2, 1]
    """
    return ranks_of(_errors(members, truth))


def crps_of(errors: Array) -> float:
    """`crps`, from the members minus the truth."""
    count = len(errors)
    ordered = np.sort(errors, axis=0)
    half_differences = np.arange(1.0 - count, count, 2).dot(ordered).sum() / count
    return float(np.abs(ordered).sum() - half_differences) / errors.size


def crps_of_each(errors: Array) -> Array:
    """Likewise, for each variable."""
    return np.asarray(np.abs(errors).mean(axis=0) - _mean_distance(errors) / 2)


def scaled_crps(errors: Array) -> Array:
    """``E|x - t| / E|x - x'| + ½ log E|x - x'|`` for each variable (Bolin and Wallin, 2023).

    It is proper too. But a calm day counts as much as a flood, and one unit as much as another.
    """
    count = len(errors)
    distance = _mean_distance(errors) * count / (count - 1)  # between different members
    return np.asarray(np.abs(errors).mean(axis=0) / distance + np.log(distance) / 2)


def _mean_distance(members: Array) -> Array:
    count = len(members)
    return np.asarray(2 * np.arange(1.0 - count, count, 2).dot(np.sort(members, axis=0)) / count**2)


def ranks_of(errors: Array) -> Array:
    """`rank_histogram`, from the members minus the truth.

    Counts are whole, so each tie draws one of its ranks, from a seed that the errors decide.
    """
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    ranks = (errors < 0).sum(axis=0)
    ties = (errors == 0).sum(axis=0)
    if ties.any():
        ranks += np.random.default_rng(zlib.crc32(errors.tobytes())).integers(ties + 1)
    return np.bincount(ranks, minlength=len(errors) + 1)


def _errors(members: Any, truth: Any) -> Array:
    members, truth = as_floats("members", members), as_floats("truth", truth)
    if members.ndim != 2 or truth.shape != members.shape[1:]:
        raise ValueError(
            f"members must have shape (N, n) and truth (n,), not {members.shape} and {truth.shape}"
        )
    errors: Array = members - truth
    return errors
