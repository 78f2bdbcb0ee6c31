"""Multifidelity ensemble Kalman filters with POD and autoencoder surrogates.

The names in ``__all__`` are the whole public API. Each is imported on first use, so that
a program pays for torch or xarray only if it needs them.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would be a third of a handed-over cell's command
if TYPE_CHECKING:
    from typing import Any

    from mfenkf import control_variates
    from mfenkf.assimilation.run import assimilate
    from mfenkf.assimilation.scores import crps, rank_histogram
    from mfenkf.assimilation.simulation import simulate
    from mfenkf.errors import FileError, TrainingError
    from mfenkf.files.couplings import load_coupling, save_coupling
    from mfenkf.filters.enkf import EnKF
    from mfenkf.filters.letkf import LETKF
    from mfenkf.filters.localization import Localization
    from mfenkf.filters.multifidelity import MFEnKF
    from mfenkf.models.black_box import BlackBox
    from mfenkf.models.grid import Grid
    from mfenkf.models.lorenz96 import lorenz96
    from mfenkf.models.model import Model
    from mfenkf.models.ocean import ocean
    from mfenkf.models.program import Program
    from mfenkf.models.sampling import sample_snapshots
    from mfenkf.observations.observer import Observer
    from mfenkf.observations.reading import read_observations
    from mfenkf.surrogates.assessment import assess
    from mfenkf.surrogates.autoencoder import Autoencoder
    from mfenkf.surrogates.cheaper import couple
    from mfenkf.surrogates.coupling import Coupling, Surrogate, lift, telescope
    from mfenkf.surrogates.inference import learn
    from mfenkf.surrogates.pod import POD
    from mfenkf.training.fit import train_autoencoder
    from mfenkf.training.settings import TrainingSettings

__version__ = "0.1.0"

_HOMES = {
    "Model": "models.model",
    "BlackBox": "models.black_box",
    "Program": "models.program",
    "Grid": "models.grid",
    "couple": "surrogates.cheaper",
    "learn": "surrogates.inference",
    "assess": "surrogates.assessment",
    "lorenz96": "models.lorenz96",
    "ocean": "models.ocean",
    "sample_snapshots": "models.sampling",
    "Coupling": "surrogates.coupling",
    "Surrogate": "surrogates.coupling",
    "lift": "surrogates.coupling",
    "telescope": "surrogates.coupling",
    "POD": "surrogates.pod",
    "Autoencoder": "surrogates.autoencoder",
    "TrainingSettings": "training.settings",
    "train_autoencoder": "training.fit",
    "load_coupling": "files.couplings",
    "save_coupling": "files.couplings",
    "Observer": "observations.observer",
    "read_observations": "observations.reading",
    "Localization": "filters.localization",
    "EnKF": "filters.enkf",
    "LETKF": "filters.letkf",
    "MFEnKF": "filters.multifidelity",
    "assimilate": "assimilation.run",
    "simulate": "assimilation.simulation",
    "crps": "assimilation.scores",
    "rank_histogram": "assimilation.scores",
    "FileError": "errors",
    "TrainingError": "errors",
}

__all__ = [
    "LETKF",
    "POD",
    "Autoencoder",
    "BlackBox",
    "Coupling",
    "EnKF",
    "FileError",
    "Grid",
    "Localization",
    "MFEnKF",
    "Model",
    "Observer",
    "Program",
    "Surrogate",
    "TrainingError",
    "TrainingSettings",
    "assess",
    "assimilate",
    "control_variates",
    "couple",
    "crps",
    "learn",
    "lift",
    "load_coupling",
    "lorenz96",
    "ocean",
    "rank_histogram",
    "read_observations",
    "sample_snapshots",
    "save_coupling",
    "simulate",
    "telescope",
    "train_autoencoder",
]


def __getattr__(name: str) -> "Any":
    if name == "control_variates":
        return import_module("mfenkf.control_variates")
    if name in _HOMES:
        return getattr(import_module(f"mfenkf.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'mfenkf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
