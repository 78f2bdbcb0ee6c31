"""Scoring the networks that were trained with some terms of the loss, and gathering the scores."""

import numpy as np

from mfenkf.assimilation.twin import pooled
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.algorithms import Recipe
from mfenkf.pipeline.config.inputs import SnapshotStage, TruthStage
from mfenkf.pipeline.experiments.loss_terms import LOSSES, LossTerms
from mfenkf.pipeline.jobs.inputs import read_snapshots
from mfenkf.pipeline.jobs.truth import realization
from mfenkf.pipeline.jobs.twin import Twin
from mfenkf.surrogates import quality

_NAMES = {
    "holdout_mse": "mean square reconstruction error per variable, on held-out states",
    "forecast_rmse": "RMS error of the surrogate after one cycle, from held-out states",
    "rmse": "RMSE of the analysis mean after spin-up; NaN if the run turned non-finite",
    "diverged": "non-finite, or RMSE above the threshold",
    "threshold": "the RMSE above which a run has diverged",
}


def run(settings: str, section: str, snapshots: str, autoencoder: str, output: str) -> None:
    recipe, experiment = Recipe.restore(settings), LossTerms.restore(section)
    twin = Twin(recipe, paths.run_folder(autoencoder, paths.surrogate("autoencoder")))
    _, holdout = read_snapshots(snapshots, recipe.select(SnapshotStage))
    n_x, scoring, rmse = experiment.n_x, recipe.assimilation, np.empty(experiment.seeds)
    for seed in range(experiment.seeds):
        truth = realization(recipe.select(TruthStage, seed=seed))
        scores = twin.run(n_x, experiment.alpha, recipe.filter.radius_for(n_x), seed, truth)
        rmse[seed] = pooled(scores.error, scoring.spinup)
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
