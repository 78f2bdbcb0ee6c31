"""Forecasts from the analyses of a run, against the observations that came later."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.loop import UNOBSERVED, Cycle, cycles
from mfenkf.assimilation.scheduled import Scheduled
from mfenkf.filters.base import Filter
from mfenkf.filters.stages import Analysis
from mfenkf.models.forecast import Step
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Status

_ORDERS = 256


class Target(NamedTuple):
    """What there is to forecast in one cycle.

    Attributes:
        observer: Of all of the cycle's rows.
        kept: Those of them that are scored.
        rows: The same, as places in the schedule's flattened arrays.
    """

    observer: Observer
    kept: Array
    rows: Array

    def predicted(self, states: Array) -> Array:
        return self.observer.observe(states)[:, self.kept]


class Record:
    """The observations of a schedule, for a filter and for forecasts that look ahead of it.

    Args:
        worst: The last `Status` that is scored. Means over several cycles never are.
    """

    def __init__(self, schedule: Schedule, check: float | None, worst: Status) -> None:
        self._schedule = schedule
        self._check = check
        self._worst = worst.value
        self._width = int(np.prod(schedule.values.shape[1:]))
        self._ahead: dict[int, tuple[Scheduled, Target | None]] = {}

    def observations(self) -> Iterator[Scheduled]:
        """For the loop. Each cycle's are forgotten once it has passed."""
        for index in range(self._schedule.cycles):
            self.forget(index)
            yield self._of(index)[0]

    def forget(self, before: int) -> None:
        self._ahead = {index: each for index, each in self._ahead.items() if index >= before}

    def target(self, index: int) -> Target | None:
        return self._of(index)[1]

    def _of(self, index: int) -> tuple[Scheduled, Target | None]:
        if index not in self._ahead:
            schedule = self._schedule
            observed = Scheduled(schedule, index, self._check)
            kept = np.flatnonzero(observed.status <= self._worst)
            first = schedule.rows(index, index + 1).start * self._width
            if schedule.means is not None:
                kept = kept[~np.isin(first + kept, schedule.means.rows)]
            target = Target(observed.observer, kept, first + kept) if len(kept) else None
            self._ahead[index] = observed, target
        return self._ahead[index]


def foreseen(
    method: Filter, cycle: Cycle[Scheduled], later: Iterator[Step], replace_failed: int
) -> Iterator[Analysis]:
    """The forecast from the analysis before ``cycle``, lead by lead, as far as it is asked for.

    The first lead is that cycle's own forecast, and ``later`` are the steps of the others.
    """
    with np.errstate(all="ignore"):
        first = method.calibrate(cycle.before, cycle.forecast, method.coast(cycle.forecast))
    yield first
    for lead in cycles(
        method, first.state, repeat(UNOBSERVED), later, replace_failed=replace_failed
    ):
        yield lead.analysis


def with_errors(misses: Array, errors: Array, rng: np.random.Generator) -> Array:
    """The members' predictions less the observed values, (members, count), each with an error.

    A proper score needs a forecast of the observation itself, and not of the truth.
    """
    table = _normal_deviates(len(misses))
    return np.asarray(misses + errors * table[:, rng.integers(_ORDERS, size=misses.shape[1])])


@cache
def _normal_deviates(count: int) -> Array:
    """So many evenly spaced quantiles of N(0, 1), in each column in another order."""
    from scipy.special import ndtri

    evenly = ndtri((np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permuted(np.tile(evenly[:, None], _ORDERS), axis=0)


def probabilities(misses: Array, errors: Array) -> Array:
    """The forecast's chance of a lower value than was observed. If it is sound, that is uniform."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-misses / errors).mean(axis=0))
