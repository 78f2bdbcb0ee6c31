"""States drawn from a model's attractor."""

from __future__ import annotations

import math

import numpy as np

from mfenkf.arrays import Array, as_rows, check_count, check_number, check_positive
from mfenkf.models.model import Model, check_tendency
from mfenkf.progress import progress_bar


def run_for(model: Model, states: Array, duration: float) -> Array:
    """Advance by the whole number of cycles nearest to ``duration``, and at least one."""
    with np.errstate(all="ignore"):
        for _ in range(max(1, round(duration / model.cycle_length))):
            states = model.advance(states)
    if not np.isfinite(states).all():
        raise ValueError(f"the model turned non-finite: try a smaller dt than {model.dt}")
    return states


def spin_up(model: Model, count: int, burn_in: float, rng: np.random.Generator) -> Array:
    """Draw independent states and run them for ``burn_in`` time units."""
    check_number("burn_in", burn_in, 0)
    drawn = model.initial(count, rng) if model.initial else rng.standard_normal((count, model.size))
    states = as_rows("the result of initial", drawn, model.size, count)
    check_tendency(model, states)
    return run_for(model, states, burn_in) if burn_in else states


def sample_snapshots(
    model: Model,
    count: int,
    *,
    spacing: float,
    burn_in: float,
    chains: int = 100,
    rng: np.random.Generator | int | None = None,
    progress: bool = True,
) -> Array:
    """Return ``count`` states, ``spacing`` time units apart, from ``chains`` independent runs.

    The runs advance together as one array, which is far faster than one long run.
    """
    check_count("count", count)
    check_count("chains", chains)
    check_positive("spacing", spacing)
    chains = min(chains, count)
    states = spin_up(model, chains, burn_in, np.random.default_rng(rng))
    snapshots = np.empty((math.ceil(count / chains), chains, model.size))
    for index in progress_bar(range(len(snapshots)), "snapshots", progress):
        snapshots[index] = states = run_for(model, states, spacing)
    return snapshots.reshape(-1, model.size)[:count]
