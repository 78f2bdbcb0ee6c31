"""The cycles of a run, and what is recorded of each."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.batch import Batch
from mfenkf.assimilation.checkpoint import Checkpoint, copied
from mfenkf.assimilation.variables import OWN_PREFIX, SERIES, Per, Series
from mfenkf.assimilation.watching import most_observations, too_few_members
from mfenkf.filters.base import Filter
from mfenkf.filters.cycling import run_cycle
from mfenkf.filters.stages import Analysis
from mfenkf.models.forecast import Step
from mfenkf.models.grid import Grid
from mfenkf.models.model import cycle_length
from mfenkf.observations.schedule import Schedule, Status

# One cycle's values of each `Series`, in the order of `Run.series`.
Record = Sequence[Any]

_USERS_CALL = 4  # frames above `Run.cycles`


class Cycle(NamedTuple):
    """All that is known of a finished cycle.

    Attributes:
        uncertainty: That of the ``analysis``.
        used: The standardized innovations of the values that were assimilated.
        lost: Whether the filter seems to have lost track.
        truth: The true state, if the run has one.
    """

    analysis: Analysis
    uncertainty: Array
    batch: Batch
    used: Array
    lost: bool
    truth: Any


@dataclass(frozen=True, kw_only=True)
class Run:
    """One call of `assimilate`, checked. Its cycles are counted from 0.

    Attributes:
        origin: Where it starts.
        grid: By which states are unpacked into fields, if the ensemble came as fields.
        model_time: The model's time before the first cycle of all.
        observed_units: Of each field that is observed.
    """

    method: Filter
    schedule: Schedule
    origin: Checkpoint
    grid: Grid | None
    model_time: float
    observed_units: Mapping[str, str]
    truth: Array | None
    keep_members: bool
    background_check: float | None

    @cached_property
    def series(self) -> list[Series]:
        """What it records of each cycle."""
        return [each for each in SERIES if each.when(self)]

    def key(self, series: Series) -> str:
        """Its name in the result. A newer variable gives way to a field or a label of its name."""
        theirs = {*self.schedule.coords}
        if self.grid:
            theirs |= {*map(str, self.grid.template.variables), *map(str, self.grid.template.dims)}
        if series.formerly and series.name in theirs:
            return OWN_PREFIX + series.name
        return series.name

    def size(self, series: Series, first: int, last: int) -> int:
        """How many values it has in the cycles from ``first`` to before ``last``."""
        if series.per is Per.OBSERVATION:
            return self.schedule.values[self.schedule.rows(first, last)].size
        members, size = self.origin.state.principal.shape
        counts = {
            Per.CYCLE: 1,
            Per.VARIABLE: size,
            Per.MEMBER_AND_VARIABLE: members * size,
            Per.RANK: members + 1,
        }
        return int(counts[series.per] * (last - first))

    def time_after(self, cycles: int) -> float:
        """The model's time after so many cycles since the initial ensemble."""
        return self.model_time + cycles * self._cycle_length

    @cached_property
    def _cycle_length(self) -> float:
        return cycle_length(self.method.model)

    def cycles(
        self, reached: Checkpoint, rng: np.random.Generator, executor: Any
    ) -> Iterator[tuple[Record, Checkpoint]]:
        """Go on from ``reached`` to the end, or until the filter turns non-finite."""
        method = self.method
        state = copied(reached.state)
        watch = reached.watch
        lost = watch.lost
        warned = False
        most = most_observations(method, state)
        for index in range(reached.cycle - self.origin.cycle, self.schedule.cycles):
            number = self.origin.cycle + index + 1
            step = Step(number, self.time_after(number - 1), rng, executor)
            batch = Batch(self.schedule, index, self.background_check)
            analysis = run_cycle(method, state, batch.y, batch.observer, step, batch.screen)
            if analysis is None:
                return
            state = analysis.state
            batch.compare(analysis)
            used = batch.used()
            if len(used) > most:
                self._check_members(analysis, batch)
                most = np.inf

            offered, sources = self._offered(batch, index)
            if len(offered):
                watch = watch.after(offered, sources)
                lost = watch.lost
                if lost and not warned:
                    warnings.warn(watch.warning(number, self.method), RuntimeWarning, _USERS_CALL)
                    warned = True

            truth = None if self.truth is None else self.truth[index]
            cycle = Cycle(analysis, analysis.uncertainty, batch, used, lost, truth)
            record = [series.value(cycle) for series in self.series]
            yield record, Checkpoint(copied(state), rng.bit_generator.state, number, watch)

    def _offered(self, batch: Batch, index: int) -> tuple[Array, Array]:
        """The standardized innovations before the background check, which a lost filter fails."""
        sources = self._sources(index)
        if batch.complete:
            return batch.standardized, sources
        return batch.standardized[batch.offered], sources[batch.offered]

    def _sources(self, index: int) -> Array:
        """What a cycle's values are of: each one's column, or in a table its nearest variable."""
        if self.schedule.dims[0] == self.schedule.time:
            return self._columns
        table: Any = self.schedule
        rows = table.rows(index, index + 1)
        nearest = table.weights[rows].argmax(axis=1)[:, None]
        return np.take_along_axis(table.indices[rows], nearest, axis=1)[:, 0].astype(np.int64)

    @cached_property
    def _columns(self) -> Array:
        return np.arange(self.schedule.values.shape[-1], dtype=np.int64)

    def _check_members(self, analysis: Analysis, batch: Batch) -> None:
        if analysis.prediction:
            errors = np.sqrt(batch.variances[batch.status == Status.ASSIMILATED])
            predicted = analysis.prediction.anomalies / errors
            if warning := too_few_members(self.method, analysis.state, predicted):
                warnings.warn(warning, stacklevel=_USERS_CALL + 1)
