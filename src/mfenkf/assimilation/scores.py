"""Probabilistic scores of an ensemble against the truth."""

from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats


def crps(members: Any, truth: Any) -> float:
    """The continuous ranked probability score E|x - t| - ½ E|x - x'|, averaged over variables."""
    return crps_of(_errors(members, truth))


def rank_histogram(members: Any, truth: Any) -> Array:
    """For k = 0, ..., N: in how many variables exactly k members lie below the truth."""
    return ranks_of(_errors(members, truth))


def crps_of(errors: Array) -> float:
    """`crps`, from the members minus the truth."""
    count = len(errors)
    ordered = np.sort(errors, axis=0)
    half_differences = np.arange(1.0 - count, count, 2).dot(ordered).sum() / count
    return float(np.abs(ordered).sum() - half_differences) / errors.size


def ranks_of(errors: Array) -> Array:
    """`rank_histogram`, from the members minus the truth."""
    return np.bincount((errors < 0).sum(axis=0), minlength=len(errors) + 1)


def _errors(members: Any, truth: Any) -> Array:
    members, truth = as_floats("members", members), as_floats("truth", truth)
    if members.ndim != 2 or truth.shape != members.shape[1:]:
        raise ValueError(
            f"members must have shape (N, n) and truth (n,), not {members.shape} and {truth.shape}"
        )
    errors: Array = members - truth
    return errors
