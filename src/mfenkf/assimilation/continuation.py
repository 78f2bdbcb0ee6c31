"""What a result holds so that a run can go on from it, and whether a filter fits that."""

from __future__ import annotations

import json
import warnings
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.assimilation.checkpoint import Checkpoint, checksum, has_members
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.models.traits import traits_of
from mfenkf.observations.clock import Clock
from mfenkf.observations.schedule import Timing
from mfenkf.units import is_stated, same_unit

# The members of a run that ended early are of no use if its last cycles had such a χ².
_ASTRAY, _LAST_CYCLES = 1e4, 3
_MISFIT = "the earlier result does not fit"


class Progress(NamedTuple):
    """How far a call with ``output`` has come, and with what.

    Attributes:
        inputs: All that its cycles depend on, but for the observations.
        done: How many of its cycles are finished.
        checksum: Of their observations.
    """

    inputs: Mapping[str, Any]
    done: int = 0
    checksum: int = 0

    @classmethod
    def of(cls, notes: Mapping[str, Any]) -> Progress:
        return cls(notes["inputs"], notes["done"], notes["checksum"])


@dataclass(frozen=True, kw_only=True)
class Continuation:
    """A result has it as the JSON of its attribute ``continuation``, and as ``final_*``.

    Attributes:
        checkpoint: The run after its last cycle.
        time: The name of the result's axis of cycles.
        last: The last label along that axis, by which a result that was cut is told.
        clock: When the cycles are, if they have times.
        model_time: The model's time before the first cycle of all.
        fields: Whether the result has fields by name, and not rows.
        layout: The `layout` of the model.
        units: Those of the model's fields and axes.
        lag: That of the run's smoother.
        progress: If the result is the ``output`` of its run.
    """

    checkpoint: Checkpoint
    time: str
    last: str
    clock: Clock | None
    model_time: float
    fields: bool
    layout: Mapping[str, Any]
    units: Mapping[str, str]
    lag: int = 0
    progress: Progress | None = None

    def json(self) -> str:
        notes = self.checkpoint.notes() | {
            "time": self.time,
            "last": self.last,
            "clock": asdict(self.clock) if self.clock else None,
            "model_time": self.model_time,
            "fields": self.fields,
            "layout": self.layout,
            "units": self.units,
            "lag": self.lag,
        }
        return json.dumps(notes | (self.progress._asdict() if self.progress else {}))

    @classmethod
    def of(cls, result: xr.Dataset) -> Continuation:
        if result.attrs.get("mfenkf_kind") == "forecast":
            raise ValueError("a forecast keeps no members to go on from. Pass its analysis.")
        if "continuation" not in result.attrs or not has_members(result):
            raise ValueError(
                "the earlier result lacks its last members or its random state: it is from a "
                "release that did not keep them, or they were dropped. Run it again from its "
                "ensemble."
            )
        notes = json.loads(result.attrs["continuation"])
        return cls(
            checkpoint=Checkpoint.in_result(result, notes),
            time=notes["time"],
            last=notes["last"],
            clock=Clock(**notes["clock"]) if notes["clock"] else None,
            model_time=notes["model_time"],
            fields=notes["fields"],
            layout=notes["layout"],
            units=notes.get("units", {}),
            lag=notes.get("lag", 0),
            progress=Progress.of(notes) if "inputs" in notes else None,
        )

    def timing(self, result: xr.Dataset, given: Timing) -> Timing:
        """The timing of a run that follows ``result``. Its own times overrule a ``start``."""
        labels = self.labels(result)
        return given._replace(
            start=given.start if labels is None and self.clock is None else None,
            done=self.checkpoint.cycle,
            labels=labels,
            clock=self.clock,
        )

    def labels(self, result: xr.Dataset) -> pd.Index | None:
        """The last few times of ``result``, unless it only counts its cycles."""
        labels = result.get("time" if self.time == "cycle" else self.time)
        if labels is None or not labels.size:
            return None
        return pd.Index(np.atleast_1d(labels)[-3:])


