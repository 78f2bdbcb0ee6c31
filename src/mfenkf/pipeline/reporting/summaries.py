"""What a summary says about itself, and the names of what is in it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfenkf.pipeline.experiment import Gathering

if TYPE_CHECKING:
    import xarray as xr

_LABELS = {
    "enkf": "EnKF",
    "mfenkf_pod": "MFEnKF(POD)",
    "nl_mfenkf_nn": "NL-MFEnKF(NN)",
    "mfenkf_nn": "MFEnKF(NN)",
    "pod": "POD",
    "autoencoder": "Autoencoder",
}


def gathering_of(summary: xr.Dataset) -> Gathering:
    return Gathering.restore(summary.attrs["settings"])


def threshold_of(summary: xr.Dataset) -> float:
    """The RMSE above which a run of a sweep has diverged."""
    return gathering_of(summary).recipes[0].assimilation.divergence_threshold


def label(name: object) -> str:
    """The paper's name for an algorithm. A variant keeps the name that the config gives it."""
    return _LABELS.get(str(name), str(name))
