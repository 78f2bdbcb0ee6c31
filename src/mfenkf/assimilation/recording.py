"""One call of `assimilate`: what it records of each cycle of the loop."""

from __future__ import annotations

import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.assimilation.doubts import Doubts, surrogate_miss
from mfenkf.assimilation.loop import Cycle, cycles, steps_of
from mfenkf.assimilation.scheduled import Scheduled, scheduled
from mfenkf.assimilation.smoother import smooth
from mfenkf.assimilation.variables import OWN_PREFIX, SERIES, Per, Request, Series, Watched
from mfenkf.assimilation.watching import most_observations, too_few_members
from mfenkf.filters.stages import Analysis
from mfenkf.models.grid import Grid
from mfenkf.models.model import cycle_length
from mfenkf.observations.schedule import Schedule, Status

# One cycle's values of each `Series`, in the order of `Run.series`.
Record = Sequence[Any]

_USERS_CALL = 4  # frames above `Run.records`
_MOST_FAILURES = 1000  # whose causes a result keeps


@dataclass(frozen=True, kw_only=True)
class Run(Request):
    """One call of `assimilate`, checked. Its cycles are counted from 0.

    Attributes:
        origin: Where it starts.
        grid: By which states are unpacked into fields, if the ensemble came as fields.
        model_time: The model's time before the first cycle of all.
        observed_units: Of each field that is observed.
        conversions: A sentence on each unit of the ensemble that was converted.
    """

    schedule: Schedule
    origin: Checkpoint
    grid: Grid | None
    model_time: float
    observed_units: Mapping[str, str]
    conversions: Sequence[str]
    background_check: float | None
    replace_failed: int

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
        return self.model_time + cycles * cycle_length(self.method.model)

    def records(
        self, reached: Checkpoint, rng: np.random.Generator, executor: Any
    ) -> Generator[tuple[Record, Checkpoint]]:
        """Watch the loop from ``reached`` to the end."""
        method = self.method
        first = reached.cycle - self.origin.cycle
        observations = scheduled(self.schedule, self.background_check, first)
        steps = steps_of(method.model, rng, executor, start=self.model_time, done=reached.cycle)
        state, _, _, watch, window, failures = reached
        del reached
        lost = watch.lost
        warned = False
        most = most_observations(method, state)
        doubts = Doubts(method, self.origin.state, self.background_check is not None)
        loop = cycles(
            method, state, observations, steps, replace_failed=self.replace_failed, overwrite=True
        )
        del state
        for cycle in loop:
            number = cycle.step.cycle
            index = number - 1 - self.origin.cycle
            analysis = cycle.analysis
            observed = cycle.observed
            used = observed.used()
            if len(used) > most:
                self._check_members(analysis, observed)
                most = np.inf

            offered, sources = self._offered(observed, index)
            if len(offered):
                watch = watch.after(offered, sources)
                lost = watch.lost
                if lost and not warned:
                    warnings.warn(watch.warning(number, method), RuntimeWarning, _USERS_CALL)
                    warned = True

            miss = surrogate_miss(method, cycle.forecast)
            for doubt in doubts.after(cycle, used, miss, lost, index + 1 == self.schedule.cycles):
                warnings.warn(doubt, RuntimeWarning, _USERS_CALL)

            replaced = 0
            if cycle.failures:
                failures = (*failures, *_reported(cycle))[-_MOST_FAILURES:]
                replaced = sum(each.replaced for each in cycle.failures)

            smoothed = None
            if self.lag:
                window, smoothed = smooth(method, window, cycle, self.lag)

            truth = None if self.truth is None else self.truth[index]
            watched = Watched(
                analysis,
                analysis.uncertainty,
                observed,
                used,
                replaced,
                lost,
                miss,
                smoothed,
                truth,
            )
            record = [series.value(watched) for series in self.series]
            random = rng.bit_generator.state
            del cycle  # or the members before it would outlast the next forecast
            yield record, Checkpoint(analysis.state, random, number, watch, window, failures)

    def _offered(self, observed: Scheduled, index: int) -> tuple[Array, Array]:
        """The standardized innovations before the background check, which a lost filter fails."""
        sources = self._sources(index)
        if observed.complete:
            return observed.standardized, sources
        return observed.standardized[observed.offered], sources[observed.offered]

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

    def _check_members(self, analysis: Analysis, observed: Scheduled) -> None:
        if analysis.prediction:
            errors = np.sqrt(observed.variances[observed.status == Status.ASSIMILATED])
            predicted = analysis.prediction.anomalies / errors
            if warning := too_few_members(self.method, analysis.state, predicted):
                warnings.warn(warning, stacklevel=_USERS_CALL + 1)


def _reported(cycle: Cycle[Scheduled]) -> Iterator[str]:
    """A line for each member that failed, which is also a warning."""
    for failed in cycle.failures:
        fate = "was replaced" if failed.replaced else "was kept: replace_failed=1 would replace it"
        line = f"in cycle {cycle.step.cycle}, {failed}. It {fate}."
        warnings.warn(line, RuntimeWarning, _USERS_CALL + 1)
        yield " ".join(line.split())
