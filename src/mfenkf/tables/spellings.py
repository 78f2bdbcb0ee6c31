"""Names and numbers as people write them. What is ambiguous is refused, never guessed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

VERTICALS = ("z", "depth", "height", "level", "pressure")
PLACES = ("x", "y", "latitude", "longitude", *VERTICALS)
LABELS = ("time", "station", "variable", "withheld")
ROLES = (*LABELS, "value", "error", "variance")
PERIOD = ("mean_from", "mean_to")
MEANINGS = ("standard_name", "cell_methods")

_MOST_NAMES = 12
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
_OUR_NAMES = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_DASHES = {"-", "--", "---", "–", "—"}
_NOTHING = {"", *_DASHES, "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "mm"}
_LONGEST_LABEL = 200
HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_SIXTIETHS = r"([0-5]?\d(?:\.\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"^([-+]?)(\d+)[:°] ?{_SIXTIETHS}(?:[:'′] ?{_SIXTIETHS})?['′\"]*(?= ?[NSEW]?$)"
)
BRACKETS = re.compile(r"(?<=\S)\s*[(\[](.*)[)\]]$")


def plain(text: Any) -> str:
    """A label without its letter case, its padding, and the quirks of Unicode."""
    text = unicodedata.normalize("NFKC", str(text)).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.split()).casefold()


def bare(text: Any) -> str:
    """A header without its unit: ``Water Temp (K)`` is ``water_temp``."""
    return re.sub(r"[ -]", "_", BRACKETS.sub("", plain(text)))


def column_name(text: Any) -> str:
    """Our name for a column: ``Lat (°N)`` is ``latitude``."""
    name = bare(text)
    return _OUR_NAMES.get(name, name)


def refuse(column: pd.Series, bad: Any, problem: str) -> None:
    """Raise for the first entry that ``bad`` marks, if there is one."""
    if np.any(bad):
        first = int(np.argmax(bad))
        where = f"{column.index.name or 'row'} {column.index[first]}"
        cell = str(column.iloc[first])[:40]
        raise ValueError(printable(f"{where}: {column.name} = {cell} {problem}"))


def printable(text: str) -> str:
    """Without the characters by which a file could steer a terminal."""
    return "".join(each if each.isprintable() else " " for each in text)


def some(names: Sequence[str]) -> str:
    """The first few, for a message."""
    shown = ", ".join(f"{name:.40}" for name in names[:_MOST_NAMES])
    return f"{shown}, and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else shown


def first_words(cells: pd.Series) -> pd.Series:
    """A sample of a column, as text."""
    return cells.iloc[:1000].dropna().astype(str).str.strip()


def each_once(column: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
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
    long = np.array([len(name) > _LONGEST_LABEL for name in (*names, "")])
    refuse(
        column, long[codes], f"has over {_LONGEST_LABEL} characters. Is a quotation mark astray?"
    )
    merged, categories = pd.factorize(pd.Index([*names, ""]))
    return pd.Series(pd.Categorical.from_codes(merged[codes], categories), column.index)


def booleans(column: pd.Series) -> pd.Series:
    def convert(text: pd.Series) -> pd.Series:
        yes = text.str.lower().isin(["true", "yes", "y", "x", "1", "1.0"])
        no = text.str.lower().isin(["false", "no", "n", "0", "0.0"])
        refuse(text, ~(yes | no), "must be true or false")
        return yes.astype(float)

    return each_once(column, convert) == 1


def decimal_mark(columns: Iterable[pd.Series]) -> str:
    """Whether the numbers that are still text have a decimal point or a decimal comma."""
    doubtful = None
    for column in columns:
        if is_numeric_dtype(column):
            continue
        text = column.dropna().astype(str)
        text = text[text.str.contains(",", regex=False)].iloc[:10_000]
        text = text[text.str.fullmatch(r"\s*[-+−]?[\d\s.,']+([eE][-+]?\d+)?\s*")]
        problem = 'may be a number and a code. Split it, or else set decimal to ",".'
        refuse(text, text.str.fullmatch(r"[-+]0\d{3,},\d"), problem)
        if text.str.contains(r",\d+[.,]").any():
            return "."
        if not text.str.fullmatch(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*").all():
            return ","
        doubtful = text if len(text) else doubtful
    if doubtful is not None:
        refuse(doubtful, True, 'may have a decimal comma or thousands. Set decimal to "," or ".".')
    return "."


def _in_degrees(found: re.Match[str]) -> str:
    sign, degrees, minutes, seconds = found.groups("0")
    return f"{sign}{int(degrees) + float(minutes) / 60 + float(seconds) / 3600:.10f}"


def numbers(column: pd.Series, decimal: str = ".") -> pd.Series:
    if is_numeric_dtype(column):
        return column.astype(float)
    group = "." if decimal == "," else ","
    grouped = rf"[-+]?[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+(?:[{decimal}]\d*)?"

    def convert(text: pd.Series) -> pd.Series:
        digits = text.mask(
            text.str.fullmatch(grouped), text.str.replace(f"[{group} ']", "", regex=True)
        )
        other = digits.str.contains(group, regex=False) & (digits != "")
        digits = digits.str.replace(decimal, ".", regex=False)
        if column.name in HEMISPHERES:
            ahead, behind = HEMISPHERES[column.name]
            digits = digits.str.replace(_SEXAGESIMAL, _in_degrees, regex=True)
            digits = digits.str.replace(rf"^([\d.]+) ?°? ?{ahead}?$", r"\1", regex=True)
            digits = digits.str.replace(rf"^([\d.]+) ?°? ?{behind}$", r"-\1", regex=True)
        bad = other | pd.to_numeric(digits, errors="coerce").isna()
        problem = f'is not a number with the decimal mark "{decimal}". If it is a gap, set missing.'
        refuse(text, bad, problem)
        return digits.astype(float)

    typed = np.array([isinstance(entry, float) for entry in column.to_numpy(object)], bool)
    values = each_once(column.mask(typed), convert).to_numpy(float, copy=True)
    values[typed] = column[typed]
    return pd.Series(values, column.index, name=column.name)
