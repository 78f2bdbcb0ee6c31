"""The paper's physics-informed loss."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from mfenkf.arrays import Array
from mfenkf.models.model import Model
from mfenkf.models.stepping import rk4
from mfenkf.training.network import TorchAutoencoder, as_tensor
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.tendency import differentiable_tendency

# The weights of RK4's four slopes at the share s of a step: a row for each of s, s² and s³.
_INTERPOLANT = np.array([[1, 0, 0, 0], [-3 / 2, 1, 1, -1 / 2], [2 / 3, -2 / 3, -2 / 3, 2 / 3]])


def loss_terms(
    network: TorchAutoencoder, path: Tensor, trajectories: "Trajectories | None"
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

    def tendency(self, network: TorchAutoencoder, latent: Tensor) -> Tensor:
        """θ'(φ(u)) f(φ(u))."""
        states = network.decode(latent)
        return network.encode_tangent(states, differentiable_tendency(self.model, states))

    def reduced(self, network: TorchAutoencoder, latent: Tensor) -> Iterator[Tensor]:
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
