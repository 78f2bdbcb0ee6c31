"""Gathering an experiment's cells. Every one must be there, and made with the current settings."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import layout
from mfenkf.pipeline.jobs.inputs import read_recipe

AXIS_NAMES = {
    "algorithm": "algorithm",
    "r": "reduced dimension",
    "n_x": "principal ensemble size",
    "alpha": "principal inflation",
    "seed": "realization",
}
_SCORE_NAMES = {
    "rmse": "RMSE of the analysis mean after spin-up; NaN if the run turned non-finite",
    "spread": "ensemble spread after spin-up",
    "diverged": "non-finite, or RMSE above the threshold",
    "crps": "continuous ranked probability score after spin-up; NaN if not asked for",
    "unconverged": "mean adjustments that missed their tolerance; NaN if none is iterative",
}


def run(settings_json: str, folder: str, output: str) -> None:
    settings = json.loads(settings_json)
    experiment, seeds = settings["experiment"], settings["seeds"]
    axes = layout.axes(experiment, settings["grid"]) | {"seed": list(range(seeds))}
    grid = layout.grid(experiment, settings["grid"], settings["bases"])
    recipes = {
        pair: read_recipe(folder, *pair)
        for pair in dict.fromkeys((each.algorithm, each.r) for each in grid)
    }

    scores: dict[str, Any] = {}
    for point, configuration in enumerate(grid):
        recipe = recipes[configuration.algorithm, configuration.r]
        for seed in range(seeds):
            path = f"{folder}/{configuration.cell_path(seed)}"
            expected = configuration.cell_settings(recipe, seed)
            for name, value in netcdf.read(path, "cell", _scores(recipe), expected).values.items():
                if name not in scores:
                    scores[name] = np.full((len(grid), seeds), np.nan)
                scores[name][point, seed] = value
    scores["diverged"] = scores["diverged"].astype(bool)

    shape = [len(values) for values in axes.values()]
    variables = {
        name: Variable(tuple(axes), values.reshape(shape), _SCORE_NAMES[name])
        for name, values in scores.items()
    }
    for name, values in axes.items():
        variables |= coordinate(name, values, AXIS_NAMES[name])
    if experiment == "few_members":
        alphas = np.reshape([each.alpha for each in grid], shape[:-1])
        variables["alpha"] = Variable(tuple(axes)[:-1], alphas, AXIS_NAMES["alpha"])
    netcdf.write(output, "summary", variables, settings | {"recipes": list(recipes.values())})
    print(f"{scores['diverged'].size} runs, {scores['diverged'].sum()} diverged")


def _scores(recipe: Mapping[str, Any]) -> list[str]:
    options = recipe["filter"]
    names = ["rmse", "spread", "diverged"]
    names += ["crps"] * ("crps" in options["scores"])
    return names + ["unconverged"] * (options.get("mean_adjustment") == "principal")
