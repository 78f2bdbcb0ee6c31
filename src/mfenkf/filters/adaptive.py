"""Adaptive inflation within a filter: what it measures in a cycle, and what it carries on."""

from __future__ import annotations

from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Carried, Moments, deviation
from mfenkf.filters.inflation import MARGIN, Adaptation
from mfenkf.filters.likelihood import Neighbourhoods, global_fit
from mfenkf.filters.localization import Localization
from mfenkf.observations.observer import Observer

_RULE = "inflation"
_INNOVATIONS = "innovations"  # two rows: a label for each observation, and its last innovation


class Adapter:
    """Applies the rule of `Adaptation` to the cycles of a filter on ``model``."""

    def __init__(
        self, model: Any, localization: Localization | None, margin: float = MARGIN
    ) -> None:
        self._margin = margin
        self._fit = Neighbourhoods(model, localization, model).fit if localization else global_fit

    def alpha(self, carried: Carried) -> float:
        """The α of the next analysis."""
        return _adaptation(carried).alpha

    def learn(self, carried: Carried, prediction: Moments, y: Array, observer: Observer) -> Carried:
        """Take in the innovations of one analysis."""
        d = y - prediction.mean
        expected = np.sqrt(observer.variances + deviation(prediction.anomalies) ** 2)
        innovations = np.array([_labels(observer, len(y)), d / expected])
        repeated, known = _repetition(innovations, carried.get(_INNOVATIONS))
        fit = self._fit(prediction.anomalies, d, observer)
        rule = _adaptation(carried).after(fit, repeated, known, self._margin)
        return {**carried, _RULE: np.array(rule), _INNOVATIONS: innovations}


def _adaptation(carried: Carried) -> Adaptation:
    return Adaptation(*carried[_RULE].tolist()) if _RULE in carried else Adaptation()


def _labels(observer: Observer, count: int) -> Array:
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


def _repetition(now: Array, before: Array | None) -> tuple[float, float]:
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
