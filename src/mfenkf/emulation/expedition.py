"""Which ensembles make the pairs: those of a small filter, or else of a free run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.loop import UNOBSERVED, Observed
from mfenkf.assimilation.preparation import model_time
from mfenkf.assimilation.scheduled import scheduled
from mfenkf.filters.base import Filter
from mfenkf.filters.enkf import EnKF
from mfenkf.models.model import Forecaster
from mfenkf.observations.schedule import Schedule
from mfenkf.tuning.candidates import Candidate, build
from mfenkf.tuning.problem import Problem, scored_counts
from mfenkf.tuning.radii import radii_for

_CYCLES = 20
_STARTS = 3  # of a filter from the pool, however long its record


class Expedition(NamedTuple):
    """How each ensemble runs.

    Attributes:
        observations: Those that follow so many cycles.
        time: The model's time of the ``pool``.
        cycles: After so many, another ensemble sets out.
    """

    method: Filter
    observations: Callable[[int], Iterator[Observed]]
    pool: Array
    time: float
    members: int
    cycles: int

    def first_members(self, starts: int, rng: np.random.Generator) -> Array:
        """The next ones of the pool. Once it is used up, blends of two, which keep its limits."""
        pool = self.pool
        fresh = pool[starts * self.members :][: self.members]
        first = rng.integers(len(pool), size=self.members - len(fresh))
        second = (first + rng.integers(1, len(pool), size=len(first))) % len(pool)
        shares = rng.uniform(0.05, 0.4, (len(first), 1))
        return np.concatenate([fresh, pool[first] + shares * (pool[second] - pool[first])])


def free_run(model: Forecaster, pool: Array, time: float, members: int, runs: int) -> Expedition:
    """Short enough for three starts, since a model may draw all its members together."""
    cycles = min(_CYCLES, max(1, runs // (_STARTS * members)))
    return Expedition(EnKF(model), lambda done: repeat(UNOBSERVED), pool, time, members, cycles)


def small_filter(
    model: Forecaster,
    pool: Array,
    schedule: Schedule,
    background_check: float | None,
    members: int,
    runs: int,
) -> Expedition:
    """The LETKF with which `tune` opens, but a step more tightly localized, for it goes untried."""
    if not scored_counts(schedule).any():
        raise ValueError("none of the observations can be assimilated: mend them, or give none")
    time = model_time(schedule.clock, model)
    problem = Problem(model, (), pool, schedule, time, members, background_check, seed=0)
    radii = radii_for(problem)
    method = build(Candidate("LETKF", members, radii.moved(radii.start, -1)), problem)
    cycles = min(schedule.cycles, max(_CYCLES, runs // (_STARTS * members)))
    observations = partial(scheduled, schedule, background_check)
    return Expedition(method, observations, pool, time, members, cycles)
