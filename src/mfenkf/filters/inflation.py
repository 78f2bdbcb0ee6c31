"""Inflation: by how much each variable's spread is raised before an analysis.

The paper's is one fixed α. An adaptive α follows the innovations, by the rule in `adaptation.py`,
and acts only on the variables that they inform, as `evidence.py` tells.
Parameters need more care, for they have no dynamics that would restore or bound their spread: α
lets it grow without end, and chance correlations with all observations at once take it away.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.adaptation import Adaptation, labels_of, repetition_of
from mfenkf.filters.ensemble import (
    Carried,
    Ensembles,
    Moments,
    deviation,
    inflate,
    mean,
    stretching,
    tabulated,
)
from mfenkf.filters.evidence import Evidence
from mfenkf.filters.likelihood import Fit, Neighbourhoods, global_fit
from mfenkf.filters.localization import LocalGain
from mfenkf.filters.spanning import LARGEST_SHARE
from mfenkf.filters.stages import Prior
from mfenkf.filters.total_variate import Stack
from mfenkf.observations.observer import Observer

ADAPTIVE = "adaptive"

# What it keeps in a state's `carried`. Stored runs have these names.
_RULE = "inflation"
_INNOVATIONS = "innovations"  # two rows: a label for each observation, and its last innovation
_CONSTANT = "constant"  # the variables that no forecast has changed
_FIRST_SPREAD = "first_spread"
_ROOM = "room"  # by how much each variable may be inflated
_RESTORING = "restoring"  # the factor of the variables without a place

_SINGLE_PRECISION = 2e-7  # a model may keep its fields so
# The share s of `_restoring`. At 1 the uncertainty is as honest, but the estimate twice as noisy.
_SURPLUS = 0.25
# Perturbed observations make the spread wander, so that it needs more to keep it from 0.
_SURPLUS_IF_PERTURBED = 0.75


def check_inflation(name: str, value: Any) -> None:
    if isinstance(value, str) and value == ADAPTIVE:
        return
    if not (isinstance(value, Real) and 1 <= float(value) < math.inf):
        raise ValueError(f"{name} must be a number of at least 1, or {ADAPTIVE!r}, not {value!r}")


class Inflation:
    """A filter's inflation. It alone reads and writes its part of a state's `carried`.

    Args:
        settings: α, or with surrogates α_X and α_U. Each is a number, or `ADAPTIVE`.
        model: The full-order model.
        local: The filter's gain, if that is localized.
        gained: The model in whose space the gain is formed, and each variable gets its factor.
        level: Its fidelity.
        margin: By which share an adaptive α keeps the spread above what the innovations ask for.
        perturbed: Whether the update perturbs the observations.
    """

    def __init__(
        self,
        settings: Sequence[Any],
        model: Any,
        local: LocalGain[Any] | None,
        *,
        gained: Any,
        level: int,
        margin: float,
        perturbed: bool,
    ) -> None:
        self._settings = tuple(settings)
        self._local = local
        self._level = level
        self._margin = margin
        self._surplus = _SURPLUS_IF_PERTURBED if perturbed else _SURPLUS
        self._adaptive = ADAPTIVE in self._settings
        self._placeless = np.flatnonzero(local.extents.placeless if local else ())
        self._uniform = not (self._adaptive or self._placeless.size)
        self._fit: Callable[[Array, Array, Observer], Fit] = global_fit
        if self._adaptive:
            self._evidence = Evidence(model, gained, local.localization if local else None)
        if local and self._adaptive:
            self._fit = Neighbourhoods(model, local.localization, model).fit

    def alphas(self, carried: Carried) -> tuple[float, ...]:
        """The α of the next analysis, for each setting."""
        if not self._adaptive:
            return self._settings
        alpha = _adaptation(carried).alpha
        return tuple(alpha if setting == ADAPTIVE else setting for setting in self._settings)

    def apply(self, state: Ensembles, stack: Stack, observer: Observer) -> list[Array]:
        """Inflate each ensemble about its own mean: X and Û_1 by α_X, and the rest by α_U."""
        if self._uniform:
            factors: Sequence[Any] = self._settings
            inflated = [inflate(state.principal, factors[0])]
        else:
            factors = self.factors(state.carried, observer)
            inflated = [self._stretched(state.principal, factors[0], stack, 0)]
        for level, both in enumerate(state.levels[1:], 1):
            paired = stack.sizes[level - 1]
            of_control = factors[0] if level == 1 else factors[1]
            if self._uniform:
                inflated.append(_inflate_pair(both, paired, of_control, factors[1]))
            else:
                control = self._stretched(both[:paired], of_control, stack, level)
                ancillary = self._stretched(both[paired:], factors[1], stack, level)
                inflated.append(np.concatenate([control, ancillary]))
        return inflated

    def apply_in_place(self, state: Ensembles, observer: Observer) -> None:
        """`apply`, for a single ensemble that may be written over."""
        factor = self.factors(state.carried, observer)[0]
        centre = mean(state.principal)
        for member in state.principal:
            member += (factor - 1) * (member - centre)

    def after_forecast(self, state: Ensembles, advanced: Sequence[Array]) -> Carried:
        """Note which variables the forecast from ``state`` left as they were."""
        carried = state.carried
        if self._uniform:
            return carried
        before = state.levels[self._level]
        after = advanced[self._level]
        if _CONSTANT not in carried:
            constant = np.arange(before.shape[1])
        elif carried[_CONSTANT].size:
            constant = carried[_CONSTANT].astype(int)
        else:
            return carried
        for old, new in zip(before, after, strict=True):
            change = np.abs(new[constant] - old[constant])
            constant = constant[change <= _SINGLE_PRECISION * np.abs(old[constant])]
        return {**carried, _CONSTANT: constant.astype(float)}

    def learn(
        self, carried: Carried, prior: Prior, y: Array, observer: Observer
    ) -> tuple[Carried, Array | None]:
        """Find the next cycle's factors, and how far ``y`` informs each variable."""
        if self._uniform:
            return carried, None
        informed = None
        if self._adaptive:
            carried = self._next_alpha(carried, prior.prediction, y, observer)
            carried, informed = self._evidence.after(carried, prior, observer)
        return self._with_room(carried, prior, observer), informed

    def _with_room(self, carried: Carried, prior: Prior, observer: Observer) -> Carried:
        constant = carried.get(_CONSTANT, np.zeros(0)).astype(int)
        parameters = np.concatenate([constant, self._placeless])
        if not parameters.size:
            return {name: value for name, value in carried.items() if name != _ROOM}
        # No parameter is inflated beyond its first spread.
        spread = prior.state.spread()
        first = carried.get(_FIRST_SPREAD, spread)
        parameters = parameters[spread[parameters] > 0]
        room = np.full(len(spread), np.finfo(np.float32).max, float)
        room[parameters] = np.maximum(first[parameters] / spread[parameters], 1)
        learned = {**carried, _FIRST_SPREAD: first, _ROOM: room}
        if self._placeless.size:
            learned[_RESTORING] = np.array([self._restoring(prior.prediction.anomalies, observer)])
        return learned

    def _next_alpha(
        self, carried: Carried, prediction: Moments, y: Array, observer: Observer
    ) -> Carried:
        d = y - prediction.mean
        expected = np.sqrt(observer.variances + deviation(prediction.anomalies) ** 2)
        innovations = np.array([labels_of(observer, len(y)), d / expected])
        repeated, known = repetition_of(innovations, carried.get(_INNOVATIONS))
        fit = self._fit(prediction.anomalies, d, observer)
        rule = _adaptation(carried).after(fit, repeated, known, self._margin)
        return {**carried, _RULE: np.array(rule), _INNOVATIONS: innovations}

    def _restoring(self, observed: Array, observer: Observer) -> float:
        """The factor that makes up for chance correlations with the predicted observations.

        By chance they take the share f = tr J / (N - 1) of a variable's variance, and add up to as
        much to the variance of its mean's error. So 1 - f is to become 1 + s f.
        """
        signal = global_fit(observed, np.zeros(observed.shape[1]), observer).signal
        share = min(signal / (len(observed) - 1), LARGEST_SHARE)
        return float(np.sqrt((1 + self._surplus * share) / (1 - share)))

    def factors(self, carried: Carried, observer: Observer) -> list[Any]:
        """Each α as the variables feel it. One that adapts acts only where observations reach."""
        reached = self._local.reached(observer) if self._local and self._adaptive else None
        room = carried.get(_ROOM)
        informed = self._evidence.informed(carried, observer) if self._adaptive else None
        if informed is not None:  # a parameter needs its spread back, to show any evidence
            informed[carried.get(_CONSTANT, np.zeros(0)).astype(int)] = 1
        factors = []
        for setting, alpha in zip(self._settings, self.alphas(carried), strict=True):
            factor: Any = alpha
            if setting == ADAPTIVE and reached is not None:
                factor = 1 + (alpha - 1) * reached
            if room is not None:
                if setting == ADAPTIVE:
                    factor = np.minimum(factor, room)
                else:
                    factor = np.full(len(room), alpha)
                if _RESTORING in carried:
                    factor[self._placeless] = np.minimum(carried[_RESTORING], room[self._placeless])
            if informed is not None:
                factor = 1 + (factor - 1) * informed
            factors.append(factor)
        return factors

    def _stretched(self, members: Array, factor: float | Array, stack: Stack, level: int) -> Array:
        """Other fidelities feel a factor for each variable through their coupling."""
        if len(members) == 1:
            return members
        if level == self._level or not isinstance(factor, np.ndarray):
            stretched = stretching(members, factor)
            stretched += members
            return stretched
        there = stack.move(members, level, self._level)
        stretched = stack.move(there + stretching(there, factor), self._level, level)
        change = stretched - stack.move(there, self._level, level)
        change -= mean(change)
        moved: Array = members + change
        return moved


@tabulated
def _inflate_pair(rows: Array, paired: int, of_control: float, of_ancillary: float) -> Array:
    control = inflate(rows[:paired], of_control)
    return np.concatenate([control, inflate(rows[paired:], of_ancillary)])


def _adaptation(carried: Carried) -> Adaptation:
    return Adaptation(*carried[_RULE].tolist()) if _RULE in carried else Adaptation()
