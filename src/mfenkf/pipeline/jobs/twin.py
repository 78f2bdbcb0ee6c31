"""The twin experiment that a recipe describes."""

from collections.abc import Mapping

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import Scores, score
from mfenkf.pipeline.building import build_filter
from mfenkf.pipeline.config.algorithms import Recipe
from mfenkf.pipeline.jobs.inputs import read_coupling
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.loading import load_model, load_observer


class Twin:
    """The model, the observer and the surrogates of a recipe, in the run at ``folder``."""

    def __init__(self, recipe: Recipe, folder: str) -> None:
        self.recipe, self.model = recipe, load_model(recipe.model)
        self.observer = load_observer(recipe.observations, self.model, recipe.model.file)
        self.surrogates = [
            read_coupling(folder, recipe, level.kind, level.r).surrogate(self.model)
            for level in recipe.levels
        ]

    def run(
        self, n_x: int, alpha: float, radius: float | None, seed: int, truth: Mapping[str, Array]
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
        method = build_filter(
            recipe.base, recipe.filter, self.model, self.surrogates, alpha, radius
        )
        return score(
            method,
            method.start(principal, ancillary),
            truth["truth"],
            truth["observations"],
            self.observer,
            stream(recipe.root_seed, "perturbations", seed),
            scoring.spinup,
            recipe.filter.scores,
        )
