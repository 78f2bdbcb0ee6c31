"""Time zones as people write them: offsets, abbreviations, and names such as Europe/Oslo."""

import re
import warnings
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from mfenkf.tables.spellings import refuse

_NAMES_BY_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "UTC UT GMT Z WET",
    1: "CET MEZ WEST WAT",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK EAT",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST CHST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
_AMBIGUOUS = ("CST", "IST", "BST", "AST", "GST", "SST")
_ALSO_WORDS = ("SST", "WEST", "WET", "EAT", "WAT", "LOCAL")
LOCAL = "local"

_OFFSET = r"(?:UTC|GMT|UT)?\s*([-+−])\s*(\d\d?)(?::?(\d\d)|(\.\d+))?h?"
_MINUTES_AFTER_A_DOT = {".30": 0.5, ".45": 0.75}
_REGION = r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/[\w/+-]+"
_NAME = "|".join(name for name in (*_HOURS, *_AMBIGUOUS) if name != "Z")
_SPELLED = rf"(?:UTC|GMT)\s*[-+−]\s*\d[\d:.]*|{_REGION}|{_NAME}"
_IN_TEXT = re.compile(rf"(?<![a-z])(?:({_SPELLED})|local|lst|ldt)(?![a-z])", re.IGNORECASE)
_AT_END = re.compile(
    rf"(?:(?<![A-Za-z])(?i:({_SPELLED}))|(?<=\d)\s+(?![AP]M)([A-Z]{{2,5}}))"
    r"(?:\s*\([\w ]+\))?[)\]]?$"
)
_CLOCK = re.compile(r"(?<![-+−\d])\d\d?:\d\d(?::\d\d(?:\.\d+)?)?")
_WITH_OFFSET = re.compile(r"(?:\d[T ]\d\d|:\d\d).*(?:[-+]\d|Z)")


def mentioned(text: str) -> str | None:
    """The zone that a header such as "Time (UTC+1)" names. It may be just `LOCAL`."""
    found = list(_IN_TEXT.finditer(text))
    named = [each[1] for each in found if each[1]]
    hours = {_HOURS[name.upper()] for name in named if _HOURS.get(name.upper())}
    if len(hours) > 1 or (found and not named):  # as "EST/EDT"
        return LOCAL
    return max(named, key=len, default=None)


def hinted(prose: str) -> str | None:
    """A zone other than UTC in a title or a remark, where "west" and "SST" are mostly none."""
    told = re.search(r"(?i)(time ?_?zone|times? (are |is )?(given )?in\b).*", prose)
    if told and (zone := mentioned(told[0])):
        return None if _is_universal(zone) else zone
    if re.search(r"(?i)\blocal[ _](\w+[ _])?time", prose):
        return LOCAL
    words = [each[0] for each in _IN_TEXT.finditer(prose) if each[0].isupper() or "/" in each[0]]
    if any(map(_is_universal, words)):
        return None
    return next((word for word in words if word not in _ALSO_WORDS), None)


def _is_universal(zone: str) -> bool:
    return bool(re.fullmatch(r"(?i)(etc/)?(utc?|gmt)\s*([-+][0:]+)?", zone))


def has_offset(word: str) -> bool:
    return bool(_WITH_OFFSET.search(word))


def split(word: str) -> tuple[str, str | None]:
    """A time without the name of its zone, and the zone in which a parser will then give it."""
    clock = _CLOCK.search(word)
    start = clock.end() if clock else 0
    ending, zone = _split_ending(word[start:], bool(clock))
    return word[:start] + ending, zone


@lru_cache(maxsize=256)
def _split_ending(ending: str, after_a_clock: bool) -> tuple[str, str | None]:
    """A million times have but a few endings."""
    before = "0:00" if after_a_clock else ""
    word = before + ending
    zone = None
    if found := _AT_END.search(word, max(len(word) - 48, 0)):
        zone = found[1] or found[2]
        word = word[: found.start()].rstrip(" ([")
    return word.removeprefix(before), "UTC" if has_offset(word) else zone


def zone_of(label: str, setting: str | None = None) -> tzinfo:
    """``setting``, the user's own zone, decides what an ambiguous abbreviation means."""
    label = label.strip()
    if found := re.fullmatch(_OFFSET, label, re.IGNORECASE) or re.fullmatch(_OFFSET, f"+{label}"):
        fraction = _MINUTES_AFTER_A_DOT.get(found[4]) or float(found[4] or 0)
        hours = int(found[2]) + int(found[3] or 0) / 60 + fraction
        if re.fullmatch(r"[-+−]?(300|330|345|600|630)", label):
            raise ValueError(f"{label} may be minutes or hours. Write it with a colon.")
        if hours <= 14 and hours % 0.25 == 0:
            return timezone(timedelta(hours=hours if found[1] == "+" else -hours))
    if setting and setting != label:
        home = zone_of(setting)
        for month in (1, 7):
            moment = datetime(2025, month, 1, tzinfo=home)
            fixed = isinstance(home, timezone) and label.upper() not in _HOURS
            if moment.tzname() == label.upper() or (fixed and label.isalpha()):
                return timezone(moment.utcoffset() or timedelta())
    if label.upper() in _HOURS:
        return timezone(timedelta(hours=_HOURS[label.upper()]))
    try:
        if "/" in label:
            return ZoneInfo(label)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    fault = "is the name of several zones" if label.upper() in _AMBIGUOUS else "is no known zone"
    raise ValueError(f'{label:.40} {fault}. Set zone, such as "America/Chicago" or "-06:00".')


def to_universal(times: pd.Series, zones: pd.Series, setting: str | None) -> pd.Series:
    """From each row's zone to UTC. A row without a zone stays as it is."""
    codes, labels = pd.factorize(zones)
    dates = times.to_numpy(copy=True)
    for code, label in enumerate(labels):
        rows = (codes == code) & ~np.isnat(dates)
        try:
            zone = zone_of(str(label), setting)
        except ValueError as error:
            refuse(times, rows, f"is in {label!s:.40}, but {error}")
            continue
        if isinstance(zone, timezone):
            dates[rows] -= np.timedelta64(zone.utcoffset(None))
        else:
            dates[rows] = _from_region(times[rows], zone)
    return pd.Series(dates, times.index, name=times.name)


def _from_region(times: pd.Series, zone: tzinfo) -> pd.Series:
    summer = np.ones(len(times), bool)
    skipped = times.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna()
    refuse(times, skipped, f"does not exist in {zone}. If the clock never changed, give an offset.")
    local = times.dt.tz_localize(zone, ambiguous="NaT")
    if (twice := local.isna()).any():
        warnings.warn(
            f"{twice.sum():,} times such as {times[twice].iloc[0]} occur twice in {zone}, as the "
            "clocks go back, and are left out. Write them with their offset.",
            stacklevel=2,
        )
    return local.dt.tz_convert(None)
