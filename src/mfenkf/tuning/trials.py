"""One candidate on its way through the record, and the misfits of its forecasts."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.loop import Cycle, cycles, steps_of
from mfenkf.assimilation.scheduled import Scheduled, scheduled
from mfenkf.assimilation.scores import scaled_crps
from mfenkf.assimilation.verifying import Record, foreseen, with_errors
from mfenkf.errors import DivergenceError
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.stopping import stop_if_abandoned
from mfenkf.observations.schedule import Status
from mfenkf.tuning.candidates import Candidate, build, first_members
from mfenkf.tuning.problem import Problem

LEG_SECONDS = 15.0  # after which a worker hands its trial back, to be counted and stored
_QUADRATIC = 5.0**2  # up to this squared innovation, in units of R


@dataclass(frozen=True)
class Trial:
    """A candidate's run so far.

    Attributes:
        misfits: For each finished cycle, the sum of `misfit` over its observations. Among versions
            of a model, that of their `scaled_crps`, in units of their errors.
        spreads: Likewise the variance that the filter gave its forecasts, in units of R.
        state: The members after those cycles. None before the first, and when it cannot go on.
        diverged: Whether the next cycle failed.
        complaint: The exception that ended it, if any.
    """

    candidate: Candidate
    misfits: Array = field(default_factory=lambda: np.zeros(0))
    spreads: Array = field(default_factory=lambda: np.zeros(0))
    state: Ensembles | None = None
    diverged: bool = False
    complaint: str = ""

    @property
    def cycles(self) -> int:
        return len(self.misfits)

    def falls_short_of(self, last: int) -> bool:
        """Whether it has not reached that cycle, and still can."""
        return self.cycles < last and not self.diverged


def misfit(squares: Array) -> Array:
    """d² / R up to five standard deviations, and logarithmic beyond.

    So a few gross errors cannot decide a ranking, and yet a worse forecast always scores worse.
    """
    beyond = np.log(np.maximum(squares / _QUADRATIC, 1))
    bounded: Array = np.minimum(squares, _QUADRATIC) + _QUADRATIC * beyond
    return bounded


def run_leg(problem: Problem, trial: Trial, last: int) -> Trial:
    """Go on towards the cycle ``last``. Where a leg ends has no effect on the numbers."""
    method = build(trial.candidate, problem)
    state = trial.state or first_members(trial.candidate, method, problem)
    misfits = list(trial.misfits)
    spreads = list(trial.spreads)

    def so_far(state: Ensembles | None, complaint: str = "") -> Trial:
        series = np.array(misfits), np.array(spreads)
        return Trial(trial.candidate, *series, state, state is None, complaint)

    scorer = _Scorer(method, problem) if problem.leads else None
    due = monotonic() + LEG_SECONDS
    try:
        for cycle in _patient_cycles(method, state, problem, trial.cycles):
            observed = cycle.observed
            scored = observed.offered
            with np.errstate(all="ignore"):
                squares = observed.innovation[scored] ** 2 / observed.variances[scored]
                spread = np.sum(observed.expected[scored] / observed.variances[scored] - 1)
            if not np.isfinite(squares).all():
                return so_far(None)
            misfits.append(scorer.crps(cycle) if scorer else misfit(squares).sum())
            spreads.append(spread)
            state = cycle.analysis.state
            if len(misfits) >= last or monotonic() > due:
                break
            stop_if_abandoned()
    except DivergenceError as error:
        return so_far(None, str(error) if error.of_few_members else "")
    except Exception as error:  # a solver may give up on the states of a lost filter
        if not misfits or isinstance(error, MemoryError):  # no filter is to blame
            raise
        return so_far(None, f"{type(error).__name__}: {error}")
    return so_far(state)


class _Scorer:
    """Scores the forecast from the analysis before a cycle."""

    def __init__(self, method: Filter, problem: Problem) -> None:
        self._method = method
        self._problem = problem
        self._schedule = copy.copy(problem.schedule)
        self._record = Record(self._schedule, None, Status.ASSIMILATED)

    def crps(self, cycle: Cycle[Scheduled]) -> float:
        """Summed over the observations, and a mean of the leads."""
        problem = self._problem
        schedule = self._schedule
        number = cycle.step.cycle
        self._record.forget(number - 1)
        rng = np.random.default_rng([problem.seed, number, 1])
        steps = steps_of(problem.model, rng, start=problem.time, done=number)
        ahead = foreseen(self._method, cycle, steps, problem.replace_failed)
        indices = range(number - 1, min(number - 1 + problem.leads, schedule.cycles))
        total = 0.0
        for index, forecast in zip(indices, ahead, strict=False):
            if target := self._record.target(index):
                misses = target.predicted(forecast.sample()) - schedule.values.flat[target.rows]
                errors = np.sqrt(schedule.variances.flat[target.rows])
                total += scaled_crps(with_errors(misses, errors, rng) / errors).sum()
        return total / len(indices)


def _patient_cycles(
    method: Filter, state: Ensembles, problem: Problem, done: int
) -> Iterator[Cycle[Scheduled]]:
    """The loop, with a second try of each cycle in which a member fails and is not replaced.

    A passing fault of the model then costs a candidate nothing. One that comes again stands.
    """
    schedule = copy.copy(problem.schedule)  # it remembers its last observer, and threads share it
    retried = None
    while done < schedule.cycles:
        observations = scheduled(schedule, problem.background_check, done)
        steps = steps_of(problem.model, None, start=problem.time, done=done)
        seeded = (step._replace(rng=problem.generator(step.cycle)) for step in steps)
        loop = cycles(
            method,
            state,
            observations,
            seeded,
            replace_failed=problem.replace_failed,
            calibrate=bool(problem.leads),
        )
        try:
            for cycle in loop:
                if retried != done and not all(each.replaced for each in cycle.failures):
                    break
                yield cycle
                state = cycle.analysis.state
                done += 1
        except Exception:
            if retried == done:
                raise
        retried = done
