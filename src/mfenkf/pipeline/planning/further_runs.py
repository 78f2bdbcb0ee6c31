"""The runs that the claims need beyond the cells of the figures."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from mfenkf.pipeline import paths
from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.pipeline.experiments.verdicts import Verdicts, network_folder
from mfenkf.pipeline.paths import Configuration
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.reporting.evidence import (
    ENKF,
    INTRINSIC_R,
    LOW_INFLATION,
    NL,
    NN,
    POD,
    compared_sizes,
)
from mfenkf.settings.training import Training


class SeedRange(NamedTuple):
    """One job: some seeds at one point of an experiment."""

    experiment: str
    configuration: Configuration
    seeds: range

    @property
    def path(self) -> str:
        """Within the folder of its network."""
        seeds = f"seeds{self.seeds.start}-{self.seeds.stop}"
        return f"further_runs/{self.configuration.folder}/{seeds}.nc"


class FurtherRuns:
    """All of this follows from the config, so no result has a say in how many runs there are."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        absent = Verdicts(variability=1, stability=1, training_seeds=1)
        self.section = plan.config.experiment(Verdicts) or absent

    def batches(self, network: int) -> list[SeedRange]:
        """The run's own network lacks only further seeds. Another lacks all of its filters."""
        if not (self.plan.judges and paper.is_lorenz96(self.plan.config.model)):
            return []
        count, batches = len(self.plan.seeds), []
        for experiment, point, multiple in self._needs:
            if network == 0 and multiple > 1:
                batches.append(SeedRange(experiment, point, range(count, multiple * count)))
            elif network and point.algorithm in (NL, NN):
                batches.append(SeedRange(experiment, point, range(multiple * count)))
        return batches

    @cached_property
    def _needs(self) -> list[tuple[str, Configuration, int]]:
        return [*self._curves(), *self._grid()]

    def _curves(self) -> Iterator[tuple[str, Configuration, int]]:
        points = self.plan.configurations("rom_dimension")
        pair, present = {(NL, INTRINSIC_R), (ENKF, 0)}, {point[:2] for point in points}
        for point in points:
            close = point[:2] in pair and pair <= present
            yield "rom_dimension", point, self.section.variability if close else 1

    def _grid(self) -> Iterator[tuple[str, Configuration, int]]:
        points = self.plan.configurations("ensemble_inflation")
        least = min(LOW_INFLATION, *(float(point.alpha) for point in points))
        sizes = compared_sizes(list({point.n_x for point in points}))
        both = {NL, POD} <= {point.algorithm for point in points}
        for point in points:
            close = both and point.algorithm in (NL, POD) and point.alpha == least
            if point.algorithm != NN or point.n_x in sizes:
                yield "ensemble_inflation", point, self.section.stability if close else 1

    def training(self, network: int) -> Training:
        own = self.plan.config.training
        return replace(own, seed=own.seed + network)

    def recipe(self, network: int, algorithm: str, r: int) -> Recipe:
        recipe = self.plan.recipe(algorithm, r)
        return replace(recipe, training=recipe.training and self.training(network))

    def surrogates(self, network: int, algorithm: str, r: int) -> list[str]:
        levels = ((each.kind, each.r) for each in self.plan.levels(algorithm, r))
        return self.files(network, paths.surrogates(levels, self.plan.model))

    def files(self, network: int, names: list[str]) -> list[str]:
        return self.plan.paths(network_folder(network) + name for name in names)

    def listing(self, network: int) -> str:
        """The experiment of each batch, and its file. Two experiments may share one."""
        return json.dumps([[each.experiment, each.path] for each in self.batches(network)])
