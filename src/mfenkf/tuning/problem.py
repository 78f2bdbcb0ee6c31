"""What all candidates share: the models, the pool of members and the record of observations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.model import Forecaster
from mfenkf.observations.schedule import Schedule, Status
from mfenkf.surrogates.coupling import Surrogate


@dataclass(frozen=True)
class Problem:
    """One call of `tune`, checked.

    Attributes:
        surrogates: Alternatives, each coupled to ``model``.
        pool: Initial members (count, n). A candidate takes the first rows.
        time: The model's time of the pool.
        budget: What a cycle may cost, in runs of the model.
        seed: With a cycle's number, it gives that cycle's generator to every candidate.
        replace_failed: How many members of a candidate may fail in a cycle.
        versions: Of the model, while those compete.
        leads: Then, the longest lead of the forecasts by which they are scored.
        adaptive: False once those have shown that the model's noise does better without inflation.
    """

    model: Forecaster
    surrogates: Sequence[Surrogate]
    pool: Array
    schedule: Schedule
    time: float
    budget: float
    background_check: float | None
    seed: int
    replace_failed: int = 0
    versions: Sequence[Forecaster] = ()
    leads: int = 0
    adaptive: bool = True

    def generator(self, cycle: int) -> np.random.Generator:
        """Cycles count from 1. What comes before them draws from 0."""
        return np.random.default_rng([self.seed, cycle])


def scored_counts(schedule: Schedule) -> Array:
    """How many values each cycle has to forecast. Withheld ones are left to check the choice."""
    statuses = (schedule.status[schedule.rows(k, k + 1)] for k in range(schedule.cycles))
    return np.array([np.count_nonzero(status == Status.ASSIMILATED) for status in statuses])


def typical_cycle(schedule: Schedule) -> int:
    """Of the cycles with observations, the one with the median number."""
    counts = scored_counts(schedule)
    observed = np.flatnonzero(counts)
    return int(observed[np.argsort(counts[observed], kind="stable")[len(observed) // 2]])
