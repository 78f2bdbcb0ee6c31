"""The paper's physics-informed loss."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from mfenkf.arrays import Array
from mfenkf.models.model import Model
from mfenkf.models.stepping import rk4
from mfenkf.training.network import as_tensor
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.tendency import differentiable_tendency

# The weights of RK4's four slopes at the share s of a step: a row for each of s, s² and s³.
_INTERPOLANT = np.array([[1, 0, 0, 0], [-3 / 2, 1, 1, -1 / 2], [2 / 3, -2 / 3, -2 / 3, 2 / 3]])


class Halves(Protocol):
    """What the loss asks of a network: θ, φ and θ'(x)v."""

    def encode(self, states: Tensor) -> Tensor: ...

    def decode(self, latent: Tensor) -> Tensor: ...

    def encode_tangent(self, states: Tensor, directions: Tensor) -> Tensor: ...


def own_term(
    loss: Callable[..., Tensor], dynamics: Model | None
) -> Callable[[Halves, Tensor], Tensor]:
    """A user's term of the loss. If it takes ``tendency``, it gets the right-hand side."""
    if not callable(loss):
        raise ValueError("loss must be a function of (network, states)")
    if "tendency" in inspect.signature(loss).parameters:
        if dynamics is None:
            raise ValueError("loss takes `tendency`, but the model has no right-hand side")
        loss = partial(loss, tendency=partial(differentiable_tendency, dynamics))

    def term(network: Halves, states: Tensor) -> Tensor:
        value = loss(network, states)
        if not isinstance(value, Tensor):
            raise ValueError(f"loss must return a scalar tensor, not {type(value).__name__}")
        if value.numel() != 1:
            raise ValueError(f"loss must return a scalar tensor, not shape {tuple(value.shape)}")
        return value.reshape(())

    return term


def loss_terms(
    network: Halves, path: Tensor, trajectories: "Trajectories | None"
) -> tuple[Tensor, Tensor, Tensor | float]:
    """Reconstruction, left inverse and trajectory, unweighted. A path of one state has no third."""
    latent = network.encode(path[0])
    decoded = network.decode(latent)
    reconstruction = mse_loss(decoded, path[0])
    left_inverse = mse_loss(network.encode(decoded), latent)
    trajectory: Tensor | float = 0.0
    if trajectories and len(path) > 1:
        for reduced, full in zip(trajectories.reduced(network, latent), path[1:], strict=True):
            trajectory = trajectory + mse_loss(network.decode(reduced), full)
    return reconstruction, left_inverse, trajectory


class Trajectories:
    """The states at Δt, ..., KΔt, of the model and of the one that an autoencoder induces."""

    def __init__(self, model: Model, settings: TrainingSettings) -> None:
        self.model, self.count = model, settings.trajectory_steps
        self.dt = settings.trajectory_dt or min(model.cycle_length / self.count, model.dt)
        self.stride = settings.trajectory_stride

    def full(self, states: Array) -> Tensor:
        """With the start: shape (K + 1, snapshots, n)."""
        path = [states]
        for _ in range(self.count):
            path.append(rk4(self.model.tendency, path[-1], self.dt))
        return as_tensor(np.stack(path))

    def tendency(self, network: Halves, latent: Tensor) -> Tensor:
        """θ'(φ(u)) f(φ(u))."""
        states = network.decode(latent)
        return network.encode_tangent(states, differentiable_tendency(self.model, states))

    def reduced(self, network: Halves, latent: Tensor) -> Iterator[Tensor]:
        """One RK4 step spans ``stride`` states. Those inside lie on its third-order interpolant."""
        step, slopes = self.stride * self.dt, []

        def tendency(states: Tensor) -> Tensor:
            slopes.append(self.tendency(network, states))
            return slopes[-1]

        s = np.arange(1, self.stride)[:, None] / self.stride
        weights = as_tensor(step * (s ** [1, 2, 3] @ _INTERPOLANT)).to(latent)
        for _ in range(self.count // self.stride):
            start, latent = latent, rk4(tendency, latent, step)
            if len(weights):
                yield from start + torch.tensordot(weights, torch.stack(slopes[-4:]), 1)
            yield latent
