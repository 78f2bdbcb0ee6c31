"""Batches of members, advanced here or by an executor's workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import ModelError
from mfenkf.models.failures import Failures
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
    models: Sequence[Forecaster],
    levels: Sequence[Array],
    batches: Sequence[Batch],
    executor: Any,
    failures: Failures | None = None,
) -> list[Array]:
    """Advance all levels. The batches start in their order, which has the costly ones first.

    With ``failures``, a member that raises an exception is noted there and stays as it was. If a
    batch of several raises one, each of them runs again alone.
    """
    orders = [traits_of(model).order for model in models]
    advanced = [np.empty(x.shape, order=order) for x, order in zip(levels, orders, strict=True)]
    while batches:
        again: list[Batch] = []
        with _started(models, levels, batches, executor) as results:
            for batch, result in zip(batches, results, strict=True):
                try:
                    advanced[batch.level][batch.rows] = result()
                except Exception as error:
                    if failures is None or _breaks_the_executor(error):
                        raise
                    if batch.rows.stop - batch.rows.start > 1:
                        again += _one_by_one(batch)
                        continue
                    failures.add(batch.level, batch.rows.start, _cause(error, batch))
                    advanced[batch.level][batch.rows] = levels[batch.level][batch.rows]
        batches = again
    return advanced


@contextmanager
def _started(
    models: Sequence[Forecaster], levels: Sequence[Array], batches: Sequence[Batch], executor: Any
) -> Iterator[list[Callable[[], Array]]]:
    """For each batch, a function that runs it or waits for it."""
    steps = [partial(_run, model.advance, traits_of(model).order) for model in models]
    calls = [(batch.level, levels[batch.level][batch.rows], batch) for batch in batches]
    if executor is None:
        yield [partial(steps[level], states, batch) for level, states, batch in calls]
        return

    from mfenkf.models.workers import Workers

    with Workers(executor) as workers:
        _refuse_clocks(models)
        shared = [workers.share(step) for step in steps]
        tasks = [workers.submit(shared[level], states, batch) for level, states, batch in calls]
        yield workers.answers(tasks)


def _one_by_one(batch: Batch) -> Iterator[Batch]:
    for row in range(batch.rows.start, batch.rows.stop):
        keywords = dict(batch.keywords)
        if "rng" in keywords:  # spawning does not depend on what the batch drew, or where it ran
            keywords["rng"] = keywords["rng"].spawn(1)[0]
        yield batch._replace(rows=slice(row, row + 1), keywords=keywords)


def _breaks_the_executor(error: Exception) -> bool:
    from concurrent.futures import BrokenExecutor

    return isinstance(error, BrokenExecutor)


def _cause(error: Exception, batch: Batch) -> str:
    if isinstance(error, ModelError):
        return f"failed: {str(error).removeprefix(f'{batch.label}: ')}"
    return f"raised {type(error).__name__}: {error}"


def _refuse_clocks(models: Sequence[Forecaster]) -> None:
    for name in filter(None, map(own_clock, models)):
        raise ValueError(
            f"workers get copies of the model, so its `{name}` would stand still: "
            "take the time as an argument, advance(states, time)"
        )


def _run(
    advance: Callable[..., Array], order: Literal["C", "F"], states: Array, batch: Batch
) -> Array:
    stop_if_abandoned()  # the whole run may be a worker's task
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
