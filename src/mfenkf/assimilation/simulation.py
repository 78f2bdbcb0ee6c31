"""A truth and its observations, for twin experiments."""

from __future__ import annotations

from typing import Any

import numpy as np

from mfenkf.arrays import Array, check_count, check_number
from mfenkf.models.grid import Grid, as_starts, grid_of
from mfenkf.models.model import Forecaster, check_model
from mfenkf.models.sampling import FreeRun
from mfenkf.observations.observer import Observer


def simulate(
    model: Forecaster,
    initial: Any,
    cycles: int,
    observer: Observer,
    rng: np.random.Generator | int | None = None,
    *,
    start: float = 0.0,
    executor: Any = None,
) -> tuple[Any, Array]:
    """Make a truth and its noisy observations, on which to try a filter.

    Args:
        model: Any model. The truth has its noise.
        initial: One state, (n,) or as fields. The truth begins one cycle after it.
        cycles: How many to run.
        observer: What is observed, and with which errors.
        rng: The source of the noise and the errors, or its seed.
        start: The model time of ``initial``.
        executor: Where the model runs: an Executor, or a Dask client.

    Returns:
        The truth (cycles, n) and the observations (cycles, m). If ``initial`` has the fields of the
        model's grid, the truth is a Dataset over ``cycle``.

    Examples:
        >>> import mfenkf
        >>> doubling = mfenkf.BlackBox(lambda state: 2 * state, 2)
        >>> truth, y = mfenkf.simulate(doubling, [1.0, 5.0], 3, mfenkf.Observer([0]), rng=0)
        >>> truth.tolist(), y.shape
        ([[2.0, 10.0], [4.0, 20.0], [8.0, 40.0]], (3, 1))
    """
    check_count("cycles", cycles)
    check_number("start", start, -np.inf)
    grid, rng = grid_of_fields(initial, model), np.random.default_rng(rng)
    state = as_starts("initial", initial if grid else np.atleast_2d(initial), model).copy()
    if len(state) != 1:
        raise ValueError(f"initial must be one state, but has shape {state.shape}")
    check_model(model, state)
    count, nature = observer.count(state), FreeRun(model, state, rng, executor, start)
    truth = np.empty((cycles, model.size))
    for cycle in range(cycles):
        truth[cycle] = nature.run()[0]
    observations = observer.observe(truth) + observer.noise((cycles, count), rng)
    if grid:
        return grid.unpack(truth, "cycle").assign_coords(
            cycle=np.arange(1, cycles + 1)
        ), observations
    return truth, observations


def grid_of_fields(states: Any, model: Any) -> Grid | None:
    """The model's grid if ``states`` come as its fields, as what is made of them then does too."""
    grid = grid_of(model)
    return grid if grid and grid.labels(states) else None
