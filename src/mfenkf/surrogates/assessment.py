"""Whether a surrogate will pay, from a few paired forecasts and before any filter runs."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats, check_positive
from mfenkf.models.forecast import Step, advance
from mfenkf.models.grid import as_starts, grid_of
from mfenkf.models.model import Forecaster, check_forecaster, check_model, cycle_length
from mfenkf.models.noise import per_variable
from mfenkf.models.variant import Variant
from mfenkf.surrogates.coupling import Surrogate

_PAIRS = 12
_BREEDING = 3  # cycles in which differences turn towards those that grow, as a filter's errors do
_MEMORY = 6  # cycles over which a filter's covariance builds up, roughly
_MOST_ANCILLARY = 200
_WORTH_IT = 1.25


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

    @property
    def pays(self) -> bool:
        """Whether the budget buys clearly more with the surrogate than without."""
        return self.worth >= _WORTH_IT * self.budget

    def __str__(self) -> str:
        advice = (
            f"{self.principal} principal and {self.ancillary} ancillary members with "
            f"control_weight={self.control_weight:.2f}, worth {self.worth:.1f} plain members"
        )
        return (
            f"cost: {self.cost:.2g} of the model's {1000 * self.seconds:.3g} ms a member\n"
            f"one-cycle error: {self.error:.2g} of the spread\n"
            f"correlation of paired forecasts: {self.correlation:.3f}, "
            f"and {self.lasting_correlation:.3f} after {_MEMORY} cycles\n"
            f"a budget of {self.budget:g} buys {advice if self.ancillary else 'no mixture'}\n"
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
        snapshots: At least two states on the attractor.
        spread: The forecast spread that you expect of the filter: a standard deviation, or one
            for each variable or field. Fields in different units need their own.
        budget: What a cycle may cost, in runs of the model: the size of a plain ensemble.
        cost: The surrogate's cost over the model's, if not the one measured here.
    """
    check_forecaster("model", model)
    if not isinstance(surrogate, Surrogate):
        raise ValueError("surrogate must be one Surrogate, such as `couple` or `learn` gives")
    snapshots = as_starts("snapshots", snapshots, model, min_rows=2)
    check_model(model, snapshots)
    check_positive("budget", budget)
    if cost is not None:
        check_positive("cost", cost)
    spread = as_floats("spread", per_variable("spread", spread, grid_of(model)))
    if spread.shape not in ((), (model.size,)) or not (np.isfinite(spread) & (spread > 0)).all():
        raise ValueError("spread must be positive: one number, or one for each variable or field")

    rng = np.random.default_rng(rng)
    states = snapshots[rng.permutation(len(snapshots))[:_PAIRS]]
    pairs = _Pairs(model, surrogate, states, spread)
    with np.errstate(all="ignore"):
        for _ in range(_BREEDING):
            pairs.forecast(rng)
            pairs.latent_differences = None
        errors, correlations = zip(*(pairs.forecast(rng) for _ in range(_MEMORY)), strict=True)
    seconds, cheap_seconds = np.min(pairs.times, axis=0).tolist()
    cost, lasting = cost or cheap_seconds / seconds, min(correlations)
    mixture = best_mixture(cost, lasting, budget)
    return Assessment(seconds, cost, errors[0], correlations[0], lasting, budget, *mixture)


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


class _Pairs:
    """States above their neighbours, which both fidelities forecast as they would in a filter.

    After each cycle the neighbours return to the distance ``spread``, and the surrogate's states
    to the model's. The surrogate keeps its own differences, as ancillary members do.
    """

    def __init__(
        self, model: Forecaster, surrogate: Surrogate, states: Array, spread: Array
    ) -> None:
        self.models = Variant(model, noise=None), Variant(surrogate.model, noise=None)
        self.coupling, self.spread = surrogate.coupling, spread
        self.states, self.differences = states, np.roll(states, 1, axis=0) - states
        self.latent_differences: Array | None = None
        self.times: list[Array] = []

    def forecast(self, rng: np.random.Generator) -> tuple[float, float]:
        """Run a cycle. Return the surrogate's error, and the correlation of the differences."""
        lengths = np.sqrt(np.mean((self.differences / self.spread) ** 2, axis=1, keepdims=True))
        if not (np.isfinite(lengths) & (lengths > 0)).all():
            raise ValueError("snapshots must differ, and the model must keep them finite and apart")
        both = np.concatenate([self.states, self.states + self.differences / lengths])
        count, cycle, seed = len(self.states), len(self.times), rng.integers(2**63)
        time = cycle * cycle_length(self.models[0])
        steps = [Step(cycle + 1, time, np.random.default_rng(seed)) for _ in self.models]

        start = perf_counter()
        exact = advance(self.models[0], both.copy(), steps[0])
        middle = perf_counter()
        latent = self.coupling.encode(both)
        if self.latent_differences is not None and np.isfinite(self.latent_differences).all():
            latent[count:] = latent[:count] + self.latent_differences / lengths
        latent = advance(self.models[1], latent, steps[1])
        cheap = self.coupling.decode(latent)
        self.times.append(np.diff([start, middle, perf_counter()]) / len(both))

        self.states, self.differences = exact[:count], exact[count:] - exact[:count]
        self.latent_differences = latent[count:] - latent[:count]
        ours, theirs = self.differences / self.spread, (cheap[count:] - cheap[:count]) / self.spread
        correlation = np.vdot(ours, theirs) / (np.linalg.norm(ours) * np.linalg.norm(theirs))
        error = np.sqrt(np.mean(((cheap - exact) / self.spread) ** 2))
        return (float(error), float(correlation)) if np.isfinite(correlation) else (np.inf, 0.0)
