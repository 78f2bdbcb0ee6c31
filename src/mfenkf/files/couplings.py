"""Couplings in NetCDF, with their learned models if they have one."""

from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import REMAKE, FileError
from mfenkf.files import netcdf
from mfenkf.files.atomic import Path
from mfenkf.files.metrics import HISTORY_NAMES, HOLDOUT
from mfenkf.files.netcdf import Settings, Variable, coordinate
from mfenkf.files.networks import StoredNetwork, history_variables
from mfenkf.surrogates.autoencoder import WEIGHT_DIMENSIONS, Autoencoder
from mfenkf.surrogates.learned import Learned, LearnedAutoencoder, LearnedPOD
from mfenkf.surrogates.pod import POD

# A POD with a centre, weights or a model is a kind of its own: its modes alone would mislead.
_KINDS = ("pod", "affine_pod", "learned_pod", "autoencoder", "network")
_OPERATORS = ("constant", "linear", "quadratic")
_NUMBERS = {
    "cycle_length": "model time between two analyses",
    "steps": "RK4 steps in one cycle",
    "regularization": "penalty on the quadratic term",
}
_AXES = {
    "x": "state variable",
    "mode": "POD mode",
    "hidden": "hidden unit",
    "latent": "latent variable",
    "p": "first factor",
    "q": "second factor",
}


def save_coupling(path: Path, coupling: Any, settings: Settings | None = None) -> None:
    """Write a POD basis or a trained network, with a note of the ``settings`` that made it.

    Args:
        path: The NetCDF file. It is replaced whole, or not at all.
        coupling: What `POD.fit` or `train_autoencoder` gave, or the ``coupling`` of what `learn`
            gave. A learned model is stored with it. Of a network of your own, the weights are.
        settings: Anything that JSON can hold.

    Examples:
        >>> from mfenkf import load_coupling
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     save_coupling(f"{folder}/pod.nc", POD([[0.6, 0.8]]))
        ...     load_coupling(f"{folder}/pod.nc").modes
        array([[0.6, 0.8]])
    """
    if hasattr(coupling, "stored"):
        netcdf.write(path, "network", coupling.stored().variables(), settings or {})
        return
    if isinstance(coupling, POD):
        kind = "pod" if coupling.linear and not coupling.weighted else "affine_pod"
        kind = "learned_pod" if isinstance(coupling, Learned) else kind
        variables, reduced = _pod_variables(coupling), "mode"
    elif isinstance(coupling, Autoencoder):
        kind, variables, reduced = "autoencoder", _network_variables(coupling), "latent"
    else:
        hint = ": give its `coupling`" if hasattr(coupling, "coupling") else ""
        kind = type(coupling).__name__
        raise ValueError(f"coupling must be a POD or an Autoencoder, not {kind}{hint}")
    if isinstance(coupling, Learned):
        for name, values in zip(_OPERATORS, coupling.operators, strict=True):
            axes = (reduced, "p", "q")[: values.ndim]
            variables[name] = Variable(axes, values, f"{name} term of the learned tendency")
        variables |= {
            name: Variable((), getattr(coupling, name), _NUMBERS[name]) for name in _NUMBERS
        }
    for axes, values, _ in list(variables.values()):
        for axis, length in zip(axes, np.shape(values), strict=True):
            if axis in _AXES:
                variables |= coordinate(axis, np.arange(length), _AXES[axis])
    netcdf.write(path, kind, variables, settings or {})


def load_checked(path: Path, settings: Settings | None) -> POD | Autoencoder | StoredNetwork:
    """Read a coupling, and refuse it unless ``settings`` made it.

    A network that runs on torch comes as it is stored, for `load_coupling` to restore.
    """
    values = netcdf.read(path, _KINDS, settings=settings).values
    try:
        return StoredNetwork.of(values) if "network" in values else _coupling(values)
    except KeyError as error:
        raise FileError(f"{path} lacks {error}. {REMAKE}") from None
    except ValueError as error:
        raise FileError(f"{path} is damaged: {error}. {REMAKE}") from None


def _pod_variables(pod: POD) -> dict[str, Variable]:
    variables = {"modes": Variable(("mode", "x"), pod.modes, "POD modes, by falling energy")}
    if pod.centre is not None:
        variables["centre"] = Variable(("x",), pod.centre, "state that the modes deviate from")
    if pod.weighted:
        variables["projection"] = Variable(("mode", "x"), pod.projection, "weighted POD modes")
    return variables


def _network_variables(autoencoder: Autoencoder) -> dict[str, Variable]:
    variables = {}
    for name, dimensions in WEIGHT_DIMENSIONS.items():
        half, symbol, layer = name[:-3], name[-2], name[-1]
        long_name = f"{'weights' if symbol == 'w' else 'biases'} of {half} layer {layer}"
        variables[name] = Variable(dimensions, autoencoder.weights[name], long_name)
    return variables | history_variables(autoencoder.history)


def _coupling(values: dict[str, Array]) -> POD | Autoencoder:
    basis: POD | Autoencoder
    if "modes" in values:
        basis = POD(
            values["modes"], centre=values.get("centre"), projection=values.get("projection")
        )
    else:
        history = {k: v for k, v in values.items() if k.removeprefix(HOLDOUT) in HISTORY_NAMES}
        basis = Autoencoder(values, history=history)
    if "quadratic" not in values:
        return basis
    learned = LearnedPOD if "modes" in values else LearnedAutoencoder
    numbers = (values[name].item() for name in _NUMBERS)
    return learned(basis, [values[name] for name in _OPERATORS], *numbers)
