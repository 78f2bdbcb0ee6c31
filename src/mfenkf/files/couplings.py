"""POD bases and autoencoders in NetCDF."""

from typing import TYPE_CHECKING

import numpy as np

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
_AXES = {"x": "state variable", "hidden": "hidden unit", "latent": "latent variable"}


def save_coupling(
    path: Path, coupling: "POD | Autoencoder", settings: Settings | None = None
) -> None:
    """Write a POD basis or an autoencoder, with a note of the ``settings`` that made it."""
    from mfenkf.surrogates.autoencoder import WEIGHT_DIMENSIONS, Autoencoder
    from mfenkf.surrogates.pod import POD

    if isinstance(coupling, POD):
        variables = {
            "modes": Variable(("mode", "x"), coupling.modes, "POD modes, by falling energy"),
            **coordinate("mode", np.arange(coupling.r), "POD mode"),
            **coordinate("x", np.arange(coupling.size), _AXES["x"]),
        }
        netcdf.write(path, "pod", variables, settings or {})
        return
    if not isinstance(coupling, Autoencoder):
        raise ValueError(f"coupling must be a POD or an Autoencoder, not {type(coupling).__name__}")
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
    values = netcdf.read(path, ("pod", "autoencoder"), settings=settings).values
    try:
        if "modes" in values:
            from mfenkf.surrogates.pod import POD

            return POD(values["modes"])
        from mfenkf.surrogates.autoencoder import Autoencoder

        return Autoencoder(values, history={k: v for k, v in values.items() if k in HISTORY_NAMES})
    except ValueError as error:
        raise FileError(f"{path} is damaged: {error}. {REMAKE}") from None
