"""Reference values from Popov and Sandu (arXiv:2102.13025). No computation starts from them."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from mfenkf.pipeline.reporting.summaries import settings_of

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
_ALGORITHMS = ("enkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn")


def is_its_model(summary: xr.Dataset) -> bool:
    """Whether the summary is of the paper's Lorenz '96. Only then do its numbers apply."""
    model = settings_of(summary).get("model")
    if model is None:
        return True
    same = all(model["options"].get(key, value) == value for key, value in _MODEL.items())
    return model["file"] is None and same


def departures(*summaries: xr.Dataset) -> list[str]:
    """The settings behind these summaries that the paper states otherwise."""
    found = []
    for summary in summaries:
        for axis, needed in (("r", ENERGY["pod"]), ("algorithm", _ALGORITHMS)):
            if axis in summary.dims:
                found += [f"no {axis} = {each}" for each in needed if each not in summary[axis]]
        found += [f"only one {axis}" for axis in ("n_x", "alpha") if summary.sizes.get(axis) == 1]
    for settings in map(settings_of, summaries):
        if settings.get("seeds", _SEEDS) < _SEEDS:
            found.append(f"seeds = {settings['seeds']}")
        found += _differing(
            settings.get("grid", {}), _GRIDS.get(settings.get("experiment", ""), {})
        )
        for recipe in settings.get("recipes", ()):
            if recipe["algorithm"] == recipe["base"]:
                for section, stated in _RECIPE.items():
                    found += _differing(recipe.get(section, {}), stated)
    return list(dict.fromkeys(found))


def _differing(ours: Mapping[str, Any], stated: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {ours[key]}" for key in stated if ours.get(key, stated[key]) != stated[key]]
