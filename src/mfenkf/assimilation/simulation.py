"""A truth and its observations, for twin experiments."""

from __future__ import annotations

from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_rows, check_count
from mfenkf.models.model import Forecaster, check_tendency
from mfenkf.observations.observer import Observer


def simulate(
    model: Forecaster,
    initial: Any,
    cycles: int,
    observer: Observer,
    rng: np.random.Generator | int | None = None,
) -> tuple[Array, Array]:
    """Return the truth and its noisy observations, from one cycle after ``initial`` on."""
    check_count("cycles", cycles)
    state = as_rows("initial", np.atleast_2d(initial), model.size).copy()
    if len(state) != 1:
        raise ValueError(f"initial must be one state, but has shape {state.shape}")
    check_tendency(model, state)
    count = observer.count(state)
    truth = np.empty((cycles, model.size))
    with np.errstate(all="ignore"):
        for cycle in range(cycles):
            state = model.advance(state)
            truth[cycle] = state[0]
    if not np.isfinite(truth).all():
        raise ValueError("the model turned non-finite from this initial state: try a smaller dt")
    noise = observer.noise((cycles, count), np.random.default_rng(rng))
    return truth, observer.observe(truth) + noise