def finished_part(result: xr.Dataset) -> xr.Dataset:
    """A result that turned non-finite, as if it had ended with its last finished cycle.

    One whose filter had gone astray before, or that was cut, is returned as it is.
    """
    if not (result.get("diverged", False) and "continuation" in result.attrs):
        return result
    notes = json.loads(result.attrs["continuation"])
    time = notes["time"]
    stated = [each for name, each in result.items() if str(name).endswith("uncertainty")]
    stated = [each for each in stated if time in each.dims]
    if not (stated and "chi_squared" in result and last_label(result[time]) == notes["last"]):
        return result

    def is_unfinished(index: int) -> bool:
        return bool(stated[0].isel({time: index}).isnull().all())

    finished = bisect_left(range(result.sizes[time]), True, key=is_unfinished)
    part = result.isel({time: slice(finished)})
    if not finished or (part["chi_squared"].dropna(time)[-_LAST_CYCLES:] > _ASTRAY).any():
        return result
    notes["last"] = last_label(part[time])
    warnings.warn(
        f"the earlier result ended early, so this goes on from its cycle {notes['cycle']}",
        stacklevel=4,
    )
    return part.assign(diverged=False).assign_attrs(continuation=json.dumps(notes))


def continued(result: xr.Dataset, method: Filter) -> Continuation:
    """Refuse a result from which ``method`` cannot go on."""
    found = Continuation.of(result)
    if result.get("diverged", False):
        raise ValueError(
            "the earlier result diverged, and has no sound members to go on from. Go on from one "
            "before it, or start anew."
        )
    if last_label(result.get(found.time, [])) != found.last:
        raise ValueError(f"the earlier result was cut or joined: its members are of {found.last}")
    state = found.checkpoint.state
    if len(state.levels) != len(method.models):
        kind = json.loads(result.attrs["settings"])["filter"]
        raise ValueError(
            f"{_MISFIT} method: it is of an {kind} with {len(state.levels) - 1} surrogates, not of "
            f"an {type(method).__name__} with {len(method.hierarchy)}"
        )
    for level, (members, model) in enumerate(zip(state.levels, method.models, strict=True)):
        if members.shape[1] != model.size:
            part = f"surrogate {level}" if level else "the model"
            raise ValueError(f"{_MISFIT} {part}: its size is {members.shape[1]}, not {model.size}")
    for name, ours in layout(method.model).items():
        if (theirs := found.layout.get(name, ours)) != ours:
            detail = "" if isinstance(ours, int) else f": {theirs}, not {ours}"
            raise ValueError(f"{_MISFIT} the model: they differ in {name}{detail}")
    _check_units(method.model, result, found)
    _check_couplings(method, state)
    return found


def _check_units(model: Forecaster, result: xr.Dataset, found: Continuation) -> None:
    """A result that did not record its units may still have them on its fields."""
    labels = {name: each.attrs.get("units") for name, each in result.variables.items()}
    for name, ours in units_of(model).items():
        theirs = found.units.get(name, labels.get(name) if found.fields else None)
        if is_stated(theirs) and not same_unit(theirs, ours):
            raise ValueError(f"{_MISFIT} the model: its {name} is in {theirs}, not {ours}")


def _check_couplings(method: Filter, state: Ensembles) -> None:
    """Each cycle ends with the control members encoded from their partners, and then confined."""
    partners = [state.principal, *state.ancillary]
    for index, (surrogate, control) in enumerate(zip(method.hierarchy, state.control, strict=True)):
        encoded = surrogate.coupling.encode(partners[index])
        candidates = [encoded]  # the limits may be newer than the result
        if limits := traits_of(surrogate.model).limits:
            candidates.append(limits.confine(encoded)[0])
        if min(np.abs(each - control).max() for each in candidates) > 1e-3 * np.abs(encoded).max():
            raise ValueError(f"{_MISFIT} surrogate {index + 1}: it was made with another coupling")


def last_label(labels: Any) -> str:
    return str(pd.Index(np.atleast_1d(labels)[-1:])[0]) if np.size(labels) else ""


def layout(model: Forecaster) -> dict[str, Any]:
    """What gives a row and a cycle their meaning. Coordinates count to single precision."""
    meaning: dict[str, Any] = {"cycle_length": float(f"{cycle_length(model):.12g}")}
    if grid := grid_of(model):
        fields = grid.fields.items()
        ticks = [grid.ticks(name).astype(np.float32) for name in grid.axis_of]
        meaning |= {
            "fields": ", ".join(f"{name}({', '.join(field.dims)})" for name, field in fields),
            "land": checksum(field.sea.astype(np.int64) for _, field in fields),
            "coordinates": checksum(ticks),
        }
    return meaning


def units_of(model: Forecaster) -> dict[str, str]:
    """Those that its fields and axes state."""
    grid = grid_of(model)
    if grid is None:
        return {}
    found = {name: grid.template[name].attrs.get("units") for name in [*grid.fields, *grid.axis_of]}
    return {name: str(unit) for name, unit in found.items() if is_stated(unit)}
