"""Batches of members, advanced here or by an executor's workers."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import ModelError
from mfenkf.models.model import Forecaster, own_clock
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
    advanced = [
        np.empty(x.shape, order=traits_of(m).order) for m, x in zip(models, levels, strict=True)
    ]
    parcels = [_Parcel(model) for model in models]
    tasks = [(parcels[each.level], levels[each.level][each.rows], each) for each in batches]
    if executor is None:
        for batch, task in zip(batches, tasks, strict=True):
            advanced[batch.level][batch.rows] = _run(*task)
        return advanced

    submit, futures = _submitter(executor, models), []
    try:
        for task in tasks:
            futures.append(submit(_run, *task))
        for batch, future in zip(batches, futures, strict=True):
            advanced[batch.level][batch.rows] = future.result()
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return advanced


def _submitter(executor: Any, models: Sequence[Forecaster]) -> Callable[..., Any]:
    if not hasattr(executor, "submit"):
        raise ValueError(f"executor must be an Executor or a Dask client, not {executor!r}")
    for name in filter(None, map(own_clock, models)):
        raise ValueError(
            f"workers get copies of the model, so its `{name}` would stand still: "
            "take the time as an argument, advance(states, time)"
        )
    if hasattr(executor, "get_executor"):  # Dask, which would hash the tasks and reorder them
        return partial(executor.submit, pure=False, fifo_timeout=0)
    return executor.submit  # type: ignore[no-any-return]


def _run(parcel: _Parcel, states: Array, batch: Batch) -> Array:
    own = np.array(states, order=traits_of(parcel.model).order)
    try:
        with np.errstate(all="ignore"):  # overflow is how filters diverge
            result = np.array(parcel.model.advance(own, **batch.keywords))
        if result.shape != states.shape:
            raise ValueError(f"advance turned shape {states.shape} into {result.shape}")
    except ModelError as error:
        raise ModelError(f"{batch.label}: {error}") from None
    except Exception as error:
        error.add_note(f"This happened to {batch.label}.")
        raise
    return result


class _Parcel:
    """A model on its way to other processes: packed once a cycle, closures and all.

    Threads never pack it, so they can run a model that cannot be packed.
    """

    def __init__(self, model: Forecaster) -> None:
        self.model = model

    @cached_property
    def _packed(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.model))
        except (TypeError, ValueError, pickle.PicklingError) as error:
            raise ValueError(
                f"the model cannot be sent to another process ({error}): "
                "open such things inside its step, or use a ThreadPoolExecutor"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> _Parcel:
    return _Parcel(pickle.loads(packed))
