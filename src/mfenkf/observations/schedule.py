"""Observations sorted into the cycles of a run, with what becomes of each."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.observations.clock import MOST_CYCLES, Clock
from mfenkf.observations.means import Means
from mfenkf.observations.observer import Observer
from mfenkf.tables import calendars
from mfenkf.tables.durations import span
from mfenkf.tables.spellings import plain, printable, some


class Status(IntEnum):
    """What became of an observation. `NONE` fills the place of a row that was never given."""

    ASSIMILATED = 0
    WITHHELD = 1
    REJECTED = 2
    MISSING = 3
    DUPLICATED = 4
    UNKNOWN_VARIABLE = 5
    OUTSIDE_GRID = 6
    ON_LAND = 7
    OUTSIDE_RUN = 8
    OUTSIDE_WINDOW = 9
    NONE = 10
    FLAGGED = 11
    AVERAGED = 12


class Placed(NamedTuple):
    """The rows' ``times`` on the ``clock``, their ``cycles`` in this run from 0, and its length."""

    clock: Clock
    times: pd.Series
    cycles: Array
    status: Array
    length: int


class Timing(NamedTuple):
    """What is known of a run's time before its observations are read.

    Attributes:
        done: The cycles of the earlier result.
        labels: The last labels of that result, unless they only count its cycles.
        clock: Its clock, if it had one.
        date: That of the initial members, if they state one.
        cycle_length: The model's. The others are the arguments of `assimilate`.
    """

    start: Any = None
    interval: Any = None
    window: Any = None
    end: Any = None
    cycle_length: float = 1.0
    done: int = 0
    labels: pd.Index | None = None
    clock: Clock | None = None
    date: Any = None

    @property
    def stated(self) -> bool:
        given = (self.start, self.interval, self.window, self.end, self.clock)
        return any(each is not None for each in given)

    @property
    def dated(self) -> bool:
        """Whether the cycles have dates, and not numbers."""
        if self.clock:
            return self.clock.dated
        return self.interval is not None and Clock.every(self.interval).dated

    @property
    def first_date(self) -> Any:
        """Whatever is known of the run's start, for its calendar. It may be None."""
        if self.clock:
            return self.clock.times([self.done])[0]
        if self.labels is not None:
            return self.labels[-1]
        return self.start if self.date is None else self.date

    def clock_for(self, times: pd.Series | None) -> Clock:
        """Without a start, a date or an earlier result, the first cycle is at the earliest time."""
        if self.clock:
            step = (self.clock.step, self.clock.unit)
            if self.interval is not None and span("interval", self.interval) != step:
                raise ValueError(f"interval is {self.interval}, but not so in the earlier result")
            return self.clock
        example = times if isinstance(self.first_date, str | None) else self.first_date
        interval = self.cycle_length if self.interval is None else self.interval
        clock = Clock.every(interval, calendars.calendar_of(example))
        if (start := self._start(clock)) is not None:
            return clock.anchored(start, self.done)
        if self.labels is not None:
            return clock.anchored(clock.read_one("the earlier time", self.labels[-1]), self.done)
        if times is not None and not self.done:
            return clock.anchored(clock.read(times).dropna().min(), 1)
        if clock.dated:
            raise ValueError("interval is a duration, so start must give the date")
        return clock

    def _start(self, clock: Clock) -> Any:
        """As it is given, or as the members have it. The two must agree."""
        start = None if self.start is None else clock.read_one("start", self.start)
        if self.date is None or not clock.dated:
            return start
        date = clock.read_one("the date of the ensemble", self.date)
        if start is None:
            return date
        if abs(calendars.since(date, [start])[0]) > np.timedelta64(1, "s"):
            raise ValueError(
                f"start is {calendars.shown(start)}, but the ensemble is dated "
                f"{calendars.shown(date)}. Leave out start, or else correct or drop the "
                "ensemble's time."
            )
        return start

    def place(self, given: pd.Series) -> Placed:
        clock = self.clock_for(given)
        times = clock.read(given)
        if (lost := given.notna().to_numpy() & times.isna().to_numpy()).any():
            warnings.warn(
                f"{lost.sum():,} observations are left out, for the calendar {clock.calendar} "
                f"has no such day as {given[lost].iloc[0]}",
                stacklevel=2,
            )
        known = times.notna().to_numpy()
        cycles, near = clock.match(times, self.window)
        cycles -= self.done + 1
        if self.end is None:
            count = int(cycles[known].max()) + 1 if known.any() else 0
            _check_length(times[known], cycles[known], count)
        else:
            count = int(clock.match([clock.read_one("end", self.end)])[0][0]) - self.done
        if not 0 < count <= MOST_CYCLES:
            dated = self.start is None and self.date is not None and clock.dated
            raise ValueError(
                f"a run needs 1 to {MOST_CYCLES:,} cycles, but its "
                f"{'last observation' if self.end is None else 'end'} lies {count:,} cycles "
                f"after its start at {calendars.shown(clock.times([self.done])[0])}"
                + (", the date of the ensemble" if dated else "")
            )
        status = np.select(
            [~known, (cycles < 0) | (cycles >= count), ~near],
            [Status.MISSING, Status.OUTSIDE_RUN, Status.OUTSIDE_WINDOW],
        )
        return Placed(clock, times, cycles, status.astype(np.int8), count)


