"""Probabilistic scores of an ensemble against the truth."""

from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats


def crps(members: Any, truth: Any) -> float:
    """The continuous ranked probability score E|x - t| - ½ E|x - x'|, averaged over variables."""
    errors = np.sort(_errors(members, truth), axis=0)
    count = len(errors)
    half_mean_difference = (2 * np.arange(count) - count + 1) @ errors / count**2
    return float(np.abs(errors).mean() - half_mean_difference.mean())


def rank_histogram(members: Any, truth: Any) -> Array:
    """For k = 0, ..., N: in how many variables exactly k members lie below the truth."""
    errors = _errors(members, truth)
    return np.bincount((errors < 0).sum(axis=0), minlength=len(errors) + 1)


def _errors(members: Any, truth: Any) -> Array:
    members, truth = as_floats("members", members), as_floats("truth", truth)
    if members.ndim != 2 or truth.shape != members.shape[1:]:
        raise ValueError(
            f"members must have shape (N, n) and truth (n,), not {members.shape} and {truth.shape}"
        )
    errors: Array = members - truth
    return errors
