"""Whether a surrogate will pay, from a few paired forecasts and before any filter runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats, check_positive
from mfenkf.models.grid import as_starts, grid_of
from mfenkf.models.model import Forecaster, check_forecaster, check_model
from mfenkf.models.noise import per_variable
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.surrogates.pairs import Pairs
from mfenkf.surrogates.parameters import find_parameters

_PAIRS = 12
_BREEDING = 3  # cycles in which differences turn towards those that grow, as a filter's errors do
_MEMORY = 6  # cycles over which a filter's covariance builds up, roughly
_MOST_ANCILLARY = 200
_WORTH_IT = 1.25
_HARMLESS_DRIFT = 1.0  # spreads, in the cycles that a filter remembers


@dataclass(frozen=True)
class Assessment:
    """What `assess` found. Print it for a summary.

    Attributes:
        seconds: The model's time for one member and cycle.
        cost: The surrogate's time, with its coupling, over the model's.
        error: The RMS error of its one-cycle forecast, over the spread.
        correlation: Between the anomalies of paired members, after one cycle.
        lasting_correlation: ρ, the same after six cycles. The advice rests on this one.
        budget: What a cycle may cost, in runs of the model.
        principal: The N_X to use.
        ancillary: The N_U to use.
        control_weight: The w to use.
        worth: The size of the plain ensemble that would estimate a covariance as well.
        perturbation_error: The relative error of a perturbation that it propagates for one cycle.
            It sets the error below which more ancillary members do not bring a filter.
        drift: The RMS error of its own run after six cycles, over the spread.
    """

    seconds: float
    cost: float
    error: float
    correlation: float
    lasting_correlation: float
    budget: float
    principal: int
    ancillary: int
    control_weight: float
    worth: float
    perturbation_error: float = math.nan
    drift: float = math.nan

    @property
    def pays(self) -> bool:
        """Whether the budget buys clearly more with the surrogate than without."""
        return self.worth >= _WORTH_IT * self.budget

    @property
    def may_do_alone(self) -> bool:
        """Whether it errs so little that a plain filter on the surrogate is worth a try."""
        return self.drift < _HARMLESS_DRIFT and self.cost < 1

    def __str__(self) -> str:
        advice = (
            f"{self.principal} principal and {self.ancillary} ancillary members with "
            f"control_weight={self.control_weight:.2f}, worth {self.worth:.1f} plain members"
        )
        alone = "its errors stay within the spread: a plain filter on the surrogate alone may do\n"
        return (
            f"cost: {self.cost:.2g} of the model's {1000 * self.seconds:.3g} ms a member\n"
            f"one-cycle error: {self.error:.2g} of the spread, "
            f"and {self.drift:.2g} after {_MEMORY} cycles\n"
            f"error of a propagated perturbation: {self.perturbation_error:.1%}\n"
            f"correlation of paired forecasts: {self.correlation:.3f}, "
            f"and {self.lasting_correlation:.3f} after {_MEMORY} cycles\n"
            f"a budget of {self.budget:g} buys {advice if self.ancillary else 'no mixture'}\n"
            f"{alone if self.may_do_alone else ''}"
            f"the surrogate {'pays' if self.pays else 'does not pay'}"
        )


def assess(
    model: Forecaster,
    surrogate: Surrogate,
    snapshots: Any,
    *,
    spread: Any,
    budget: float,
    cost: float | None = None,
    rng: np.random.Generator | int | None = None,
) -> Assessment:
    """Measure a surrogate, and find the ensembles that get most from a budget.

    Up to 12 snapshots each get a neighbour at the distance ``spread``, and both fidelities
    forecast the differences. That takes 18 runs of the model for each snapshot.

    Args:
        model: The full-order model.
        surrogate: One `Surrogate` of it.
        snapshots: At least two states on the attractor, as rows (count, size) or as fields.
        spread: The forecast spread that you expect of the filter: a standard deviation, or one
            for each variable or field. Fields in different units need their own. A parameter
            that a mapping leaves out has the spread of the snapshots.
        budget: What a cycle may cost, in runs of the model: the size of a plain ensemble.
        cost: The surrogate's cost over the model's, if not the one measured here.
        rng: Chooses the snapshots, and serves a model that draws noise.

    Returns:
        An `Assessment`.

    Examples:
        >>> import mfenkf
        >>> model = mfenkf.lorenz96(dt=0.01, steps=10)
        >>> longer_steps = mfenkf.couple(model, mfenkf.lorenz96(dt=0.05, steps=2))
        >>> states = mfenkf.sample_snapshots(model, 12, spacing=1, burn_in=5, rng=0, progress=False)
        >>> found = assess(model, longer_steps, states, spread=0.3, budget=8, cost=0.2, rng=0)
        >>> found.pays, found.perturbation_error < 0.01
        (True, True)
    """
    check_forecaster("model", model)
    if not isinstance(surrogate, Surrogate):
        raise ValueError("surrogate must be one Surrogate, such as `couple` or `learn` gives")
    snapshots = as_starts("snapshots", snapshots, model, min_rows=2)
    check_model(model, snapshots)
    check_positive("budget", budget)
    if cost is not None:
        check_positive("cost", cost)
    spread = _spread(spread, model, snapshots)

    rng = np.random.default_rng(rng)
    states = snapshots[rng.permutation(len(snapshots))[:_PAIRS]]
    with np.errstate(all="ignore"):
        pairs = Pairs(model, surrogate, states, spread)
        for _ in range(_BREEDING):
            pairs.forecast(rng)
            pairs.forget()
        scores = [pairs.forecast(rng) for _ in range(_MEMORY)]
    seconds, cheap_seconds = np.min(pairs.times, axis=0).tolist()
    cost = cost or cheap_seconds / seconds
    lasting = min(each.correlation for each in scores)
    return Assessment(
        seconds,
        cost,
        scores[0].error,
        scores[0].correlation,
        lasting,
        budget,
        *best_mixture(cost, lasting, budget),
        perturbation_error=scores[0].perturbation_error,
        drift=scores[-1].drift,
    )


def best_mixture(cost: float, correlation: float, budget: float) -> tuple[int, int, float, float]:
    """N_X, N_U, w and their worth, for N_X + cost (N_X + N_U) ≤ budget.

    A gain is made of second moments, whose correlation is ρ². With s = N_U / (N_X + N_U), their
    estimate is best at w = ρ² s, and then has the variance of N_X / (1 - ρ⁴ s) plain members.
    """
    squared, best = max(correlation, 0.0) ** 2, (0, 0, 0.0, 0.0)
    for principal in range(1, int(budget) + 1):
        ancillary = min(int((budget - principal) / cost + 1e-9) - principal, _MOST_ANCILLARY)
        if ancillary >= 2:
            share = ancillary / (principal + ancillary)
            worth = principal / (1 - squared**2 * share)
            if worth > best[3]:
                best = (principal, ancillary, squared * share, worth)
    return best


def _spread(spread: Any, model: Forecaster, snapshots: Array) -> Array:
    """One for each variable. A parameter that a mapping leaves out has that of the snapshots."""
    grid = grid_of(model)
    if grid and isinstance(spread, Mapping) and set(grid.fields) - set(spread):
        spread = dict(spread)
        parameters = find_parameters(model, snapshots).variables
        for name, field in grid.fields.items():
            if field.entries.start in parameters:
                variance = snapshots[:, field.entries].var(axis=0).mean()
                spread.setdefault(name, np.sqrt(variance) or 1.0)
    values = as_floats("spread", per_variable("spread", spread, grid))
    if values.shape not in ((), (model.size,)) or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("spread must be positive: one number, or one for each variable or field")
    return values
