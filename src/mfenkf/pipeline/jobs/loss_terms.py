"""Scoring the networks that were trained with some terms of the loss, and gathering the scores."""

import os

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import SnapshotStage
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.experiments.loss_terms import LOSSES, LossTerms
from mfenkf.pipeline.jobs.algorithms import recipe_twin
from mfenkf.pipeline.jobs.inputs import read_snapshots, read_truth
from mfenkf.pipeline.jobs.summary import SCORE_NAMES
from mfenkf.surrogates import quality

_NAMES = {
    "holdout_mse": "mean square reconstruction error per variable, on held-out states",
    "forecast_rmse": "RMS error of the surrogate after one cycle, from held-out states",
    **{name: SCORE_NAMES[name] for name in ("rmse", "diverged")},
    "threshold": "the RMSE above which a run has diverged",
}


def run(settings: str, section: str, snapshots: str, autoencoder: str, output: str) -> None:
    recipe, experiment = Recipe.restore(settings), LossTerms.restore(section)
    twin = recipe_twin(recipe, paths.run_folder(autoencoder, paths.surrogate("autoencoder")))
    _, holdout = read_snapshots(snapshots, recipe.select(SnapshotStage))
    n_x, scoring, rmse = experiment.n_x, recipe.assimilation, np.empty(experiment.seeds)
    method = twin.method(n_x, experiment.alpha)
    for seed in range(experiment.seeds):
        truth = read_truth(os.path.dirname(snapshots), recipe, seed)
        rmse[seed] = twin.run(method, twin.sizes(n_x), seed, truth).rmse
    surrogate = twin.surrogates[0]
    values = {
        "holdout_mse": quality.reconstruction_error(surrogate.coupling, holdout),
        "forecast_rmse": quality.forecast_error(surrogate, twin.model, holdout, 1)[1],
        "rmse": rmse,
        "diverged": ~(rmse <= scoring.divergence_threshold),
        "threshold": scoring.divergence_threshold,
    }
    variables = {k: Variable(("seed",)[: np.ndim(v)], v, _NAMES[k]) for k, v in values.items()}
    variables |= coordinate("seed", range(experiment.seeds), "realization")
    netcdf.write(output, "network_scores", variables, recipe.plain())
    print(values)


def gather(section: str, output: str, *scores: str) -> None:
    experiment = LossTerms.restore(section)
    stored = [netcdf.read(path, "network_scores") for path in scores]
    variables = {
        **coordinate("loss", list(LOSSES), "terms of the loss"),
        **coordinate("r", experiment.r, "reduced dimension"),
        **coordinate("training_seed", range(experiment.training_seeds), "initial weights"),
        **coordinate("seed", range(experiment.seeds), "realization"),
    }
    axes, shape = tuple(variables), (len(LOSSES), len(experiment.r), experiment.training_seeds)
    for name, long_name in _NAMES.items():
        values = np.array(
            [each.values[name] for each in stored], bool if name == "diverged" else float
        )
        values = values.reshape(*shape, *values.shape[1:])
        variables[name] = Variable(axes[: values.ndim], values, long_name)
    recipes = [each.settings for each in stored]
    netcdf.write(output, "summary", variables, {"grid": experiment.plain(), "recipes": recipes})
