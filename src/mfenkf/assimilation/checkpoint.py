"""All that a run needs to go on, and how a result holds it."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster, cycle_length


@dataclass(frozen=True)
class Checkpoint:
    """A run between two cycles.

    Attributes:
        levels: The members of each fidelity.
        random: The state of the generator.
        cycle: How many cycles are done, since the initial ensemble.
        recent: The last cycles' misfits, from which a lost track is told.
    """

    levels: Sequence[Array]
    random: Any
    cycle: int = 0
    recent: Sequence[float] = ()

    def notes(self) -> dict[str, Any]:
        """All but the members, for JSON. Their order in memory decides how products round."""
        random = json.loads(json.dumps(self.random, default=np.ndarray.tolist))
        orders = ["F" if level.flags.f_contiguous else "C" for level in self.levels]
        return {
            "cycle": self.cycle,
            "recent": list(self.recent),
            "random": random,
            "orders": orders,
        }

    @classmethod
    def of(cls, levels: Sequence[Array], notes: dict[str, Any]) -> Checkpoint:
        levels = [
            np.array(x, order=order) for x, order in zip(levels, notes["orders"], strict=True)
        ]
        return cls(levels, notes["random"], notes["cycle"], notes["recent"])

    def generator(self) -> np.random.Generator:
        kinds = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}
        bits = kinds[self.random["bit_generator"]]()
        bits.state = self.random
        return np.random.Generator(bits)

    def variables(self) -> dict[str, xr.Variable]:
        """With coordinates, so that results with other numbers of members can be joined."""
        variables = {}
        for level, members in enumerate(self.levels):
            dims = f"final_member_{level}", f"final_entry_{level}"
            about = {"long_name": f"last members of fidelity {level}, to continue from"}
            variables[_name(level)] = xr.Variable(dims, members, about)
            for dim, length in zip(dims, members.shape, strict=True):
                variables[dim] = xr.Variable(dim, np.arange(length))
        return variables


def _name(level: int) -> str:
    return f"final_members_{level}"


def is_result(value: Any) -> bool:
    return isinstance(value, xr.Dataset) and (
        value.attrs.get("mfenkf_kind") == "analysis" or _name(0) in value
    )


def stored(result: xr.Dataset) -> tuple[Checkpoint, dict[str, Any]]:
    """The checkpoint of a result, and the notes that were stored with it."""
    if "continuation" not in result.attrs or _name(0) not in result:
        raise ValueError(
            "the earlier result lacks its last members or its random state: it is from a release "
            "that did not keep them, or they were dropped. Run it again from its ensemble."
        )
    notes = json.loads(result.attrs["continuation"])
    names = [_name(level) for level in range(len(notes["orders"]))]
    if any(
        name not in result or result[name].ndim != 2 or result[name].isnull().any()
        for name in names
    ):
        raise ValueError("the earlier result was cut or joined. Pass the last part as it came.")
    levels = [
        result[name].transpose(f"final_member_{k}", ...).values for k, name in enumerate(names)
    ]
    return Checkpoint.of(levels, notes), notes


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


def checksum(arrays: Iterable[Array], start: int = 0) -> int:
    for array in arrays:
        start = zlib.crc32(array.tobytes(), start)
    return start


def continued(result: xr.Dataset, method: Filter) -> tuple[Checkpoint, dict[str, Any]]:
    """Like `stored`, but refuse a result from which ``method`` cannot go on."""
    checkpoint, notes = stored(result)
    if result.get("diverged", False):
        raise ValueError("the earlier result diverged. Go on from one before it, or start anew.")
    if last_label(result.get(notes["time"], [])) != notes["last"]:
        raise ValueError(
            f"the earlier result was cut or joined: its members are of {notes['last']}"
        )
    surrogates, levels = getattr(method, "levels", ()), checkpoint.levels
    misfit = "the earlier result does not fit"
    if len(levels) != len(surrogates) + 1:
        kind = json.loads(result.attrs["settings"])["filter"]
        raise ValueError(
            f"{misfit} method: it is of an {kind} with {len(levels) - 1} surrogates, not of an "
            f"{type(method).__name__} with {len(surrogates)}"
        )
    models = [method.model, *(surrogate.model for surrogate in surrogates)]
    paired = 0
    for level, (members, model) in enumerate(zip(levels, models, strict=True)):
        part = f"surrogate {level}" if level else "the model"
        if members.shape[1] != model.size:
            raise ValueError(f"{misfit} {part}: its size is {members.shape[1]}, not {model.size}")
        if level:  # each cycle ends with the control members encoded from their partners
            control = surrogates[level - 1].coupling.encode(levels[level - 1][paired:])
            paired = len(control)
            if np.abs(control - members[:paired]).max() > 1e-3 * np.abs(control).max():
                raise ValueError(f"{misfit} {part}: it was made with another coupling")
    for name, ours in layout(method.model).items():
        if (theirs := notes["layout"].get(name, ours)) != ours:
            detail = "" if isinstance(ours, int) else f": {theirs}, not {ours}"
            raise ValueError(f"{misfit} the model: they differ in {name}{detail}")
    return checkpoint, notes
