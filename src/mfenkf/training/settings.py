"""The settings of training. Importing them does not import torch."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mfenkf.arrays import check_choice, check_count, check_number, check_positive

OPTIMIZERS = ("soap", "adam")


@dataclass(frozen=True, kw_only=True)
class TrainerSettings:
    """How Lightning runs a training, of whatever network. `TrainingSettings` explains each."""

    device: str = "cpu"
    gradient_norm: float | None = 10.0
    trainer: Mapping[str, Any] = field(default_factory=dict, hash=False)
    keep_checkpoint: bool = False
    start_from: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z]+(:[0-9]+)?", str(self.device)):
            raise ValueError(f"device must be such as cpu, cuda or cuda:1, not {self.device!r}")
        object.__setattr__(self, "device", str(self.device))  # it may be a torch.device
        if self.gradient_norm is not None:
            check_positive("gradient_norm", self.gradient_norm)
        if not isinstance(self.trainer, Mapping):
            raise ValueError("trainer must be a dict of the arguments of Lightning's Trainer")


@dataclass(frozen=True, kw_only=True)
class TrainingSettings(TrainerSettings):
    """The paper's network and loss, and the schedule that minimizes it.

    Attributes:
        hidden: The width h of both hidden layers.
        left_inverse_weight: λ₁. The warm-up raises the weight from 1 to this.
        trajectory_weight: λ₂.
        trajectory_steps: K.
        trajectory_dt: Δt. None makes the K steps span one assimilation cycle, or one of the
            model's own steps each if that is shorter.
        optimizer: ``"soap"``, which is Adam in the eigenbasis of each layer's gradients, or the
            paper's ``"adam"``, which needs a lower rate and about four times the steps.
        warmup_epochs: Epochs without the costly trajectory term.
        warmup_rate: The peak learning rate in them.
        epochs: Epochs on the full loss, which end the training.
        rate: The peak learning rate in them.
        batch_size: Snapshots in one step.
        augment: Whether to pass the snapshots through the model's symmetry, if it has one.
        seed: Fixes the initial weights and the batches.
        device: "cpu", "cuda", "mps" or "auto"; or one of several, such as "cuda:1".
        trajectory_stride: How many of the K states one RK4 step of the latent model spans. With
            all of them, the trajectory term costs a quarter.
        gradient_norm: Gradients are clipped to this norm, unless it is None.
        initial_latent: The deviation of the latent variables at the start. A smaller one makes
            the left-inverse term smaller, which helps where there is no warm-up.
        shared_units: Whether all variables have the same unit, so that those which vary little
            matter little. Otherwise each variable counts alike, or each field of a grid.
        trainer: Arguments of Lightning's Trainer, such as ``logger``, ``callbacks`` and
            ``precision``.
        keep_checkpoint: Whether to leave ``last.ckpt`` in the folder of the logs.
        start_from: Such a checkpoint. Its weights take the place of the initial ones.

    Examples:
        >>> TrainingSettings(hidden=100, optimizer="adam", warmup_rate=8e-3).trajectory_steps
        5
    """

    hidden: int = 200
    left_inverse_weight: float = 1000.0
    trajectory_weight: float = 1.0
    trajectory_steps: int = 5
    trajectory_dt: float | None = None
    optimizer: str = "soap"
    warmup_epochs: int = 300
    warmup_rate: float = 2e-2
    epochs: int = 6
    rate: float = 3e-4
    batch_size: int = 500
    augment: bool = True
    seed: int = 0
    trajectory_stride: int = 1
    initial_latent: float = 0.5
    shared_units: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("hidden", "trajectory_steps", "trajectory_stride", "epochs", "batch_size"):
            check_count(name, getattr(self, name))
        for name in ("warmup_epochs", "seed"):
            check_count(name, getattr(self, name), 0)
        for name in ("left_inverse_weight", "trajectory_weight"):
            check_number(name, getattr(self, name), 0)
        for name in ("warmup_rate", "rate", "initial_latent"):
            check_positive(name, getattr(self, name))
        check_choice("optimizer", self.optimizer, OPTIMIZERS)
        if self.trajectory_steps % self.trajectory_stride:
            raise ValueError("trajectory_stride must divide trajectory_steps")
        if self.trajectory_dt is not None:
            check_positive("trajectory_dt", self.trajectory_dt)
