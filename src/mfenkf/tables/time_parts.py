"""Putting a time together from a date, a time of day, or their parts."""

import re

import numpy as np
import pandas as pd

from mfenkf.tables import dates
from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.spellings import each_once, numbers, refuse
from mfenkf.units import conversion


def with_century(text: pd.Series) -> pd.Series:
    """As in POSIX, from 1969 to 2068."""

    def whole(found: re.Match[str]) -> str:
        return f"{19 if int(found[1]) > 68 else 20}{found[1]}-{found[2]:0>2}-{found[3]:0>2}"

    return text.str.replace(r"^(\d\d)[-./](\d\d?)[-./](\d\d?)(?!\d)", whole, regex=True)


def days_from(sheet: Sheet, parts: dict[str, SourceColumn]) -> pd.Series:
    """A year of two digits lies from 1969 to 2068, as in POSIX."""
    year = _whole(sheet, parts["year"], 0, 9999)
    if parts["year"].name.lstrip("#") == "yy" or year.max() > 68:
        year = year.mask(year < 69, year + 2000).mask(year.between(69, 99), year + 1900)
    if "month" in parts and ("day" in parts or "day_of_year" not in parts):
        day = _whole(sheet, parts["day"], 1, 31) if "day" in parts else 1
        keys = 10_000 * year + 100 * _whole(sheet, parts["month"], 1, 12) + day
        return _spelled_out(keys, "{:04}-{:02}-{:02}")
    days = _whole(sheet, parts["day_of_year"], 1, 366)
    moments = dates.from_digits(10_000 * year + 101) + pd.to_timedelta(days - 1, unit="D")
    refuse(days, moments.notna() & (moments.dt.year != year), "is beyond the end of its year")
    return moments


def clock_from(sheet: Sheet, hours: list[SourceColumn]) -> pd.Series:
    cells = sheet.cells(hours[0])
    if len(hours) == 1:
        packed = hours[0].name in ("hhmm", "hrmn") and cells.dtype.kind in "fiu"
        return _spelled_out(100 * cells, "{:02}:{:02}:{:02}") if packed else cells
    seconds = 3600 * _whole(sheet, hours[0], 0, 24) + 60 * _whole(sheet, hours[1], 0, 59)
    if len(hours) > 2:
        seconds += numbers(sheet.cells(hours[2]))
    return pd.to_timedelta(seconds, unit="s")


def joined(days: pd.Series, clocks: pd.Series) -> pd.Series:
    """As one text. A row that lacks either has no time."""

    def as_day(text: pd.Series) -> pd.Series:
        text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", regex=True)
        return text.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "", regex=True)

    clocks = _clock_of(clocks) if clocks.dtype.kind == "m" else each_once(clocks, _as_clock)
    days = each_once(days, as_day)
    given = (days.notna() & clocks.notna()).to_numpy()
    joined = np.full(len(days), None, object)
    joined[given] = days.to_numpy(object)[given] + " " + clocks.to_numpy(object)[given]
    return pd.Series(joined, days.index, object)


def with_lag(times: pd.Series, sheet: Sheet) -> tuple[pd.Series, list[SourceColumn]]:
    """A satellite's file has one time, and each pixel's difference from it."""
    for column in sheet.columns:
        named = re.fullmatch(r"(\w+_)?dtime", column.name) and not column.known
        if named and column.unit and times.dtype.kind == "M":
            seconds = conversion(column.header, column.unit, "s").values(
                numbers(sheet.cells(column))
            )
            lags = pd.to_timedelta(seconds.fillna(0), unit="s").to_numpy()
            return (times + lags).dt.as_unit("us"), [column]
    return times, []


def _whole(sheet: Sheet, column: SourceColumn, low: int, high: int) -> pd.Series:
    values = numbers(sheet.cells(column).rename(column.header))
    bad = values.notna() & ~(values.between(low, high) & (values % 1 == 0))
    refuse(values, bad, f"must be a whole number from {low} to {high}")
    return values


def _spelled_out(keys: pd.Series, pattern: str, base: int = 100) -> pd.Series:
    """Three numbers in one, such as 20301231, as text."""
    codes, distinct = pd.factorize(keys)
    words = [
        pattern.format(int(k // base**2), int(k // base % base), int(k % base)) for k in distinct
    ]
    return pd.Series(np.array([*words, None], object)[codes], keys.index, object, keys.name)


def _as_clock(text: pd.Series) -> pd.Series:
    """Bare numbers are hours, or else hhmm, or hhmmss, whichever the longest is."""
    if text.str.fullmatch(r"[\d.]+ ?(Z|UTC|GMT)").all():
        return _as_clock(text.str.rstrip(" ZUTCGM")) + " UTC"
    if not text.str.fullmatch(r"\d+(\.\d+)?Z?").all():
        return text
    digits = text.str.replace(r"(\.0+)?Z?$", "", regex=True)
    values = digits.astype(float)
    if values.max() <= 24 and digits.str.replace(r"\..*", "", regex=True).str.len().max() <= 2:
        return _clock_of(pd.to_timedelta(values, unit="h"))
    refuse(text, values % 1 != 0, "is not a time of day")
    return _spelled_out(values * (100 if digits.str.len().max() <= 4 else 1), "{:02}:{:02}:{:02}")


def _clock_of(spans: pd.Series) -> pd.Series:
    seconds = spans.dt.total_seconds().round()
    return _spelled_out(seconds, "{:02}:{:02}:{:02}", base=60)