def _check_length(times: pd.Series, cycles: Array, count: int) -> None:
    """A mistyped year would have the model run on for days."""
    used = np.unique(cycles[cycles >= 0])
    gaps = np.diff(used, prepend=-1)
    if (longest := gaps.max(initial=0)) > max(1000, count / 2):
        row = np.argmax(cycles == used[gaps.argmax()])
        message = (
            f"{times.index.name or 'row'} {times.index[row]}: {calendars.shown(times.iloc[row])} "
            f"follows a gap of {longest - 1:,} cycles. Check the times and the interval, or give "
            "end."
        )
        if count > MOST_CYCLES:
            raise ValueError(f"{message} A run has at most {MOST_CYCLES:,} cycles.")
        warnings.warn(message, stacklevel=2)


@dataclass(kw_only=True)
class Schedule:
    """Arrays of one shape, whose first axis is in the order of the cycles.

    Attributes:
        values: y.
        variances: The diagonal of R.
        status: `ASSIMILATED` or `WITHHELD` where a value takes part, and else why it does not.
        groups: Over which observations the statistics are pooled, as indices along ``group``.
        dims: The names of the arrays' axes.
        time: The name of the axis of the cycles.
        coords: The labels of all those axes.
        unplaced: How many observations of each status have no place in the arrays.
        means: The rows that are means over several cycles, if any is.
        conversions: A sentence on each conversion that the observations went through.
    """

    cycles: int
    values: Array
    variances: Array
    status: Array
    groups: Array
    group: str
    dims: tuple[str, ...]
    time: str
    coords: dict[str, Any]
    clock: Clock | None = None
    unplaced: Array | int = 0
    means: Means | None = None
    conversions: Sequence[str] = ()

    def rows(self, first: int, last: int) -> slice:
        """Where the cycles from ``first`` to before ``last`` are in the arrays."""
        raise NotImplementedError

    def observer(self, cycle: int) -> Observer | None:
        """H and R for the rows of one cycle, if it has any."""
        raise NotImplementedError

    def sources(self) -> Array:
        """For the flattened arrays, a number that the values of one field in one place share."""
        return np.ravel(self.groups)

    def inputs(self, cycle: int) -> list[Array]:
        """What a cycle's analysis depends on, for a checksum."""
        rows = self.rows(cycle, cycle + 1)
        return [np.nan_to_num(self.values[rows]), self.variances[rows], self.status[rows]]


def chosen(withheld: Any, names: pd.Index, what: str, lenient: bool = False) -> Array:
    """Which of the ``names`` the argument ``withheld`` lists. A later part may lack some."""
    wanted = {plain(name): name for name in np.atleast_1d(withheld).tolist()}
    known = list(map(plain, names))
    if unknown := sorted(wanted.keys() - set(known)):
        listed = some([str(name) for name in names if name != ""])
        message = printable(
            f"withheld names {wanted[unknown[0]]}, which is not among the {what}: {listed}"
        )
        if not lenient:
            raise ValueError(message)
        warnings.warn(message, stacklevel=6)
    return np.isin(known, list(wanted))
