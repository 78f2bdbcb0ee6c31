"""Times as people write them. What is ambiguous is refused, never guessed."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from mfenkf.tables import calendars, zones
from mfenkf.tables.spellings import each_once, numbers, refuse

_DAY_AND_MONTH = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{4}|\d{2})(?!\d)"
_ISO = r"\d{4}-\d\d-\d\d"
_NUMBER = r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?"
_NO_DATE = "is not a date. Write it as 2030-12-31 18:00, or set calendar."


def times(
    column: pd.Series,
    dayfirst: bool | None = None,
    decimal: str = ".",
    *,
    stated: pd.Series | None = None,
    zone: str | None = None,
    calendar: str | None = None,
) -> pd.Series:
    """Numbers, or dates in UTC without a zone, or the dates of a model's calendar.

    Args:
        stated: The zone of each row, for the times that do not hold their own.
        zone: The user's setting, which decides what an ambiguous name of a zone means.
        calendar: Of dates that are written out.
    """
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if is_numeric_dtype(column):
        return column.astype(float)
    refuse(column, column.dtype.kind == "m", "is a duration. Give numbers or dates.")
    if column.dtype == object and calendars.holds_objects(column):
        return calendars.from_objects(column)
    if calendar not in (None, calendars.STANDARD, "gregorian", "proleptic_gregorian"):
        return _in_calendar(column, str(calendar), dayfirst, decimal)
    if is_datetime64_any_dtype(column):
        if stated is None or column.dt.tz is not None:
            return _universal(column)
        return zones.to_universal(_universal(column), stated, zone)
    if stated is None and (dates := _as_iso(column)) is not None:
        return dates

    text, own = _without_zones(column)
    dates = _as_iso(text)
    if dates is None:
        dates = _written(text, dayfirst, decimal)
    if dates.dtype.kind != "M":
        return dates
    if stated is not None:
        own = own.where(own.notna(), stated.to_numpy())
    return zones.to_universal(dates, own, zone)


def from_digits(numbers: pd.Series) -> pd.Series:
    """20301231 and 203012311800 as dates. Other numbers give NaT."""
    digits = numbers.map("{:.0f}".format, na_action="ignore").astype(object)
    dates = pd.to_datetime(digits.str.ljust(14, "0"), format="%Y%m%d%H%M%S", errors="coerce")
    whole = (numbers % 1 == 0) & digits.str.len().isin([8, 10, 12, 14])
    return dates.dt.as_unit("us").where(whole)


def _in_calendar(
    column: pd.Series, calendar: str, dayfirst: bool | None, decimal: str
) -> pd.Series:
    """Only ISO's spelling can have a day that the world lacks, such as 30 February."""
    text = column.astype(str).where(column.notna())
    if text.dropna().iloc[:100].map(calendars.is_iso).any():
        return calendars.parse(text, calendar)
    usual = times(column, dayfirst, decimal)
    if usual.dtype.kind != "M":
        return usual
    dates = calendars.relabelled(usual, calendar)
    refuse(text, usual.notna() & dates.isna(), f"is not a date of the calendar {calendar}")
    return dates


def _without_zones(column: pd.Series) -> tuple[pd.Series, pd.Series]:
    """We read the names of zones ourselves, for pandas ignores EST and reverses UTC-5."""
    codes, words = pd.factorize(column)
    parts = np.full((len(words) + 1, 2), None)
    for row, word in enumerate(words.tolist()):
        parts[row] = zones.split(str(word).strip())
    text, own = (pd.Series(part[codes], column.index, object, column.name) for part in parts.T)
    return text, own


def _as_iso(column: pd.Series) -> pd.Series | None:
    """The quick way, if all are spelled so."""
    if re.match(_ISO, str(column.iloc[0])):
        with suppress(ValueError):
            return _parsed(column, format="ISO8601")
    return None


def _written(column: pd.Series, dayfirst: bool | None, decimal: str) -> pd.Series:
    def convert(text: pd.Series) -> pd.Series:
        if text.iloc[:100].str.fullmatch(_NUMBER).all():
            return numbers(text, "," if text.str.contains(",").any() else decimal)
        return _dates(text, dayfirst)

    return each_once(column, convert)


def _universal(column: pd.Series, **options: Any) -> pd.Series:
    return pd.to_datetime(column, utc=True, **options).dt.tz_localize(None).dt.as_unit("us")


