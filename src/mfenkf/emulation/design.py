"""Sizing the built-in network for a lattice and its pairs. It starts as the POD of the patches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch

from mfenkf.arrays import Array
from mfenkf.emulation.lattice import Lattice, Tiling
from mfenkf.emulation.module import Course
from mfenkf.emulation.network import Blueprint, LatentNetwork
from mfenkf.emulation.scaling import Scaling
from mfenkf.emulation.settings import EmulationSettings
from mfenkf.surrogates.leading_modes import leading_modes

_WIDTHS = (128, 64, 32, 32)  # by the number of axes
_LOST = 0.05  # the share of the differences between members that the first modes may lose
_MOST_VALUES = 2**23  # in the sample of patches from which the modes come
_ROOM = 1.5  # times the largest latent value of the pairs


def design(
    lattice: Lattice,
    scaling: Scaling,
    course: Course,
    forcings: int,
    settings: EmulationSettings,
) -> LatentNetwork:
    """An untrained network, whose step changes nothing."""
    width = settings.width or _WIDTHS[len(lattice.shape)]
    static = lattice.channels_within(~scaling.changes)
    if static.all():  # only loose variables change, and the step needs a channel to write to
        static = ~static
    parts = [lattice.patches(channels) for channels in (~static, static) if channels.any()]
    ensembles = [*course.before, *course.after]
    maps = [_linear_maps(part, ensembles, scaling, width, settings) for part in parts]

    missing = max(0, 2 - len(lattice.shape))
    network = LatentNetwork(
        Blueprint(
            size=len(scaling.centre),
            shape=[1] * missing + lattice.shape,
            periodic=[False] * missing + lattice.periodic,
            values=[*(part.entries.shape[1] for part in parts), 0][:2],
            channels=[*(len(down) for down, _ in maps), 0][:2],
            loose=len(lattice.loose),
            forcings=forcings,
            width=width,
            depth=settings.depth,
        )
    )
    weights = {"loose": lattice.loose}
    for number, (part, (down, up)) in enumerate(zip(parts, maps, strict=True)):
        weights[f"coders.{number}.entries"] = part.entries.ravel()
        weights[f"coders.{number}.shares"] = part.shares
        weights[f"coders.{number}.down.weight"] = down
        weights[f"coders.{number}.up.weight"] = up
    network.load_state_dict({k: torch.tensor(v) for k, v in weights.items()}, strict=False)
    _measure(network, course.before, course.after)
    return network


@torch.no_grad()
def _measure(network: LatentNetwork, before: Sequence[Array], after: Sequence[Array]) -> None:
    """Tell the network how large its latent variables and their changes are."""
    start = torch.cat([network.encode(torch.tensor(members)) for members in before])
    end = torch.cat([network.encode(torch.tensor(members)) for members in after])
    squares = (end - start).square().mean(dim=0)
    patched = len(squares) - len(network.loose)
    network.unit.copy_(squares[:patched].view(len(network.place), -1).mean(dim=0).max().sqrt())
    network.loose_changes.copy_(squares[patched:].sqrt())
    network.bound.copy_(_ROOM * torch.maximum(start.abs().max(), end.abs().max()))


def _linear_maps(
    part: Tiling,
    ensembles: Sequence[Array],
    scaling: Scaling,
    width: int,
    settings: EmulationSettings,
) -> tuple[Array, Array]:
    """The matrices from a patch to its latent channels and back."""
    rng = np.random.default_rng(0)
    patches, values = part.entries.shape
    members = sum(map(len, ensembles))
    each = int(np.clip(_MOST_VALUES // (values * members), 1, min(patches, 32)))
    states = []
    differences = []
    for ensemble in ensembles:
        sample = ensemble[:, part.entries[rng.choice(patches, each, replace=False)]]
        states.append(sample.reshape(-1, values))
        anomalies = (sample - sample.mean(axis=0)).reshape(-1, values)
        differences.append(anomalies / (anomalies.std() or 1))

    # Differences between members matter most, each layer's by its own spread.
    spread = scaling.spread[part.entries].mean(axis=0)
    spread /= spread.max()
    whole = np.concatenate(states) / spread
    sample = np.concatenate(differences) / spread
    sample += 0.3 * sample.std() / (whole.std() or 1) * rng.permutation(whole)
    most = min(settings.channels or width, *sample.shape)
    modes = leading_modes(sample, most, False, None)[0]
    if settings.channels is None:
        kept = np.cumsum(np.sum((sample @ modes.T) ** 2, axis=0))
        modes = modes[: np.searchsorted(kept, (1 - _LOST**2) * np.sum(sample**2)) + 1]

    # Halfway to equal variances: the weak modes are heard, and do not drown the strong ones.
    deviations = np.sqrt(np.mean((whole @ modes.T) ** 2, axis=0))
    strongest = deviations.max() or 1.0
    units = np.sqrt(strongest * np.maximum(deviations, 0.01 * strongest))
    return modes / spread / units[:, None], (modes * spread * units[:, None]).T
