"""One cell, or all seeds of one configuration. Start-up time counts here: import little."""

import os

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.twin import pooled
from mfenkf.errors import FileError
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.jobs.algorithms import recipe_twin
from mfenkf.pipeline.jobs.inputs import read_truth
from mfenkf.pipeline.jobs.recipes import cell_settings, read_recipe
from mfenkf.pipeline.jobs.twin import Outcome
from mfenkf.pipeline.paths import Configuration


class CellRunner:
    """The seeds of one configuration in the run at ``folder``."""

    def __init__(self, folder: str, configuration: Configuration) -> None:
        self.folder = folder
        self.configuration = configuration
        self.recipe = read_recipe(folder, configuration.algorithm, configuration.r)
        self.twin = recipe_twin(self.recipe, folder)
        self.method = self.twin.method(configuration.n_x, configuration.alpha)

    def truth(self, seed: int) -> dict[str, Array]:
        return read_truth(self.folder, self.recipe, seed)

    def score(self, seed: int, truth: dict[str, Array]) -> Outcome:
        return self.twin.run(self.method, self.twin.sizes(self.configuration.n_x), seed, truth)

    def make(self, seed: int) -> None:
        outcome = self.score(seed, self.truth(seed))
        variables = _variables(outcome, self.recipe)
        settings = cell_settings(self.recipe, self.configuration, seed)
        netcdf.write(f"{self.folder}/{self.configuration.cell(seed)}", "cell", variables, settings)
        print(f"seed {seed}: RMSE {outcome.rmse:.4f}{', diverged' if outcome.diverged else ''}")

    def finished(self, seed: int) -> bool:
        """Whether the cell is whole, has these settings, and is no older than its inputs."""
        recipe, path = self.recipe, f"{self.folder}/{self.configuration.cell(seed)}"
        try:
            netcdf.read(path, "cell", settings=cell_settings(recipe, self.configuration, seed))
        except FileError:
            return False
        names = [paths.FORCED, paths.truth(seed), paths.recipe(recipe.algorithm, recipe.r)]
        levels = ((each.kind, each.r) for each in recipe.levels)
        names += paths.surrogates(levels, self.twin.model, recipe.home)
        inputs = filter(os.path.exists, (f"{self.folder}/{name}" for name in names))
        return os.path.getmtime(path) >= max(map(os.path.getmtime, inputs))


def _cells(recipe: str, algorithm: str, r: str, n_x: str, alpha: str) -> CellRunner:
    folder = paths.run_folder(recipe, paths.recipe(algorithm, r))
    return CellRunner(folder, Configuration(algorithm, int(r), int(n_x), paths.read_alpha(alpha)))


def run(seed: str, *configuration: str) -> None:
    _cells(*configuration).make(int(seed))


def bundle(seeds: str, *configuration: str) -> None:
    """Snakemake tracks the bundle and not its cells, so a retry keeps those that finished."""
    cells = _cells(*configuration)
    for seed in range(int(seeds)):
        if not cells.finished(seed):
            cells.make(seed)


def _variables(outcome: Outcome, recipe: Recipe) -> dict[str, Variable]:
    spinup = recipe.assimilation.spinup
    rmse, diverged, scores = outcome
    variables = {
        "rmse": Variable((), rmse, "RMSE of the analysis mean after spin-up"),
        "spread": Variable((), pooled(scores.spread, spinup), "ensemble spread after spin-up"),
        "diverged": Variable((), diverged, "non-finite, or RMSE above the threshold"),
        "cycle_error": Variable(("cycle",), scores.error, "RMS error of the analysis mean"),
        "cycle_spread": Variable(("cycle",), scores.spread, "spread of the principal members"),
        **coordinate("cycle", np.arange(1, len(scores.error) + 1), "assimilation cycle"),
    }
    if recipe.iterates:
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
