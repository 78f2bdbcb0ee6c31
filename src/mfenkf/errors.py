"""Failures that the user can mend. Commands print them without a traceback."""

REMAKE = "Delete it and make it again."


class UserError(Exception):
    """The message names the cause and what to do about it."""


class ConfigError(UserError):
    """A setting or a target cannot work."""


class FileError(UserError):
    """A file cannot be read or written, or is not the one expected.

    Examples:
        >>> import mfenkf
        >>> try:
        ...     mfenkf.load_coupling("absent.nc")
        ... except mfenkf.FileError as error:
        ...     print("absent.nc" in str(error))
        True
    """


class ModelError(UserError, RuntimeError):
    """An outside program failed to advance a member."""


class TrainingError(UserError):
    """Training turned non-finite, or its device is not there.

    Examples:
        >>> import mfenkf, numpy as np
        >>> settings = mfenkf.TrainingSettings(device="mps", optimizer="soap")
        >>> try:
        ...     mfenkf.train_autoencoder(mfenkf.lorenz96(), np.eye(40), 4, settings)
        ... except mfenkf.TrainingError as error:
        ...     print(error)  # doctest: +ELLIPSIS
        device = mps: ...
    """
