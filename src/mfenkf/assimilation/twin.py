"""The twin experiment: scoring a filter against a known truth."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.scores import crps, rank_histogram
from mfenkf.filters.base import Filter
from mfenkf.filters.cycling import analyses
from mfenkf.filters.ensemble import Ensembles
from mfenkf.observations.observer import Observer


class Scores(NamedTuple):
    """One run against its truth. From the cycle where it turned non-finite, values are NaN.

    Attributes:
        error: The RMS error of the estimate, for each cycle.
        spread: The RMS standard deviation of the principal members, for each cycle.
        unconverged: The mean adjustments that missed their tolerance.
        crps: For each cycle, on request.
        ranks: The rank histogram after spin-up, on request.
    """

    error: Array
    spread: Array
    unconverged: int
    crps: Array | None
    ranks: Array | None


def score(
    method: Filter,
    state: Ensembles,
    truth: Array,
    observations: Array,
    observer: Observer,
    rng: np.random.Generator,
    spinup: int = 0,
    extras: Collection[str] = (),
    limit: float = math.inf,
) -> Scores:
    """Run a filter and measure it. ``extras`` may name "crps" and "rank_histogram".

    The run ends, as if non-finite, once its RMSE after spin-up is sure to exceed ``limit``.
    """
    members, size = state.principal.shape
    estimates, squares = np.full(truth.shape, np.nan), np.full(len(truth), np.nan)
    scores = np.full(len(truth), np.nan) if "crps" in extras else None
    ranks = np.zeros(members + 1, int) if "rank_histogram" in extras else None
    unconverged, allowance = 0, limit**2 * truth[spinup:].size
    with np.errstate(all="ignore"):
        run = analyses(method, state, observations, observer, rng)
        for cycle, analysis in enumerate(run):
            principal, estimate = analysis.state.principal, analysis.estimate
            if limit < math.inf and cycle >= spinup:
                allowance -= np.square(estimate - truth[cycle]).sum()
                if allowance < 0:
                    break
            deviations = (principal - estimate).ravel("K")
            estimates[cycle], squares[cycle] = estimate, deviations.dot(deviations)
            unconverged += analysis.unconverged
            if scores is not None:
                scores[cycle] = crps(principal, truth[cycle])
            if ranks is not None and cycle >= spinup:
                ranks += rank_histogram(principal, truth[cycle])
        estimates -= truth
        error = np.sqrt(np.einsum("ij,ij->i", estimates, estimates) / size)
        spread = np.sqrt(squares / (size * (members - 1)))
    return Scores(error, spread, unconverged, scores, ranks)


def pooled(series: Array, spinup: int) -> float:
    """The root of the mean square over the cycles after spin-up."""
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(series[spinup:] ** 2)))
