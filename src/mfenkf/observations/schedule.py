"""Observations sorted into the cycles of a run, with what becomes of each."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.observations.clock import MOST_CYCLES, Clock, span
from mfenkf.observations.observer import Observer
from mfenkf.observations.spellings import plain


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


class Timing(NamedTuple):
    """What is known of a run's time before its observations are read.

    Attributes:
        done: The cycles of the earlier result.
        labels: The last labels of that result, unless they only count its cycles.
        clock: Its clock, if it had one.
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

    @property
    def stated(self) -> bool:
        return any(each is not None for each in (*self[:4], self.clock))

    def clock_for(self, times: pd.Series | None) -> Clock:
        """Without a start or an earlier result, the first cycle is at the earliest time."""
        if self.clock:
            step = (self.clock.step, self.clock.unit)
            if self.interval is not None and span("interval", self.interval) != step:
                raise ValueError(f"interval is {self.interval}, but not so in the earlier result")
            return self.clock
        interval = self.cycle_length if self.interval is None else self.interval
        clock = Clock(0.0, *span("interval", interval))
        if self.start is not None:
            return clock.anchored(clock.read_one("start", self.start), self.done)
        if self.labels is not None:
            return clock.anchored(clock.read_one("the earlier time", self.labels[-1]), self.done)
        if times is not None and not self.done:
            return clock.anchored(clock.read(times).min(), 1)
        if clock.unit != "number":
            raise ValueError("interval is a duration, so start must give the date")
        return clock

    def place(self, times: pd.Series) -> tuple[Clock, Array, Array, int]:
        """The clock, each row's cycle in this run from 0, its status, and the number of cycles."""
        clock = self.clock_for(times)
        times = clock.read(times)
        known = times.notna().to_numpy()
        cycles, near = clock.match(times, self.window)
        cycles -= self.done + 1
        if self.end is None:
            count = int(cycles[known].max()) + 1 if known.any() else 0
            _check_length(times[known], cycles[known], count)
        else:
            count = int(clock.match([clock.read_one("end", self.end)])[0][0]) - self.done
        if not 0 < count <= MOST_CYCLES:
            raise ValueError(
                f"a run needs 1 to {MOST_CYCLES:,} cycles, but its "
                f"{'last observation' if self.end is None else 'end'} lies {count:,} cycles "
                f"after its start at {pd.Index(clock.times([self.done]))[0]}"
            )
        status = np.select(
            [~known, (cycles < 0) | (cycles >= count), ~near],
            [Status.MISSING, Status.OUTSIDE_RUN, Status.OUTSIDE_WINDOW],
        )
        return clock, cycles, status.astype(np.int8), count


def _check_length(times: pd.Series, cycles: Array, count: int) -> None:
    """A mistyped year would have the model run on for days."""
    used = np.unique(cycles[cycles >= 0])
    gaps = np.diff(used, prepend=-1)
    if (longest := gaps.max(initial=0)) > max(1000, count / 2):
        row = np.argmax(cycles == used[gaps.argmax()])
        message = (
            f"{times.index.name or 'row'} {times.index[row]}: {times.iloc[row]} follows a gap of "
            f"{longest - 1:,} cycles. Check the times and the interval, or give end."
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

    def rows(self, first: int, last: int) -> slice:
        """Where the cycles from ``first`` to before ``last`` are in the arrays."""
        raise NotImplementedError

    def observer(self, cycle: int) -> Observer | None:
        """H and R for the rows of one cycle, if it has any."""
        raise NotImplementedError

    def inputs(self, cycle: int) -> list[Array]:
        """What a cycle's analysis depends on, for a checksum."""
        rows = self.rows(cycle, cycle + 1)
        return [np.nan_to_num(self.values[rows]), self.variances[rows], self.status[rows]]


def chosen(withheld: Any, names: pd.Index, what: str, lenient: bool = False) -> Array:
    """Which of the ``names`` the argument ``withheld`` lists. A later part may lack some."""
    wanted = {plain(name) for name in np.atleast_1d(withheld).tolist()}
    known = list(map(plain, names))
    if unknown := sorted(wanted - set(known)):
        message = f"withheld names {unknown[0]}, which is not among the {what}"
        if not lenient:
            raise ValueError(message)
        warnings.warn(message, stacklevel=6)
    return np.isin(known, list(wanted))
