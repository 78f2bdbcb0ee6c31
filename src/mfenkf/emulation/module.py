"""The paper's three losses, weighed as a multifidelity filter needs them, as a LightningModule."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import torch
from pytorch_optimizer import SOAP
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from mfenkf.arrays import Array
from mfenkf.emulation.pairs import Group
from mfenkf.emulation.scaling import Scaling
from mfenkf.emulation.settings import EmulationSettings
from mfenkf.errors import TrainingError
from mfenkf.files.metrics import HOLDOUT
from mfenkf.training.trainer import Batches, Learner

TERMS = ("reconstruction", "left_inverse", "trajectory")

_DECISIVE = HOLDOUT + "trajectory"
_MOST_EPOCHS = 20  # after each, the held-out loss is taken and a checkpoint is written
_CLIMB = 30  # steps in which the learning rate reaches its peak
_GROUPS = 4  # in a batch
_MEMBERS = 4  # of each group in it
_MOST_MONITORED = 16  # held-out groups
_LEAST_SPREAD = 0.1  # of a typical ensemble's: a collapsed one must not dominate the loss
_LARGEST_EIGENBASIS = 128


class Lesson(NamedTuple):
    """Some ensembles through successive cycles, in standard units.

    Attributes:
        before: (cycles, ensembles, members, size).
        after: Likewise.
        forcing: (cycles, ensembles, forcings).
        spread: Of each whole ensemble, over a typical one's: (cycles, ensembles).
    """

    before: Tensor
    after: Tensor
    forcing: Tensor
    spread: Tensor


class Course:
    """Groups of pairs in standard units, from which lessons of ``horizon`` cycles are drawn."""

    def __init__(
        self, groups: Sequence[Group], forcing: Array, scaling: Scaling, horizon: int
    ) -> None:
        self.before = [scaling.standard(group.before) for group in groups]
        self.after = [scaling.standard(group.after) for group in groups]
        self.forcing = forcing.astype(np.float32)
        spreads = [scaling.norm(members - members.mean(axis=0)) for members in self.after]
        self.spread = np.maximum(spreads, _LEAST_SPREAD, dtype=np.float32)
        self.horizon = horizon
        self.starts = [
            first
            for first in range(len(groups) - horizon + 1)
            if all(group.follows for group in groups[first + 1 : first + horizon])
        ]

    def lesson(self, starts: Sequence[int], rng: np.random.Generator) -> Lesson:
        members = min(_MEMBERS, *(len(self.before[first]) for first in starts))
        rows = [rng.permutation(len(self.before[first]))[:members] for first in starts]
        groups = np.add.outer(range(self.horizon), starts)

        def chosen(states: list[Array]) -> Array:
            return np.array([[states[g][r] for g, r in zip(c, rows, strict=True)] for c in groups])

        arrays = chosen(self.before), chosen(self.after), self.forcing[groups], self.spread[groups]
        return Lesson(*map(torch.from_numpy, arrays))


class EmulatorTraining(Learner):
    """Minimizes reconstruction + left inverse + trajectory, and keeps the best held-out weights.

    The control members take out whatever error all members share. So a miss counts in full only
    as it differs between members, and in units of their ensemble's spread. Batches and rates are
    functions of the seed and the step, so a resumed training repeats an unbroken one.
    """

    weights: Tensor

    def __init__(
        self,
        network: Any,
        taught: Course,
        held_out: Course,
        scaling: Scaling,
        settings: EmulationSettings,
    ) -> None:
        super().__init__()
        steps = settings.steps or 1
        self.network = network
        self.taught = taught
        self.settings = settings
        self.epochs = min(_MOST_EPOCHS, steps)
        self.steps_per_epoch = math.ceil(steps / self.epochs)
        self.register_buffer("weights", torch.tensor(scaling.share / scaling.spread**2).float())
        monitored = held_out.starts[-_MOST_MONITORED:]
        self.held_out = held_out.lesson(monitored, np.random.default_rng(0))
        self.best: dict[str, Tensor] = {}
        self.seconds = 0.0
        self._began = perf_counter()
        self._sums = torch.zeros(len(TERMS))

    def terms(self, lesson: Lesson) -> Tensor:
        """The three losses. Between two cycles, the latent members feel what the analysis did."""
        network = self.network
        before = lesson.before.flatten(1, 2)
        after = lesson.after.flatten(1, 2)
        forcing = lesson.forcing.repeat_interleave(lesson.before.shape[2], dim=1)

        latent = network.encode(before[0])
        decoded = network.decode(latent)
        reconstruction = self._norm(decoded - before[0], lesson.spread[0])
        left_inverse = _rms(network.encode(decoded) - latent) / _rms(latent - latent.mean(dim=0))
        trajectory = []
        for cycle in range(len(before)):
            if cycle:
                latent = latent + network.encode(before[cycle]) - network.encode(after[cycle - 1])
            latent = network.step(latent, forcing[cycle])
            miss = network.decode(latent) - after[cycle]
            trajectory.append(self._norm(miss, lesson.spread[cycle]))
        return torch.stack([reconstruction, left_inverse, torch.stack(trajectory).mean()])

    def _norm(self, miss: Tensor, spread: Tensor) -> Tensor:
        miss = torch.unflatten(miss, 0, (len(spread), -1))
        miss = miss - (1 - self.settings.shared_weight) * miss.mean(dim=1, keepdim=True)
        squares = (miss.square() @ self.weights).mean(dim=1)
        return ((squares + 1e-12).sqrt() / spread).mean()

    def training_step(self, lesson: Lesson, index: int) -> Tensor:
        terms = self.terms(lesson)
        if not terms.isfinite().all():
            raise self.non_finite()
        self._sums += terms.detach().cpu()
        reconstruction, left_inverse, trajectory = terms.unbind()
        return reconstruction + self.settings.left_inverse_weight * left_inverse + trajectory

    def train_dataloader(self) -> Any:
        return Batches(self.steps_per_epoch, self._lessons)

    def _lessons(self) -> Iterator[Lesson]:
        epoch = self.global_step // self.steps_per_epoch
        rng = np.random.default_rng([self.settings.seed or 0, epoch])
        torch.manual_seed(rng.integers(2**63))  # for a user's dropout
        for _ in range(self.steps_per_epoch):
            yield self.taught.lesson(rng.choice(self.taught.starts, _GROUPS).tolist(), rng)

    def configure_optimizers(self) -> Any:
        optimizer = SOAP(
            self.network.parameters(),
            self.settings.rate,
            weight_decay=0,
            precondition_frequency=20,
            max_precondition_dim=_LARGEST_EIGENBASIS,
        )
        steps = self.epochs * self.steps_per_epoch
        schedule = LambdaLR(optimizer, lambda step: min((step + 1) / _CLIMB, 1 - step / steps))
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        self.network.eval()
        held_out = self.terms(Lesson(*(each.to(self.device) for each in self.held_out)))
        self.network.train()
        if not held_out.isfinite().all():
            raise self.non_finite()
        record = dict(zip(TERMS, (self._sums / self.steps_per_epoch).tolist(), strict=True))
        record |= {HOLDOUT + k: v for k, v in zip(TERMS, held_out.tolist(), strict=True)}
        self._sums.zero_()
        self.record(record)
        self.seconds = perf_counter() - self._began
        if record[_DECISIVE] == min(self.history[_DECISIVE]):
            self.best = {k: v.cpu().clone() for k, v in self.network.state_dict().items()}

    def non_finite(self) -> TrainingError:
        return TrainingError(
            f"training turned non-finite in step {self.global_step + 1}: lower the rate, "
            f"which is {self.settings.rate:g}"
        )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["seconds"] = self.seconds
        checkpoint["best"] = self.best

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self._began -= checkpoint["seconds"]
        self.seconds = checkpoint["seconds"]
        self.best = checkpoint["best"]


def _rms(values: Tensor) -> Tensor:
    return (values.square().mean() + 1e-12).sqrt()
