"""Keeping a useful spread in parameters, which have no dynamics that would restore or bound it.

Two things go wrong without this. Inflation lets the spread of a parameter that observations say
little about grow without end. And a parameter without a place meets all observations at once, so
that its chance correlations with them take its spread away.
"""

from __future__ import annotations

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Carried, deviation
from mfenkf.filters.likelihood import global_fit
from mfenkf.filters.stages import Prior
from mfenkf.observations.observer import Observer

_CONSTANT = "constant"  # the variables that no forecast has changed
_FIRST_SPREAD = "first_spread"
_ROOM = "room"  # by how much each variable may be inflated
_RESTORING = "restoring"  # the factor of the variables without a place

_SINGLE_PRECISION = 2e-7  # a model may keep its fields so
# Of a parameter's variance, the most that chance may take in one cycle.
_LARGEST_SHARE = 0.5
# The share s of `_restoring`. At 1 the uncertainty is as honest, but the estimate twice as noisy.
# Perturbed observations make the spread wander, so that it needs more to keep it from 0.
_SURPLUS, _SURPLUS_IF_PERTURBED = 0.25, 0.75


class Upkeep:
    """``placeless`` are the indices of the variables that escape a localization."""

    def __init__(self, placeless: Array, perturbed: bool) -> None:
        self._placeless = placeless
        self._surplus = _SURPLUS_IF_PERTURBED if perturbed else _SURPLUS

    def watch(self, carried: Carried, before: Array, after: Array) -> Carried:
        """Note which variables a forecast left as they were."""
        if _CONSTANT not in carried:
            constant = np.arange(before.shape[1])
        elif carried[_CONSTANT].size:
            constant = carried[_CONSTANT].astype(int)
        else:
            return carried
        before = before[:, constant]
        unchanged = np.abs(after[:, constant] - before) <= _SINGLE_PRECISION * np.abs(before)
        return {**carried, _CONSTANT: constant[unchanged.all(axis=0)].astype(float)}

    def factor(self, carried: Carried, alpha: float | Array, adaptive: bool) -> float | Array:
        """The inflation of each variable. A fixed α stands for all that have a place."""
        if _ROOM not in carried:
            return alpha
        room = carried[_ROOM]
        factors = np.minimum(alpha, room) if adaptive else np.full(len(room), alpha)
        if _RESTORING in carried:
            factors[self._placeless] = np.minimum(carried[_RESTORING], room[self._placeless])
        return factors

    def learn(self, carried: Carried, prior: Prior, observer: Observer) -> Carried:
        """Find the next cycle's factors. No parameter is inflated beyond its first spread."""
        constant = carried.get(_CONSTANT, np.zeros(0)).astype(int)
        if not (constant.size or self._placeless.size):
            return {name: value for name, value in carried.items() if name != _ROOM}
        spread = deviation(prior.state.anomalies)
        first = carried.get(_FIRST_SPREAD, spread)
        parameters = np.concatenate([constant, self._placeless])
        parameters = parameters[spread[parameters] > 0]
        room = np.full(len(spread), np.finfo(np.float32).max, float)
        room[parameters] = np.maximum(first[parameters] / spread[parameters], 1)
        learned = {**carried, _FIRST_SPREAD: first, _ROOM: room}
        if self._placeless.size:
            learned[_RESTORING] = np.array([self._restoring(prior.prediction.anomalies, observer)])
        return learned

    def _restoring(self, observed: Array, observer: Observer) -> float:
        """The factor that makes up for chance correlations with the predicted observations.

        By chance they take the share f = tr J / (N - 1) of a variable's variance, and add up to as
        much to the variance of its mean's error. So 1 - f is to become 1 + s f.
        """
        signal = global_fit(observed, np.zeros(observed.shape[1]), observer).signal
        share = min(signal / (len(observed) - 1), _LARGEST_SHARE)
        return float(np.sqrt((1 + self._surplus * share) / (1 - share)))


def restraint(g: Array) -> float:
    """The weight ρ that keeps f within its bound, for the whitened anomalies G of the observations.

    With more precise observations than members, a gain without localization fits them all, and
    leaves a parameter no spread that could be restored. They then count with R / ρ.
    """
    signals = np.linalg.svd(g, compute_uv=False) ** 2
    most = max(_LARGEST_SHARE * (len(g) - 1), 1)  # one observation always counts in full

    def excess(log_weight: float) -> float:
        weighted = np.exp(log_weight) * signals
        return float((weighted / (1 + weighted)).sum()) - most

    if not excess(0) > 0:
        return 1.0
    from scipy.optimize import brentq

    return float(np.exp(brentq(excess, np.log(0.5 / signals.sum()), 0)))
