"""Two ways to find a filter's settings, given its RMSE on each of some truths."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from statistics import fmean, median

Candidate = tuple[float, ...]  # a value for each option that is sought
Rmse = Callable[[Candidate, int], float]  # on the truth of a seed; it remembers its runs

# Chance moves a run's RMSE by up to a fifth. More, and the filter has lost track for a while.
_LAPSE = 1.3


def ranked(rmse: Rmse, candidates: Sequence[Candidate], seeds: int) -> list[Candidate]:
    """By their mean over the seeds."""
    return sorted(candidates, key=lambda each: fmean(rmse(each, seed) for seed in range(seeds)))


def neighbours(candidate: Candidate, ladders: Sequence[Sequence[float]]) -> Iterator[Candidate]:
    """Those that lie one rung away, in one option."""
    for (place, ladder), step in product(enumerate(ladders), (1, -1)):
        if 0 <= (rung := ladder.index(candidate[place]) + step) < len(ladder):
            yield (*candidate[:place], ladder[rung], *candidate[place + 1 :])


def walk(
    rmse: Rmse, ladders: Sequence[Sequence[float]], start: Candidate, count: int
) -> list[Candidate]:
    """Try ``count`` candidates on the first truth, each beside the best that has a neighbour left.

    Return those whose neighbours were all tried, the best first: none of them is on an edge. If
    the walk was too short to leave any, return all.
    """
    tried = {start: rmse(start, 0)}
    while len(tried) < count:
        best_first = sorted(tried, key=tried.__getitem__)
        untried = (new for each in best_first for new in _untried(each, ladders, tried))
        if (candidate := next(untried, None)) is None:
            break
        tried[candidate] = rmse(candidate, 0)
    best_first = sorted(tried, key=tried.__getitem__)
    if _untried(best_first[0], ladders, tried):
        print("The walk ended while it still gained. More tuning.candidates may do better.")
    return [each for each in best_first if not _untried(each, ladders, tried)] or best_first


def _untried(
    candidate: Candidate, ladders: Sequence[Sequence[float]], tried: Mapping[Candidate, float]
) -> list[Candidate]:
    return [each for each in neighbours(candidate, ladders) if each not in tried]


def is_steady(rmse: Rmse, candidate: Candidate, seeds: int, threshold: float) -> bool:
    """Whether it neither diverges nor loses track for a while, on any of these truths."""
    errors: list[float] = []
    for seed in range(seeds):
        errors.append(rmse(candidate, seed))
        if max(errors) > min(threshold, _LAPSE * median(errors) if seed > 2 else math.inf):
            return False
    return True
