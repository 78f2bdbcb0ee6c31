"""When the cycles are, and which cycle an observation belongs to."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import Array, check_number, check_positive
from mfenkf.observations import spellings

MOST_CYCLES = 10_000_000
_TICK = np.timedelta64(1, "us")


@dataclass(frozen=True)
class Clock:
    """Cycle k is at ``anchor + (k - offset) step``, and the initial members at cycle 0.

    Attributes:
        anchor: A number, or a date in ISO form.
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

    def anchored(self, time: Any, cycle: int) -> Clock:
        """The same steps, with ``cycle`` at ``time``."""
        if pd.isna(time):
            raise ValueError("observations has no row with a time")
        anchor = float(time) if self.unit == "number" else pd.Timestamp(time).isoformat()
        return replace(self, anchor=anchor, offset=cycle)

    def read(self, times: pd.Series) -> pd.Series:
        """Check that ``times`` are of this clock's kind. 20301231 is a date if it has to be."""
        dated = times.dtype.kind == "M"
        if dated and self.unit == "number":
            raise ValueError(f'{times.name} holds dates, so interval needs a unit, as in "6h"')
        if not dated and self.unit != "number":
            digits = times.map("{:.0f}".format, na_action="ignore")
            dates = pd.to_datetime(
                digits.str.ljust(14, "0"), format="%Y%m%d%H%M%S", errors="coerce"
            )
            problem = "is a number, but interval is a duration. Write dates as 2030-12-31 18:00."
            spellings.refuse(times, times.notna() & (dates.isna() | (times < 1e7)), problem)
            return dates.dt.as_unit("us")
        return times

    def read_one(self, name: str, time: Any) -> Any:
        try:
            return self.read(spellings.times(pd.Series([time]))).dropna().to_numpy()[0]
        except (ValueError, IndexError):
            wanted = "a date, written as 2030-12-31 18:00"
            if self.unit == "number":
                wanted = 'a number; for dates, interval needs a unit, as in "6h"'
            raise ValueError(f"{name} = {time}: must be {wanted}") from None

    def times(self, cycles: Any) -> Array:
        steps: Array = (np.asarray(cycles) - self.offset) * self.step
        if self.unit == "number":  # so that the third cycle of 0.1 is at 0.3
            exact: Array = self.anchor + steps
            return exact.round(9 - int(np.floor(np.log10(self.step))))
        anchor = np.datetime64(str(self.anchor), "us")
        if self.unit == "seconds":
            return np.asarray(anchor + np.round(steps * 1e6).astype(int) * _TICK)
        first = anchor.astype("M8[M]")
        months, day = first + steps.astype(int), anchor.astype("M8[D]")
        days = np.minimum(months + (day - first), (months + 1) - np.timedelta64(1, "D"))
        return np.asarray(days + (anchor - day))

    def match(self, times: Any, window: Any = None) -> tuple[Array, Array]:
        """Each time's nearest cycle, the earlier of two, and whether it is within ``window``."""
        times, length = np.asarray(times), self.step
        if self.unit == "number":
            elapsed = times - self.anchor
        else:
            elapsed = (times - np.datetime64(str(self.anchor), "us")) / np.timedelta64(1, "s")
            length *= 2_629_746 if self.unit == "months" else 1  # the mean month
        steps = np.clip(np.nan_to_num(elapsed / length), -2 * MOST_CYCLES, 2 * MOST_CYCLES)
        before = np.floor(steps).astype(int) + self.offset
        gaps = [abs(times - self.times(before + later)) for later in (0, 1)]
        if self.unit != "number":
            gaps = [gap / np.timedelta64(1, "s") for gap in gaps]
        rounding = 1e-6 * length if self.unit == "number" else 0
        reach = np.inf
        if window is not None:
            reach, unit = span("window", window)
            check_number("window", reach, 0)
            if reach and unit != ("number" if self.unit == "number" else "seconds"):
                raise ValueError('window must be a number for numbers, and such as "3h" for dates')
        return before + (gaps[1] < gaps[0] - rounding), np.minimum(*gaps) <= reach + rounding


def span(name: str, value: Any) -> tuple[float, str]:
    """A length of time, and its unit."""
    if isinstance(value, Real) and not isinstance(value, np.timedelta64):
        return float(value), "number"
    if isinstance(value, str):
        if found := re.fullmatch(r"(\d*) ?(month|year)s?", value.strip().lower()):
            return int(found[1] or 1) * (12 if found[2] == "year" else 1), "months"
        if re.fullmatch(r"[\d.]* ?M[SE]?", value.strip()):  # months to some, minutes to others
            raise ValueError(f'{name} = {value} is unclear: write it as "1 month" or as "1 min"')
        if re.fullmatch(r"[\d.]+(e[-+]?\d+)?", value.strip()):
            return float(value), "number"
    if isinstance(value, str | timedelta | np.timedelta64):
        try:
            text = re.sub(r"(?<=[\d ])d\b", "D", value.lower()) if isinstance(value, str) else value
            return pd.Timedelta(text).total_seconds(), "seconds"
        except ValueError:
            pass
    raise ValueError(
        f'{name} must be a number, or such as "6h", "1 day" or "1 month", not {value!r}'
    )
