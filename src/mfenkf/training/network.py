"""The autoencoder in torch, started close to POD."""

import numpy as np
import torch
from torch import Tensor, nn

from mfenkf.arrays import Array
from mfenkf.surrogates.pod import POD
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.units import folded

# Standard deviations at the start. Biases this large put the hidden units on the bends of tanh,
# which give the network the quadratic terms that take it beyond POD.
_INITIAL_GAIN = 0.5
_INITIAL_BIAS = 1.0


class Network(nn.Module):
    """x ↦ W₂ tanh(W₁x + b₁) + b₂, started as the least-squares fit of ``outputs`` to ``inputs``."""

    def __init__(
        self, inputs: Array, outputs: Array, hidden: int, rng: np.random.Generator
    ) -> None:
        super().__init__()
        w1 = rng.standard_normal((hidden, inputs.shape[1]))
        w1 *= _INITIAL_GAIN / np.sqrt(inputs.var(axis=0).sum())
        b1 = _INITIAL_BIAS * rng.standard_normal(hidden)
        layer = np.tanh(inputs @ w1.T + b1)
        centred = layer - layer.mean(axis=0)
        gram = centred.T @ centred
        ridge = 1e-2 * np.trace(gram) / hidden * np.eye(hidden)
        w2 = np.linalg.solve(gram + ridge, centred.T @ outputs).T
        b2 = outputs.mean(axis=0) - w2 @ layer.mean(axis=0)
        self.w1, self.b1, self.w2, self.b2 = (nn.Parameter(as_tensor(p)) for p in (w1, b1, w2, b2))

    def forward(self, inputs: Tensor) -> Tensor:
        return nn.functional.linear(self._hidden(inputs), self.w2, self.b2)

    def tangent(self, inputs: Tensor, directions: Tensor) -> Tensor:
        """The derivative along v: W₂ ((1 - tanh²(W₁x + b₁)) ∘ W₁v)."""
        layer = self._hidden(inputs)
        return ((1 - layer * layer) * (directions @ self.w1.T)) @ self.w2.T

    def _hidden(self, inputs: Tensor) -> Tensor:
        # tanh z = 2 sigmoid(2z) - 1, and torch's sigmoid is six times faster on some processors.
        doubled = torch.addmm(self.b1, inputs, self.w1.T, beta=2, alpha=2)
        return torch.sigmoid(doubled).mul(2).sub_(1)


class TorchAutoencoder(nn.Module):
    """θ and φ in the units of the loss. The networks inside see states of unit variance."""

    mean: Tensor

    def __init__(self, snapshots: Array, r: int, settings: TrainingSettings) -> None:
        super().__init__()
        hidden, rng = settings.hidden, np.random.default_rng([settings.seed, r])
        mean, scale = snapshots.mean(axis=0), float(np.sqrt(snapshots.var(axis=0).mean()))
        if not scale:
            raise ValueError("snapshots are all the same state")
        pod = POD.fit(snapshots - mean, r)
        latent = pod.encode(snapshots - mean)
        standardized, projected = (snapshots - mean) / scale, pod.decode(latent) / scale
        latent *= settings.initial_latent / latent.std()
        self.encoder = Network(standardized, latent, hidden, rng)
        self.decoder = Network(latent, projected, hidden, rng)
        self.register_buffer("mean", as_tensor(mean))
        self.scale = scale

    def encode(self, states: Tensor) -> Tensor:
        return self.encoder.forward((states - self.mean) / self.scale)

    def decode(self, latent: Tensor) -> Tensor:
        return torch.add(self.mean, self.decoder.forward(latent), alpha=self.scale)

    def encode_tangent(self, states: Tensor, directions: Tensor) -> Tensor:
        """θ'(x)v."""
        return self.encoder.tangent((states - self.mean) / self.scale, directions / self.scale)

    def folded_weights(self) -> dict[str, Array]:
        """The weights in the paper's shapes, with the standardization folded in."""
        weights = {
            name.replace(".", "_"): value.detach().cpu().double().numpy().copy()
            for name, value in self.state_dict().items()
        }
        mean = weights.pop("mean")
        return folded(weights, mean, self.scale)


def as_tensor(array: Array) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(array, dtype=np.float32))
