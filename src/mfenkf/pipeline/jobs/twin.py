"""The twin experiment that a recipe describes."""

import math
from collections.abc import Mapping
from typing import Any

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import Scores, pooled, score
from mfenkf.filters.base import Filter
from mfenkf.filters.building import build_filter
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.jobs.inputs import read_coupling
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.observing import load_observer
from mfenkf.settings.cheaper import cheaper_model
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import stored_kind
from mfenkf.surrogates.coupling import Surrogate

Truth = Mapping[str, Array]


class Twin:
    """The model, the observer and the surrogates of a recipe, in the run at ``folder``."""

    def __init__(self, recipe: Recipe, folder: str) -> None:
        self.recipe, self.model = recipe, load_model(recipe.model)
        self.observer = load_observer(recipe.observations, self.model, recipe.model.file)
        self.surrogates = [self._surrogate(level, folder) for level in recipe.levels]

    def _surrogate(self, level: Level, folder: str) -> Surrogate:
        if level.kind == "model":
            return cheaper_model(level, self.recipe.model, self.model, "surrogates")
        coupling = read_coupling(folder, self.recipe, stored_kind(level.kind, self.model), level.r)
        surrogate: Surrogate = coupling.surrogate(self.model)
        return surrogate

    def method(self, n_x: int, alpha: float | str, **changes: Any) -> Filter:
        """The recipe's filter for ``n_x`` members, with ``changes`` to its options."""
        options = vars(self.recipe.filter.sized(n_x)) | changes | {"alpha": alpha}
        return build_filter(self.recipe.base, options, self.model, self.surrogates)

    def rmse(self, method: Filter, n_x: int, seed: int, truth: Truth, limit: float) -> float:
        """NaN if the run turns non-finite, or its RMSE is above ``limit``."""
        error = self.run(method, n_x, seed, truth, limit).error
        return pooled(error, self.recipe.assimilation.spinup)

    def run(
        self, method: Filter, n_x: int, seed: int, truth: Truth, limit: float = math.inf
    ) -> Scores:
        """Start from the truth plus noise, with the same draws for every algorithm."""
        recipe, scoring = self.recipe, self.recipe.assimilation

        def members(level: int, count: int) -> Array:
            rng = stream(recipe.root_seed, "members", seed, level)
            noise = rng.standard_normal((count, self.model.size))
            drawn: Array = truth["initial"] + scoring.initial_spread * noise
            return drawn

        sizes = [n_x, *recipe.ancillary_sizes]
        principal, *ancillary = (members(level, count) for level, count in enumerate(sizes))
        return score(
            method,
            method.start(principal, ancillary),
            truth["truth"],
            truth["observations"],
            self.observer,
            stream(recipe.root_seed, "perturbations", seed),
            scoring.spinup,
            recipe.filter.scores,
            limit,
        )
