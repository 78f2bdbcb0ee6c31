"""The whole config. Its defaults are in config.yaml and workflow/studies/."""

import os
import pkgutil
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from mfenkf.files.yaml_text import merge
from mfenkf.pipeline import experiments as experiment_modules
from mfenkf.pipeline.config.frontier import FILTER_DEFAULTS, Frontier
from mfenkf.pipeline.config.inputs import Assimilation, Observing, Pod, Sampling
from mfenkf.pipeline.config.ocean_section import as_frontier
from mfenkf.pipeline.config.recipe import ALGORITHMS
from mfenkf.pipeline.config.self_tuning import Comparison
from mfenkf.pipeline.config.tuning import Searching
from mfenkf.pipeline.config.variants import OWN_CODE, Algorithm
from mfenkf.pipeline.experiment import Experiment, experiment_class
from mfenkf.settings.fields import Checked, Count, Name, Natural
from mfenkf.settings.filter import Options
from mfenkf.settings.installation import study_files
from mfenkf.settings.model import ModelSection
from mfenkf.settings.section import Section
from mfenkf.settings.training import Training
from mfenkf.settings.validation import layered, refuse, validate

E = TypeVar("E", bound=Experiment)

# The workflow's own rules, files and folders.
_TAKEN = (
    *("autoencoder", "bundle", "bundles", "cell", "cells", "checkpoints", "claims", "config"),
    *("cost", "figures", "learned_pod", "logs", "pod", "recipe", "recipes", "save_config"),
    *(
        "search",
        "snapshots",
        "own_autoencoder",
        "summary",
        "surrogates",
        "tables",
        "truth",
        "tune",
        "tuning",
    ),
)
_TAKEN_PREFIXES = ("figure_", "frontier_", "further_", "loss_terms_", "self_", "table_", "verdict")
_FRONTIER_PARTS = ("headlines", "maps", "savings", "settings")

# One for each module in experiments/.
EXPERIMENTS: dict[str, Any] = {
    module.name: experiment_class(module.name)
    for module in pkgutil.iter_modules(experiment_modules.__path__)
}
# What a config may leave out.
_ABSENT: dict[str, Any] = {"tuning": None, "bundle_seeds": None, "max_cells": 200_000}

if TYPE_CHECKING:
    Experiments = Section
else:
    _KEYS = {name: kind | None for name, kind in EXPERIMENTS.items()}
    Experiments = type("Experiments", (Section,), {"__annotations__": _KEYS})


def _run_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .-]{0,98}\w)?", name):
        raise ValueError("must be a folder name of up to 100 letters, digits, spaces, _, - or .")
    if name.casefold() == "published":
        raise ValueError("must be another name, for only publishing writes results/published")
    return name


class Config(Section):
    run: Annotated[str, Checked(after=_run_name)]
    root_seed: Natural
    model: ModelSection
    snapshots: Sampling
    pod: Pod
    training: Training
    observations: Observing
    assimilation: Assimilation
    filter: Options
    variants: dict[Name, Algorithm]
    experiments: Experiments
    frontiers: dict[Name, Frontier | None]
    self_tuning: dict[Name, Comparison | None]
    tuning: Searching | None
    bundle_seeds: bool | None
    max_cells: Count

    def experiment(self, kind: type[E]) -> E | None:
        """None if its section is absent."""
        return next((each for each in vars(self.experiments).values() if type(each) is kind), None)


def load(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Lay ``files`` over the studies and over each other, and ``overrides`` over them."""
    merged = _ABSENT | layered([*study_files(), *files], overrides or {})
    for name in ("experiments", "variants", "frontiers", "self_tuning"):
        merged[name] = merged.get(name) or {}
    if isinstance(merged["experiments"], dict):
        merged["experiments"] = dict.fromkeys(EXPERIMENTS) | merged["experiments"]
    merged["frontiers"] = _frontiers(merged)
    variants = merged["variants"]
    if isinstance(variants, dict):
        # Checked first and alone, a bad default is named once, and not for every variant.
        validate(Config, merged | {"variants": {}})
        merged["variants"] = {
            name: _variant(own, merged, files) if isinstance(own, dict) else own
            for name, own in variants.items()
        }
    config = validate(Config, merged)
    refuse([*_variant_conflicts(config), *_frontier_conflicts(config)])
    return config


def _variant(own: dict[str, Any], merged: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
    """With what it inherits. Its files lie in the working folder, or else beside a config."""
    variant: dict[str, Any] = merged["filter"] | own
    if isinstance(own.get("training"), dict):
        variant["training"] = merge(merged["training"], own["training"])
    if own.get("filter"):
        variant.setdefault("base", "enkf")
    for key in OWN_CODE:
        if isinstance(code := own.get(key), dict) and isinstance(code.get("file"), str):
            places = [
                Path(code["file"]),
                *(Path(each).parent / code["file"] for each in reversed(files)),
            ]
            found = next((each for each in places if each.is_file()), places[0])
            variant[key] = code | {"file": os.path.relpath(found)}
    return variant


def _frontiers(merged: dict[str, Any]) -> Any:
    """With their defaults filled in. What has the wrong form is left for the schema to refuse."""
    frontiers = merged["frontiers"]
    experiments = merged["experiments"]
    if not isinstance(frontiers, dict):
        return frontiers
    if isinstance(experiments, dict) and "ocean" in experiments:
        frontiers["ocean"] = as_frontier(experiments.pop("ocean"))
    for frontier in frontiers.values():
        if not isinstance(frontier, dict):
            continue
        if isinstance(model := frontier.get("model"), dict):
            frontier["model"] = {"name": "model", "file": None, "options": {}} | model
        if isinstance(filters := frontier.get("filters"), dict):
            frontier["filters"] = {
                name: FILTER_DEFAULTS | own if isinstance(own, dict) else own
                for name, own in filters.items()
            }
    return frontiers


def _frontier_conflicts(config: Config) -> Iterator[str]:
    """A frontier's name is that of a target, and begins those of its files."""
    taken = {*_TAKEN, *EXPERIMENTS, *(each.target for each in EXPERIMENTS.values())}
    for name in config.frontiers:
        taken |= {f"{name}_{part}" for part in _FRONTIER_PARTS}
    for name in config.frontiers:
        if name in taken or not name.isidentifier() or name.startswith(_TAKEN_PREFIXES):
            yield f"frontiers.{name}: choose another name, of letters, digits and _"


def _variant_conflicts(config: Config) -> Iterator[str]:
    for name, variant in config.variants.items():
        if name in ALGORITHMS:
            yield f"variants.{name}: that name is one of the paper's algorithms. Choose another."
        kinds = {level.kind for level in variant.levels(variant.base, 1)}
        for key in ("network", "loss", "training"):
            if getattr(variant, key) and "autoencoder" not in kinds:
                yield f"variants.{name}.{key}: needs a base with a network, as nl_mfenkf_nn"
        for key, default in vars(config.filter).items():
            if not hasattr(variant.options, key) and (value := getattr(variant, key)) != default:
                yield (
                    f"variants.{name}.{key} = {value}: needs a multifidelity base, "
                    f"not {variant.base}"
                )
