"""Failures that the user can mend. Commands print them without a traceback."""

import shlex

REMAKE = "Delete it and make it again."


def install_advice(extra: str, *packages: str) -> str:
    """How to get an extra, by naming its packages, for mfenkf itself is not on PyPI."""
    return f"needs the extra `{extra}`: run `pip install {shlex.join(packages)}`"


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
    """A model failed to advance a member."""


class DivergenceError(Exception):
    """A filter turned non-finite in a ``cycle``. Whoever runs it reports that as an outcome.

    Attributes:
        of_few_members: Whether most members were sound, so that the model is to blame.
    """

    def __init__(self, cycle: int, cause: str = "", of_few_members: bool = False) -> None:
        super().__init__(cycle, cause, of_few_members)
        self.of_few_members = of_few_members
        self.cycle = cycle
        self.cause = cause

    def __str__(self) -> str:
        return self.explained(f"the filter turned non-finite in cycle {self.cycle}")

    def explained(self, message: str) -> str:
        """With the cause, if that is known."""
        return f"{message}: {self.cause}" if self.cause else message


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
