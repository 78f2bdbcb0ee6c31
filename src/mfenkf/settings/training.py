"""The settings of a training."""

import re
from dataclasses import field
from typing import Annotated, Any, Literal

from mfenkf.settings.fields import Arguments, Checked, Count, Natural, NonNegative, Positive, Word
from mfenkf.settings.loading import user_function
from mfenkf.settings.section import Section

# The keys that every stored file records. Any other key has its default in the section.
DEFAULTS: dict[str, Any] = {
    "hidden": 200,
    "left_inverse_weight": 1000,
    "trajectory_weight": 1,
    "trajectory_steps": 5,
    "trajectory_dt": None,
    "optimizer": "soap",
    "warmup_epochs": 300,
    "warmup_rate": 0.02,
    "epochs": 6,
    "rate": 0.0003,
    "batch_size": 500,
    "augment": True,
    "seed": 0,
    "device": "cpu",
}


def _device(name: str) -> str:
    if not re.fullmatch(r"cpu|mps|auto|cuda(:[0-9]+)?", name):
        raise ValueError("must be cpu, cuda, mps or auto, or one of several, such as cuda:1")
    return name


Device = Word[Annotated[str, Checked(after=_device)]]


class TrainerKeys(Section):
    """The keys of `TrainerSettings`."""

    device: Device = "cpu"
    gradient_norm: Positive | None = 10.0
    trainer: Arguments = field(default_factory=dict)
    keep_checkpoint: bool = False
    start_from: str | None = None

    def arguments(self, r: int | None = None) -> dict[str, Any]:
        """For the library's settings of the same names. ``{r}`` in `start_from` stands for r."""
        trainer = {k: _with_classes(v, f"trainer.{k}") for k, v in self.trainer.items()}
        return vars(self) | {"trainer": trainer, "start_from": self.first_weights(r)}

    def first_weights(self, r: int | str | None) -> str | None:
        return self.start_from and self.start_from.replace("{r}", str(r))


def _with_classes(value: Any, key: str) -> Any:
    """Beside a `file`, `class_path` is a name in that file."""
    if isinstance(value, list):
        return [_with_classes(each, key) for each in value]
    if not (isinstance(value, dict) and {"file", "class_path"} <= value.keys()):
        return value
    found = user_function(value["file"], value["class_path"], f"{key}.class_path", f"{key}.file")
    return {k: v for k, v in value.items() if k != "file"} | {"class_path": found}


class Training(TrainerKeys):
    hidden: Count
    left_inverse_weight: NonNegative
    trajectory_weight: NonNegative
    trajectory_steps: Count
    trajectory_dt: Positive | None
    optimizer: Word[Literal["soap", "adam"]]
    warmup_epochs: Natural
    warmup_rate: Positive
    epochs: Count
    rate: Positive
    batch_size: Count
    augment: bool
    seed: Natural
    device: Device = field()  # without a default, for every stored file records it
    trajectory_stride: Count = 1
    initial_latent: Positive = 0.5
    shared_units: bool = False
