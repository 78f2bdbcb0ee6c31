"""Batches of members, advanced here or by an executor's workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import ModelError
from mfenkf.models.model import Forecaster, own_clock
from mfenkf.models.stopping import stop_if_abandoned
from mfenkf.models.traits import traits_of


class Batch(NamedTuple):
    """One call of a model's ``advance``: its rows, its keywords, and its name in errors."""

    level: int
    rows: slice
    keywords: dict[str, Any]
    label: str


def run_batches(
    models: Sequence[Forecaster], levels: Sequence[Array], batches: Sequence[Batch], executor: Any
) -> list[Array]:
    """Advance all levels. The batches start in their order, which has the costly ones first."""
    orders = [traits_of(model).order for model in models]
    advanced = [np.empty(x.shape, order=order) for x, order in zip(levels, orders, strict=True)]
    steps = [partial(_run, m.advance, order) for m, order in zip(models, orders, strict=True)]
    if executor is None:
        for batch in batches:
            stop_if_abandoned()  # the whole run may be a worker's task
            states = levels[batch.level][batch.rows]
            advanced[batch.level][batch.rows] = steps[batch.level](states, batch)
        return advanced

    from mfenkf.models.workers import Workers

    with Workers(executor) as workers:
        _refuse_clocks(models)
        shared = [workers.share(step) for step in steps]
        tasks = [
            workers.submit(shared[batch.level], levels[batch.level][batch.rows], batch)
            for batch in batches
        ]
        for batch, states in zip(batches, workers.results(tasks), strict=True):
            advanced[batch.level][batch.rows] = states
    return advanced


def _refuse_clocks(models: Sequence[Forecaster]) -> None:
    for name in filter(None, map(own_clock, models)):
        raise ValueError(
            f"workers get copies of the model, so its `{name}` would stand still: "
            "take the time as an argument, advance(states, time)"
        )


def _run(
    advance: Callable[..., Array], order: Literal["C", "F"], states: Array, batch: Batch
) -> Array:
    own = np.array(states, order=order)
    try:
        with np.errstate(all="ignore"):  # overflow is how filters diverge
            result = np.array(advance(own, **batch.keywords))
        if result.shape != states.shape:
            raise ValueError(f"advance turned shape {states.shape} into {result.shape}")
    except ModelError as error:
        raise ModelError(f"{batch.label}: {error}") from None
    except Exception as error:
        error.add_note(f"This happened to {batch.label}.")
        raise
    return result
