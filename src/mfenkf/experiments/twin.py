"""The twin experiment: simulate a truth, observe it, and score a filter against it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array, as_rows, check_count
from mfenkf.experiments.scores import crps, rank_histogram
from mfenkf.filters.base import Ensembles, Filter
from mfenkf.filters.cycling import analyses
from mfenkf.filters.observer import Observer
from mfenkf.models.model import Forecaster, check_tendency


def simulate(
    model: Forecaster,
    initial: Any,
    cycles: int,
    observer: Observer,
    rng: np.random.Generator | int | None = None,
) -> tuple[Array, Array]:
    """Return the truth and its noisy observations, from one cycle after ``initial`` on."""
    check_count("cycles", cycles)
    state = as_rows("initial", np.atleast_2d(initial), model.size).copy()
    if len(state) != 1:
        raise ValueError(f"initial must be one state, but has shape {state.shape}")
    check_tendency(model, state)
    count = observer.count(state)
    truth = np.empty((cycles, model.size))
    with np.errstate(all="ignore"):
        for cycle in range(cycles):
            state = model.advance(state)
            truth[cycle] = state[0]
    if not np.isfinite(truth).all():
        raise ValueError("the model turned non-finite from this initial state: try a smaller dt")
    noise = observer.noise((cycles, count), np.random.default_rng(rng))
    return truth, observer.observe(truth) + noise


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
) -> Scores:
    """Run a filter and measure it. ``extras`` may name "crps" and "rank_histogram"."""
    members, size = state.principal.shape
    squared_error, variance = np.full((2, len(truth)), np.nan)
    cycle_crps = np.full(len(truth), np.nan) if "crps" in extras else None
    ranks = np.zeros(members + 1, int) if "rank_histogram" in extras else None
    unconverged = 0
    with np.errstate(all="ignore"):
        run = analyses(method, state, observations, observer, rng)
        for cycle, (analysis, estimate) in enumerate(run):
            error, deviations = estimate - truth[cycle], (analysis.principal - estimate).ravel("K")
            squared_error[cycle], variance[cycle] = error.dot(error), deviations.dot(deviations)
            unconverged += analysis.unconverged
            if cycle_crps is not None:
                cycle_crps[cycle] = crps(analysis.principal, truth[cycle])
            if ranks is not None and cycle >= spinup:
                ranks += rank_histogram(analysis.principal, truth[cycle])
    spread = np.sqrt(variance / (size * (members - 1)))
    return Scores(np.sqrt(squared_error / size), spread, unconverged, cycle_crps, ranks)


def pooled(series: Array, spinup: int) -> float:
    """The root of the mean square over the cycles after spin-up."""
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(series[spinup:] ** 2)))
