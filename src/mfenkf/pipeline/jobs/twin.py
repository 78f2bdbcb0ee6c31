"""The one twin experiment, of cells, searches, frontiers and self-tuning."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import Scores, observer_through, pooled, score
from mfenkf.filters.base import Filter
from mfenkf.filters.building import build_filter
from mfenkf.models.model import Forecaster
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.variants import Code
from mfenkf.settings.filter import EnsembleOptions
from mfenkf.surrogates.coupling import Surrogate

Stored = Mapping[str, Array]  # the variables of a truth's file


class Realization(NamedTuple):
    """All that a seed decides. Filters of the same sizes get the same, so that their runs pair.

    Attributes:
        members: The first ensemble of each fidelity, in the space of the full model.
        rng: For the filter's own draws.
    """

    truth: Array
    observations: Array
    members: list[Array]
    rng: "np.random.Generator"


class Outcome(NamedTuple):
    """One run. Its ``rmse`` is over the cycles after spin-up, and NaN if the filter was lost."""

    rmse: float
    diverged: bool
    scores: Scores


@dataclass(frozen=True, kw_only=True)
class Twin:
    """A model, its surrogates and its observations, on which any filter can be scored.

    `algorithms.recipe_twin` makes that of a recipe, and `rivals.rival_twin` that of a frontier.

    Attributes:
        observer: With the R that the filter assumes.
        chained: Whether each surrogate is coupled to the one before it, and not to the model.
        alone: A surrogate on which a plain filter runs in place of the model.
        own_filter: A user's class, in place of that of the ``base``.
        realize: From a stored truth, the members of each fidelity, and the seed.
        threshold: A run with a larger RMSE has diverged.
        lost_above: A run ends in the first cycle with a larger error.
        scored: The variables that count. None is all.
        extras: The further scores that `score` is asked for.
    """

    model: Forecaster
    observer: Observer
    surrogates: Sequence[Surrogate]
    chained: bool = False
    alone: Surrogate | None = None
    base: str
    own_filter: Code | None = None
    options: EnsembleOptions
    ancillary_sizes: Sequence[int]
    realize: Callable[[Stored, Sequence[int], int], Realization]
    spinup: int
    threshold: float
    lost_above: float = math.inf
    scored: slice | None = None
    extras: Collection[str] = ()

    def sizes(self, n_x: int) -> list[int]:
        return [n_x, *self.ancillary_sizes]

    def method(self, n_x: int, alpha: float | str, **changes: Any) -> Filter:
        """Its own filter for ``n_x`` members, with ``changes`` to its options."""
        options = vars(self.options.sized(n_x)) | changes | {"alpha": alpha}
        model = self.alone.model if self.alone else self.model
        kind: Any = None
        if self.own_filter:
            kind = self.own_filter.find("filter")
            options |= self.own_filter.options
        return build_filter(
            self.base, options, model, self.surrogates, chained=self.chained, kind=kind
        )

    def run(
        self,
        method: Filter,
        sizes: Sequence[int],
        seed: int,
        stored: Stored,
        limit: float = math.inf,
    ) -> Outcome:
        """The run ends, as if lost, once its RMSE is sure to exceed ``limit``."""
        truth, observations, (principal, *ancillary), rng = self.realize(stored, sizes, seed)
        observer = self.observer
        alone = self.alone.coupling if self.alone else None
        if alone:
            principal = alone.encode(principal)
            observer = observer_through(observer, self.model, alone)
        scores = score(
            method,
            method.start(principal, ancillary),
            truth,
            observations,
            observer,
            rng,
            self.spinup,
            self.extras,
            limit,
            alone=alone,
            is_lost=self._is_lost if self.lost_above < math.inf else None,
        )
        errors = scores.error if self.scored is None else scores.misses[:, self.scored]
        rmse = pooled(errors, self.spinup)
        return Outcome(rmse, not rmse <= self.threshold, scores)

    def seconds(self, outcome: Outcome) -> float:
        """The CPU time of a cycle after spin-up. It needs the extra "uncertainty"."""
        assert outcome.scores.seconds is not None
        return float(outcome.scores.seconds[self.spinup :].mean())

    def _is_lost(self, miss: Array) -> bool:
        return pooled(miss[self.scored or slice(None)], 0) > self.lost_above
