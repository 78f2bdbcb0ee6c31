"""Names, numbers and dates as people write them. What is ambiguous is refused, never guessed."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

PLACES = ("x", "y", "z", "latitude", "longitude", "depth", "height", "level", "pressure")
LABELS = ("time", "station", "variable", "withheld")
ROLES = (*LABELS, "value", "error", "variance")

_SYNONYMS = {
    "time": "date datetime date_time timestamp time_utc valid_time",
    "value": "values observation obs measurement",
    "error": "sigma std sd stdev standard_deviation uncertainty",
    "variance": "error_variance",
    "variable": "field quantity parameter",
    "station": "station_id station_name sensor site buoy platform",
    "latitude": "lat",
    "longitude": "lon long lng",
}
_MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_NOTHING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
_DAY_AND_MONTH = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{4}|\d{2})(?!\d)"
_ISO = r"\d{4}-\d\d-\d\d"
_ZONE = re.compile(r"(?:\d[T ]\d\d|:\d\d).*(?:[-+]\d|Z|UTC|GMT)")
_NO_DATE = "is not a date. Write it as 2030-12-31 18:00."


def plain(text: Any) -> str:
    """A label without its letter case, its padding, and the quirks of Unicode."""
    text = unicodedata.normalize("NFKC", str(text)).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.split()).casefold()


def column_name(text: Any) -> str:
    """Our name for a column: ``Lat (°N)`` is ``latitude``."""
    name = re.sub(r"[ -]", "_", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", plain(text)))
    return _MEANINGS.get(name, name)


def refuse(column: pd.Series, bad: Any, problem: str) -> None:
    """Raise for the first entry that ``bad`` marks, if there is one."""
    if np.any(bad):
        first = int(np.argmax(bad))
        where = f"{column.index.name or 'row'} {column.index[first]}"
        raise ValueError(f"{where}: {column.name} = {column.iloc[first]!s:.40} {problem}")


def _each_once(column: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """Convert each distinct text once, indexed by the row in which it first stands."""
    codes, distinct = pd.factorize(column)
    rows = column.index[(codes >= 0) & ~pd.Series(codes).duplicated().to_numpy()]
    words = [str(word).strip() if str(word).isascii() else _ascii(word) for word in distinct]
    text = pd.Series(words, rows, dtype=object, name=column.name)
    given = np.array([word.lower() not in _NOTHING for word in words], bool)
    converted = convert(text[given]).set_axis(np.flatnonzero(given))
    return converted.reindex(codes).set_axis(column.index).rename(column.name)


def _ascii(word: str) -> str:
    return unicodedata.normalize("NFKC", word).replace("−", "-").replace("\u200b", "").strip()


def labels(column: pd.Series) -> pd.Series:
    """Names as categories. Spellings that differ only in case or padding become the first one."""
    codes, distinct = pd.factorize(column)
    first: dict[str, str] = {}
    words = (
        name.decode(errors="replace") if isinstance(name, bytes) else name for name in distinct
    )
    names = [first.setdefault(plain(name), str(name).strip()) for name in words]
    merged, categories = pd.factorize(pd.Index([*names, ""]))
    return pd.Series(pd.Categorical.from_codes(merged[codes], categories), column.index)


def flags(column: pd.Series) -> pd.Series:
    def convert(text: pd.Series) -> pd.Series:
        yes = text.str.lower().isin(["true", "yes", "y", "x", "1", "1.0"])
        no = text.str.lower().isin(["false", "no", "n", "0", "0.0"])
        refuse(text, ~(yes | no), "must be true or false")
        return yes.astype(float)

    return _each_once(column, convert) == 1


def decimal_mark(columns: Iterable[pd.Series]) -> str:
    """Whether the numbers that are still text have a decimal point or a decimal comma."""
    doubtful = None
    for column in columns:
        if is_numeric_dtype(column):
            continue
        text = column.dropna().astype(str)
        text = text[text.str.contains(",", regex=False)].iloc[:10_000]
        text = text[text.str.fullmatch(r"\s*[-+−]?[\d\s.,']+([eE][-+]?\d+)?\s*")]
        if text.str.contains(r",\d+[.,]").any():
            return "."
        if not text.str.fullmatch(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*").all():
            return ","
        doubtful = text if len(text) else doubtful
    if doubtful is not None:
        refuse(doubtful, True, 'may have a decimal comma or thousands. Set decimal to "," or ".".')
    return "."


def numbers(column: pd.Series, decimal: str = ".") -> pd.Series:
    if is_numeric_dtype(column):
        return column.astype(float)
    group = "." if decimal == "," else ","
    grouped = rf"[-+]?[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+(?:[{decimal}]\d*)?"

    def convert(text: pd.Series) -> pd.Series:
        bare = text.mask(
            text.str.fullmatch(grouped), text.str.replace(f"[{group} ']", "", regex=True)
        )
        other = bare.str.contains(group, regex=False) & (bare != "")
        bare = bare.str.replace(decimal, ".", regex=False)
        bad = other | pd.to_numeric(bare, errors="coerce").isna()
        refuse(text, bad, f'is not a number with the decimal mark "{decimal}"')
        return bare.astype(float)

    typed = np.array([isinstance(entry, float) for entry in column], bool)
    values = _each_once(column.mask(typed), convert).to_numpy(float, copy=True)
    values[typed] = column[typed]
    return pd.Series(values, column.index, name=column.name)


def times(column: pd.Series, dayfirst: bool | None = None, decimal: str = ".") -> pd.Series:
    """Numbers, or dates in UTC without a zone."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if is_numeric_dtype(column):
        return column.astype(float)
    if is_datetime64_any_dtype(column):
        return _universal(column)
    refuse(column, column.dtype.kind == "m", "is a duration. Give numbers or dates.")
    if re.match(_ISO, str(column.iloc[0])):
        with suppress(ValueError):
            return _parsed(column, format="ISO8601")

    def convert(text: pd.Series) -> pd.Series:
        if text.iloc[:100].str.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?").all():
            return numbers(text, "," if text.str.contains(",").any() else decimal)
        return _dates(text, dayfirst)

    return _each_once(column, convert)


