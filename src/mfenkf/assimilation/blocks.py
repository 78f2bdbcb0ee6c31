"""From the records of some cycles to labelled variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.assimilation.conventions import mixed_unit_attributes
from mfenkf.assimilation.recording import Record, Run
from mfenkf.assimilation.states import Variables, state_units, state_variables
from mfenkf.assimilation.variables import REVISED_AXIS, Per, Series, Total, Unit, revised
from mfenkf.observations.schedule import Status

BLOCK_BYTES = 1 << 22


class Block:
    """The records of the cycles from ``first`` to before ``last``, as they come.

    Args:
        recorded: What a record holds, if not all of the run's series.
    """

    def __init__(
        self, run: Run, first: int, last: int, recorded: Sequence[Series] | None = None
    ) -> None:
        self._run = run
        self._first = first
        self._last = last
        self._recorded = run.series if recorded is None else recorded
        self._added = 0
        # The cycles of a table differ in length, so its observations lie end to end.
        self._filled = 0
        self._by_cycle: list[tuple[int, Array]] = []
        self._by_observation: list[tuple[int, Array]] = []
        for place, series in enumerate(self._recorded):
            if series.per is Per.OBSERVATION:
                values: Array = np.empty(run.size(series, first, last), series.dtype)
                self._by_observation.append((place, values))
            else:
                values = np.empty((last - first, run.size(series, 0, 1)), series.dtype)
                self._by_cycle.append((place, values))

    def add(self, record: Record) -> None:
        row = self._added
        for place, values in self._by_cycle:
            values[row] = record[place]
        start = end = self._filled
        for place, values in self._by_observation:
            end = start + len(record[place])
            values[start:end] = record[place]
        self._added = row + 1
        self._filled = end

    def variables(self, last: int | None = None) -> Variables:
        """Of the cycles before ``last``. Those that were never added are NaN."""
        run = self._run
        last = self._last if last is None else last
        variables: Variables = {}
        for place, values in self._by_cycle:
            if self._recorded[place].lagged:
                position = self._first - run.lag
                variables |= lagged(run, self._recorded[place], values[: self._added], position)
                continue
            values = values[: last - self._first]
            values[self._added :] = np.nan if values.dtype.kind == "f" else 0
            variables |= _over_cycles(run, self._recorded[place], values)

        planned = run.schedule.status[run.schedule.rows(self._first, last)]
        for place, values in self._by_observation:
            series = self._recorded[place]
            values = values[: planned.size]
            values[self._filled :] = _not_reached(series, planned.ravel()[self._filled :])
            variables[series.name] = _labelled(
                run, series, run.schedule.dims, values.reshape(planned.shape)
            )

        observed = variables["observed"].values
        for index in range(self._first + self._added, last):
            status = run.schedule.status[run.schedule.rows(index, index + 1)]
            observed[index - self._first] = np.count_nonzero(status == Status.ASSIMILATED)
        return completed(run, variables)


def completed(run: Run, variables: Variables) -> Variables:
    """Add to the variables of some stored cycles those that are newer than their file."""
    for series in run.series:
        if series.formerly and run.key(series) not in variables:
            values = series.formerly(run, variables["observed"].values)
            values = values.astype(series.dtype)
            variables |= _over_cycles(run, series, values[:, None])
    return variables


def lagged(run: Run, series: Series, rows: Array, position: int) -> Variables:
    """``rows`` are of the cycles from ``position`` on. Those before 0 are an earlier result's."""
    own = max(-position, 0)
    variables = state_variables(series, rows[own:], run.grid, run.schedule.time)
    if earlier := len(run.origin.window):
        first = max(own - earlier, 0)
        variables |= state_variables(revised(series), rows[first:own], run.grid, REVISED_AXIS)
    return variables


def last_lagged(run: Run, reached: Checkpoint, cycles: int) -> Iterator[Variables]:
    """The lagged series in the cycles that are still being revised, and NaN up to ``cycles``."""
    done = reached.cycle - run.origin.cycle
    size = run.method.model.size
    step = max(BLOCK_BYTES // (8 * size), 1)
    for series in run.series:
        if series.lagged:
            rows = np.reshape([getattr(each, series.lagged) for each in reached.window], (-1, size))
            yield lagged(run, series, rows, done - len(rows))
            for first in range(done, cycles, step):
                yield lagged(run, series, np.full((min(step, cycles - first), size), np.nan), first)


def left_over(run: Run, cycles: int) -> Variables:
    """The rows of a table that none of the first ``cycles`` took."""
    schedule = run.schedule
    status = schedule.status[schedule.rows(0, cycles).stop :]
    return {
        series.name: _labelled(run, series, schedule.dims, _not_reached(series, status))
        for series in run.series
        if series.per is Per.OBSERVATION
    }


def described(run: Run, variable: Series | Total) -> dict[str, Any]:
    """The attributes of a variable that is not split into fields."""
    attrs: dict[str, Any] = {"long_name": variable.long_name}
    if variable.unit is Unit.ONE:
        attrs["units"] = "1"
    elif variable.unit is Unit.STATE_DIFFERENCE:
        attrs |= mixed_unit_attributes(state_units(run.grid))
    elif variable.unit is not Unit.NONE:
        squared = variable.unit is Unit.OBSERVED_VARIANCE
        attrs |= mixed_unit_attributes(run.observed_units, squared)
    return attrs


def _over_cycles(run: Run, series: Series, values: Array) -> Variables:
    """``values`` has a row for each cycle."""
    time = run.schedule.time
    if series.per is Per.VARIABLE:
        return state_variables(series, values, run.grid, time)
    if series.per is Per.MEMBER_AND_VARIABLE:
        members = values.reshape(len(values), *run.origin.state.principal.shape)
        return state_variables(series, members, run.grid, time, "member")
    if series.per is Per.RANK:
        return {run.key(series): _labelled(run, series, ("rank",), values.sum(axis=0))}
    return {run.key(series): _labelled(run, series, (time,), values[:, 0])}


def _labelled(run: Run, series: Series, dims: tuple[str, ...], values: Array) -> xr.Variable:
    return xr.Variable(dims, values, described(run, series) | dict(series.attrs))


def _not_reached(series: Series, planned: Array) -> Array:
    """The values for observations whose cycle never ran, from their ``planned`` status."""
    if series.name == "status":
        return np.where(planned <= Status.WITHHELD, np.int8(Status.OUTSIDE_RUN), planned)
    return np.full(planned.shape, np.nan)
