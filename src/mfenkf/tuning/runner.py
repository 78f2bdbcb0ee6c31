"""Runs trials here or on an executor's workers, and stores them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from time import sleep
from typing import Any

from mfenkf.models.workers import Task, Workers
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.folder import Folder
from mfenkf.tuning.mixtures import Appraisal, appraise
from mfenkf.tuning.problem import Problem
from mfenkf.tuning.trials import Trial, run_leg

_POLL_SECONDS = 0.005


class Runner:
    """Does no work twice: what ``folder`` holds is taken from there.

    Attributes:
        trials: Each candidate's run, which may reach further than was asked if it was stored.
    """

    def __init__(self, problem: Problem, workers: Workers | None, folder: Folder | None) -> None:
        self.trials: dict[Candidate, Trial] = {}
        self.problem = problem
        self._workers = workers
        self._folder = folder
        self._shared = workers.share(partial(_apply, problem)) if workers else None

    def appraise(self, index: int, snapshots: int, cost: float | None) -> Appraisal:
        """A measured cost would differ after a restart, and so would all sizes. So it is stored."""
        appraisal = self._folder.appraisal(index) if self._folder else None
        if appraisal is None:
            if self._workers:
                appraisal = self._submit(appraise, index, snapshots, cost).result()
            else:
                appraisal = appraise(self.problem, index, snapshots, cost)
            if self._folder:
                self._folder.save_appraisal(index, appraisal)
        return appraisal

    def advance(self, candidates: Sequence[Candidate], last: int) -> Iterator[Trial]:
        """Run all to the cycle ``last``, or until they diverge. Yields them as they get on."""
        trials = [self._trial(candidate) for candidate in candidates]
        yield from trials
        unfinished = [trial for trial in trials if trial.falls_short_of(last)]
        legs = self._on_workers if self._workers else self._here
        for trial in legs(unfinished, last):
            self.trials[trial.candidate] = trial
            if self._folder:
                self._folder.save_trial(trial)
            yield trial

    def retire(self, candidate: Candidate) -> None:
        """Free the memory of a candidate that will run no further."""
        self.trials[candidate] = replace(self.trials[candidate], state=None)

    def _trial(self, candidate: Candidate) -> Trial:
        if candidate not in self.trials:
            stored = self._folder.trial(candidate) if self._folder else None
            self.trials[candidate] = stored or Trial(candidate)
        return self.trials[candidate]

    def _here(self, trials: Sequence[Trial], last: int) -> Iterator[Trial]:
        for trial in trials:
            while trial.falls_short_of(last):
                trial = run_leg(self.problem, trial, last)
                yield trial

    def _on_workers(self, trials: Sequence[Trial], last: int) -> Iterator[Trial]:
        running = [self._submit(run_leg, trial, last) for trial in trials]
        while running:
            sleep(_POLL_SECONDS)
            for task in [task for task in running if _is_finished(task)]:
                running.remove(task)
                trial = task.result()
                yield trial
                if trial.falls_short_of(last):
                    running.append(self._submit(run_leg, trial, last))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Task:
        assert self._workers is not None
        assert self._shared is not None
        return self._workers.submit(self._shared, function, *arguments)


def _apply(problem: Problem, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(problem, *arguments)


def _is_finished(task: Task) -> bool:
    if not task.done():
        return False
    task.resend_if_lacking()
    return task.done()
