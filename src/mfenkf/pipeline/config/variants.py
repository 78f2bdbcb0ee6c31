"""A variant of an algorithm, which may bring code and a training of its own."""

from collections.abc import Callable
from dataclasses import field
from functools import partial
from typing import Any

from mfenkf.settings.fields import Arguments
from mfenkf.settings.filter import Variant
from mfenkf.settings.loading import user_function
from mfenkf.settings.section import Section
from mfenkf.settings.training import Training

# The keys that name something in a user's file.
OWN_CODE = ("network", "loss", "filter")


class Code(Section):
    """A class or a function in a user's file.

    Attributes:
        options: Further arguments of it.
        digest: Of that file, so that an edit reruns what depends on it. The plan fills it in.
    """

    name: str
    file: str
    options: Arguments = field(default_factory=dict)
    digest: str | None = None

    def find(self, key: str) -> Callable[..., Any]:
        """``key`` is where the config names it."""
        return user_function(self.file, self.name, f"{key}.name", f"{key}.file")


def with_options(code: Code | None, key: str) -> Callable[..., Any] | None:
    """What `train_autoencoder` takes as its ``network`` or its ``loss``."""
    return None if code is None else partial(code.find(key), **code.options)


class Algorithm(Variant):
    """An entry of the config's ``variants``.

    Attributes:
        label: What figures and tables call it.
        network: In place of the paper's autoencoder.
        loss: One more term in its training.
        training: The config's section, with the keys that the variant gives.
        filter: A class in place of that of the ``base``.
    """

    label: str | None = None
    network: Code | None = None
    loss: Code | None = None
    training: Training | None = None
    filter: Code | None = None

    @property
    def trains_its_own(self) -> bool:
        return bool(self.network or self.loss or self.training)
