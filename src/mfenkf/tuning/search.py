"""The search for a filter's settings, given a score of each candidate on each of some records.

A candidate has one value for each option that is sought, and a lower score is a better one. Either
`walk` or `descend` finds good candidates on the first record. Then `play_off` lets the best of them
compete on several, so that luck on one does not decide.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from statistics import fmean, median

Candidate = tuple[float, ...]  # a value for each option that is sought
Score = Callable[[Candidate, int], float]  # on the record of a seed; it remembers its runs
Scale = Callable[[float], float]  # an option's value, some steps from where its search starts

# Chance moves a run's RMSE by up to a fifth. More, and the filter has lost track for a while.
_LAPSE = 1.3
_MOST_HALVINGS = 8  # the steps are then lost in rounding


def ranked(score: Score, candidates: Sequence[Candidate], seeds: int) -> list[Candidate]:
    """By their mean over the seeds."""
    return sorted(candidates, key=lambda each: fmean(score(each, seed) for seed in range(seeds)))


def play_off(
    score: Score, candidates: Sequence[Candidate], finalists: int, seeds: int
) -> list[Candidate]:
    """The candidates, with the first ``finalists`` of them `ranked` anew."""
    return [*ranked(score, candidates[:finalists], seeds), *candidates[finalists:]]


def neighbours(candidate: Candidate, ladders: Sequence[Sequence[float]]) -> Iterator[Candidate]:
    """Those that lie one rung away, in one option."""
    for (place, ladder), step in product(enumerate(ladders), (1, -1)):
        if 0 <= (rung := ladder.index(candidate[place]) + step) < len(ladder):
            yield (*candidate[:place], ladder[rung], *candidate[place + 1 :])


def walk(
    score: Score, ladders: Sequence[Sequence[float]], start: Candidate, count: int
) -> list[Candidate]:
    """Try ``count`` candidates on the first record, each beside the best that has a neighbour left.

    Return those whose neighbours were all tried, the best first: none of them is on an edge. If
    the walk was too short to leave any, return all.
    """
    tried = {start: score(start, 0)}
    while len(tried) < count:
        best_first = sorted(tried, key=tried.__getitem__)
        untried = (new for each in best_first for new in _untried(each, ladders, tried))
        if (candidate := next(untried, None)) is None:
            break
        tried[candidate] = score(candidate, 0)
    best_first = sorted(tried, key=tried.__getitem__)
    if _untried(best_first[0], ladders, tried):
        print("The walk ended while it still gained. More tuning.candidates may do better.")
    return [each for each in best_first if not _untried(each, ladders, tried)] or best_first


def _untried(
    candidate: Candidate, ladders: Sequence[Sequence[float]], tried: Mapping[Candidate, float]
) -> list[Candidate]:
    return [each for each in neighbours(candidate, ladders) if each not in tried]


def descend(score: Score, scales: Sequence[Scale], count: int) -> list[Candidate]:
    """Move one option at a time while that helps; after each round of them, halve the steps.

    It reaches every option within a few runs, so it suits a model too costly for a `walk`. Return
    the ``count`` candidates that it tried on the first record, the best first.
    """

    def at(steps: Sequence[float]) -> Candidate:
        return tuple(scale(step) for scale, step in zip(scales, steps, strict=True))

    best = [0.0] * len(scales)
    tried = {at(best): score(at(best), 0)}
    for halvings, option, sign in product(range(_MOST_HALVINGS), range(len(scales)), (1, -1)):
        while len(tried) < count:
            moved = list(best)
            moved[option] += sign / 2**halvings
            candidate = at(moved)
            if candidate in tried:
                break
            tried[candidate] = score(candidate, 0)
            if tried[candidate] >= tried[at(best)]:
                break
            best = moved
    return sorted(tried, key=tried.__getitem__)


def inflations(start: float) -> Scale:
    """A step multiplies α - 1 by 1.6, up to α = 2."""
    return lambda steps: round(min(2, 1 + (start - 1) * 1.6**steps), 4)


def radii(start: float) -> Scale:
    """A step multiplies the radius by 1.25."""
    return lambda steps: float(f"{start * 1.25**steps:.3g}")


def weights(start: float) -> Scale:
    """A step lowers the control weight by 0.2, within 0 to 1."""
    return lambda steps: round(min(1, max(0, start - 0.2 * steps)), 3)


def variance_factors(start: float) -> Scale:
    """A step doubles the R that a filter assumes, which is never below the stated one."""
    return lambda steps: round(max(1, start * 2**steps), 3)


def is_steady(score: Score, candidate: Candidate, seeds: int, threshold: float) -> bool:
    """Whether it neither diverges nor loses track for a while, on any of these records."""
    errors: list[float] = []
    for seed in range(seeds):
        errors.append(score(candidate, seed))
        if max(errors) > min(threshold, _LAPSE * median(errors) if seed > 2 else math.inf):
            return False
    return True
