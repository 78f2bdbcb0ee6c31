"""Names, numbers and dates as people write them. What is ambiguous is refused, never guessed."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype
from pandas.tseries.api import guess_datetime_format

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
_DAY_AND_MONTH = r"^(\d{1,2})([./-])(\d{1,2})[./-](?:\d{4}|\d{2})(?!\d)"
_ZONES = r"\s*(?:UTC|GMT)$"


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
    names = [first.setdefault(plain(name), str(name).strip()) for name in distinct]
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

    def convert(text: pd.Series) -> pd.Series:
        if text.iloc[:100].str.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?").all():
            return numbers(text, "," if text.str.contains(",").any() else decimal)
        return _dates(text, dayfirst)

    return _each_once(column, convert)


def _universal(column: pd.Series, **options: Any) -> pd.Series:
    return pd.to_datetime(column, utc=True, **options).dt.tz_localize(None).dt.as_unit("us")


def _dates(text: pd.Series, dayfirst: bool | None) -> pd.Series:
    dates = _universal(text, format="ISO8601", errors="coerce").to_numpy(copy=True)
    if (left := np.isnat(dates)).any():
        rest = text[left].str.replace(_ZONES, "", regex=True)
        refuse(rest, ~rest.str.contains(r"\d{4}|\w[./ -]\w+[./ -]\d\d"), "is not a date")
        parts = rest.str.extract(_DAY_AND_MONTH)
        short = parts[0].notna().to_numpy()
        if short.any() and dayfirst is None:
            dayfirst = _day_comes_first(rest[short], parts[short])
        for kind, first in ((short, bool(dayfirst)), (~short, False)):
            if kind.any():
                dates[np.flatnonzero(left)[kind]] = _parse(rest[kind], first)
        if short.any():  # pandas swaps a day and a month that do not fit, in silence
            month = parts[2 if dayfirst else 0][short].astype(int)
            refuse(rest[short], month > 12, f"has the month {'second' if dayfirst else 'first'}")
        refuse(text, np.isnat(dates), "is not a date. Write it as 2030-12-31 18:00.")
    return pd.Series(dates)


def _day_comes_first(text: pd.Series, parts: pd.DataFrame) -> bool:
    first, second = parts[0].astype(int), parts[2].astype(int)
    if (second > 12).any():
        return False
    if not ((first > 12).any() or (parts[1] == ".").all()):
        refuse(text, first != second, "may have the day or the month first. Set dayfirst.")
    return True


def _parse(text: pd.Series, dayfirst: bool) -> Any:
    """By the format of the first entry, which is fast, and what does not fit it one by one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        layout = guess_datetime_format(text.iloc[0], dayfirst=dayfirst) or "mixed"
        options = {"dayfirst": dayfirst, "errors": "coerce"}
        dates = _universal(text, format=layout, **options).to_numpy(copy=True)
        if (left := np.isnat(dates)).any():
            dates[left] = _universal(text[left], format="mixed", **options)
    return dates
