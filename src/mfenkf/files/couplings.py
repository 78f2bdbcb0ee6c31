"""POD bases and autoencoders in NetCDF."""

from typing import TYPE_CHECKING

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import REMAKE, FileError
from mfenkf.files import netcdf
from mfenkf.files.atomic import Path
from mfenkf.files.netcdf import Settings, Variable, coordinate

if TYPE_CHECKING:
    from mfenkf.surrogates.autoencoder import Autoencoder
    from mfenkf.surrogates.pod import POD

HISTORY_NAMES = {
    "reconstruction": "reconstruction term of the loss",
    "left_inverse": "left-inverse term of the loss, unweighted",
    "trajectory": "trajectory term of the loss, unweighted",
    "latent_variance": "mean variance of the latent variables",
    "left_inverse_weight": "weight of the left-inverse term",
}
# A POD with a centre, weights or a model is a kind of its own: its modes alone would mislead.
_KINDS = ("pod", "affine_pod", "learned_pod", "autoencoder")
_OPERATORS = {
    "constant": ("mode",),
    "linear": ("mode", "p"),
    "quadratic": ("mode", "p", "q"),
}
_AXES = {"x": "state variable", "hidden": "hidden unit", "latent": "latent variable"}


def save_coupling(
    path: Path, coupling: "POD | Autoencoder", settings: Settings | None = None
) -> None:
    """Write a POD basis or an autoencoder, with a note of the ``settings`` that made it."""
    from mfenkf.surrogates.autoencoder import WEIGHT_DIMENSIONS, Autoencoder
    from mfenkf.surrogates.pod import POD

    if isinstance(coupling, POD):
        netcdf.write(path, *_pod_file(coupling), settings or {})
        return
    if not isinstance(coupling, Autoencoder):
        hint = ": give its `coupling`" if hasattr(coupling, "coupling") else ""
        kind = type(coupling).__name__
        raise ValueError(f"coupling must be a POD or an Autoencoder, not {kind}{hint}")
    variables = {}
    for name, dimensions in WEIGHT_DIMENSIONS.items():
        half, symbol, layer = name[:-3], name[-2], name[-1]
        long_name = f"{'weights' if symbol == 'w' else 'biases'} of {half} layer {layer}"
        variables[name] = Variable(dimensions, coupling.weights[name], long_name)
        for axis, length in zip(dimensions, coupling.weights[name].shape, strict=True):
            variables |= coordinate(axis, np.arange(length), _AXES[axis])
    for name, values in coupling.history.items():
        variables[name] = Variable(("epoch",), values, HISTORY_NAMES.get(name, name))
        variables |= coordinate("epoch", np.arange(1, len(values) + 1), "training epoch")
    netcdf.write(path, "autoencoder", variables, settings or {})


def load_coupling(path: Path) -> "POD | Autoencoder":
    """Read what `save_coupling` or the workflow wrote."""
    return load_checked(path, None)


def load_checked(path: Path, settings: Settings | None) -> "POD | Autoencoder":
    """Read a coupling that ``settings`` made. Only its own class is imported: cells are short."""
    values = netcdf.read(path, _KINDS, settings=settings).values
    try:
        if "modes" in values:
            return _pod_of(values)
        from mfenkf.surrogates.autoencoder import Autoencoder

        return Autoencoder(values, history={k: v for k, v in values.items() if k in HISTORY_NAMES})
    except KeyError as error:
        raise FileError(f"{path} lacks {error}. {REMAKE}") from None
    except ValueError as error:
        raise FileError(f"{path} is damaged: {error}. {REMAKE}") from None


def _pod_file(pod: "POD") -> tuple[str, dict[str, Variable]]:
    """The kind of the file, and its variables."""
    from mfenkf.surrogates.learned import LearnedPOD

    variables = {
        "modes": Variable(("mode", "x"), pod.modes, "POD modes, by falling energy"),
        **coordinate("mode", np.arange(pod.r), "POD mode"),
        **coordinate("x", np.arange(pod.size), _AXES["x"]),
    }
    if pod.centre is not None:
        variables["centre"] = Variable(("x",), pod.centre, "state that the modes deviate from")
    if pod.weighted:
        variables["projection"] = Variable(("mode", "x"), pod.projection, "weighted POD modes")
    if not isinstance(pod, LearnedPOD):
        return "pod" if pod.linear and not pod.weighted else "affine_pod", variables
    for (name, dimensions), values in zip(_OPERATORS.items(), pod.operators, strict=True):
        variables[name] = Variable(dimensions, values, f"{name} term of the learned tendency")
    return "learned_pod", {
        **variables,
        **coordinate("p", np.arange(pod.r), "mode of the first factor"),
        **coordinate("q", np.arange(pod.r), "mode of the second factor"),
        "cycle_length": Variable((), pod.cycle_length, "model time between two analyses"),
        "steps": Variable((), pod.steps, "RK4 steps in one cycle"),
        "regularization": Variable((), pod.regularization, "penalty on the quadratic term"),
    }


def _pod_of(values: dict[str, Array]) -> "POD":
    from mfenkf.surrogates.pod import POD

    pod = POD(values["modes"], centre=values.get("centre"), projection=values.get("projection"))
    if "quadratic" not in values:
        return pod
    from mfenkf.surrogates.learned import LearnedPOD

    numbers = (values[name].item() for name in ("cycle_length", "steps", "regularization"))
    return LearnedPOD(pod, [values[name] for name in _OPERATORS], *numbers)
