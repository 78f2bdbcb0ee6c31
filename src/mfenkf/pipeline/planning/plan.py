"""What a config asks for: the settings and the input files of every job."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mfenkf.pipeline import layout
from mfenkf.pipeline.config.schema import Config, EnsembleOptions
from mfenkf.pipeline.config.validation import BASES
from mfenkf.pipeline.layout import SURROGATE_OF, Configuration, stage_settings
from mfenkf.pipeline.loading import source_files
from mfenkf.pipeline.planning.sources import file_digest

# The paper keeps the ancillary ensemble this far below r, so that it is undersampled.
_ANCILLARY_DEFICIT = 3


def as_json(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True)


class Plan:
    """Each job gets just the settings that it depends on, so a change reruns nothing else."""

    def __init__(self, config: Config, bundle_seeds: bool = False) -> None:
        self.config = config
        self.bundle_seeds = bundle_seeds if config.bundle_seeds is None else config.bundle_seeds
        self.folder = f"results/{config.run}"
        self.seeds = range(config.assimilation.seeds)
        self.bases = {base: base for base in BASES} | {
            name: variant.base for name, variant in config.variants.items()
        }
        self.settings: dict[str, Any] = config.model_dump(mode="json")
        scoring = self.settings["assimilation"]
        del scoring["seeds"]
        self.settings["truth"] = {key: scoring.pop(key) for key in ("cycles", "burn_in")}
        if config.model.file:
            files = map(Path, source_files(config.model.file))
            self.settings["model"]["digest"] = file_digest(files)

    def paths(self, names: Iterable[str]) -> list[str]:
        return [f"{self.folder}/{name}" for name in dict.fromkeys(names)]

    def stage(self, stage: str, **coordinates: Any) -> str:
        return as_json(stage_settings(self.settings, stage, **coordinates))

    def saved_config(self) -> str:
        """The whole config. Variants keep only their own options, and so still inherit the rest."""
        saved = self.config.model_dump(mode="json")
        saved["variants"] = {
            name: {
                key: value
                for key, value in own.items()
                if (key, value) not in saved["filter"].items()
            }
            for name, own in saved["variants"].items()
        }
        return json.dumps(saved)

    # Algorithms

    def options(self, algorithm: str) -> dict[str, Any]:
        options = self.settings["variants"].get(algorithm, self.settings["filter"])
        plain = self.bases[algorithm] == "enkf"
        return {
            key: value
            for key, value in options.items()
            if key != "base" and (not plain or key in EnsembleOptions.model_fields)
        }

    def dimensions(self, algorithm: str, r: int) -> list[int]:
        """The reduced dimension of each lower fidelity."""
        return [] if self.bases[algorithm] == "enkf" else [r, *self.options(algorithm)["coarser_r"]]

    def ancillary_sizes(self, algorithm: str, r: int) -> list[int]:
        n_u = self.options(algorithm).get("n_u")
        return [n_u or each - _ANCILLARY_DEFICIT for each in self.dimensions(algorithm, r)]

    def surrogates(self, algorithm: str, r: int) -> list[str]:
        return self.paths(
            layout.surrogate_path(SURROGATE_OF[self.bases[algorithm]], each)
            for each in self.dimensions(algorithm, r)
        )

    def recipe(self, algorithm: str, r: int) -> dict[str, Any]:
        """All that the cells of one algorithm and r depend on, but for N_X, α and the seed."""
        base = self.bases[algorithm]
        recipe = stage_settings(self.settings, "truth") | {
            "algorithm": algorithm,
            "base": base,
            "r": r,
            "dimensions": self.dimensions(algorithm, r),
            "ancillary_sizes": self.ancillary_sizes(algorithm, r),
            "filter": self.options(algorithm),
            "assimilation": self.settings["assimilation"],
        }
        return (
            recipe if base == "enkf" else recipe | stage_settings(self.settings, SURROGATE_OF[base])
        )

    # Experiments

    def section(self, experiment: str) -> dict[str, Any]:
        section: dict[str, Any] = self.settings["experiments"][experiment]
        return section

    def configurations(self, experiment: str) -> list[Configuration]:
        return list(dict.fromkeys(layout.grid(experiment, self.section(experiment), self.bases)))

    def paper_cells(self) -> int:
        points = {each for name in layout.PAPER_EXPERIMENTS for each in self.configurations(name)}
        return len(points) * len(self.seeds)

    def recipes(self, experiment: str) -> list[str]:
        configurations = self.configurations(experiment)
        return self.paths(layout.recipe_path(each.algorithm, each.r) for each in configurations)

    def experiment_surrogates(self, experiment: str) -> list[str]:
        pairs = {(each.algorithm, each.r) for each in self.configurations(experiment)}
        return sorted({path for pair in pairs for path in self.surrogates(*pair)})

    def cells(self, experiment: str) -> list[str]:
        """What a summary waits for: its cells, or the bundles that write them."""
        needed = []
        for configuration in self.configurations(experiment):
            cells = self.paths(map(configuration.cell_path, self.seeds))
            if self.bundle_seeds:
                bundle = f"{self.folder}/bundles/{configuration.folder}/seeds{len(cells)}.done"
                lost = [cell for cell in cells if not os.path.exists(cell)]
                cells = [bundle, *lost] if os.path.exists(bundle) else [bundle]
            needed += cells
        return needed

    def summary(self, experiment: str) -> str:
        section = self.section(experiment)
        bases = {algorithm: self.bases[algorithm] for algorithm in section["algorithms"]}
        return as_json(
            {"experiment": experiment, "grid": section, "bases": bases, "seeds": len(self.seeds)}
        )

    def energy(self) -> str:
        both = stage_settings(self.settings, "pod") | stage_settings(self.settings, "autoencoder")
        return as_json(both | {"energy": self.section("energy")})

    # Tuning

    def tuned_r(self, algorithm: str) -> int:
        return 0 if self.bases[algorithm] == "enkf" else self.config.experiments.few_members.r

    def tuning(self, algorithm: str, n_x: int) -> str:
        """The recipe without its radius: adopting the result must not rerun the search."""
        recipe = self.recipe(algorithm, self.tuned_r(algorithm))
        localized = recipe["filter"].pop("radius") is not None
        search = {"tuning": self.settings["tuning"], "localized": localized, "n_x": n_x}
        return as_json(recipe | search)
