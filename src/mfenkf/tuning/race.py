"""Candidates race along the record, and the losers stop early. An account limits them all."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.comparison import Difference, Excess, Window
from mfenkf.tuning.runner import Runner
from mfenkf.tuning.trials import Trial

_STAGES = (0.25, 0.5)  # shares of the cycles with observations, after which candidates may stop
TINY = 1e-12


class Track:
    """The record as a race track. All costs are in runs of the model for one member and cycle.

    Args:
        counts: The number of observations in each cycle.
        cost: Of one cycle of a candidate.
        allowance: What may be spent in all.
        spent: What was spent before the first race.
        show: Is told which share of the allowance is spent.

    Attributes:
        stages: The cycles after which candidates are compared. The last is the record's end.
        reached: The last stage that each candidate was sent to.
        reserve: What races leave unspent.
    """

    def __init__(
        self,
        runner: Runner,
        counts: Array,
        cost: Callable[[Candidate], float],
        allowance: float,
        spent: float,
        show: Callable[[float], None],
    ) -> None:
        self.counts = counts
        self.cost = cost
        self.reached: dict[Candidate, int] = {}
        self.reserve = 0.0
        observed = np.flatnonzero(counts) + 1
        early = {int(observed[math.ceil(share * len(observed)) - 1]) for share in _STAGES}
        self.end = int(observed[-1])
        self.stages = sorted({*early, self.end})
        self._runner = runner
        self._show = show
        self._allowance = allowance
        self._spent_before = spent
        self._paid: dict[Candidate, int] = {}

    @property
    def spent(self) -> float:
        races = math.fsum(self.cost(each) * cycles for each, cycles in self._paid.items())
        return self._spent_before + races

    @property
    def left(self) -> float:
        return self._allowance - self.spent

    def trial(self, candidate: Candidate) -> Trial:
        return self._runner.trials[candidate]

    def diverged(self, candidate: Candidate) -> bool:
        return self.trial(candidate).cycles < self.reached[candidate]

    def finishers(self) -> list[Candidate]:
        """Those that ran the whole record, the best first."""
        sent = [each for each, stage in self.reached.items() if stage == self.end]
        return self._ranked(sent, self.end)

    def score(self, candidate: Candidate, stage: int) -> float:
        """The mean misfit of its forecasts up to a stage."""
        return Window(self.counts, stage).mean(self.trial(candidate).misfits)

    def difference(self, ours: Candidate, theirs: Candidate, stage: int) -> Difference:
        window = Window(self.counts, stage)
        return window.difference(self.trial(ours).misfits, self.trial(theirs).misfits)

    def excess(self, ours: Candidate, theirs: Candidate, stage: int) -> Excess:
        """Of our forecast error over theirs.

        The mean misfit is 1 + e², if e is the forecast's error in observation errors. A difference
        of misfits is therefore one of e², even if R is wrong. Their own e² does need the right R,
        so their spread is a floor for it. But no R lets e² exceed the whole misfit.
        """
        difference = self.difference(ours, theirs, stage)
        squared_error = self._squared_error(theirs, stage)
        if difference.mean < 0:  # we cannot gain more than their whole error
            squared_error = max(squared_error, self._squared_error(ours, stage) - difference.mean)
        ratios = (1 + each / squared_error for each in (difference.mean, *difference.interval))
        return Excess(*(math.sqrt(max(ratio, 0)) - 1 for ratio in ratios))

    def _squared_error(self, candidate: Candidate, stage: int) -> float:
        window = Window(self.counts, stage)
        trial = self.trial(candidate)
        misfit = window.typical(trial.misfits)
        return max(misfit - 1, min(window.mean(trial.spreads), misfit), TINY)

    def behind(self, candidate: Candidate, best: Candidate, stage: int) -> bool:
        """Whether it is worse by more than chance explains."""
        difference = self.difference(candidate, best, stage)
        return difference.mean > difference.margin

    def race(self, entrants: Sequence[Candidate], leader: Candidate | None = None) -> bool:
        """Run the new ones stage by stage against each other and a ``leader`` that has finished.

        After each stage the worse half stops, and so does one that is clearly behind. If nobody
        else finishes, those that stopped go on from where they were. If too little is left, the
        last of ``entrants`` do not start. Return whether any started.
        """
        new = [each for each in dict.fromkeys(entrants) if each not in self.reached]
        self.compete(new, leader)
        return any(each in self.reached for each in new)

    def compete(self, waiting: list[Candidate], leader: Candidate | None) -> None:
        """Like `race`, but also for those that have started."""
        while waiting:
            before = self.left
            finished = self._heat(waiting, leader)
            if finished or leader or self.left == before:
                break
            waiting = list(filter(self.can_go_on, waiting))

    def finish(self, candidates: Sequence[Candidate], leader: Candidate) -> bool:
        """Run the first that can be paid to the end, however it fares. Return whether any could."""
        for each in filter(self.can_go_on, candidates):
            if self._price(each, self.end) + self.reserve <= self.left:
                self.send([each], self.end)
                return True
        return False

    def can_go_on(self, candidate: Candidate) -> bool:
        """Whether it has not started, or has stopped early without diverging."""
        if candidate not in self.reached:
            return True
        return self.reached[candidate] < self.end and not self.diverged(candidate)

    def send(self, candidates: Sequence[Candidate], stage: int) -> None:
        """Run candidates up to a stage, and pay for it."""
        for trial in self._runner.advance(candidates, stage):
            cycles = min(trial.cycles + trial.diverged, stage)
            self._paid[trial.candidate] = max(cycles, self._paid.get(trial.candidate, 0))
            self._show(self.spent / self._allowance)
        for candidate in candidates:
            self.reached[candidate] = max(stage, self.reached.get(candidate, 0))
            if stage == self.end:
                self._runner.retire(candidate)

    def _heat(self, running: list[Candidate], leader: Candidate | None) -> bool:
        """Whether any finished."""
        for stage in self.stages:
            running = self._affordable(running, stage)
            self.send(running, stage)
            running = self._ranked(running, stage)
            if not running:
                return False
            best = self._ranked([running[0], leader] if leader else running, stage)[0]
            better_half = running[: math.ceil(len(running) / 2)]
            running = [each for each in better_half if not self.behind(each, best, stage)]
        return True

    def _affordable(self, ranked: list[Candidate], stage: int) -> list[Candidate]:
        """The first that can reach the stage, and leave enough for any one of them to finish."""
        for count in range(len(ranked), 0, -1):
            first = ranked[:count]
            to_stage = sum(self._price(each, stage) for each in first)
            to_end = max(map(self.cost, first)) * (self.end - stage)
            if to_stage + to_end + self.reserve <= self.left:
                return first
        return []

    def _price(self, candidate: Candidate, stage: int) -> float:
        return self.cost(candidate) * max(stage - self._paid.get(candidate, 0), 0)

    def _ranked(self, candidates: Sequence[Candidate], stage: int) -> list[Candidate]:
        alive = [each for each in candidates if self.trial(each).cycles >= stage]
        return sorted(alive, key=lambda each: self.score(each, stage))
