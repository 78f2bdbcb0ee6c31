"""The paper's autoencoder for a grid, and a step that never leaves its latent space.

Rows are in the standard units of `Scaling`. Inside, a state is an image with one point for each
patch of the `Lattice`. On an image of one point, every convolution is a dense layer.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, silu


class Blueprint(NamedTuple):
    """The sizes from which a `LatentNetwork` is built.

    Attributes:
        size: The length of a row.
        shape: The number of patches along two or three axes.
        periodic: Whether each of them wraps round.
        values: In a patch of the fields that the model changes, and of those that it does not.
        channels: The latent variables for each of the two.
        loose: The number of variables that pass by the autoencoder.
        forcings: How many numbers the step is told.
        width: The channels of the hidden layers.
        depth: The gated blocks of the step.
    """

    size: int
    shape: Sequence[int]
    periodic: Sequence[bool]
    values: Sequence[int]
    channels: Sequence[int]
    loose: int
    forcings: int
    width: int
    depth: int


class LatentNetwork(nn.Module):
    """θ, φ and the latent model. A latent row holds an image's channels, then the loose variables.

    Fields that the model never changes have channels of their own, which the step leaves alone.
    """

    coders: Any  # a ModuleList of `Coder`
    loose: Tensor
    loose_changes: Tensor
    unit: Tensor
    bound: Tensor

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.blueprint = blueprint
        channels = sum(blueprint.channels)
        changing = blueprint.channels[0]
        width = blueprint.width
        self.coders = nn.ModuleList(
            Coder(blueprint, values, own)
            for values, own in zip(blueprint.values, blueprint.channels, strict=True)
            if own
        )
        self.register_buffer("loose", torch.zeros(blueprint.loose, dtype=torch.long))
        self.register_buffer("loose_changes", torch.zeros(blueprint.loose))
        self.register_buffer("unit", torch.ones(()))  # a typical change in one cycle
        self.register_buffer("bound", torch.ones(()))  # of the values that were learned from

        self.first = Convolution(blueprint, channels, width)
        self.place = nn.Parameter(torch.zeros(math.prod(blueprint.shape), width))  # coasts, walls
        self.conditions = nn.Linear(blueprint.forcings + blueprint.loose + 1, width, bias=False)
        self.blocks = nn.Sequential(*(GatedBlock(blueprint) for _ in range(blueprint.depth)))
        self.last = _zeroed(nn.Linear(width, changing))
        self.loose_last = _zeroed(nn.Linear(width, blueprint.loose + 1))

    def encode(self, states: Tensor) -> Tensor:
        image = torch.cat([coder.encode(states, self.bound) for coder in self.coders], dim=2)
        return torch.cat([image.flatten(1), states[:, self.loose]], dim=1)

    def decode(self, latent: Tensor) -> Tensor:
        image, loose = self._split(latent)
        states = latent.new_zeros(len(latent), self.blueprint.size)
        states[:, self.loose] = loose
        parts = torch.split(image, [own for own in self.blueprint.channels if own], dim=2)
        for coder, part in zip(self.coders, parts, strict=True):
            states = coder.decode(part, states, self.bound)
        return states

    def step(self, latent: Tensor, forcing: Tensor) -> Tensor:
        """The change depends on bounded inputs, and so is bounded itself."""
        image, loose = self._split(latent.clamp(-self.bound, self.bound))
        told = torch.cat([forcing, loose, latent.new_ones(len(latent), 1)], dim=1)
        hidden = self.blocks(self.first(image) + self.place + self.conditions(told)[:, None])
        change = pad(self.unit * self.last(hidden), (0, self.blueprint.channels[1]))
        of_loose = self.loose_changes * self.loose_last(hidden.mean(dim=1))[:, 1:]
        return latent + torch.cat([change.flatten(1), of_loose], dim=1)

    def _split(self, latent: Tensor) -> tuple[Tensor, Tensor]:
        end = latent.shape[1] - self.blueprint.loose
        image = torch.unflatten(latent[:, :end], 1, (-1, sum(self.blueprint.channels)))
        return image, latent[:, end:]


class Coder(nn.Module):
    """The autoencoder of some fields: linear maps, with nonlinear corrections that start at zero.

    Far from the pairs only the linear maps go on growing. So the decoder is nowhere flat, and an
    observation can bring back a member that has strayed.
    """

    entries: Tensor
    shares: Tensor

    def __init__(self, blueprint: Blueprint, values: int, channels: int) -> None:
        super().__init__()
        patches = math.prod(blueprint.shape)
        self.register_buffer("entries", torch.zeros(patches * values, dtype=torch.long))
        self.register_buffer("shares", torch.zeros(patches, values))
        self.down = nn.Linear(values, channels, bias=False)
        self.up = nn.Linear(channels, values, bias=False)
        self.encoder = Correction(blueprint, channels, channels)
        self.decoder = Correction(blueprint, channels, values)

    def encode(self, states: Tensor, bound: Tensor) -> Tensor:
        patches = states.gather(1, self.entries.expand(len(states), -1))
        image = self.down(torch.unflatten(patches, 1, self.shares.shape))
        corrected: Tensor = image + self.encoder(image.clamp(-bound, bound))
        return corrected

    def decode(self, image: Tensor, states: Tensor, bound: Tensor) -> Tensor:
        """``states``, with these fields added."""
        patches = self.shares * (self.up(image) + self.decoder(image.clamp(-bound, bound)))
        return states.scatter_add(1, self.entries.expand(len(states), -1), patches.flatten(1))


class Correction(nn.Module):
    """From a patch and its neighbours, through one narrow layer: a filter calls it often."""

    def __init__(self, blueprint: Blueprint, inputs: int, outputs: int) -> None:
        super().__init__()
        width = blueprint.width // 2
        self.near = Convolution(blueprint, inputs, width)
        self.mix = _zeroed(nn.Linear(width, outputs))

    def forward(self, image: Tensor) -> Tensor:
        correction: Tensor = 0.3 * self.mix(silu(self.near(image)))
        return correction


class GatedBlock(nn.Module):
    """A gated residual block. Its product of two convolutions is what advection looks like."""

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.near = Convolution(blueprint, blueprint.width, blueprint.width)
        self.mix = nn.Linear(blueprint.width // 2, blueprint.width)

    def forward(self, image: Tensor) -> Tensor:
        gate, value = self.near(image).chunk(2, dim=2)
        mixed: Tensor = image + self.mix(silu(gate.contiguous()) * value)
        return mixed


class Convolution(nn.Module):
    """Over each patch and its nearest neighbours, for images (members, patches, channels)."""

    def __init__(self, blueprint: Blueprint, inputs: int, outputs: int) -> None:
        super().__init__()
        self.shape = tuple(blueprint.shape)
        self.rings = [axis for axis, wraps in enumerate(blueprint.periodic, 1) if wraps]
        kernel: Any = tuple(3 if length > 1 else 1 for length in self.shape)
        padding: Any = tuple(
            0 if wraps else length // 2
            for length, wraps in zip(kernel, blueprint.periodic, strict=True)
        )
        kind = nn.Conv2d if len(self.shape) == 2 else nn.Conv3d
        self.layer = kind(inputs, outputs, kernel, padding=padding)

    def forward(self, image: Tensor) -> Tensor:
        image = torch.unflatten(image, 1, self.shape)
        for axis in self.rings:
            image = torch.cat([image.narrow(axis, -1, 1), image, image.narrow(axis, 0, 1)], axis)
        result: Tensor = self.layer(image.movedim(-1, 1))
        return result.movedim(1, -1).flatten(1, -2)


def _zeroed(layer: nn.Module) -> nn.Module:
    for weights in layer.parameters():
        nn.init.zeros_(weights)
    return layer
