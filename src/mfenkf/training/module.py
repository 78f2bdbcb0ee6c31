"""The schedule that minimizes the loss, as a LightningModule."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule
from pytorch_optimizer import SOAP
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from mfenkf.arrays import Array
from mfenkf.errors import TrainingError
from mfenkf.models.model import Forecaster
from mfenkf.surrogates.parameters import find_parameters
from mfenkf.training.loss import Trajectories, loss_terms
from mfenkf.training.network import TorchAutoencoder, as_tensor
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.units import Units, folded

_CLIMB = 0.1  # of each phase, in which the learning rate climbs to its peak
_SOAP_CLIMB = 0.001  # in the warm-up: after a gentle start, small r ends in poorer minima
_RAMP = 0.8  # of the warm-up, in which λ₁ grows
_MONITORED_SNAPSHOTS = 128
_LARGEST_EIGENBASIS = 512  # its cost is cubic, so a large model's variables keep their own axes


class PhysicsInformedAutoencoder(LightningModule):
    """Minimizes reconstruction + λ₁ left inverse + λ₂ trajectory, the paper's ℓ_j.

    Batches, rates and weights are functions of the seed and the step alone, so a resumed
    training repeats an unbroken one exactly.
    """

    def __init__(
        self, model: Forecaster, snapshots: Array, r: int, settings: TrainingSettings
    ) -> None:
        super().__init__()
        self.units = Units(model, snapshots, settings.shared_units)
        self.snapshots, self.settings = self.units.standard(snapshots), settings
        self.symmetry, dynamics = self.units.symmetry(model), self.units.dynamics(model)
        self.trajectories = Trajectories(dynamics, settings) if dynamics else None
        parameters = find_parameters(model, snapshots)
        self.network = TorchAutoencoder(self.snapshots, r, settings, parameters)
        self.steps_per_epoch = max(1, len(snapshots) // settings.batch_size)
        self.warmup_steps = settings.warmup_epochs * self.steps_per_epoch
        self.monitored = self.paths(self.snapshots[:_MONITORED_SNAPSHOTS], True)
        self.history: dict[str, list[float]] = {}

    def paths(self, states: Array, whole: bool) -> Tensor:
        """The states, and if ``whole``, the trajectories that a right-hand side gives them."""
        if whole and self.trajectories:
            return self.trajectories.full(states)
        return as_tensor(states[None])

    def training_step(self, path: Tensor, index: int) -> Tensor:
        reconstruction, left_inverse, trajectory = loss_terms(self.network, path, self.trajectories)
        return (
            reconstruction
            + self.left_inverse_weight(self.global_step) * left_inverse
            + self.settings.trajectory_weight * trajectory
        )

    def folded_weights(self) -> dict[str, Array]:
        """The weights in the paper's shapes and the user's units."""
        return folded(self.network.folded_weights(), self.units.origin, self.units.unit)

    # The schedule

    def left_inverse_weight(self, step: int) -> float:
        """λ₁ grows geometrically in the warm-up: a jump can wreck the network."""
        final = self.settings.left_inverse_weight
        if step >= _RAMP * self.warmup_steps or final <= 1:
            return final
        return float(final ** (step / (_RAMP * self.warmup_steps)))

    def learning_rate(self, step: int) -> float:
        """In each phase the rate climbs to its peak, then falls linearly to zero."""
        settings, climb = self.settings, _CLIMB
        if step < self.warmup_steps:
            peak, done = settings.warmup_rate, (step + 0.5) / self.warmup_steps
            climb = _SOAP_CLIMB if settings.optimizer == "soap" else _CLIMB
        else:
            steps = settings.epochs * self.steps_per_epoch
            peak, done = settings.rate, (step - self.warmup_steps + 0.5) / steps
        return peak * max(0.0, min(done / climb, (1 - done) / (1 - climb)))

    def configure_optimizers(self) -> Any:
        """The schedule multiplies a rate of 1."""
        optimizer: torch.optim.Optimizer
        if self.settings.optimizer == "adam":
            optimizer = torch.optim.Adam(self.parameters(), 1.0, betas=(0.9, 0.99), fused=True)
        else:
            optimizer = SOAP(
                self.parameters(), 1.0, weight_decay=0, max_precondition_dim=_LARGEST_EIGENBASIS
            )
        schedule = LambdaLR(optimizer, lambda step: self.learning_rate(step))
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def train_dataloader(self) -> Any:
        return _Batches(self)

    def epoch_batches(self) -> tuple[Tensor, ...]:
        """This epoch's shuffled snapshots; after the warm-up, with their trajectories."""
        epoch = self.global_step // self.steps_per_epoch
        rng = np.random.default_rng([self.settings.seed, epoch, 1])
        states = self.snapshots[rng.permutation(len(self.snapshots))]
        if self.settings.augment and self.symmetry:
            states = self.symmetry(states, rng)
        whole = epoch >= self.settings.warmup_epochs and self.settings.trajectory_weight > 0
        paths = self.paths(states, whole)
        return paths.tensor_split(self.steps_per_epoch, dim=1)

    # The record

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        path = self.monitored.to(self.device)
        terms = loss_terms(self.network, path, self.trajectories)
        reconstruction, left_inverse, trajectory = map(float, terms)
        if not math.isfinite(reconstruction + left_inverse):
            raise self.non_finite()
        record = {
            "reconstruction": reconstruction,
            "left_inverse": left_inverse,
            **({"trajectory": trajectory} if self.trajectories else {}),
            "latent_variance": float(self.network.encode(path[0]).var(dim=0).mean()),
            "left_inverse_weight": self.left_inverse_weight(self.global_step),
        }
        for name, value in record.items():
            self.history.setdefault(name, []).append(value)

    def non_finite(self) -> TrainingError:
        return TrainingError(
            f"training turned non-finite in epoch {self.current_epoch + 1}: lower "
            "warmup_rate or rate, or shorten trajectory_dt"
        )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["history"] = self.history

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint["history"]


class _Batches:
    def __init__(self, module: PhysicsInformedAutoencoder) -> None:
        self.module = module

    def __len__(self) -> int:
        return self.module.steps_per_epoch

    def __iter__(self) -> Iterator[Tensor]:
        yield from self.module.epoch_batches()
