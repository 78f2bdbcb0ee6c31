"""The twin experiment: scoring a filter against a known truth."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.loop import BREAKDOWNS, Observed, cycles, steps_of
from mfenkf.assimilation.scores import crps, rank_histogram
from mfenkf.errors import DivergenceError
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.filters.stages import Analysis
from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer
from mfenkf.surrogates.coupling import Coupling, Identity

_ROWS_AT_ONCE = 256


class Scores(NamedTuple):
    """One run against its truth. From the cycle where it turned non-finite, values are NaN.

    Attributes:
        error: The RMS error of the estimate, for each cycle.
        spread: The RMS standard deviation of the principal members, for each cycle.
        unconverged: The mean adjustments that missed their tolerance.
        misses: The estimate less the truth, (cycles, n).
        crps: For each cycle, on request.
        ranks: The rank histogram after spin-up, on request.
        uncertainty: What the filter states, (cycles, n), on request.
        seconds: With it, the CPU time of each cycle: forecasts, analysis, estimate and uncertainty.
    """

    error: Array
    spread: Array
    unconverged: int
    misses: Array
    crps: Array | None
    ranks: Array | None
    uncertainty: Array | None
    seconds: Array | None


def analyses(
    method: Filter,
    state: Ensembles,
    observations: Array,
    observer: Observer,
    rng: np.random.Generator,
    calibrate: bool = False,
) -> Iterator[Analysis]:
    """Those of the loop, for each row of observations, until the filter diverges.

    In a sweep many settings are meant to diverge, so a model that gives up on them ends one run.
    """
    rows = (Observed(y, observer) for y in observations)
    steps = steps_of(method.model, rng)
    try:
        for cycle in cycles(method, state, rows, steps, inspect=False, calibrate=calibrate):
            yield cycle.analysis
    except DivergenceError:
        return
    except BREAKDOWNS as error:
        warnings.warn(f"the model raised {error!r}, so this run counts as diverged", stacklevel=2)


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
    *,
    alone: Coupling | None = None,
    is_lost: Callable[[Array], bool] | None = None,
) -> Scores:
    """Run a filter from ``state``, and measure it against ``truth`` (cycles, n).

    Args:
        extras: Any of "crps", "rank_histogram" and "uncertainty".
        limit: The run ends, as if non-finite, once its RMSE after spin-up is sure to exceed this.
        alone: The coupling to the truth's space, if the filter runs on a surrogate alone.
        is_lost: Sees each cycle's estimate less the truth, and may end the run in the same way.
    """
    count, size = truth.shape
    members = len(state.principal)
    estimates = np.full(truth.shape, np.nan)
    squares = np.full(count, np.nan)
    scores = np.full(count, np.nan) if "crps" in extras else None
    ranks = np.zeros(members + 1, int) if "rank_histogram" in extras else None
    stated = np.full(truth.shape, np.nan) if "uncertainty" in extras else None
    seconds = np.full(count, np.nan) if "uncertainty" in extras else None
    unconverged = 0
    allowance = limit**2 * truth[spinup:].size
    with np.errstate(all="ignore"):
        start = cpu_time()
        run = analyses(method, state, observations, observer, rng, calibrate=stated is not None)
        for cycle, analysis in enumerate(run):
            principal = analysis.state.principal
            estimate = alone.decode(analysis.estimate[None])[0] if alone else analysis.estimate
            if stated is not None:
                uncertainty = analysis.uncertainty
                spent = cpu_time() - start

            if is_lost and is_lost(estimate - truth[cycle]):
                break
            if limit < math.inf and cycle >= spinup:
                allowance -= np.square(estimate - truth[cycle]).sum()
                if allowance < 0:
                    break
            if alone:
                principal = alone.decode(principal)
                uncertainty = alone.decode(analysis.sample()).std(axis=0, ddof=1)
            deviations = (principal - estimate).ravel("K")
            estimates[cycle] = estimate
            squares[cycle] = deviations.dot(deviations)
            unconverged += analysis.unconverged
            if scores is not None:
                scores[cycle] = crps(principal, truth[cycle])
            if ranks is not None and cycle >= spinup:
                ranks += rank_histogram(principal, truth[cycle])
            if stated is not None and seconds is not None:
                stated[cycle] = uncertainty
                seconds[cycle] = spent
                start = cpu_time()
        misses = np.subtract(estimates, truth, out=estimates)
        error = np.sqrt(np.einsum("ij,ij->i", misses, misses) / size)
        spread = np.sqrt(squares / (size * (members - 1)))
    return Scores(error, spread, unconverged, misses, scores, ranks, stated, seconds)


def cpu_time() -> float:
    """Seconds of this process, and of the programs that it ran."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def observer_through(observer: Observer, model: Forecaster, coupling: Coupling) -> Observer:
    """H ∘ φ: how a filter on a surrogate alone sees the observations of ``model``."""
    if isinstance(coupling, Identity):
        return observer

    def observe(latent: Array) -> Array:
        return observer.observe(coupling.decode(latent))

    operator: Any = observe
    if observer.linear and coupling.linear:  # one small matrix is far quicker than all of φ
        r = coupling.encode(np.zeros((1, model.size))).shape[1]
        firsts = range(0, r, _ROWS_AT_ONCE)
        units = (np.eye(min(_ROWS_AT_ONCE, r - first), r, first) for first in firsts)
        operator = np.ascontiguousarray(np.concatenate(list(map(observe, units))).T)

    locations = None
    grid = grid_of(model)
    if grid and (observer.locations is not None or observer.observes_all):
        locations = observer.places(model.size)
        if locations.ndim == 1 and locations.dtype.kind == "i":  # variables of the finer grid
            locations = grid.coordinates[locations]
    return Observer(operator, observer.covariance, locations=locations)


def pooled(series: Array, spinup: int) -> float:
    """The root of the mean square over the cycles after spin-up."""
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(series[spinup:] ** 2)))