def _parsed(text: pd.Series, **options: Any) -> pd.Series:
    """Times with and without a zone go apart, for pandas 2 gives one the zone of the row before."""
    codes, words = pd.factorize(text)
    zoned = np.array([zones.has_offset(str(word)) for word in words.tolist()], bool)
    dates = np.full(len(words) + 1, np.datetime64("NaT", "us"))  # the last is for empty rows
    for group in map(np.flatnonzero, (zoned, ~zoned)):
        dates[group] = _universal(pd.Series(words[group], dtype=object), **options)
    return pd.Series(dates[codes], text.index, name=text.name)


def _dates(text: pd.Series, dayfirst: bool | None) -> pd.Series:
    """Spellings other than ISO's are slow to read. But apart, the days and the hours are few."""
    words = text.tolist()
    cuts = [word.find(":") - 2 if ":" in word[2:] else len(word) for word in words]
    days = text.copy()
    hours = text.copy()
    days[:] = [word[:cut].rstrip(" T,_") for word, cut in zip(words, cuts, strict=True)]
    hours[:] = [word[cut:] or "00:00" for word, cut in zip(words, cuts, strict=True)]
    dates = each_once(days, lambda each: _days(each, dayfirst)) + each_once(hours, _since_midnight)
    refuse(text, dates.isna(), _NO_DATE)
    return dates


def _days(text: pd.Series, dayfirst: bool | None) -> pd.Series:
    refuse(text, ~text.str.contains(r"\d{4}|\w[./ -]\w+[./ -]\d\d"), _NO_DATE)
    parts = text.str.extract(_DAY_AND_MONTH)
    first = parts[0].astype(float)
    second = parts[2].astype(float)
    if dayfirst is None:
        _warn_if_year_may_be_first(text, parts)
        dayfirst = not (second > 12).any()
        if dayfirst and not (first > 12).any():
            unclear = first.notna() & (first != second) & (parts[1] != ".")
            refuse(text, unclear, "may have the day or the month first. Set dayfirst.")
    # Pandas would swap a day and a month that do not fit, in silence.
    misplaced = (second if dayfirst else first) > 12
    refuse(text, misplaced, f"has the day {'second' if dayfirst else 'first'}, unlike the others")
    if dayfirst:
        text = text.str.replace(_DAY_AND_MONTH, r"\3/\1/\4", regex=True)
    dates = _any_spelling(text)
    if (far := dates.isna()).any():  # pandas 2 parses only the years 1678 to 2261
        days = [calendars.parse_one(word, "proleptic_gregorian") for word in text[far]]
        dates[far.to_numpy()] = calendars.from_objects(pd.Series(days, dtype=object)).to_numpy()
    return dates


def _warn_if_year_may_be_first(text: pd.Series, parts: pd.DataFrame) -> None:
    """In 30-07-01. A year changes less often than a day."""
    short = parts[(parts[3].str.len() == 2) & (parts[1] != ".")]
    first, second, third = (short[place].astype(int) for place in (0, 2, 3))
    possible = (first > 12).any() and (second <= 12).all() and third.between(1, 31).all()
    if possible and first.nunique() <= third.nunique():
        message = (
            f"{text[short.index].iloc[0]} is read with its year last. If so, set dayfirst. If the "
            "year is first, add (yy-mm-dd) to the header."
        )
        warnings.warn(message, stacklevel=2)


def _since_midnight(text: pd.Series) -> pd.Series:
    stamps = "2000-01-01 " + text.str.strip()
    stamps = stamps.str.replace(
        r"^2000-01-01 24(:00(?::00)?)(?![:\d])", r"2000-01-02 00\1", regex=True
    )
    moments = _parsed(stamps, format="ISO8601", errors="coerce").to_numpy(copy=True)
    if (left := np.isnat(moments)).any():
        moments[left] = _any_spelling(stamps[left])
    return pd.Series(moments - np.datetime64("2000-01-01"))


def _any_spelling(text: pd.Series) -> pd.Series:
    """But for those that still hold the name of a zone, which pandas may misread."""
    named = text.map(lambda word: zones.mentioned(word) not in (None, "UTC", "GMT")).astype(bool)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return _parsed(text.mask(named), format="mixed", errors="coerce")
