"""Which files a run has, which settings each depends on, and which cells an experiment holds.

The Snakefile and the jobs both import this, so it stays light.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

from mfenkf.pipeline.sizes import for_size

PAPER_EXPERIMENTS = ("rom_dimension", "ensemble_inflation")
EXTENSIONS = ("few_members", "mean_adjustments")
TABLE_FORMATS = ("csv", "md", "tex")
FIGURE_FORMATS = ("png", "pdf")

_SNAPSHOT_SECTIONS = ("model", "root_seed", "snapshots")
_SECTIONS = {
    "snapshots": _SNAPSHOT_SECTIONS,
    "pod": (*_SNAPSHOT_SECTIONS, "pod"),
    "autoencoder": (*_SNAPSHOT_SECTIONS, "training"),
    "truth": ("model", "root_seed", "observations", "truth"),
}
SURROGATE_OF = {"mfenkf_pod": "pod", "nl_mfenkf_nn": "autoencoder", "mfenkf_nn": "autoencoder"}

_AXES = {
    "rom_dimension": ("r",),
    "ensemble_inflation": ("n_x", "alpha"),
    "few_members": ("n_x",),
    "mean_adjustments": (),
}


def stage_settings(settings: Mapping[str, Any], stage: str, **coordinates: Any) -> dict[str, Any]:
    """The part of ``settings`` on which the files of a stage depend."""
    return {section: settings[section] for section in _SECTIONS[stage]} | coordinates


def tables(name: str) -> list[str]:
    return [f"tables/{name}.{suffix}" for suffix in TABLE_FORMATS]


def figures(*names: str) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in FIGURE_FORMATS]


PRODUCTS = {
    "all": [
        "config.yaml",
        "energy.nc",
        *(f"{name}.nc" for name in PAPER_EXPERIMENTS),
        *tables("energy"),
        *figures(*PAPER_EXPERIMENTS, "training_loss", "forecast_error"),
        "claims.md",
    ],
    "extensions": [
        "config.yaml",
        *(f"{name}.nc" for name in EXTENSIONS),
        "mean_adjustments_cost.nc",
        *(path for name in EXTENSIONS for path in tables(name)),
        *figures(*EXTENSIONS),
    ],
    "tune": ["tuning.nc", "tuning.yaml"],
}


def surrogate_path(kind: str, r: int | str) -> str:
    return "surrogates/pod.nc" if kind == "pod" else f"surrogates/autoencoder_r{r}.nc"


def truth_path(seed: int | str) -> str:
    return f"truth/seed{seed}.nc"


def recipe_path(algorithm: str, r: int | str) -> str:
    return f"recipes/{algorithm}/r{r}.json"


def alpha_text(alpha: float) -> str:
    """The shortest text that reads back as ``alpha``."""
    return repr(float(alpha)).removesuffix(".0")


class Configuration(NamedTuple):
    """A cell but for its seed."""

    algorithm: str
    r: int
    n_x: int
    alpha: float

    @property
    def folder(self) -> str:
        return f"{self.algorithm}/r{self.r}/n{self.n_x}/a{alpha_text(self.alpha)}"

    def cell_path(self, seed: int) -> str:
        return f"cells/{self.folder}/seed{seed}.nc"

    def cell_settings(self, recipe: Mapping[str, Any], seed: int) -> dict[str, Any]:
        return {**recipe, "n_x": self.n_x, "alpha": self.alpha, "seed": seed}


def axes(experiment: str, section: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The dimensions of an experiment's summary, but for the seed."""
    return {"algorithm": section["algorithms"]} | {
        name: section[name] for name in _AXES[experiment]
    }


def grid(
    experiment: str, section: Mapping[str, Any], bases: Mapping[str, str]
) -> list[Configuration]:
    """The configuration at each point of `axes`, in row-major order."""
    dimensions = axes(experiment, section)
    configurations = []
    for values in product(*dimensions.values()):
        point = {**section, **dict(zip(dimensions, values, strict=True))}
        algorithm, r, n_x, alpha = (point[name] for name in Configuration._fields)
        if bases[algorithm] == "enkf":
            r, alpha = 0, point.get("enkf_alpha", alpha)
        if isinstance(alpha, Mapping):
            alpha = for_size(alpha[algorithm], n_x)
        configurations.append(Configuration(algorithm, r, n_x, alpha))
    return configurations
