"""Opening summaries, and naming what is in them."""

import json
import os
from typing import Any

import xarray as xr

from mfenkf.errors import REMAKE, FileError
from mfenkf.files import netcdf

_LABELS = {
    "enkf": "EnKF",
    "mfenkf_pod": "MFEnKF(POD)",
    "nl_mfenkf_nn": "NL-MFEnKF(NN)",
    "mfenkf_nn": "MFEnKF(NN)",
    "pod": "POD",
    "autoencoder": "Autoencoder",
}


def open_summary(path: str) -> xr.Dataset:
    """Load a file that holds what its name says, and keep no handle on it."""
    name = os.path.basename(path).removesuffix(".nc")
    kind = next((kind for kind in ("energy", "autoencoder", "cost") if kind in name), "summary")
    experiment = netcdf.read(path, kind, names=()).settings.get("experiment", name)
    if not name.startswith(experiment):
        raise FileError(f"{path} holds the experiment {experiment}. {REMAKE}")
    with open(path, "rb") as file:
        return xr.load_dataset(file.read(), engine="netcdf4")


def settings_of(summary: xr.Dataset) -> dict[str, Any]:
    settings: dict[str, Any] = json.loads(summary.attrs.get("settings", "{}"))
    return settings


def threshold_of(summary: xr.Dataset) -> float:
    """The RMSE above which a run has diverged."""
    recipes = settings_of(summary).get("recipes")
    return float(recipes[0]["assimilation"]["divergence_threshold"]) if recipes else 1.0


def label(name: object) -> str:
    """The paper's name for an algorithm. A variant keeps the name that the config gives it."""
    return _LABELS.get(str(name), str(name))