def _universal(column: pd.Series, **options: Any) -> pd.Series:
    return pd.to_datetime(column, utc=True, **options).dt.tz_localize(None).dt.as_unit("us")


def _parsed(text: pd.Series, **options: Any) -> pd.Series:
    """Times with and without a zone go apart, for pandas 2 gives one the zone of the row before."""
    codes, words = pd.factorize(text)
    zoned = np.array([bool(_ZONE.search(str(word))) for word in words], bool)
    dates = np.full(len(words) + 1, np.datetime64("NaT", "us"))  # the last is for empty rows
    for group in map(np.flatnonzero, (zoned, ~zoned)):
        dates[group] = _universal(pd.Series(words[group], dtype=object), **options)
    return pd.Series(dates[codes], text.index, name=text.name)


def _dates(text: pd.Series, dayfirst: bool | None) -> pd.Series:
    """Spellings other than ISO's are slow to read. But apart, the days and the hours are few."""
    words = text.tolist()
    cuts = [word.find(":") - 2 if ":" in word[2:] else len(word) for word in words]
    days, hours = (text.copy() for _ in range(2))
    days[:] = [word[:cut].rstrip(" T,") for word, cut in zip(words, cuts, strict=True)]
    hours[:] = [word[cut:] or "00:00" for word, cut in zip(words, cuts, strict=True)]
    dates = _each_once(days, lambda each: _days(each, dayfirst)) + _each_once(
        hours, _since_midnight
    )
    refuse(text, dates.isna(), _NO_DATE)
    return dates


def _days(text: pd.Series, dayfirst: bool | None) -> pd.Series:
    refuse(text, ~text.str.contains(r"\d{4}|\w[./ -]\w+[./ -]\d\d"), _NO_DATE)
    parts = text.str.extract(_DAY_AND_MONTH)
    first, second = parts[0].astype(float), parts[2].astype(float)
    if dayfirst is None:
        dayfirst = not (second > 12).any()
        if dayfirst and not (first > 12).any():
            unclear = first.notna() & (first != second) & (parts[1] != ".")
            refuse(text, unclear, "may have the day or the month first. Set dayfirst.")
    # Pandas would swap a day and a month that do not fit, in silence.
    misplaced = (second if dayfirst else first) > 12
    refuse(text, misplaced, f"has the day {'second' if dayfirst else 'first'}, unlike the others")
    if dayfirst:
        text = text.str.replace(_DAY_AND_MONTH, r"\3/\1/\4", regex=True)
    return _any_spelling(text)


def _since_midnight(text: pd.Series) -> pd.Series:
    stamps = "2000-01-01 " + text.str.replace(r"\s*(UTC|GMT)$", "", regex=True)
    times = _parsed(stamps, format="ISO8601", errors="coerce").to_numpy(copy=True)
    if (left := np.isnat(times)).any():
        times[left] = _any_spelling(stamps[left])
    return pd.Series(times - np.datetime64("2000-01-01"))


def _any_spelling(text: pd.Series) -> pd.Series:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return _parsed(text, format="mixed", errors="coerce")
