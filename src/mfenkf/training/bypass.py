"""The linear way round an autoencoder's networks, which brings a model's parameters back whole."""

import numpy as np
import torch
from scipy.linalg import block_diag
from torch import Tensor

from mfenkf.arrays import Array

_STRAIGHT = 1e-4  # tanh(εu) / ε is u to single precision, for latent variables up to 5


class Bypass:
    """The first k latent variables are Θx, and the parameters are Φ of them. It is not trained.

    Args:
        projection: Θ, (k, n).
        modes: Φᵀ, (k, n).
        parameters: The variables that the modes cover, and the decoder's network leaves alone.
    """

    def __init__(self, projection: Array, modes: Array, parameters: Array) -> None:
        self.projection = projection
        self.modes = modes
        self.others = np.ones(modes.shape[1])
        self.others[parameters] = 0

    def encode(self, states: Tensor, from_network: Tensor) -> Tensor:
        return torch.cat([states @ states.new_tensor(self.projection.T), from_network], dim=-1)

    def decode(self, latent: Tensor, from_network: Tensor) -> Tensor:
        parameters = latent[..., : len(self.modes)] @ latent.new_tensor(self.modes)
        return parameters + from_network * latent.new_tensor(self.others)

    def folded(self, weights: dict[str, Array]) -> dict[str, Array]:
        """The weights of a plain autoencoder that does the same.

        Each half gets k more hidden units, which stay on the straight part of tanh.
        """
        count = len(self.modes)
        zeros = np.zeros(count)
        first_latent = np.eye(count, weights["decoder_w1"].shape[1])
        to_others = weights["decoder_w2"] * self.others[:, None]
        return {
            "encoder_w1": np.vstack([_STRAIGHT * self.projection, weights["encoder_w1"]]),
            "encoder_b1": np.concatenate([zeros, weights["encoder_b1"]]),
            "encoder_w2": block_diag(np.eye(count) / _STRAIGHT, weights["encoder_w2"]),
            "encoder_b2": np.concatenate([zeros, weights["encoder_b2"]]),
            "decoder_w1": np.vstack([_STRAIGHT * first_latent, weights["decoder_w1"]]),
            "decoder_b1": np.concatenate([zeros, weights["decoder_b1"]]),
            "decoder_w2": np.hstack([self.modes.T / _STRAIGHT, to_others]),
            "decoder_b2": weights["decoder_b2"] * self.others,
        }
