"""Whether a model gives the same answer for the same state, as every filter assumes."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.batches import Batch, run_batches
from mfenkf.models.model import Forecaster, own_clock
from mfenkf.models.traits import arguments, traits_of
from mfenkf.models.workers import Workers

# Smaller differences are round-off, as of sums in single precision, or a solver's tolerance.
_SHARE_OF_VALUE = 1e-5
_SHARE_OF_CHANGE = 1e-3

_HIDDEN_STATE = (
    "So it has a hidden state, which members pass on to each other. Set all that the step "
    "depends on from the state, take the time as `time`, and draw noise from `rng`."
)
_SHARED = (
    "Its threads overwrite each other's members. Give each a model of its own, with "
    "PerWorker(build). If the work is kept in a module or a compiled library, use processes."
)


@contextmanager
def checking_repeats(
    models: Sequence[Forecaster], levels: Sequence[Array], time: float, executor: Any
) -> Iterator[None]:
    """Around a run: warn of each fidelity's model that does not repeat itself.

    It takes two runs of one member, or three on threads. Without an executor they come after the
    block, where they cannot shift even a hidden clock or generator of this run.
    """
    firsts = [np.array(members[[0, -1]]) for members in levels]
    if executor is None:
        yield
    for level, (model, pair) in enumerate(zip(models, firsts, strict=True)):
        complaint = ""
        with suppress(Exception):  # if the model cannot run, the run itself says so
            complaint = "" if own_clock(model) else _complaint(model, pair, time, executor)
        if complaint:
            name = f"surrogate {level}" if level else "the model"
            warnings.warn(f"{name} {complaint}", RuntimeWarning, stacklevel=4)
    if executor is not None:
        yield


def _complaint(model: Forecaster, pair: Array, time: float, executor: Any) -> str:
    state = pair[:1]
    cause = _HIDDEN_STATE
    if isinstance(executor, ThreadPoolExecutor):
        alone = _first_answer(model, state, time, executor)
        with _switching_often():
            in_company = _first_answer(model, pair, time, executor)
        difference = _difference(alone, in_company, state)
        if difference and not _difference(alone, _first_answer(model, state, time), state):
            cause = _SHARED
    elif executor is None:
        difference = _twice(model, state, time)
    else:
        with Workers(executor) as workers:
            difference = workers.submit(partial(_twice, model), state, time).result()
    if not difference:
        return ""
    return f"gave two answers for the same state, which differ by up to {difference:.2g}. {cause}"


def _twice(model: Forecaster, state: Array, time: float) -> float:
    first = _first_answer(model, state, time)
    second = _first_answer(model, state, time)
    return _difference(first, second, state)


def _first_answer(model: Forecaster, rows: Array, time: float, executor: Any = None) -> Array:
    """Advance each row in a call of its own, with the same noise, and return the first."""
    takes = traits_of(model).takes
    batches = [
        Batch(0, slice(row, row + 1), arguments(takes, time, np.random.default_rng(0)), "a trial")
        for row in range(len(rows))
    ]
    (advanced,) = run_batches([model], [rows], batches, executor)
    return advanced[:1]


def _difference(first: Array, second: Array, start: Array) -> float:
    """The largest that is more than round-off, or 0."""
    change = np.sqrt(np.mean((first - start) ** 2))
    if not np.isfinite(change):
        return 0.0
    differences = np.nan_to_num(np.abs(first - second), nan=np.inf)
    allowed = _SHARE_OF_VALUE * np.abs(first) + _SHARE_OF_CHANGE * change
    return float(differences[differences > allowed].max(initial=0))


@contextmanager
def _switching_often() -> Iterator[None]:
    """Python lets a thread run for 5 ms, in which a short step would end undisturbed."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)
