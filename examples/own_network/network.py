"""A circular convolutional autoencoder, and one more term of the loss."""

import torch
from torch import nn


class Bend(nn.Module):
    """x plus a function of its neighbours, which is the same all round the ring. It starts at x."""

    def __init__(self, channels, width):
        super().__init__()
        self.gather = nn.Conv1d(1, channels, width, padding="same", padding_mode="circular")
        self.mix = nn.Conv1d(channels, 1, 1)
        nn.init.zeros_(self.mix.weight)
        nn.init.zeros_(self.mix.bias)

    def forward(self, states):
        return states + self.mix(torch.tanh(self.gather(states[:, None])))[:, 0]


class Ring(nn.Module):
    """Any module will do that has `encode` and `decode`. Members are rows."""

    def __init__(self, size, r, channels=8, width=9):
        super().__init__()
        down = nn.Linear(size, r)
        up = nn.Linear(r, size)
        with torch.no_grad():  # so that encode undoes decode from the start
            up.weight.copy_(nn.init.orthogonal_(down.weight).T)
        self.encoder = nn.Sequential(Bend(channels, width), down)
        self.decoder = nn.Sequential(up, Bend(channels, width))

    def encode(self, states):
        return self.encoder(states)

    def decode(self, latent):
        return self.decoder(latent)


def steadiness(network, states, weight=1.0):
    """How far a small error of a state moves its reconstruction."""
    nudged = states + torch.randn_like(states)
    moved = network.decode(network.encode(nudged)) - network.decode(network.encode(states))
    return weight * moved.square().mean()
