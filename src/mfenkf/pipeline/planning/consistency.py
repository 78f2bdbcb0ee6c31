"""Settings that are each valid, but cannot work together or with the model."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from mfenkf.models.sampling import spin_up
from mfenkf.pipeline import layout
from mfenkf.pipeline.config.validation import suggestion
from mfenkf.pipeline.layout import SURROGATE_OF
from mfenkf.pipeline.loading import describe
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.setup import Experiment

_TRIAL_CYCLES = 3  # enough to expose a wildly unstable time step


class Consistency:
    """Each check yields one line for each problem that it finds."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.config = plan, plan.config
        parts = Experiment(plan.settings)
        self.model, self.observer = parts.model, parts.observer

    def general(self) -> Iterator[str]:
        section = self.config.assimilation
        if section.spinup >= section.cycles:
            yield (
                f"assimilation.spinup = {section.spinup}: must be below assimilation.cycles "
                f"({section.cycles})"
            )
        trial = _TRIAL_CYCLES * self.model.cycle_length
        try:
            self.observer.count(spin_up(self.model, 3, trial, np.random.default_rng(0)))
        except Exception as error:
            model = self.config.model
            yield f"model.name = {model.name}: {describe(error, model.file)}"

    def experiments(self, names: Collection[str]) -> Iterator[str]:
        cells = 0
        for name in names:
            key, section = f"experiments.{name}", self.plan.section(name)
            values = section["r"] if isinstance(section["r"], list) else [section["r"]]
            if name == "energy":
                for r in values:
                    yield from self.dimension(f"{key}.r", r, "pod")
                continue
            for algorithm in section["algorithms"]:
                if algorithm not in self.plan.bases:
                    hint = suggestion(algorithm, self.plan.bases)
                    yield f"{key}.algorithms = {algorithm}: unknown algorithm. {hint}"
                    continue
                for r in values:
                    yield from self.algorithm(algorithm, f"{key}.r", r)
            cells += math.prod(map(len, layout.axes(name, section).values()))
        seeds, limit = self.config.assimilation.seeds, self.config.max_cells
        if cells * seeds > limit:
            yield (
                f"the grid has {cells * seeds} cells ({cells} points, assimilation.seeds = "
                f"{seeds}), but max_cells = {limit}. Shrink the grid, or raise max_cells."
            )

    def inflation_table(self) -> Iterator[str]:
        section = self.config.experiments.few_members
        if isinstance(section.alpha, dict):
            key = "experiments.few_members.alpha"
            for name in section.alpha.keys() - self.plan.bases.keys():
                yield f"{key}.{name}: unknown algorithm. {suggestion(name, self.plan.bases)}"
            for name in section.algorithms:
                if name not in section.alpha:
                    yield f"{key}: needs a value for {name}. The target `tune` finds one."

    def tuning(self) -> Iterator[str]:
        tuning, spinup = self.config.tuning, self.config.assimilation.spinup
        if tuning.root_seed == self.config.root_seed:
            yield f"tuning.root_seed = {tuning.root_seed}: must differ from root_seed"
        if tuning.cycles <= spinup:
            yield f"tuning.cycles = {tuning.cycles}: must exceed assimilation.spinup ({spinup})"

    def algorithm(self, algorithm: str, key: str, r: int) -> Iterator[str]:
        home = f"variants.{algorithm}" if algorithm in self.config.variants else "filter"
        options = self.plan.options(algorithm)
        if (radius := options["radius"]) is not None:
            if self.model.distance is None:
                yield f"{home}.radius = {radius}: localization needs a model with a distance"
            if self.observer.locations is None and not self.observer.observes_all:
                yield f"{home}.radius = {radius}: localization needs an observer with locations"
        dimensions = self.plan.dimensions(algorithm, r)
        if dimensions != sorted(set(dimensions), reverse=True):
            yield f"{home}.coarser_r = {dimensions[1:]}: must fall, from below {key} = {r}"
        sizes = self.plan.ancillary_sizes(algorithm, r)
        for level, (each, n_u) in enumerate(zip(dimensions, sizes, strict=True)):
            source = f"{home}.coarser_r" if level else key
            yield from self.dimension(source, each, SURROGATE_OF[self.plan.bases[algorithm]])
            if n_u < 2:
                yield (
                    f"{source} = {each}: leaves an ancillary ensemble of r - 3 below two members. "
                    f"Use r of at least 5, or set {home}.n_u."
                )

    def dimension(self, key: str, r: int, kind: str) -> Iterator[str]:
        limits = {
            "the model's size": self.model.size,
            "snapshots.count": self.config.snapshots.count,
            **({"pod.modes": self.config.pod.modes} if kind == "pod" else {}),
        }
        name = min(limits, key=limits.__getitem__)
        if not 1 <= r <= limits[name]:
            yield f"{key} = {r}: must be from 1 to {name} ({limits[name]})"
