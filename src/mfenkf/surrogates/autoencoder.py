"""A trained autoencoder and the model it induces, in NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats
from mfenkf.models.model import Model
from mfenkf.surrogates.coupling import Surrogate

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


class Network:
    """x ↦ W₂ tanh(W₁x + b₁) + b₂, for states in columns.

    Rows of a column-major ensemble are columns of its transpose, so nothing is copied.
    """

    def __init__(self, w1: Array, b1: Array, w2: Array, b2: Array, dtype: Any) -> None:
        self.w1, self.w2 = np.ascontiguousarray(w1, dtype), np.ascontiguousarray(w2, dtype)
        self.b2 = b2[:, None].astype(dtype)
        # b₁ rides in the matrix product, which is faster than a pass over the hidden layer.
        self.w1_b1 = np.column_stack([w1, b1]).astype(dtype)

    def hidden(self, columns: Array) -> Array:
        padded = np.empty((len(columns) + 1, columns.shape[1]), self.w1.dtype)
        padded[:-1] = columns
        padded[-1] = 1
        layer: Array = self.w1_b1 @ padded
        np.tanh(layer, out=layer)
        return layer

    def __call__(self, columns: Array) -> Array:
        output: Array = self.w2 @ self.hidden(columns)
        output += self.b2
        return output

    def tangent(self, columns: Array, directions: Array) -> Array:
        """The derivative along v: W₂ ((1 - tanh²(W₁x + b₁)) ∘ W₁v)."""
        slope = self.hidden(columns)
        slope *= slope
        np.subtract(1, slope, out=slope)
        slope *= self.w1 @ directions.astype(slope.dtype, copy=False)
        return self.w2 @ slope


class Autoencoder:
    """The nonlinear coupling: encoder θ and decoder φ, each with one tanh layer.

    Args:
        weights: ``encoder_w1``, ``encoder_b1``, ``encoder_w2``, ``encoder_b2`` and the same
            for ``decoder``, in the paper's shapes.
        history: Each loss term, for each epoch of training.
        dtype: The precision inside the networks. Results are float64.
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

    def _network(self, half: str, dtype: Any) -> Network:
        w1, b1, w2, b2 = (self.weights[f"{half}_{part}"] for part in ("w1", "b1", "w2", "b2"))
        return Network(w1, b1, w2, b2, dtype)

    def encode(self, states: Array) -> Array:
        return _by_rows(self.encoder, states)

    def decode(self, latent: Array) -> Array:
        return _by_rows(self.decoder, latent)

    def surrogate(self, model: Model) -> Surrogate:
        """Build the induced model du/dt = θ'(φ(u)) f(φ(u))."""
        if model.size != self.size:
            raise ValueError(f"model has {model.size} variables, but the encoder takes {self.size}")

        def tendency(latent: Array) -> Array:
            states = self.decoder(latent.T)
            return self.encoder.tangent(states, model.tendency(states.T).T).T.astype(float)

        return Surrogate(self, Model(tendency, self.r, model.dt, steps=model.steps))


def _by_rows(network: Network, rows: Array) -> Array:
    rows = np.asarray(rows)
    if rows.ndim == 1:
        return network(rows[:, None])[:, 0].astype(float)
    return network(rows.T).T.astype(float)
