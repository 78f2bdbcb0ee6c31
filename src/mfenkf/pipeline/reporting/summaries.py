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
    "local_denkf": "Localized DEnKF",
    "local_letkf": "LETKF",
    "local_mfenkf_pod": "Localized MFEnKF(POD)",
    "local_nl_mfenkf_nn": "Localized NL-MFEnKF(NN)",
    "tuned_mfenkf_pod": "Localized MFEnKF(POD), tuned weights",
    "tuned_nl_mfenkf_nn": "Localized NL-MFEnKF(NN), tuned weights",
    "nl_principal": "Principal-space means",
    "nl_kalman": "Kalman means",
    "nl_telescopic": "Three fidelities",
    "nl_40_epochs": "NL-MFEnKF(NN), 40 epochs",
    "nl_120_epochs": "NL-MFEnKF(NN), 120 epochs",
    "pod": "POD",
    "autoencoder": "Autoencoder",
}


def gathering_of(summary: xr.Dataset) -> Gathering:
    return Gathering.restore(summary.attrs["settings"])


def threshold_of(summary: xr.Dataset) -> float:
    """The RMSE above which a run of a sweep has diverged."""
    return gathering_of(summary).recipes[0].assimilation.divergence_threshold


def labels(summary: xr.Dataset) -> dict[str, str]:
    """Each algorithm of a sweep in words: the label that the config gives it, or else ours."""
    own = gathering_of(summary).labels
    return {name: own.get(name) or label(name) for name in map(str, summary.algorithm.values)}


def has_label(name: str) -> bool:
    """Whether it is one of the algorithms that come with the workflow."""
    return name in _LABELS


def label(name: object) -> str:
    """An algorithm in words. A user's own variant keeps the name that the config gives it."""
    return _LABELS.get(str(name), str(name))
