"""Beyond the paper: error against CPU time, on a model that costs more than its surrogates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

from mfenkf.pipeline.config.ocean import (
    Cell,
    Contender,
    Knobs,
    Method,
    Reduction,
    Search,
    Setting,
    Truth,
    Tuning,
    Width,
)
from mfenkf.pipeline.experiment import Experiment, Report
from mfenkf.pipeline.reporting import ocean_figures, ocean_tables
from mfenkf.settings.fields import Axis, Count, Name, Names, Natural, Positive
from mfenkf.settings.section import S
from mfenkf.settings.validation import suggestion

if TYPE_CHECKING:
    from mfenkf.pipeline.config.schema import Config
    from mfenkf.pipeline.planning.consistency import Consistency


class Ocean(Experiment):
    target: ClassVar[str] = "ocean"

    algorithms: Names
    variances: Axis[Positive]
    width: Width
    observed: Count
    burn_in: Natural
    cycles: Count
    spinup: Natural
    seeds: Count
    divergence_threshold: Positive
    filters: dict[Name, Contender]
    reduction: Reduction
    tuning: Search
    tuned: dict[Name, dict[Positive, dict[Count, Knobs]]]

    @property
    def summaries(self) -> dict[str, str]:
        return {"ocean.nc": "ocean", "ocean_maps.nc": "ocean_maps"}

    def reports(self) -> list[Report]:
        scores, maps = ({name: kind} for name, kind in self.summaries.items())
        return [
            Report("table", "ocean", ocean_tables.scores, scores),
            Report("table", "ocean_savings", ocean_tables.savings, scores),
            Report("figure", "ocean_frontier", ocean_figures.frontier, scores),
            Report("figure", "ocean_maps", ocean_figures.maps, maps),
        ]

    def problems(self, checks: Consistency) -> Iterator[str]:
        section, reduction = "experiments.ocean", self.reduction
        size = self.width * (2 * self.width + 1)
        for key, value, limit, most in (
            (
                "spinup",
                self.spinup,
                "cycles and tuning.cycles",
                min(self.cycles, self.tuning.cycles),
            ),
            ("observed", self.observed, "the model's size", size),
            (
                "reduction.modes",
                reduction.modes,
                "its snapshots and the model's size",
                min(reduction.snapshots, size),
            ),
            ("reduction.latent", reduction.latent, "its modes", reduction.modes),
        ):
            if value >= most:
                yield f"{section}.{key} = {value}: must be below {limit} ({most})"
        for name in self.algorithms:
            if name not in self.filters:
                yield f"{section}.algorithms = {name}: unknown. {suggestion(name, self.filters)}"
            else:
                yield from (f"{section}.filters.{name}: {line}" for line in self._faults(name))

    def _faults(self, name: str) -> Iterator[str]:
        method = self.filters[name]
        widths = [
            *filter(None, (self.width, method.width, *(each.width for each in method.levels)))
        ]
        if any(finer <= coarser for finer, coarser in pairwise(widths)):
            yield f"its widths {widths[1:]} must fall, from below the model's ({self.width})"
        if any((level.kind == "grid") != bool(level.width) for level in method.levels):
            yield "each level needs either a width, or the kind pod or autoencoder"
        if method.reductions and len(method.levels) > 1:
            yield "a reduced model must be the only level"
        if method.levels and (method.width or method.base == "letkf"):
            yield "a filter with levels is a DEnKF on the full grid, and takes no base or width"
        if not method.levels and 1 in method.n_x:
            yield "without levels, n_x must be at least 2"


class OceanPlan:
    """The settings and the files of each job, within the run's ``folder``."""

    def __init__(self, config: Config, folder: str) -> None:
        self.config, self.ocean, self.folder = config, config.experiment(Ocean), f"{folder}/ocean"

    def stage(self, kind: type[S], **given: Any) -> S:
        shared = {"root_seed": self.config.root_seed, "training": self.config.training}
        wanted = {name: part for name, part in shared.items() if name in kind.__dataclass_fields__}
        return self.ocean.select(kind, **wanted | given)

    @cached_property
    def settings(self) -> dict[str, Setting]:
        """By their place in a path."""
        settings = (
            self.stage(
                Setting,
                algorithm=name,
                variance=variance,
                n_x=n_x,
                method=method.select(Method),
                reduction=self.ocean.reduction if method.reductions else None,
                training=self.config.training if "autoencoder" in method.reductions else None,
            )
            for name in self.ocean.algorithms
            if (method := self.ocean.filters.get(name))
            for variance in reversed(self.ocean.variances)
            for n_x in method.n_x
        )
        return {setting.place: setting for setting in settings}

    def truth(self, purpose: str, seed: str) -> Truth:
        cycles = (self.ocean.tuning if purpose == "tuning" else self.ocean).cycles
        return self.stage(Truth, purpose=purpose, seed=int(seed), cycles=cycles)

    def cell(self, place: str, seed: str) -> Cell:
        """With the tuned settings, or else the search's first guess."""
        setting = self.settings[place]
        tuned = self.ocean.tuned.get(setting.algorithm, {}).get(setting.variance, {})
        knobs = tuned.get(setting.n_x, setting.first_guess)
        return setting.select(Cell, seed=int(seed), cycles=self.ocean.cycles, knobs=knobs)

    def search(self, place: str) -> Tuning:
        return self.settings[place].select(Tuning, tuning=self.ocean.tuning)

    def reductions(self, *places: str, suffix: str = "") -> list[str]:
        kinds = (kind for place in places for kind in self.settings[place].method.reductions)
        return [f"{self.folder}/{kind}{suffix}.nc" for kind in dict.fromkeys(kinds)]

    def cells(self) -> list[str]:
        seeds = range(self.ocean.seeds)
        return [f"{self.folder}/cells/{at}/seed{seed}.nc" for at in self.settings for seed in seeds]
