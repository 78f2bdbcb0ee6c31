"""Reading any stored coupling. Torch is imported only for a network that runs on it."""

from importlib import import_module
from typing import Any

from mfenkf.errors import REMAKE, FileError
from mfenkf.files.atomic import Path
from mfenkf.files.couplings import load_checked
from mfenkf.files.networks import StoredNetwork

# For each kind of stored network, the module whose restore(stored, network) makes its coupling.
_RESTORERS = {
    "own_autoencoder": "mfenkf.training.own_autoencoder",
    "emulator": "mfenkf.emulation.emulator",
}


def load_coupling(path: Path, network: Any = None) -> Any:
    """Read what `save_coupling` or the workflow wrote.

    Args:
        path: The NetCDF file.
        network: If it was trained with a ``network`` of your own, that again. The file holds the
            weights, and no code.

    Returns:
        A `POD`, an `Autoencoder`, or another coupling as it was saved. Its ``surrogate(model)``
        is the learned model, if it has one.

    Raises:
        FileError: If the file is missing, damaged, of another kind, or not of that ``network``.

    Examples:
        >>> import mfenkf, numpy as np
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     mfenkf.save_coupling(f"{folder}/pod.nc", mfenkf.POD(np.eye(3)))
        ...     load_coupling(f"{folder}/pod.nc").truncate(2).r
        2
    """
    return restored(load_checked(path, None), path, network)


def restored(stored: Any, path: Path, network: Any) -> Any:
    """The coupling for what `load_checked` read from ``path``."""
    if not isinstance(stored, StoredNetwork):
        return stored
    if stored.kind not in _RESTORERS:
        raise FileError(
            f"{path} holds a network of the unknown kind {stored.kind}. Upgrade mfenkf."
        )
    try:
        return import_module(_RESTORERS[stored.kind]).restore(stored, network)
    except KeyError as error:
        raise FileError(f"{path} lacks {error}. {REMAKE}") from None
    except ValueError as error:
        raise FileError(f"{path}: {error}") from None
