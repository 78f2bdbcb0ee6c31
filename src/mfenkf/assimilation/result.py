"""The Dataset of a whole run: its cycles, its labels, its totals and its checkpoint."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.assimilation.blocks import Block, described, last_lagged, left_over
from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.assimilation.continuation import Continuation, Progress, last_label, layout, units_of
from mfenkf.assimilation.conventions import (
    as_time,
    conforming,
    dated_axes,
    grid_coordinates,
    observation_attributes,
    storable_dates,
)
from mfenkf.assimilation.diagnostics import Totals
from mfenkf.assimilation.recording import Record, Run
from mfenkf.assimilation.settings import settings
from mfenkf.assimilation.states import Variables
from mfenkf.assimilation.variables import RESERVED, REVISED_AXIS, TOTALS
from mfenkf.files.netcdf import stamp
from mfenkf.memory import require
from mfenkf.models.grid import grid_of
from mfenkf.observations.schedule import Status

_OUTCOMES = [status for status in Status if status is not Status.NONE]


class Ending:
    """All of a result that needs the whole run: its labels, its totals and its checkpoint.

    Args:
        cycles: How many the result has. More than were ``reached`` if the filter diverged.
        progress: If the result is the ``output`` of the run.
        cause: Why the run ended early, if it did.

    Attributes:
        lengths: Of the dimensions along which the blocks follow each other.
        unlimited: Those of them that a file leaves open.
    """

    def __init__(
        self,
        run: Run,
        reached: Checkpoint,
        cycles: int,
        cause: str,
        progress: Progress | None = None,
    ) -> None:
        schedule = run.schedule
        self.lengths = {schedule.dims[0]: len(schedule.values), schedule.time: cycles}
        self.lengths[REVISED_AXIS] = len(run.origin.window)
        self.unlimited = dated_axes(
            xr.Dataset(coords={schedule.time: schedule.coords[schedule.time]})
        )
        self._run = run
        self._reached = reached
        self._cycles = cycles
        self._cause = cause
        self._progress = progress
        self._totals = Totals(schedule)
        self._summed: Variables = {}

    def passing(self, blocks: Iterable[Variables]) -> Iterator[Variables]:
        """Take note of the blocks, and follow them by what no cycle's record holds."""
        for block in blocks:
            yield self._noted(block)
        if self._run.schedule.dims[0] != self._run.schedule.time:
            yield self._noted(left_over(self._run, self._cycles))
        yield from last_lagged(self._run, self._reached, self._cycles)

    def _noted(self, block: Variables) -> Variables:
        if "status" in block:
            self._totals.add(*(block[name].values for name in ("innovation", "residual", "status")))
        for name in [name for name, each in block.items() if each.dims == ("rank",)]:
            counted = block.pop(name)
            if name in self._summed:
                counted = self._summed[name].copy(data=self._summed[name].values + counted.values)
            self._summed[name] = counted
        return block

    def dataset(self) -> xr.Dataset:
        """Once all blocks have passed."""
        run = self._run
        time = run.schedule.time
        result = xr.Dataset(self._variables(), self._coordinates())
        result = result.isel({time: slice(self._cycles)}).copy()
        if (dates := "time" if time == "cycle" else time) in result.coords:
            as_time(result.variables[dates])
        if grid := grid_of(run.method.model):
            for name, attrs in observation_attributes(run.observed_units, grid).items():
                if name in result.coords:
                    result.variables[name].attrs |= attrs
        continuation = Continuation(
            checkpoint=self._reached,
            time=time,
            last=last_label(result[time].values),
            clock=run.schedule.clock,
            model_time=run.model_time,
            fields=bool(run.grid),
            layout=layout(run.method.model),
            units=units_of(run.method.model),
            lag=run.lag,
            progress=self._progress,
        )
        result.attrs = stamp("analysis", settings(run.method))
        result.attrs["continuation"] = continuation.json()
        if conversions := [*run.conversions, *run.schedule.conversions]:
            result.attrs["conversions"] = "\n".join(conversions)
        if failures := "\n".join([*self._reached.failures, self._cause]).strip():
            result.attrs["failures"] = failures
        return conforming(result, f"Analysis by the {type(run.method).__name__}", "assimilate")

    def _variables(self) -> Variables:
        run = self._run
        totals = self._totals
        variables = {
            total.name: xr.Variable(run.schedule.group, total.value(totals), described(run, total))
            for total in TOTALS
            if total.when(totals)
        }
        variables["counts"] = xr.Variable("outcome", totals.counts[_OUTCOMES], {"units": "1"})
        finished = self._reached.cycle - run.origin.cycle
        variables["diverged"] = xr.Variable((), finished < self._cycles)
        return variables | self._summed | self._reached.variables()

    def _coordinates(self) -> dict[Hashable, Any]:
        run = self._run
        members, size = run.origin.state.principal.shape
        coords: dict[Hashable, Any] = {"outcome": [status.name.lower() for status in _OUTCOMES]}
        coords |= grid_coordinates(run.grid) if run.grid else {"x": np.arange(size)}
        if run.keep_members:
            coords["member"] = np.arange(members)
        if earlier := len(run.origin.window):
            coords[REVISED_AXIS] = run.origin.cycle + np.arange(1 - earlier, 1)
        if run.truth is not None:
            coords["rank"] = np.arange(members + 1)
        for name, labels in run.schedule.coords.items():
            if isinstance(labels, tuple):
                dims, values, *attrs = labels
                labels = (dims, storable_dates(values), *attrs)
            taken = name in RESERVED and name not in (run.schedule.time, "cycle")
            coords[f"observation_{name}" if taken else name] = labels
        return coords


class InMemory:
    """Where the cycles of a run without ``output`` go."""

    place = "this exception's `result`, from which a run can go on"

    def __init__(self, run: Run) -> None:
        self.reached = run.origin
        self._run = run
        cycles = run.schedule.cycles
        values = sum(run.size(series, 0, cycles) for series in run.series)
        copies = 2 if run.grid else 1  # the fields are unpacked from rows
        require(
            8 * copies * values, f"the result of {cycles:,} cycles", "Give output, a file for it."
        )
        self._block = Block(run, 0, run.schedule.cycles)

    def add(self, record: Record, reached: Checkpoint) -> None:
        self._block.add(record)
        self.reached = reached

    def result(self, cycles: int, cause: str = "") -> xr.Dataset:
        ending = Ending(self._run, self.reached, cycles, cause)
        variables, *tails = ending.passing([self._block.variables(cycles)])
        for name, first in variables.items():
            if rest := [tail[name].values for tail in tails if name in tail]:
                joined = np.concatenate([first.values, *rest])
                variables[name] = xr.Variable(first.dims, joined, first.attrs)
        end = ending.dataset()
        whole = xr.Dataset(variables | dict(end.data_vars.variables), end.coords, end.attrs)
        whole.encoding = end.encoding
        return whole
