"""The settings of `emulate`. Importing them does not import torch."""

from dataclasses import dataclass

from mfenkf.arrays import check_count, check_number, check_positive
from mfenkf.training.settings import TrainerSettings


@dataclass(frozen=True, kw_only=True)
class EmulationSettings(TrainerSettings):
    """How `emulate` gathers its pairs, and sizes and trains its network. None is "choose it".

    Attributes:
        members: Of the ensemble that makes the pairs, and so the most runs at a time. By default
            8, or 4 if there are fewer than 64 runs.
        cycles: After so many, that ensemble starts anew from the pool. By default 20; with
            observations and many runs more, and without them and with few runs less.
        width: The channels of the hidden layers: 32 on two or three axes, 64 on one, else 128.
        depth: The gated blocks of the latent step. Each reaches one patch further.
        channels: Latent variables in a patch, for the fields that change and again for the others.
            By default, as many as keep 95% of a difference between members.
        steps: Of the optimizer. By default three for each pair, from 600 to 3,000.
        rate: The peak learning rate.
        horizon: The cycles that the trajectory term spans.
        shared_weight: What an error counts that all members share. At 1, the loss is plain.
        left_inverse_weight: λ₁, beside the weight 1 of the other two terms.
        seed: Fixes the initial weights and the batches. By default it is drawn from ``rng``.
        device: "cpu", "cuda" or "auto"; or one of several, such as "cuda:1".
        gradient_norm: Gradients are clipped to this norm, unless it is None.
        trainer: Arguments of Lightning's Trainer, such as ``logger`` and ``callbacks``.
        keep_checkpoint: Whether to leave ``last.ckpt`` in the folder ``output``.
        start_from: Such a checkpoint. Its weights take the place of the initial ones.

    Examples:
        >>> EmulationSettings(horizon=4, device="auto").depth
        3
    """

    members: int | None = None
    cycles: int | None = None
    width: int | None = None
    depth: int = 3
    channels: int | None = None
    steps: int | None = None
    rate: float = 5e-3
    horizon: int = 1
    shared_weight: float = 0.1
    left_inverse_weight: float = 1.0
    seed: int | None = None
    gradient_norm: float | None = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        least = {"members": 2, "cycles": 1, "width": 2, "channels": 1, "steps": 1, "seed": 0}
        for name, low in least.items():
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), low)
        if self.width and self.width % 2:
            raise ValueError(f"width must be even, for half of it gates the rest, not {self.width}")
        check_count("depth", self.depth)
        check_count("horizon", self.horizon)
        check_positive("rate", self.rate)
        check_number("shared_weight", self.shared_weight, 0, 1)
        check_number("left_inverse_weight", self.left_inverse_weight, 0)
