"""When the cycles are, and which cycle an observation belongs to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import Array, check_number, check_positive
from mfenkf.tables import calendars, dates
from mfenkf.tables.calendars import STANDARD
from mfenkf.tables.durations import span
from mfenkf.tables.spellings import refuse

MOST_CYCLES = 10_000_000
_TICK = np.timedelta64(1, "us")
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Clock:
    """Cycle k is at ``anchor + (k - offset) step``, and the initial members at cycle 0.

    Attributes:
        anchor: A number, or a date in ISO form. The name of a model's calendar follows its date.
        step: In the unit of the numbers, or in seconds, or in calendar months.
        unit: "number", "seconds" or "months".
        offset: The cycle of the anchor.
    """

    anchor: float | str
    step: float
    unit: str
    offset: int = 0

    def __post_init__(self) -> None:
        check_positive("interval", self.step)

    @classmethod
    def every(cls, interval: Any, calendar: str = STANDARD) -> Clock:
        """One that is still to be `anchored`, unless it counts from 0."""
        step, unit = span("interval", interval)
        if unit == "number":
            return cls(0.0, step, unit)
        return cls(calendars.spelled(calendars.date_in(calendar, 2000, 1, 1)), step, unit)

    @property
    def dated(self) -> bool:
        return self.unit != "number"

    @property
    def calendar(self) -> str:
        return str(self.anchor).partition(" ")[2] or STANDARD

    def anchored(self, time: Any, cycle: int) -> Clock:
        """The same steps, with ``cycle`` at ``time``."""
        if pd.isna(time):
            raise ValueError("observations has no row with a time")
        anchor = calendars.spelled(time) if self.dated else float(time)
        return replace(self, anchor=anchor, offset=cycle)

    def read(self, times: pd.Series) -> pd.Series:
        """Bring ``times`` to this clock's kind. 20301231 is a date if it has to be.

        A day of the world becomes the day of that name in a model's calendar, if there is one.
        """
        if times.dtype.kind not in "MO":
            if not self.dated:
                return times
            numbers = times
            times = dates.from_digits(numbers)
            problem = (
                "is a number, but interval is a duration. Write dates as 2030-12-31 18:00, or set "
                'units, as in {"time": "seconds since 1970-01-01"}.'
            )
            refuse(numbers, numbers.notna() & times.isna(), problem)
        if not self.dated:
            raise ValueError(f'{times.name} holds dates, so interval needs a unit, as in "6h"')
        theirs = calendars.calendar_of(times)
        if theirs == self.calendar:
            return times
        if theirs != STANDARD:
            raise ValueError(
                f"{times.name} is in the calendar {theirs}, but the run is in {self.calendar}"
            )
        return calendars.relabelled(times, self.calendar)

    def read_one(self, name: str, time: Any) -> Any:
        try:
            given = dates.times(pd.Series([time]), calendar=self.calendar)
            return self.read(given).dropna().to_numpy()[0]
        except (ValueError, IndexError):
            wanted = f"a date of the {self.calendar} calendar, written as 2030-12-30 18:00"
            if self.calendar == STANDARD:
                wanted = "a date, written as 2030-12-31 18:00"
            if not self.dated:
                wanted = 'a number; for dates, interval needs a unit, as in "6h"'
            raise ValueError(f"{name} = {time}: must be {wanted}") from None

    def times(self, cycles: Any) -> Array:
        """Numbers, or datetime64, or the dates of a model's calendar."""
        if self.dated:
            return calendars.after(self._origin, self._elapsed(cycles))
        exact: Array = self.anchor + (np.asarray(cycles) - self.offset) * self.step
        return exact.round(9 - int(np.floor(np.log10(self.step))))  # so that 3 × 0.1 is 0.3

    def match(self, times: Any, window: Any = None) -> tuple[Array, Array]:
        """Each time's nearest cycle, the earlier of two, and whether it is within ``window``."""
        times = np.asarray(times)
        if self.dated:
            elapsed = calendars.since(self._origin, times)
            length = calendars.mean_month(self.calendar) if self.unit == "months" else 1
            before = self._cycle_before(elapsed / _SECOND / (length * self.step))
            spans: list[Array] = [elapsed - self._elapsed(before + later) for later in (0, 1)]
            gaps = [abs(each / _SECOND) for each in spans]
        else:
            before = self._cycle_before((times - self.anchor) / self.step)
            gaps = [abs(times - self.times(before + later)) for later in (0, 1)]
        rounding = 0 if self.dated else 1e-6 * self.step
        nearest = before + (gaps[1] < gaps[0] - rounding)
        return nearest, np.minimum(*gaps) <= self._reach(window) + rounding

    def positions(self, times: Any) -> Array:
        """In cycles and their fractions."""
        nearest = self.match(times)[0]
        before, at, after = (self.times(nearest + step) for step in (-1, 0, 1))
        if self.dated:
            times, before, at, after = (
                calendars.since(self._origin, each) / _SECOND for each in (times, before, at, after)
            )
        lags = np.asarray(times) - at
        steps = np.where(lags < 0, at - before, after - at)
        return np.asarray(np.round(nearest + lags / steps, 6))

    @property
    def _origin(self) -> Any:
        date = str(self.anchor).partition(" ")[0]
        if self.calendar == STANDARD:
            return np.datetime64(date, "us")
        return calendars.parse_one(date, self.calendar)

    def _elapsed(self, cycles: Any) -> Array:
        """From the anchor to the cycles, as timedelta64."""
        steps: Array = (np.asarray(cycles) - self.offset) * self.step
        if self.unit == "seconds":
            return np.asarray(np.round(steps * 1e6).astype(int) * _TICK)
        origin = self._origin
        return calendars.since(origin, calendars.months_after(origin, steps.astype(int)))

    def _cycle_before(self, steps: Array) -> Array:
        within = np.clip(np.nan_to_num(steps), -2 * MOST_CYCLES, 2 * MOST_CYCLES)
        return np.asarray(np.floor(within).astype(int) + self.offset)

    def _reach(self, window: Any) -> float:
        if window is None:
            return np.inf
        reach, unit = span("window", window)
        check_number("window", reach, 0)
        if reach and unit != ("seconds" if self.dated else "number"):
            raise ValueError('window must be a number for numbers, and such as "3h" for dates')
        return reach
