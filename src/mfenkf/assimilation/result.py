"""The Dataset of a whole run: its cycles, its labels, its totals and its checkpoint."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.assimilation.blocks import LONG_NAMES, Block, Variables, described, never_reached
from mfenkf.assimilation.checkpoint import Checkpoint, last_label, layout
from mfenkf.assimilation.cycles import Record, Run
from mfenkf.assimilation.diagnostics import Totals
from mfenkf.files.netcdf import stamp
from mfenkf.filters.base import Filter


class Ending:
    """All of a result that needs the whole run: its labels, its totals and its checkpoint.

    Args:
        cycles: How many the result has. More than were ``reached`` if the filter diverged.
    """

    def __init__(self, run: Run, reached: Checkpoint, cycles: int) -> None:
        self._run, self._reached, self._cycles = run, reached, cycles
        self._totals, self._ranks = Totals(run.schedule), 0
        schedule = run.schedule
        self.grid = run.grid
        self.lengths = {schedule.dims[0]: len(schedule.values), schedule.time: cycles}

    def passing(self, blocks: Iterable[Variables]) -> Iterator[Variables]:
        """Take note of the blocks, and follow them by the rows of a table that no cycle took."""
        schedule = self._run.schedule
        for block in blocks:
            if "rank_histogram" in block:
                self._ranks += block.pop("rank_histogram").values
            self._totals.add(*(block[name].values for name in ("innovation", "residual", "status")))
            yield block
        if schedule.dims[0] != schedule.time:
            status = never_reached(schedule.status[schedule.rows(0, self._cycles).stop :])
            rest = {"innovation": np.full(len(status), np.nan), "status": status}
            rest["residual"] = rest["innovation"]
            self._totals.add(**rest)
            yield described({name: xr.Variable(schedule.dims, rest[name]) for name in rest})

    def dataset(self, **notes: Any) -> xr.Dataset:
        run, schedule, reached = self._run, self._run.schedule, self._reached
        members, size = reached.levels[0].shape
        variables = self._totals.variables() | reached.variables()
        variables["diverged"] = xr.Variable((), reached.cycle - run.origin.cycle < self._cycles)
        counted = {} if run.grid else {"x": size}
        if run.keep_members:
            counted["member"] = members
        if run.truth is not None:
            variables["rank_histogram"] = xr.Variable(
                "rank", self._ranks + np.zeros(members + 1, int)
            )
            counted["rank"] = members + 1
        coords: dict[str, Any] = {name: np.arange(length) for name, length in counted.items()}
        for name, labels in schedule.coords.items():  # the user's own may have a name of ours
            taken = name in LONG_NAMES and name not in (schedule.time, "cycle")
            coords[f"observation_{name}" if taken else name] = labels
        result = xr.Dataset(variables, coords).isel({schedule.time: slice(self._cycles)}).copy()
        described(dict(result.variables))  # type: ignore[arg-type]
        if schedule.clock and schedule.clock.unit != "number":
            result["time"].attrs |= {"standard_name": "time", "axis": "T"}
        if run.grid:
            result = result.assign_coords(run.grid.template.copy().coords)
            for key in run.grid.template.coords:
                result[key].encoding = {"_FillValue": None}
        notes |= reached.notes() | {
            "time": schedule.time,
            "last": last_label(result[schedule.time].values),
            "clock": schedule.clock and asdict(schedule.clock),
            "model_time": run.time,
            "fields": bool(run.grid),
            "layout": layout(run.method.model),
        }
        attrs = stamp("analysis", settings(run.method)) | {"Conventions": "CF-1.11"}
        return result.assign_attrs(attrs, continuation=json.dumps(notes))


def settings(method: Filter) -> dict[str, Any]:
    names = [each.name for each in fields(method) if each.name not in ("model", "surrogates")]
    linear = {"linear": method.linear} if hasattr(method, "linear") else {}
    return {"filter": type(method).__name__, **{k: getattr(method, k) for k in names}, **linear}


class InMemory:
    """Where the cycles of a run without ``output`` go."""

    place = "this exception's `result`, from which a run can go on"

    def __init__(self, run: Run) -> None:
        self.reached = run.origin
        self._run, self._block = run, Block(run, 0, run.schedule.cycles)

    def add(self, record: Record, reached: Checkpoint) -> None:
        self._block.add(record)
        self.reached = reached

    def result(self, cycles: int) -> xr.Dataset:
        ending = Ending(self._run, self.reached, cycles)
        variables, *tails = ending.passing([self._block.variables(cycles)])
        for tail in tails:
            for name, rest in tail.items():
                joined = np.concatenate([variables[name].values, rest.values])
                variables[name] = xr.Variable(rest.dims, joined, rest.attrs)
        end = ending.dataset()
        return xr.Dataset(variables | dict(end.data_vars.variables), end.coords, end.attrs)
