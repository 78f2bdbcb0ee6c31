"""The settings of an autoencoder's training."""

from typing import Any, Literal

from mfenkf.settings.fields import Count, Natural, NonNegative, Positive, Word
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


class Training(Section):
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
    device: Word[Literal["cpu", "cuda", "mps", "auto"]]
    trajectory_stride: Count = 1
    gradient_norm: Positive | None = 10.0
    initial_latent: Positive = 0.5
    shared_units: bool = False
