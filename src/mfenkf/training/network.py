"""The autoencoder in torch, started close to POD."""

import numpy as np
import torch
from torch import Tensor, nn

from mfenkf.arrays import Array
from mfenkf.surrogates.parameters import Parameters
from mfenkf.surrogates.pod import fit_separately
from mfenkf.training.bypass import Bypass
from mfenkf.training.settings import TrainingSettings
from mfenkf.training.units import folded
from mfenkf.training.weights import weights_of

# Standard deviations at the start. Biases this large put the hidden units on the bends of tanh,
# which give the network the quadratic terms that take it beyond POD.
_INITIAL_GAIN = 0.5
_INITIAL_BIAS = 1.0


class TorchNetwork(nn.Module):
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
    """θ and φ in the units of the loss. The networks inside see states of unit variance.

    A model's parameters go round the networks: they are the first latent variables, by `Bypass`.
    """

    mean: Tensor

    def __init__(
        self, snapshots: Array, r: int, settings: TrainingSettings, parameters: Parameters
    ) -> None:
        super().__init__()
        hidden, rng = settings.hidden, np.random.default_rng([settings.seed, r])
        mean, scale = standardization(snapshots)
        pod = fit_separately(parameters, snapshots - mean, r)
        latent = pod.encode(snapshots - mean)
        standardized, projected = (snapshots - mean) / scale, pod.decode(latent) / scale
        factor = settings.initial_latent / latent.std()
        latent *= factor

        self.bypass = None
        encoded = latent
        if (own := pod.modes[:, parameters.variables].any(axis=1)).any():
            projection = pod.projection[own] * (factor * scale)
            modes = pod.modes[own] / (factor * scale)
            self.bypass = Bypass(projection, modes, parameters.variables)
            encoded = latent[:, ~own]
            latent = np.hstack([latent[:, own], encoded])
        self.encoder = TorchNetwork(standardized, encoded, hidden, rng)
        self.decoder = TorchNetwork(latent, projected, hidden, rng)
        self.register_buffer("mean", as_tensor(mean))
        self.scale = scale

    def encode(self, states: Tensor) -> Tensor:
        standardized = (states - self.mean) / self.scale
        latent = self.encoder.forward(standardized)
        return self.bypass.encode(standardized, latent) if self.bypass else latent

    def decode(self, latent: Tensor) -> Tensor:
        standardized = self.decoder.forward(latent)
        if self.bypass:
            standardized = self.bypass.decode(latent, standardized)
        return torch.add(self.mean, standardized, alpha=self.scale)

    def encode_tangent(self, states: Tensor, directions: Tensor) -> Tensor:
        """θ'(x)v."""
        change = self.encoder.tangent((states - self.mean) / self.scale, directions / self.scale)
        return self.bypass.encode(directions / self.scale, change) if self.bypass else change

    def folded_weights(self) -> dict[str, Array]:
        """The weights in the paper's shapes, with the standardization and the bypass folded in."""
        weights = {
            name.replace(".", "_"): values.astype(float)
            for name, values in weights_of(self).items()
        }
        mean = weights.pop("mean")
        return folded(self.bypass.folded(weights) if self.bypass else weights, mean, self.scale)


def standardization(snapshots: Array) -> tuple[Array, float]:
    """Their mean, and the one deviation of all variables."""
    scale = float(np.sqrt(snapshots.var(axis=0).mean()))
    if not scale:
        raise ValueError("snapshots are all the same state")
    return snapshots.mean(axis=0), scale


def as_tensor(array: Array) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(array, dtype=np.float32))
