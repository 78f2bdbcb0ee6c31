"""One cell, or all seeds of one configuration. Start-up time counts here: import little."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import Scores, pooled
from mfenkf.errors import FileError
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import layout
from mfenkf.pipeline.jobs.inputs import read_recipe, recipe_couplings
from mfenkf.pipeline.layout import Configuration, stage_settings
from mfenkf.pipeline.setup import Experiment


class Cells:
    """The seeds of one configuration in the run at ``folder``."""

    def __init__(self, folder: str, configuration: Configuration) -> None:
        self.folder, self.configuration = folder, configuration
        algorithm, r, n_x, alpha = configuration
        self.recipe = read_recipe(folder, algorithm, r)
        self.experiment = Experiment(self.recipe)
        couplings = recipe_couplings(folder, self.recipe)
        self.method = self.experiment.build_filter(couplings, alpha, self.experiment.radius(n_x))

    def path(self, seed: int) -> str:
        return f"{self.folder}/{self.configuration.cell_path(seed)}"

    def realization(self, seed: int) -> dict[str, Array]:
        return netcdf.read(
            f"{self.folder}/{layout.truth_path(seed)}",
            "truth",
            ("initial", "truth", "observations"),
            stage_settings(self.recipe, "truth", seed=seed),
        ).values

    def make(self, seed: int) -> None:
        n_x = self.configuration.n_x
        scores = self.experiment.run(self.method, n_x, seed, self.realization(seed))
        variables = _variables(scores, self.recipe)
        settings = self.configuration.cell_settings(self.recipe, seed)
        netcdf.write(self.path(seed), "cell", variables, settings)
        rmse, diverged = variables["rmse"].values, variables["diverged"].values
        print(f"seed {seed}: RMSE {rmse:.4f}{', diverged' * diverged}")

    def finished(self, seed: int, since: float) -> bool:
        since = max(since, os.path.getmtime(f"{self.folder}/{layout.truth_path(seed)}"))
        try:
            settings = self.configuration.cell_settings(self.recipe, seed)
            netcdf.read(self.path(seed), "cell", settings=settings)
        except FileError:
            return False
        return os.path.getmtime(self.path(seed)) >= since


def run(folder: str, algorithm: str, r: str, n_x: str, alpha: str, seed: str) -> None:
    Cells(folder, Configuration(algorithm, int(r), int(n_x), float(alpha))).make(int(seed))


def bundle(
    folder: str, algorithm: str, r: str, n_x: str, alpha: str, seeds: str, *inputs: str
) -> None:
    """Snakemake tracks the bundle and not its cells, so a retry keeps those that finished."""
    cells = Cells(folder, Configuration(algorithm, int(r), int(n_x), float(alpha)))
    newest_input = max(map(os.path.getmtime, inputs))
    for seed in range(int(seeds)):
        if not cells.finished(seed, newest_input):
            cells.make(seed)


def _variables(scores: Scores, recipe: Mapping[str, Any]) -> dict[str, Variable]:
    spinup = recipe["assimilation"]["spinup"]
    rmse = pooled(scores.error, spinup)
    diverged = not rmse <= recipe["assimilation"]["divergence_threshold"]
    variables = {
        "rmse": Variable((), rmse, "RMSE of the analysis mean after spin-up"),
        "spread": Variable((), pooled(scores.spread, spinup), "ensemble spread after spin-up"),
        "diverged": Variable((), diverged, "non-finite, or RMSE above the threshold"),
        "cycle_error": Variable(("cycle",), scores.error, "RMS error of the analysis mean"),
        "cycle_spread": Variable(("cycle",), scores.spread, "spread of the principal members"),
        **coordinate("cycle", np.arange(1, len(scores.error) + 1), "assimilation cycle"),
    }
    if recipe["filter"].get("mean_adjustment") == "principal":
        name = "mean adjustments that missed their tolerance"
        variables["unconverged"] = Variable((), scores.unconverged, name)
    if scores.crps is not None:
        name = "continuous ranked probability score"
        variables["crps"] = Variable((), scores.crps[spinup:].mean(), f"{name} after spin-up")
        variables["cycle_crps"] = Variable(("cycle",), scores.crps, name)
    if scores.ranks is not None:
        variables["rank_histogram"] = Variable(("rank",), scores.ranks, "count after spin-up")
        variables |= coordinate("rank", np.arange(len(scores.ranks)), "members below the truth")
    return variables
