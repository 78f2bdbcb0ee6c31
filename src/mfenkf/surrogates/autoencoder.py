"""A trained autoencoder and the model it induces, in NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats
from mfenkf.models.model import Model, needs_tendency
from mfenkf.surrogates.coupling import Map, Surrogate, induced, reduced
from mfenkf.surrogates.network import TanhNetwork

WEIGHT_DIMENSIONS = {
    "encoder_w1": ("hidden", "x"),
    "encoder_b1": ("hidden",),
    "encoder_w2": ("latent", "hidden"),
    "encoder_b2": ("latent",),
    "decoder_w1": ("hidden", "latent"),
    "decoder_b1": ("hidden",),
    "decoder_w2": ("x", "hidden"),
    "decoder_b2": ("x",),
}


class Autoencoder:
    """The nonlinear coupling: encoder θ and decoder φ, each with one tanh layer.

    Args:
        weights: ``encoder_w1``, ``encoder_b1``, ``encoder_w2``, ``encoder_b2`` and the same
            for ``decoder``, in the paper's shapes.
        history: Each loss term, for each epoch of training.
        dtype: The precision inside the networks. Results are float64.

    Attributes:
        r: The number of latent variables.
        size: The number of the model's variables.

    `train_autoencoder` and `load_coupling` make one. It needs no torch.

    Examples:
        >>> layers = {"w1": [[1.0]], "b1": [0.0], "w2": [[2.0]], "b2": [0.0]}
        >>> halves = ("encoder", "decoder")
        >>> network = Autoencoder({f"{half}_{k}": v for half in halves for k, v in layers.items()})
        >>> network.encode(np.array([[0.5]])).round(4)  # 2 tanh(0.5)
        array([[0.9242]])
    """

    linear = False

    def __init__(
        self,
        weights: Mapping[str, Any],
        *,
        history: Mapping[str, Array] | None = None,
        dtype: Any = np.float32,
    ) -> None:
        self.weights: dict[str, Array] = {}
        self.history = dict(history or {})
        sizes: dict[str, int] = {}
        for name, dimensions in WEIGHT_DIMENSIONS.items():
            if name not in weights:
                raise ValueError(f"weights lacks {name}")
            value = self.weights[name] = as_floats(name, weights[name])
            expected = tuple(map(sizes.setdefault, dimensions, value.shape))
            if value.shape != expected or value.ndim != len(dimensions):
                raise ValueError(f"weights: {name} has shape {value.shape}, not {dimensions}")
        self.r, self.size = sizes["latent"], sizes["x"]
        self.encoder, self.decoder = (self._network(half, dtype) for half in ("encoder", "decoder"))

    def _network(self, half: str, dtype: Any) -> TanhNetwork:
        w1, b1, w2, b2 = (self.weights[f"{half}_{part}"] for part in ("w1", "b1", "w2", "b2"))
        return TanhNetwork(w1, b1, w2, b2, dtype)

    def encode(self, states: Array) -> Array:
        """θ, from (members, size) to (members, r)."""
        return _by_rows(self.encoder, states)

    def decode(self, latent: Array) -> Array:
        """φ, from (members, r) to (members, size)."""
        return _by_rows(self.decoder, latent)

    def surrogate(self, model: Model) -> Surrogate:
        """Build the induced model du/dt = θ'(φ(u)) f(φ(u))."""
        if model.size != self.size:
            raise ValueError(f"model has {model.size} variables, but the encoder takes {self.size}")
        needs_tendency(model, "an induced model")
        return reduced(self, model, induced(model, self._rate), self.r, model.dt, model.steps)

    def _rate(self, tendency: Map, latent: Array) -> Array:
        states = self.decoder.apply(latent)
        return self.encoder.tangent(states, tendency(states))


def _by_rows(network: TanhNetwork, rows: Array) -> Array:
    rows = np.asarray(rows)
    return network.apply(rows[None])[0] if rows.ndim == 1 else network.apply(rows)
