"""An algorithm's recipe as a twin experiment: its surrogates, and its first members."""

from collections.abc import Sequence
from functools import partial

from mfenkf.models.model import Forecaster
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.jobs.inputs import read_coupling
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.jobs.twin import Realization, Stored, Twin
from mfenkf.pipeline.observing import load_observer
from mfenkf.settings.cheaper import cheaper_model
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import stored_kind
from mfenkf.surrogates.coupling import Surrogate


def recipe_twin(recipe: Recipe, folder: str) -> Twin:
    """With the surrogates of the run at ``folder``."""
    model = load_model(recipe.model)
    observing = recipe.observations
    return Twin(
        model=model,
        observer=load_observer(observing, model, recipe.model.file, observing.variance),
        surrogates=[_surrogate(level, recipe, model, folder) for level in recipe.levels],
        base=recipe.base,
        own_filter=recipe.own_filter,
        options=recipe.filter,
        ancillary_sizes=recipe.ancillary_sizes,
        realize=partial(round_the_truth, recipe),
        spinup=recipe.assimilation.spinup,
        threshold=recipe.assimilation.divergence_threshold,
        extras=recipe.filter.scores,
    )


def round_the_truth(recipe: Recipe, stored: Stored, sizes: Sequence[int], seed: int) -> Realization:
    """The members start at the truth plus noise, with a stream for each fidelity."""
    initial = stored["initial"]
    members = []
    for level, count in enumerate(sizes):
        rng = stream(recipe.root_seed, "members", seed, level)
        noise = rng.standard_normal((count, len(initial)))
        members.append(initial + recipe.assimilation.initial_spread * noise)
    rng = stream(recipe.root_seed, "perturbations", seed)
    return Realization(stored["truth"], stored["observations"], members, rng)


def _surrogate(level: Level, recipe: Recipe, model: Forecaster, folder: str) -> Surrogate:
    if level.kind == "model":
        return cheaper_model(level, recipe.model, model, "surrogates")
    coupling = read_coupling(folder, recipe, stored_kind(level.kind, model), level.r, recipe.home)
    surrogate: Surrogate = coupling.surrogate(model)
    return surrogate
