"""What the cycles of a run depend on, and whether that has changed since some were stored."""

import json
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from mfenkf.assimilation.checkpoint import checksum
from mfenkf.assimilation.continuation import Progress, layout
from mfenkf.assimilation.recording import Run
from mfenkf.assimilation.settings import settings, with_defaults
from mfenkf.files.netcdf import first_difference
from mfenkf.models.traits import traits_of

_FILTER = "the filter"


def inputs_of(run: Run, given: Mapping[str, Any]) -> dict[str, Any]:
    """All but the observations, as JSON gives it back. ``given`` is what the caller adds.

    A stored run that lacks an entry reads as None, which must mean "as before that entry was".
    """
    clock = run.schedule.clock
    limits = traits_of(run.method.model).limits
    inputs = {
        **given,
        _FILTER: settings(run.method),
        "the model's grid or cycle": layout(run.method.model),
        "the model's limits": checksum([limits.lower, limits.upper]) if limits else None,
        "the ensemble": checksum(run.origin.arrays()),
        "the start or the interval": [run.origin.cycle, astuple(clock) if clock else None],
        "background_check": run.background_check,
        "the lag": run.lag or None,
        "what is kept": [run.keep_members, run.truth is not None, bool(run.grid)],
    }
    plain: dict[str, Any] = json.loads(json.dumps(inputs, default=str))
    return plain


def one_more(run: Run, progress: Progress) -> Progress:
    """The progress after the next cycle."""
    index = progress.done
    truth = [] if run.truth is None else [run.truth[index]]
    parts = [np.array(index), *run.schedule.inputs(index), *truth]
    return Progress(progress.inputs, index + 1, checksum(parts, progress.checksum))


def changed_input(run: Run, inputs: Mapping[str, Any], stored: Progress) -> str:
    """Name the first of the ``inputs`` that differs from the stored ones, or return ""."""
    former = {**stored.inputs, _FILTER: with_defaults(stored.inputs[_FILTER], run.method)}
    for name in {**inputs, **former}:
        old = former.get(name)
        new = inputs.get(name)
        if old != new:
            detail = f" ({first_difference(new, old)})" if isinstance(new, dict) and old else ""
            return f"{name} changed{detail}"
    return ""


def same_observations(run: Run, stored: Progress) -> bool:
    """Whether the stored cycles had the observations that this run has for them."""
    progress = Progress(stored.inputs)
    for _ in range(min(stored.done, run.schedule.cycles)):
        progress = one_more(run, progress)
    return progress == stored
