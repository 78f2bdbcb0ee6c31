"""The schedule that minimizes the loss, as a LightningModule."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from pytorch_optimizer import SOAP
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from mfenkf.arrays import Array
from mfenkf.errors import TrainingError
from mfenkf.files.metrics import HOLDOUT
from mfenkf.models.model import Forecaster
from mfenkf.surrogates.parameters import find_parameters
from mfenkf.training.loss import Trajectories, loss_terms, own_term
from mfenkf.training.network import TorchAutoencoder, as_tensor
from mfenkf.training.own_autoencoder import Standardized, built
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.trainer import Batches, Learner
from mfenkf.training.units import Units, folded

_CLIMB = 0.1  # of each phase, in which the learning rate climbs to its peak
_SOAP_CLIMB = 0.001  # in the warm-up: after a gentle start, small r ends in poorer minima
_RAMP = 0.8  # of the warm-up, in which λ₁ grows
_MONITORED_SNAPSHOTS = 128
_LARGEST_EIGENBASIS = 512  # its cost is cubic, so a large model's variables keep their own axes


class PhysicsInformedAutoencoder(Learner):
    """Minimizes reconstruction + λ₁ left inverse + λ₂ trajectory, the paper's ℓ_j.

    A user's ``network`` takes the place of the paper's, and a user's ``loss`` is one more term.
    Batches, rates and weights are functions of the seed and the step alone, so a resumed
    training repeats an unbroken one exactly.
    """

    def __init__(
        self,
        model: Forecaster,
        snapshots: Array,
        r: int,
        settings: TrainingSettings,
        *,
        network: Any = None,
        loss: Callable[..., Tensor] | None = None,
        holdout: Array | None = None,
    ) -> None:
        super().__init__()
        self.units = Units(model, snapshots, settings.shared_units)
        self.snapshots, self.settings = self.units.standard(snapshots), settings
        self.symmetry, dynamics = self.units.symmetry(model), self.units.dynamics(model)
        self.trajectories = Trajectories(dynamics, settings) if dynamics else None
        self.network: Any
        if network is None:
            parameters = find_parameters(model, snapshots)
            self.network = TorchAutoencoder(self.snapshots, r, settings, parameters)
        else:
            own = built(network, model.size, r, settings.seed)
            self.network = Standardized(own, self.snapshots)
        self.own_term = None if loss is None else own_term(loss, dynamics)
        self.has_own_code = network is not None or loss is not None
        self.steps_per_epoch = max(1, len(snapshots) // settings.batch_size)
        self.warmup_steps = settings.warmup_epochs * self.steps_per_epoch
        self.monitored = self.paths(self.snapshots[:_MONITORED_SNAPSHOTS], True)
        self.held_out = None
        if holdout is not None:
            self.held_out = self.paths(self.units.standard(holdout[:_MONITORED_SNAPSHOTS]), True)
        if self.has_own_code:
            self.try_out()

    def try_out(self) -> None:
        """Meet a fault of the user's code now, and not when the warm-up is over."""
        path = self.monitored[:, :4]
        self.network.eval()
        total = sum(loss_terms(self.network, path, self.trajectories))
        if not (isinstance(total, Tensor) and total.requires_grad):
            raise ValueError("network has no weights to train")
        if self.own_term:
            term = self.own_term(self.network, path[0])
            if not term.requires_grad:
                raise ValueError("loss does not depend on the network's weights")
            if not term.isfinite():
                raise ValueError(f"loss is {term.item()} before any training")
            total = total + term
        total.backward()  # type: ignore[no-untyped-call]
        self.network.zero_grad()
        self.network.train()

    def paths(self, states: Array, whole: bool) -> Tensor:
        """The states, and if ``whole``, the trajectories that a right-hand side gives them."""
        if whole and self.trajectories:
            return self.trajectories.full(states)
        return as_tensor(states[None])

    def training_step(self, path: Tensor, index: int) -> Tensor:
        if self.has_own_code:  # which may draw random numbers
            seeds = np.random.SeedSequence([self.settings.seed, self.global_step, 2])
            torch.manual_seed(int(seeds.generate_state(1)[0]))
        reconstruction, left_inverse, trajectory = loss_terms(self.network, path, self.trajectories)
        total = (
            reconstruction
            + self.left_inverse_weight(self.global_step) * left_inverse
            + self.settings.trajectory_weight * trajectory
        )
        return total + self.own_term(self.network, path[0]) if self.own_term else total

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
        return Batches(self.steps_per_epoch, self.epoch_batches)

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

    def on_train_epoch_end(self) -> None:
        self.network.eval()
        path = self.monitored.to(self.device, self.network.mean.dtype)
        metrics = self.terms(path)
        if not math.isfinite(metrics["reconstruction"] + metrics["left_inverse"]):
            raise self.non_finite()
        with torch.no_grad():
            metrics["latent_variance"] = float(self.network.encode(path[0]).var(dim=0).mean())
        metrics["left_inverse_weight"] = self.left_inverse_weight(self.global_step)
        if self.held_out is not None:
            held_out = self.terms(self.held_out.to(path))
            metrics |= {HOLDOUT + name: value for name, value in held_out.items()}
        self.network.train()
        self.record(metrics)

    def terms(self, path: Tensor) -> dict[str, float]:
        with torch.no_grad():
            terms = loss_terms(self.network, path, self.trajectories)
        found = {"reconstruction": float(terms[0]), "left_inverse": float(terms[1])}
        if self.trajectories:
            found["trajectory"] = float(terms[2])
        if self.own_term:  # which may take gradients itself
            found["own_term"] = self.own_term(self.network, path[0]).item()
        return found

    def non_finite(self) -> TrainingError:
        return TrainingError(
            f"training turned non-finite in epoch {self.current_epoch + 1}: lower "
            "warmup_rate or rate, or shorten trajectory_dt"
        )
