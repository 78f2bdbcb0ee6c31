"""What a budget buys with each surrogate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.grid import grid_of
from mfenkf.surrogates.assessment import assess, best_mixture
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.problem import Problem, typical_cycle

MOST_MEMBERS = 200  # of a surrogate. The analysis of more would cost more than their forecasts.
_FULL = 0.6  # of the budget. A mixture that the pool keeps below this can have more principals.
_FEWEST = 8  # ancillary members, in a mixture that falls short of that
_EXPECTED_SPREAD = 0.5  # of a filter that works, in observation errors
_WEIGHTS = (0.3, 0.7)  # between which the search starts


class Appraisal(NamedTuple):
    """What `assess` found: a surrogate's cost over the model's, and its lasting correlation."""

    cost: float
    correlation: float


def appraise(problem: Problem, index: int, snapshots: int, cost: float | None) -> Appraisal:
    """Assess a surrogate on the first members of the pool."""
    try:
        found = assess(
            problem.model,
            problem.surrogates[index],
            problem.pool[:snapshots],
            spread=_expected_spread(problem),
            budget=problem.budget,
            cost=cost,
            rng=problem.generator(0),
        )
    except ValueError as error:
        message = f"surrogate {index} cannot be assessed, with the first members as snapshots"
        raise ValueError(f"{message}: {error}") from error
    return Appraisal(found.cost, found.lasting_correlation)


def price_of_a_snapshot(cost: float | None) -> float:
    """What `assess` spends on one, in runs of the model.

    A surrogate counts as no dearer than the model, for its cost may be unknown until then.
    """
    return 18 + 27 * min(cost or 1, 1)


def _expected_spread(problem: Problem) -> Array:
    """The pool's spread in each field, shrunk as the observations will shrink it."""
    variances = problem.pool.var(axis=0)
    grid = grid_of(problem.model)
    for entries in [field.entries for field in grid.fields.values()] if grid else [slice(None)]:
        variances[entries] = variances[entries].mean()
    variances[variances == 0] = variances.max()

    observer = problem.schedule.observer(typical_cycle(problem.schedule))
    assert observer is not None
    observed = math.sqrt(np.mean(observer.observe(problem.pool).var(axis=0) / observer.variances))
    spread: Array = np.sqrt(variances) * _EXPECTED_SPREAD / max(observed, _EXPECTED_SPREAD)
    return spread


class Mixtures:
    """The sizes that fill the budget with one surrogate, within the pool.

    Attributes:
        ancillary: N_U by N_X. The N_X lie about a factor of two apart.
        advised: The N_X that `assess` advises.
        gain: By how much it expects that to multiply the ensemble's worth.
    """

    def __init__(self, index: int, appraisal: Appraisal, budget: float, pool: int) -> None:
        self.index = index
        self.appraisal = appraisal
        self._budget = budget
        self._most = min(pool, MOST_MEMBERS)
        self.advised, _, _, worth = best_mixture(*appraisal, budget)
        self.gain = worth / budget
        self.ancillary: dict[int, int] = {}
        self.short_of_members = False
        for principal in range(1, int(budget)):
            affordable = int((budget - principal) / appraisal.cost + 1e-9) - principal
            ancillary = min(affordable, pool - principal, MOST_MEMBERS)
            self.short_of_members |= ancillary < min(affordable, MOST_MEMBERS)
            full = ancillary == affordable or self.cost(principal, ancillary) >= _FULL * budget
            if ancillary >= 2 and full and principal >= 2 * max(self.ancillary, default=0):
                self.ancillary[principal] = ancillary
        # A learned surrogate may be so cheap that no pool fills the least budget.
        most = min(pool - 1, MOST_MEMBERS)
        if not self.ancillary and most >= _FEWEST and self.cost(1, most) <= budget:
            self.ancillary[1] = most

    def cost(self, principal: int, ancillary: int) -> float:
        """Of a cycle, in runs of the model. Each principal member has a control member."""
        return principal + self.appraisal.cost * (principal + ancillary)

    @property
    def cheapest(self) -> float:
        return min(self.cost(*sizes) for sizes in self.ancillary.items())

    def candidate(self, principal: int, radius: float) -> Candidate:
        """With the control weight that the correlation suggests."""
        ancillary = self.ancillary[principal]
        if principal == 1:  # the ancillary members give all of the covariance
            weight = 1.0
        else:
            share = ancillary / (principal + ancillary)
            weight = round(max(self.appraisal.correlation, 0) ** 2 * share, 1)
            weight = min(max(weight, _WEIGHTS[0]), _WEIGHTS[1])
        return Candidate("MFEnKF", principal, radius, self.index, ancillary, weight)

    def alone(self, radius: float) -> Candidate | None:
        """A plain filter on the surrogate, if the budget buys two members of it."""
        members = min(int(self._budget / self.appraisal.cost + 1e-9), self._most)
        if members < 2:
            return None
        return Candidate("surrogate alone", 0, radius, self.index, members)
