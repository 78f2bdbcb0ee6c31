"""Advancing the members of every fidelity by one cycle."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.model import Forecaster

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Step(NamedTuple):
    """When and where one forecast runs.

    Attributes:
        cycle: The cycle that it leads to, counted from 1.
        time: The model time at its start.
        rng: The source of model noise.
        executor: Where the members run. None is this process.
    """

    cycle: int = 1
    time: float = 0.0
    rng: np.random.Generator | None = None
    executor: Executor | None = None


def forecast(
    models: Sequence[Forecaster], levels: Sequence[Array], sizes: Sequence[int], step: Step
) -> list[Array]:
    """Advance ``levels[ℓ]`` with ``models[ℓ]``.

    ``levels[0]`` has ``sizes[0]`` rows. Each other level has ``sizes[ℓ - 1]`` control members,
    paired with the last rows of the level above, and then ``sizes[ℓ]`` members of its own.
    """
    return [model.advance(members) for model, members in zip(models, levels, strict=True)]
