"""Gathering an experiment's cells. Every one must be there, and made with the current settings."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.experiment import Gathering
from mfenkf.pipeline.jobs.recipes import cell_settings, read_recipe
from mfenkf.pipeline.paths import alpha_number

AXIS_NAMES = {
    "algorithm": "algorithm",
    "r": "reduced dimension",
    "n_x": "principal ensemble size",
    "alpha": "principal inflation; NaN if it adapts",
    "seed": "realization",
}
SCORE_NAMES = {
    "rmse": "RMSE of the analysis mean after spin-up; NaN if the run turned non-finite",
    "spread": "ensemble spread after spin-up",
    "diverged": "non-finite, or RMSE above the threshold",
    "crps": "continuous ranked probability score after spin-up; NaN if not asked for",
    "unconverged": "mean adjustments that missed their tolerance; NaN if none is iterative",
}


def run(settings: str, output: str) -> None:
    gathering, folder = Gathering.restore(settings), os.path.dirname(output)
    sweep, grid, seeds = gathering.sweep, gathering.configurations(), gathering.seeds
    axes = {"algorithm": sweep.algorithms, **sweep.axes(), "seed": list(range(seeds))}
    recipes = {
        pair: read_recipe(folder, *pair)
        for pair in dict.fromkeys((each.algorithm, each.r) for each in grid)
    }

    scores: dict[str, Any] = {}
    for point, configuration in enumerate(grid):
        recipe = recipes[configuration.algorithm, configuration.r]
        for seed in range(seeds):
            path = f"{folder}/{configuration.cell(seed)}"
            expected = cell_settings(recipe, configuration, seed)
            for name, value in netcdf.read(path, "cell", _scores(recipe), expected).values.items():
                if name not in scores:
                    scores[name] = np.full((len(grid), seeds), np.nan)
                scores[name][point, seed] = value
    scores["diverged"] = scores["diverged"].astype(bool)

    shape = [len(values) for values in axes.values()]
    variables = {
        name: Variable(tuple(axes), values.reshape(shape), SCORE_NAMES[name])
        for name, values in scores.items()
    }
    for name, values in axes.items():
        variables |= coordinate(name, values, AXIS_NAMES[name])
    if sweep.records_alpha:
        alphas = np.reshape([alpha_number(each.alpha) for each in grid], shape[:-1])
        variables["alpha"] = Variable(tuple(axes)[:-1], alphas, AXIS_NAMES["alpha"])
    gathered = replace(gathering, recipes=list(recipes.values()))
    netcdf.write(output, "summary", variables, gathered.plain())
    print(f"{scores['diverged'].size} runs, {scores['diverged'].sum()} diverged")


def _scores(recipe: Recipe) -> list[str]:
    optional = {"crps": "crps" in recipe.filter.scores, "unconverged": recipe.iterates}
    return ["rmse", "spread", "diverged", *(name for name, held in optional.items() if held)]
