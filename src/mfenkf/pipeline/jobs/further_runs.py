"""Runs that only the claims read. One that is sure to diverge ends early."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.jobs.algorithms import recipe_twin
from mfenkf.pipeline.jobs.inputs import read_truth
from mfenkf.pipeline.jobs.summary import AXIS_NAMES, SCORE_NAMES

_COLUMNS: dict[str, tuple[type, str]] = {
    "experiment": (str, "the experiment whose point this is"),
    "algorithm": (str, AXIS_NAMES["algorithm"]),
    "r": (int, AXIS_NAMES["r"]),
    "n_x": (int, AXIS_NAMES["n_x"]),
    "alpha": (float, AXIS_NAMES["alpha"]),
    "seed": (int, AXIS_NAMES["seed"]),
    "rmse": (float, "RMSE of the analysis mean after spin-up; NaN if the run diverged"),
    "diverged": (bool, SCORE_NAMES["diverged"]),
}


def run(settings: str, n_x: str, alpha: str, output: str, *truths: str) -> None:
    recipe, size = Recipe.restore(settings), int(n_x)
    twin = recipe_twin(recipe, paths.run_folder(output, "further_runs/algorithm/r/n/a/seeds"))
    inflation = paths.read_alpha(alpha)
    method = twin.method(size, inflation)
    limit = recipe.assimilation.divergence_threshold
    folder = paths.run_folder(truths[0], paths.truth(0))
    seeds = [int(Path(path).stem.removeprefix("seed")) for path in truths]
    sizes = twin.sizes(size)
    errors = [twin.run(method, sizes, k, read_truth(folder, recipe, k), limit).rmse for k in seeds]
    point = {"algorithm": recipe.algorithm, "r": recipe.r, "n_x": size}
    point["alpha"] = paths.alpha_number(inflation)
    columns = {name: [value] * len(seeds) for name, value in point.items()}
    diverged = ~(np.array(errors) <= limit)
    _write(output, columns | {"seed": seeds, "rmse": errors, "diverged": diverged}, recipe.plain())
    print(f"{len(seeds)} runs, {diverged.sum()} diverged")


def gather(listing: str, output: str) -> None:
    columns: dict[str, list[Any]] = {name: [] for name in _COLUMNS}
    recipes = []
    for experiment, path in json.loads(listing):
        values, recipe = netcdf.read(Path(output).parent / path, "runs")
        for name, column in (values | {"experiment": [experiment] * len(values["seed"])}).items():
            columns[name].extend(column)
        recipes += [recipe] * (recipe not in recipes)
    _write(output, columns, {"recipes": recipes})


def _write(output: str, columns: dict[str, Any], settings: dict[str, Any]) -> None:
    variables = {
        name: Variable(("run",), np.array(columns[name], kind), long_name)
        for name, (kind, long_name) in _COLUMNS.items()
        if name in columns
    }
    netcdf.write(output, "runs", variables, settings)
