"""The settings of a learned surrogate, for a case and for a frontier."""

from typing import Any

from mfenkf.errors import ConfigError
from mfenkf.settings.fields import Count, Members, Natural, NonNegative, Positive, Share
from mfenkf.settings.loading import user_function
from mfenkf.settings.training import TrainerKeys

_OF_THE_CALL = ("runs", "forcing", "network", "free_run")


class Emulation(TrainerKeys):
    """The arguments of `emulate`, and the keys of `EmulationSettings`.

    Attributes:
        forcing: The name of a function in the model's file.
        network: The name of a class or function there.
        free_run: Whether the pairs come from a free run, though there are observations.
    """

    runs: Count | None = None
    forcing: str | None = None
    network: str | None = None
    free_run: bool = False
    members: Members | None = None
    cycles: Count | None = None
    width: Members | None = None
    depth: Count = 3
    channels: Count | None = None
    steps: Count | None = None
    rate: Positive = 5e-3
    horizon: Count = 1
    shared_weight: Share = 0.1
    left_inverse_weight: NonNegative = 1.0
    seed: Natural | None = None
    gradient_norm: Positive | None = 1.0

    def settings(self) -> dict[str, Any]:
        """For `EmulationSettings`."""
        return {key: value for key, value in self.arguments().items() if key not in _OF_THE_CALL}

    def functions(self, file: str | None, key: str) -> dict[str, Any]:
        """``forcing`` and ``network``, from the model's ``file``. ``key`` is this section's."""
        found = dict.fromkeys(["forcing", "network"])
        for argument in found:
            if (name := getattr(self, argument)) is None:
                continue
            if file is None:
                raise ConfigError(f"{key}.{argument} = {name}: needs a model.file that defines it")
            found[argument] = user_function(file, name, f"{key}.{argument}")
        return found
