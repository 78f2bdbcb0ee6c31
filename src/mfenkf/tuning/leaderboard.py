"""Judging candidates where truths are known: on one during the search, then the best on several."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median

from mfenkf.tuning.search import Move

Values = tuple[float, ...]  # one for each option that is sought
Scale = Callable[[float], float]  # an option's value, some steps from where its search starts
Score = Callable[[Values, int], float]  # on the truth of a seed. Lower is better.

# Chance moves a run's RMSE by up to a fifth. More, and the filter has lost track for a while.
_LAPSE = 1.3


@dataclass(frozen=True)
class Position:
    """A candidate, and its steps along each scale. Beyond a scale's end they change no value."""

    values: Values
    steps: tuple[float, ...] = field(compare=False)


class Leaderboard:
    """The candidates that were scored on the first truth, from the start of the scales on.

    Args:
        score: It is asked again for runs that it has made, so it should remember them.
        count: How many candidates may be tried in all.
    """

    def __init__(self, score: Score, scales: Sequence[Scale], count: int) -> None:
        self._score = score
        self._scales = scales
        self._count = count
        start = self._at([0] * len(scales))
        self._tried = {start: score(start.values, 0)}

    def ranking(self) -> list[Position]:
        """The best first."""
        return sorted(self._tried, key=self._tried.__getitem__)

    def best(self) -> list[Position]:
        """The leaders of a search that is too short to look back."""
        return self.ranking()[:1]

    def move(self, *changes: tuple[int, float]) -> Move[Position]:
        """It tries one neighbour at a time. A change is an option's index, and a step in it."""

        def neighbours(leader: Position) -> list[Position]:
            return [self._moved(leader, option, step) for option, step in changes]

        return Move(neighbours, self._try_one)

    def untried(self, positions: Sequence[Position]) -> list[Position]:
        return [each for each in positions if each not in self._tried]

    def _try_one(self, positions: Sequence[Position], leader: Position) -> bool:
        new = self.untried(positions)
        if not new or len(self._tried) >= self._count:
            return False
        self._tried[new[0]] = self._score(new[0].values, 0)
        return True

    def _moved(self, position: Position, option: int, step: float) -> Position:
        steps = list(position.steps)
        steps[option] += step
        return self._at(steps)

    def _at(self, steps: Sequence[float]) -> Position:
        values = tuple(scale(step) for scale, step in zip(self._scales, steps, strict=True))
        return Position(values, tuple(steps))


def ranked(score: Score, candidates: Sequence[Values], seeds: int) -> list[Values]:
    """By their mean over the seeds."""
    return sorted(candidates, key=lambda each: fmean(score(each, seed) for seed in range(seeds)))


def play_off(
    score: Score, candidates: Sequence[Values], finalists: int, seeds: int
) -> list[Values]:
    """The candidates, with the first ``finalists`` `ranked` anew, so that luck does not decide."""
    return [*ranked(score, candidates[:finalists], seeds), *candidates[finalists:]]


def is_steady(score: Score, candidate: Values, seeds: int, threshold: float) -> bool:
    """Whether it neither diverges nor loses track for a while, on any of these truths."""
    errors: list[float] = []
    for seed in range(seeds):
        errors.append(score(candidate, seed))
        if max(errors) > min(threshold, _LAPSE * median(errors) if seed > 2 else math.inf):
            return False
    return True
