"""What a frontier asks for: the settings and the files of each of its jobs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from mfenkf.pipeline.config.frontier import (
    Cell,
    Emulating,
    Frontier,
    FrontierTruth,
    Knobs,
    KnobSearch,
    Method,
    Race,
    Rival,
    RivalSearch,
    Setting,
)
from mfenkf.pipeline.experiment import Report
from mfenkf.pipeline.planning.sources import job_digest
from mfenkf.pipeline.reporting import (
    frontier_figures,
    frontier_maps,
    frontier_tables,
    frontier_words,
)
from mfenkf.pipeline.schema import Config
from mfenkf.settings.digests import user_digest
from mfenkf.settings.fields import for_size
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import ModelSource
from mfenkf.settings.section import S

_FIRST_RADIUS_MEMBERS = 16


class FrontierPlan:
    """A rival is named by its place in a path: ``<algorithm>/R<variance>/n<N_X>``."""

    def __init__(self, name: str, config: Config, run_folder: str) -> None:
        self.name = name
        self.config = config
        frontier = config.frontiers[name]
        assert frontier
        self.frontier = frontier
        self.folder = f"{run_folder}/{name}"
        self.places = [rival.place for rival in self.frontier.rivals()]

    @cached_property
    def model(self) -> Any:
        """Built only if the frontier is asked for."""
        return load_model(self.frontier.model, f"frontiers.{self.name}.model")

    def code(self, job: str) -> str:
        return job_digest(job, self.frontier.model)

    # Products

    def reports(self) -> list[Report]:
        name = self.name
        scores = {f"{name}.nc": name}
        reports = [
            Report("table", name, frontier_tables.scores, scores, "frontier_scores"),
            Report("table", f"{name}_savings", frontier_tables.savings, scores, "frontier_savings"),
            Report("figure", f"{name}_frontier", frontier_figures.frontier, scores, "frontier"),
        ]
        if self.frontier.headlines:
            make = frontier_tables.headlines
            reports.append(Report("table", f"{name}_headlines", make, scores, "frontier_headlines"))
        if self.frontier.maps:
            maps = {f"{name}_maps.nc": f"{name}_maps"}
            make_maps = frontier_maps.maps
            reports.append(Report("figure", f"{name}_maps", make_maps, maps, "frontier_maps"))
        return reports

    def files(self) -> list[str]:
        reports = self.reports()
        summaries = dict.fromkeys(source for report in reports for source in report.sources)
        return [*summaries, *(file for report in reports for file in report.files.values())]

    def maps_caption(self) -> str:
        rival = self.frontier.rivals()[0]
        name = frontier_words.with_members(self.frontier.filters[rival.algorithm], rival.n_x)
        noise = frontier_words.noise_name(rival.variance, bool(self.frontier.observer))
        return f"{name}; {noise}."

    # Settings

    def stage(self, kind: type[S], **given: Any) -> S:
        shared = {
            "frontier": self.name,
            "model": self._source,
            "root_seed": self.config.root_seed,
            "training": self.config.training,
        }
        wanted = {key: part for key, part in shared.items() if key in kind.__dataclass_fields__}
        return self.frontier.select(kind, **wanted | given)

    @cached_property
    def _source(self) -> ModelSource:
        section = self.frontier.model
        if section.file is None:
            return section.select(ModelSource)
        _ = self.model  # the digest holds the files that building it imports
        return section.select(ModelSource, digest=user_digest(section.file))

    @cached_property
    def tuning(self) -> KnobSearch:
        search = self.frontier.tuning
        return replace(search, cycles=search.cycles or self.frontier.cycles)

    def truth(self, purpose: str, seed: int | str) -> FrontierTruth:
        cycles = self.tuning.cycles if purpose == "tuning" else self.frontier.cycles
        return self.stage(FrontierTruth, purpose=purpose, seed=int(seed), cycles=cycles)

    def rival(self, place: str) -> Rival | None:
        """Any of the filters may be asked for with any of the variances, and at any size."""
        parts = re.fullmatch(r"([^/]+)/R([^/]+)/n([1-9][0-9]*)", place)
        variances = {f"{variance:g}": variance for variance in self.frontier.variances}
        if parts and parts[1] in self.frontier.filters and parts[2] in variances:
            return Rival(parts[1], variances[parts[2]], int(parts[3]))
        return None

    def setting(self, place: str) -> Setting:
        rival = self.rival(place)
        assert rival, place
        method = self.frontier.filters[rival.algorithm].select(Method)
        unlabelled = [replace(level, label=None) for level in method.cheaper]
        if method.alone:
            method = replace(method, alone=unlabelled[0])
        else:
            method = replace(method, surrogates=unlabelled)
        return self.stage(
            Setting,
            **rival._asdict(),
            method=method,
            reduction=self.frontier.reduction if method.reductions else None,
            training=self.config.training if "autoencoder" in method.reductions else None,
            emulation=self.frontier.emulators.get(method.emulator or ""),
        )

    def emulating(self, name: str) -> Emulating:
        emulation = self.frontier.emulators[name]
        variance = max(self.frontier.variances)
        return self.stage(Emulating, name=name, emulation=emulation, variance=variance)

    def first_guess(self, setting: Setting) -> Knobs:
        """Where the search starts. More members bear a wider taper."""
        method = setting.method
        radius = for_size(method.radius, setting.n_x) if method.radius else None
        has_places = not (method.alone and method.reductions)
        if radius is None and self.tuning.first_radius and has_places:
            growth = (sum(setting.sizes) / _FIRST_RADIUS_MEMBERS) ** 0.5
            radius = float(f"{self.tuning.first_radius * growth:.3g}")
        weight: Any = for_size(method.control_weight, setting.n_x)
        return Knobs(
            alpha=method.alpha,
            radius=radius,
            control_weight=weight if setting.control_weighted else 1.0,
        )

    def cell(self, place: str, seed: int | str) -> Cell:
        """With the tuned settings, or else the search's first guess."""
        setting = self.setting(place)
        tuned = self.frontier.tuned.get(setting.algorithm, {}).get(setting.variance, {})
        knobs = tuned.get(setting.n_x) or self.first_guess(setting)
        return setting.select(Cell, seed=int(seed), cycles=self.frontier.cycles, knobs=knobs)

    def search(self, place: str) -> RivalSearch:
        setting = self.setting(place)
        return setting.select(
            RivalSearch, tuning=self.tuning, first_guess=self.first_guess(setting)
        )

    def summary(self) -> Frontier:
        """With ``algorithms`` spelt out, for stored settings lose the order of the filters."""
        algorithms = self.frontier.algorithms or list(self.frontier.filters)
        return replace(self.frontier, algorithms=algorithms)

    def race(self, variance: str) -> Race:
        assert self.frontier.timing
        places = self.racing(variance)
        return Race(
            cells=[self.cell(place, 0) for place in places],
            reductions=[self.reductions(place) for place in places],
            timing=self.frontier.timing,
        )

    # Files

    def racing(self, variance: str) -> list[str]:
        return [place for place in self.places if f"/R{variance}/" in place]

    def truths(self, purpose: str, count: int) -> list[str]:
        return [f"{self.folder}/truth/{purpose}{seed}.nc" for seed in range(count)]

    def reductions(self, *places: str) -> list[str]:
        """What `rival_twin` takes. An autoencoder's record holds the range of its training."""
        kinds = self._kinds(places)
        names = [*kinds, "autoencoder_record"] if "autoencoder" in kinds else kinds
        return [f"{self.folder}/{name}.nc" for name in names]

    def records(self) -> list[str]:
        return [f"{self.folder}/{kind}_record.nc" for kind in self._kinds(self.places)]

    def _kinds(self, places: Sequence[str]) -> list[str]:
        methods = [self.frontier.filters[place.partition("/")[0]] for place in places]
        kinds = [kind for method in methods for kind in method.reductions]
        kinds += [f"emulators/{method.emulator}" for method in methods if method.emulator]
        return list(dict.fromkeys(kinds))

    def cells(self) -> list[str]:
        seeds = range(self.frontier.seeds)
        return [f"{self.folder}/cells/{at}/seed{seed}.nc" for at in self.places for seed in seeds]

    def timings(self) -> list[str]:
        if self.frontier.timing is None:
            return []
        variances = dict.fromkeys(rival.variance for rival in self.frontier.rivals())
        return [f"{self.folder}/timing/R{variance:g}.nc" for variance in variances]

    def timed_truths(self) -> list[str]:
        assert self.frontier.timing
        return self.truths("seed", min(self.frontier.seeds, self.frontier.timing.rounds))

    def searches(self) -> list[str]:
        return [f"{self.folder}/tuning/{place}.nc" for place in self.places]
