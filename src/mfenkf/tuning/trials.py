"""One candidate on its way through the record, and the misfits of its forecasts."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.batch import Batch
from mfenkf.assimilation.checkpoint import copied
from mfenkf.filters.cycling import run_cycle
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.forecast import Step
from mfenkf.models.model import cycle_length
from mfenkf.models.stopping import stop_if_abandoned
from mfenkf.tuning.candidates import Candidate, build, first_members
from mfenkf.tuning.problem import Problem

LEG_SECONDS = 15.0  # after which a worker hands its trial back, to be counted and stored
_QUADRATIC = 5.0**2  # up to this squared innovation, in units of R


@dataclass(frozen=True)
class Trial:
    """A candidate's run so far.

    Attributes:
        misfits: For each finished cycle, the sum of `misfit` over its observations.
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
    if trial.state is None:
        state = first_members(trial.candidate, method, problem)
    else:
        state = copied(trial.state)
    schedule = copy.copy(problem.schedule)  # it remembers its last observer, and threads share it
    misfits = list(trial.misfits)
    spreads = list(trial.spreads)

    def so_far(state: Ensembles | None, complaint: str = "") -> Trial:
        series = np.array(misfits), np.array(spreads)
        return Trial(trial.candidate, *series, state, state is None, complaint)

    due = monotonic() + LEG_SECONDS
    for index in range(trial.cycles, last):
        stop_if_abandoned()
        time = problem.time + index * cycle_length(problem.model)
        step = Step(index + 1, time, problem.generator(index + 1))
        batch = Batch(schedule, index, problem.background_check)
        with np.errstate(all="ignore"):
            try:
                analysis = run_cycle(method, state, batch.y, batch.observer, step, batch.screen)
            except Exception as error:  # a solver may give up on the states of a lost filter
                if index == 0 or isinstance(error, MemoryError):  # no filter is to blame
                    raise
                return so_far(None, f"{type(error).__name__}: {error}")
            if analysis is None:
                return so_far(None)
            batch.compare(analysis)
            scored = batch.offered
            squares = batch.innovation[scored] ** 2 / batch.variances[scored]
            if not np.isfinite(squares).all():
                return so_far(None)
            spreads.append(np.sum(batch.expected[scored] / batch.variances[scored] - 1))
        misfits.append(misfit(squares).sum())
        state = analysis.state
        if monotonic() > due:
            break
    return so_far(state)
