"""What a config asks for: the settings and the input files of every job."""

import json
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

from mfenkf.models.model import cycle_length
from mfenkf.pipeline import paths
from mfenkf.pipeline.config.inputs import AutoencoderStage, Scoring, Stage, Truth
from mfenkf.pipeline.config.recipe import ALGORITHMS, Recipe
from mfenkf.pipeline.config.tuning import SearchRecipe
from mfenkf.pipeline.config.variants import OWN_CODE, Algorithm, Code
from mfenkf.pipeline.experiment import Experiment, Gathering, Report, Sweep
from mfenkf.pipeline.experiments.energy import Energy, EnergyStage
from mfenkf.pipeline.experiments.few_members import FewMembers
from mfenkf.pipeline.experiments.loss_terms import ALGORITHM, LossTerms
from mfenkf.pipeline.paths import Configuration
from mfenkf.pipeline.planning.frontier import FrontierPlan
from mfenkf.pipeline.planning.self_tuning import SelfTuningPlan
from mfenkf.pipeline.planning.sources import job_digest
from mfenkf.pipeline.reporting.summaries import has_label
from mfenkf.pipeline.schema import Config
from mfenkf.settings.digests import digest, own_digest, user_digest
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import ModelSource
from mfenkf.settings.section import S


class Plan:
    """Each job gets just the settings that it depends on, so a change reruns nothing else."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.folder = f"results/{config.run}"
        self.seeds = range(config.assimilation.seeds)
        self.algorithms: dict[str, Algorithm] = {
            base: config.filter.select(Algorithm, base=base) for base in ALGORITHMS
        }
        self.algorithms |= config.variants
        sections = vars(config.experiments)
        self.experiments: dict[str, Experiment] = {k: v for k, v in sections.items() if v}
        self.sweeps = {name: e for name, e in self.experiments.items() if isinstance(e, Sweep)}
        self.energy = config.experiment(Energy) or Energy(r=[], surrogates=[], forecast_cycles=1)
        self.frontiers = {
            name: FrontierPlan(name, config, self.folder)
            for name, frontier in config.frontiers.items()
            if frontier
        }
        self.self_tuning = SelfTuningPlan(config.self_tuning, self.frontiers, self.folder)
        self.model = load_model(config.model)
        file = config.model.file
        self._source = config.model.select(ModelSource, digest=user_digest(file) if file else None)

    def paths(self, names: Iterable[str]) -> list[str]:
        return [f"{self.folder}/{name}" for name in dict.fromkeys(names)]

    def code(self, job: str) -> str:
        """The digest of a job that runs the config's model."""
        return job_digest(job, self.config.model)

    @property
    def judges(self) -> bool:
        """Whether it has both of the paper's figures, which the claims are about."""
        return {"rom_dimension", "ensemble_inflation"} <= self.sweeps.keys()

    @property
    def tunes(self) -> bool:
        return "few_members" in self.sweeps and self.config.tuning is not None

    @cached_property
    def products(self) -> dict[str, list[str]]:
        """The files that each target asks for."""
        products = {"all": [paths.CONFIG]}
        if self.judges:
            products["all"].append(paths.CLAIMS)
            if "verdicts" in self.experiments:
                products["verdicts"] = [paths.CONFIG, paths.CLAIMS]
        if self.tunes:
            products["tune"] = ["tuning.nc", "tuning.yaml"]
        for experiment in self.experiments.values():
            products.setdefault(experiment.target, [paths.CONFIG]).extend(experiment.files())
        for name, frontier in self.frontiers.items():
            products[name] = [paths.CONFIG, *frontier.files()]
        products["self_tuning"] = [paths.CONFIG, *self.self_tuning.files()]
        return products

    def frontier_of(self, wildcards: Any) -> FrontierPlan:
        return self.frontiers[wildcards.frontier]

    def reports(self) -> list[Report]:
        makers: list[Experiment | FrontierPlan | SelfTuningPlan] = [
            *self.experiments.values(),
            *self.frontiers.values(),
            self.self_tuning,
        ]
        return [report for each in makers for report in each.reports()]

    def stage(self, kind: type[S], **coordinates: Any) -> S:
        """The settings of a `Stage`, from the config's sections of the same names."""
        scoring = self.config.assimilation
        parts = {"truth": scoring.select(Truth), "assimilation": scoring.select(Scoring)}
        wanted = {name: part for name, part in parts.items() if name in kind.__dataclass_fields__}
        return self.config.select(kind, model=self._source, **wanted | coordinates)

    def saved_config(self) -> str:
        """The whole config. Variants keep only their own options, and so still inherit the rest."""
        saved = self.config.plain(defaults=True)
        inherited = self.config.filter.plain(defaults=True).items()
        unset = [(key, None) for key in ("label", "training", *OWN_CODE)]
        saved["variants"] = {
            name: dict(pair for pair in own.items() if pair not in inherited and pair not in unset)
            for name, own in saved["variants"].items()
        }
        return json.dumps(saved)

    # Algorithms

    def levels(self, algorithm: str, r: int) -> list[Level]:
        variant = self.algorithms[algorithm]
        return variant.levels(variant.base, r)

    def takes_r(self, algorithm: str) -> bool:
        return self.levels(algorithm, 1) != self.levels(algorithm, 2)

    def home(self, algorithm: str) -> str:
        """The folder of its own autoencoders, or nothing if it has the paper's."""
        return algorithm if self.algorithms[algorithm].trains_its_own else ""

    def own_training(self, algorithm: str, r: int) -> AutoencoderStage:
        return self.recipe(algorithm, r).select(AutoencoderStage, r=r)

    def surrogates(self, algorithm: str, r: int) -> list[str]:
        levels = ((each.kind, each.r) for each in self.levels(algorithm, r))
        return self.paths(paths.surrogates(levels, self.model, self.home(algorithm)))

    def recipe(self, algorithm: str, r: int, code: str | None = None) -> Recipe:
        variant, levels, config = self.algorithms[algorithm], self.levels(algorithm, r), self.config
        kinds = {level.kind for level in levels} - {"model"}
        return self.stage(
            Recipe,
            algorithm=algorithm,
            base=variant.base,
            r=r,
            filter=variant.options,
            dimensions=[level.r for level in levels],
            ancillary_sizes=[level.n_u for level in levels],
            snapshots=config.snapshots if kinds else None,
            pod=config.pod if kinds & {"pod", "learned_pod"} else None,
            training=(variant.training or config.training) if "autoencoder" in kinds else None,
            network=_with_digest(variant.network),
            loss=_with_digest(variant.loss),
            home=self.home(algorithm),
            own_filter=_with_digest(variant.filter),
            code=code,
        )

    # Experiments

    def gathering(self, experiment: str) -> Gathering:
        sweep = self.sweeps[experiment]
        own = [name for name in self.config.variants if not has_label(name)]
        labels = {name: self.algorithms[name].label for name in sweep.algorithms}
        return Gathering(
            experiment=experiment,
            grid=sweep.plain(),
            bases={name: self.algorithms[name].base for name in sweep.algorithms},
            seeds=len(self.seeds),
            without_r=[n for n in sweep.algorithms if self.levels(n, 1) and not self.takes_r(n)],
            labels={name: label for name, label in labels.items() if label},
            places={name: own.index(name) for name in sweep.algorithms if name in own},
        )

    def configurations(self, *experiments: str) -> list[Configuration]:
        """Each one once, also where experiments share it."""
        grids = (self.gathering(name).configurations() for name in experiments)
        return list(dict.fromkeys(each for grid in grids for each in grid))

    def grid_digest(self, experiment: str) -> str:
        """Stands for the experiment's code, so that redrawing a figure gathers no cell again."""
        grid = self.sweeps[experiment].axes(), self.gathering(experiment).configurations()
        return digest([repr(grid).encode()])

    def recipes(self, experiment: str) -> list[str]:
        return self.paths(paths.recipe(c.algorithm, c.r) for c in self.configurations(experiment))

    def experiment_surrogates(self, experiment: str) -> list[str]:
        pairs = {(each.algorithm, each.r) for each in self.configurations(experiment)}
        return sorted({path for pair in pairs for path in self.surrogates(*pair)})

    def energy_stage(self) -> Stage:
        return self.stage(EnergyStage, energy=self.energy)

    def energy_surrogates(self) -> list[str]:
        return paths.surrogates(product(self.energy.surrogates, self.energy.r), self.model)

    def loss_trial(self, loss: str, r: int, seed: int) -> Recipe:
        """The nonlinear filter, with a network that another loss or seed has trained."""
        experiment = self.config.experiment(LossTerms)
        assert experiment
        length = cycle_length(self.model)
        training = experiment.training(self.config.training, loss, seed, length)
        return replace(self.recipe(ALGORITHM, r), training=training)

    # Tuning

    @property
    def tuned(self) -> FewMembers:
        experiment = self.config.experiment(FewMembers)
        assert experiment
        return experiment

    def tuned_r(self, algorithm: str) -> int:
        return self.tuned.r if self.takes_r(algorithm) else 0

    def searches(self) -> list[str]:
        names, sizes = self.tuned.algorithms, self.tuned.n_x
        return self.paths(paths.search(name, n_x) for name in names for n_x in sizes)

    def search(self, algorithm: str, n_x: int) -> SearchRecipe:
        recipe = self.recipe(algorithm, self.tuned_r(algorithm))
        weighted = isinstance(getattr(recipe.filter, "control_weight", None), dict)
        start: dict[str, Any] = {"control_weight": 0.5, "ancillary_alpha": 1.01} if weighted else {}
        return recipe.select(
            SearchRecipe,
            filter=replace(recipe.filter, radius=None, **start),
            weighted=weighted,
            tuning=self.config.tuning,
            localized=recipe.filter.radius is not None,
            n_x=n_x,
        )


def _with_digest(code: Code | None) -> Code | None:
    """A file that is missing is refused when its variant is asked for."""
    if code is None or not os.path.isfile(code.file):
        return code
    return replace(code, digest=own_digest(code.file))
