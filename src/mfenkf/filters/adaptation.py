"""The rule of adaptive inflation: α follows the innovations' likelihood, by Fisher scoring.

Each cycle gives an estimate of p and r, the factors by which the forecast's covariance and the
stated R are too small. The gain depends on their ratio alone, so α rises while p / r exceeds 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.likelihood import Fit
from mfenkf.observations.observer import Observer

LEAST_ALPHA = 1.005
MOST_ALPHA = 1.5
# The spread is kept this much above what the likelihood asks for: too little is the worse error.
MARGIN = 0.1
# The stated R counts as much as this share of the observations. It decides where B has no pattern.
_TRUST = 0.02
# Of that say, this share goes to the innovations' repetition, which needs no R.
_REPETITION_SHARE = 0.8
_WRONGEST_R = 0.1, 9.0

# The weight of the latest cycle in the running means.
_INFORMATION_WEIGHT = 0.05
_RECENT_WEIGHT = 0.1

# A step in log(α - 1) is the share by which the spread falls short, times the largest of these.
_LEAST_RATE = 0.01
_RATE_BY_ALPHA = 0.2  # times α - 1, for a large α acts at once
_FIRST_RATE, _FIRST_CYCLES = 2.0, 30  # the first over the sum of the second and the cycles
_LARGEST_STEP = 0.2

_NO_INFORMATION = 1e-100


class Adaptation(NamedTuple):
    """All that the rule remembers. Stored runs hold these fields in this order.

    Attributes:
        alpha: The α of the next analysis.
        cycles: How many analyses it has learned from.
        information: The running mean of the Fisher information about p.
        error_factor: The running mean of r.
        repetition: The running mean of the correlation between successive innovations.
    """

    alpha: float = 1.05
    cycles: float = 0.0
    information: float = 0.0
    error_factor: float = 1.0
    repetition: float = 0.0

    def after(self, fit: Fit, repeated: float, known: float, margin: float = MARGIN) -> Adaptation:
        """Learn from one cycle.

        Args:
            fit: What its innovations say.
            repeated: Their correlation to those of the cycle before.
            known: The share of them that had a predecessor. The others count as uncorrelated.
            margin: By which share the spread is to exceed what the likelihood asks for.
        """
        estimate = _scoring_step(fit)
        if estimate is None:
            return self
        cycles = self.cycles + 1
        weight = max(1 / cycles, _INFORMATION_WEIGHT)
        information = _mix(self.information, estimate.information, weight)
        error_factor = _mix(self.error_factor, estimate.r, _RECENT_WEIGHT)
        repetition = _mix(self.repetition, repeated, _RECENT_WEIGHT)

        # An error that the members do not span looks like a larger R, but unlike the
        # observations' noise it comes again in the next cycle. That part is the forecast's.
        chance = math.sqrt(_RECENT_WEIGHT / 2 / fit.size)
        missed = max(min(repetition - chance, error_factor - 1), 0)
        p = estimate.p + estimate.p_per_r * missed
        r = _clip(error_factor - missed, *_WRONGEST_R)

        # With the best gain innovations do not repeat. That tells p / r where patterns do not.
        ratio = p / r
        if say := _REPETITION_SHARE * estimate.replaceable:
            ratio += say * (known * (1 - ratio) + repeated / estimate.repeating)

        shortfall = (1 + margin) * ratio - 1
        rate = max(
            _LEAST_RATE, _RATE_BY_ALPHA * (self.alpha - 1), _FIRST_RATE / (cycles + _FIRST_CYCLES)
        )
        step = rate * shortfall * estimate.information / information
        alpha = 1 + (self.alpha - 1) * math.exp(_clip(step, -_LARGEST_STEP, _LARGEST_STEP))
        alpha = _clip(alpha, LEAST_ALPHA, MOST_ALPHA)
        return Adaptation(alpha, cycles, information, error_factor, repetition)


class _Estimate(NamedTuple):
    """p and r from one cycle.

    Attributes:
        information: About p, while r is unknown.
        p_per_r: What p gains for each unit that is taken from r.
        replaceable: The share of the information that comes from the stated R alone, as far as
            the innovations' repetition has more.
        repeating: The correlation of successive innovations for each unit that p / r exceeds 1.
    """

    p: float
    r: float
    information: float
    p_per_r: float
    replaceable: float
    repeating: float


def _scoring_step(fit: Fit) -> _Estimate | None:
    """One step from p = r = 1. There is none if the members predict no spread."""
    score_p = (fit.explained - fit.signal) / 2
    score_r = (fit.total - fit.size) / 2 - score_p
    f_pp = fit.squared_signal / 2
    f_pr = (fit.signal - fit.squared_signal) / 2
    blind_rr = (fit.size - 2 * fit.signal + fit.squared_signal) / 2
    f_rr = blind_rr + _TRUST * fit.size / 2
    determinant = f_pp * f_rr - f_pr**2
    if not (math.isfinite(score_r) and determinant > _NO_INFORMATION):
        return None
    information = determinant / f_rr
    replaceable = 0.0
    repeating = 2 * f_pr / fit.size
    if f_pr > 0 and blind_rr > 0:  # not so if R is lost in rounding
        from_patterns = _clip(f_pp - f_pr**2 / blind_rr, 0, information)
        from_trust = information - from_patterns
        from_repetition = fit.size * repeating**2
        replaceable = from_trust / information * from_repetition / (from_repetition + from_trust)
    return _Estimate(
        p=1 + (f_rr * score_p - f_pr * score_r) / determinant,
        r=1 + (f_pp * score_r - f_pr * score_p) / determinant,
        information=information,
        p_per_r=f_pr / information,
        replaceable=replaceable,
        repeating=repeating,
    )


def labels_of(observer: Observer, count: int) -> Array:
    """A number for each observation, by which it is known again: from its place, or its row."""
    whole, present = observer.whole()
    if whole.locations is None:
        return np.arange(count) if isinstance(present, slice) else present
    places: Array = whole.locations[present]
    if places.ndim == 1:
        return places
    unrelated = np.exp(np.arange(places.shape[1]))  # so that no two points of a mesh share a sum
    labels: Array = (np.nan_to_num(places) * unrelated).sum(axis=1)
    return labels


def repetition_of(now: Array, before: Array | None) -> tuple[float, float]:
    """The mean product of the innovations and their predecessors, and the share that have one."""
    if before is None:
        return 0.0, 0.0
    count: int = now.shape[1]
    if not np.array_equal(now[0], before[0]):
        _, ours, theirs = np.intersect1d(_distinct(now[0]), _distinct(before[0]), False, True)
        now = now[:, ours]
        before = before[:, theirs]
    return float((now[1] * before[1]).sum()) / count, now.shape[1] / count


def _distinct(labels: Array) -> Array:
    """Number the observations that share a place, in the imaginary part of their labels."""
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    ranks = np.empty(len(labels))
    ranks[order] = np.arange(len(labels)) - np.searchsorted(ordered, ordered)
    distinct: Array = labels + 1j * ranks
    return distinct


def _mix(mean: float, latest: float, weight: float) -> float:
    return mean + weight * (latest - mean)


def _clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
