"""Dates in CF's calendars.

The days of the world are datetime64, in whichever calendar they were written. The days of a
model's calendar, such as 360_day, are cftime's objects, with None for a missing one.
"""

import re
from collections.abc import Callable
from typing import Any

import cftime
import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.decoding.times import with_plain_offset
from mfenkf.tables.spellings import refuse

STANDARD = "standard"
_OF_THE_WORLD = {
    STANDARD: cftime.DatetimeGregorian,
    "gregorian": cftime.DatetimeGregorian,
    "proleptic_gregorian": cftime.DatetimeProlepticGregorian,
    "julian": cftime.DatetimeJulian,
}
_OF_MODELS = {
    "noleap": cftime.DatetimeNoLeap,
    "365_day": cftime.DatetimeNoLeap,
    "all_leap": cftime.DatetimeAllLeap,
    "366_day": cftime.DatetimeAllLeap,
    "360_day": cftime.Datetime360Day,
}
_TYPES = _OF_THE_WORLD | _OF_MODELS
NAMES = tuple(_TYPES)
_DAYS_IN_A_YEAR = {STANDARD: 365.2425, "noleap": 365, "all_leap": 366, "360_day": 360}

_ISO = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[T ]+(\d\d?)(?::(\d\d)(?::(\d\d)(\.\d+)?)?)?)? ?(?:Z|UTC)?"
)
_EPOCH = cftime.datetime(1970, 1, 1, calendar="proleptic_gregorian").toordinal()


def calendar_of(times: Any) -> str:
    """That of the first date, if it is a model's. For anything else, `STANDARD`."""
    calendar = getattr(_first(times), "calendar", STANDARD)
    return calendar if calendar in _OF_MODELS else STANDARD


def holds_objects(times: Any) -> bool:
    return isinstance(_first(times), cftime.datetime)


def _first(times: Any) -> Any:
    values = np.ravel(times)
    if values.dtype != object:
        return None
    return next((each for each in values if pd.notna(each)), None)


def from_objects(times: pd.Series) -> pd.Series:
    """From cftime's dates to our form."""
    found = {getattr(each, "calendar", "") for each in times.dropna()}
    if found <= set(_OF_THE_WORLD):
        return _each(times, _as_datetime64, np.datetime64("NaT", "us"))
    if len(found) > 1:
        raise ValueError(f"{times.name} mixes calendars: {', '.join(sorted(found - {''}))}")
    return _each(times, lambda date: date, None)


def _as_datetime64(date: Any) -> np.datetime64:
    seconds = (
        86400 * (date.toordinal() - _EPOCH) + 3600 * date.hour + 60 * date.minute + date.second
    )
    return np.datetime64(10**6 * seconds + date.microsecond, "us")


def _each(times: pd.Series, convert: Callable[[Any], Any], missing: Any) -> pd.Series:
    codes, distinct = pd.factorize(times)
    converted = np.array([*map(convert, distinct), missing])[codes]
    return pd.Series(converted, times.index, converted.dtype, times.name)


def date_in(calendar: str, *parts: int) -> Any:
    """The date of this year, month, day and so on, or None if the calendar has none."""
    try:
        return _TYPES[calendar](*parts)
    except ValueError:
        return None


def parse_one(text: str, calendar: str) -> Any:
    if not (found := _ISO.fullmatch(text.strip())):
        return None
    *whole, fraction = found.groups("0")
    return date_in(calendar, *map(int, whole), round(1e6 * float(fraction)))


def is_iso(text: str) -> bool:
    return bool(_ISO.fullmatch(text.strip()))


def parse(text: pd.Series, calendar: str) -> pd.Series:
    dates = _each(text, lambda word: parse_one(str(word), calendar), None)
    problem = f"is not a date of the calendar {calendar}. Write it as 2030-12-30 18:00."
    refuse(text, text.notna() & dates.isna(), problem)
    return from_objects(dates)


def relabelled(times: pd.Series, calendar: str) -> pd.Series:
    """The days of the same name in another calendar. Those that it lacks are missing."""

    def convert(date: pd.Timestamp) -> Any:
        return date_in(calendar, *date.timetuple()[:6], date.microsecond)

    return from_objects(_each(times, convert, None))


def from_numbers(numbers: pd.Series, units: str, calendar: str) -> pd.Series:
    """``units`` are such as "days since 2030-01-01"."""
    codes, distinct = pd.factorize(numbers)
    try:
        dates = cftime.num2date(np.asarray(distinct), with_plain_offset("time", units), calendar)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"time is in {units}, which cannot be read as dates: {error}") from None
    return from_objects(pd.Series(np.array([*dates, None])[codes], numbers.index, object, "time"))


def spelled(date: Any) -> str:
    """In ISO form. A model's calendar is named after its date."""
    if calendar_of(date) != STANDARD:
        return f"{date.isoformat()} {date.calendar}"
    return str(pd.Timestamp(_as_datetime64(date) if holds_objects(date) else date).isoformat())


def shown(time: Any) -> str:
    """For a message. A date of the world is in UTC, and says so. Other times have no zone."""
    if isinstance(time, np.datetime64 | pd.Timestamp):
        return f"{pd.Timestamp(time)} UTC"
    return str(time)


def since(origin: Any, dates: Any) -> Array:
    """The timedelta64 from one date to others."""
    if isinstance(origin, np.datetime64):
        return np.asarray(np.asarray(dates) - origin)
    codes, distinct = pd.factorize(np.ravel(np.asarray(dates, object)))
    spans = np.array([*(date - origin for date in distinct), None], "m8[us]")
    return np.asarray(spans[codes].reshape(np.shape(dates)))


def after(origin: Any, spans: Array) -> Array:
    """The inverse of `since`."""
    return np.asarray(
        origin + (spans if isinstance(origin, np.datetime64) else spans.astype(object))
    )


def sortable(times: pd.Series) -> Array:
    """Numbers or datetime64 as they are, and a model's dates as spans."""
    if times.dtype != object:
        return np.asarray(times)
    return since(_first(times), times)


def mean_month(calendar: str) -> float:
    """In seconds."""
    return 86400 * _DAYS_IN_A_YEAR[calendar] / 12


def months_after(origin: Any, months: Array) -> Array:
    """On the same day of the month, or on its last."""
    if isinstance(origin, np.datetime64):
        first = origin.astype("M8[M]")
        day = origin.astype("M8[D]")
        last_days = (first + months + 1) - np.timedelta64(1, "D")
        return np.asarray(np.minimum(first + months + (day - first), last_days) + (origin - day))

    def later(count: int) -> Any:
        years, month = divmod(origin.month - 1 + int(count), 12)
        start = origin.replace(year=origin.year + years, month=month + 1, day=1)
        return start.replace(day=min(origin.day, start.daysinmonth))

    distinct, codes = np.unique(months, return_inverse=True)
    return np.array(list(map(later, distinct)), object)[codes].reshape(np.shape(months))
