"""Reference values from Popov and Sandu (arXiv:2102.13025). No computation starts from them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mfenkf.pipeline.config.inputs import Stage
from mfenkf.pipeline.config.recipe import ALGORITHMS
from mfenkf.pipeline.reporting.summaries import gathering_of
from mfenkf.settings.model import ModelSection

if TYPE_CHECKING:
    import xarray as xr

ENERGY = {
    "pod": {7: 0.52552, 14: 0.70200, 21: 0.82222, 28: 0.90161, 35: 0.96251},
    "autoencoder": {7: 0.56753, 14: 0.76303, 21: 0.88997, 28: 0.95494, 35: 0.98483},
}
_MODEL = {"size": 40, "forcing": 8, "dt": 0.05, "steps": 1}
_TRAINING = {
    "hidden": 200,
    "left_inverse_weight": 1000,
    "trajectory_weight": 1,
    "trajectory_steps": 5,
}
_RECIPE: dict[str, Mapping[str, Any]] = {
    "observations": {"stride": 1, "variance": 1, "observer": None},
    "truth": {"cycles": 1100},
    "assimilation": {"spinup": 100},
    "snapshots": {"count": 5000, "spacing": 36},
    "training": _TRAINING,
    "filter": {
        "update": "perturbed",
        "centre_perturbations": False,
        "radius": None,
        "n_u": None,
        "ancillary_alpha": 1.01,
        "control_weight": 0.5,
        "perturbation_scale": 1,
        "mean_adjustment": "control",
        "coarser_r": [],
    },
}
_GRIDS: dict[str, dict[str, float]] = {
    "rom_dimension": {"n_x": 32, "alpha": 1.05},
    "ensemble_inflation": {"r": 28},
}
_SEEDS = 20


def is_its_model(summary: xr.Dataset) -> bool:
    """Whether the summary is of the paper's Lorenz '96. Only then do its numbers apply."""
    swept = "algorithm" in summary.dims
    stage = gathering_of(summary).recipes[0] if swept else Stage.restore(summary.settings)
    return is_lorenz96(stage.model)


def is_lorenz96(model: ModelSection) -> bool:
    """With the paper's size, forcing and step."""
    return (
        model.file is None
        and model.name.lower() == "lorenz96"
        and not _differing(model.options, _MODEL)
    )


def departures(energy: xr.Dataset, *sweeps: xr.Dataset) -> list[str]:
    """The settings behind these summaries that the paper states otherwise."""
    found = [] if is_its_model(sweeps[0]) else ["another model"]
    axes = {"r": ENERGY["pod"], "algorithm": ALGORITHMS, "surrogate": ENERGY}
    for summary in (energy, *sweeps):
        for axis, needed in axes.items():
            if axis in summary.dims:
                found += [f"no {axis} = {each}" for each in needed if each not in summary[axis]]
        found += [f"only one {axis}" for axis in ("n_x", "alpha") if summary.sizes.get(axis) == 1]
    for gathering in map(gathering_of, sweeps):
        if gathering.seeds < _SEEDS:
            found.append(f"seeds = {gathering.seeds}")
        found += _differing(gathering.grid, _GRIDS[gathering.experiment])
        for recipe in gathering.recipes:
            if recipe.algorithm == recipe.base:
                for name, stated in _RECIPE.items():
                    section = getattr(recipe, name)
                    found += _differing(vars(section) if section else {}, stated)
    return list(dict.fromkeys(found))


def _differing(ours: Mapping[str, Any], stated: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {ours[key]}" for key in stated if ours.get(key, stated[key]) != stated[key]]
