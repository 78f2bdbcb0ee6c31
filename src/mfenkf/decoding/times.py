"""CF's times, such as "hours since 2030-01-01", where xarray and cftime would misread them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_MARKS = ("_FillValue", "missing_value")
_OFFSET = re.compile(
    r"(?:(?<=:\d\d)|(?<=\.\d)|(?<=\s))\s*(?:UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?$", re.IGNORECASE
)
_UNSIGNED_OFFSET = re.compile(r"(:\d\d?(?:\.\d*)?\s+)(?=\d\d?(:?\d\d)?$)")
_OTHER_ZONE = re.compile(r"(:\d\d?(\.\d+)?\s*|\d\s+)(?![tT]\d)([-+]\d.*|[^\W\d]\D*)$")
_UNIVERSAL = re.compile(r"(?i)([ap]m\s*)?(utc?|gmt|z|zulu|etc/utc)?")
_DATE_AND_CLOCK = re.compile(
    r"(?P<date>\d{1,4}-\d\d?-\d\d?|\d{8})(?:[Tt_]|\s+)"
    r"(?P<clock>\d\d?(?::\d\d?(?::\d\d?(?:\.\d*)?)?)?|\d{4}|\d{6})(?![\d:.])\s*(?P<half>[ap]m\b)?",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}")


def with_plain_offset(name: str, units: str) -> str:
    """Spell the zone of "hours since 2030-01-01 00:00 UTC-5" as -05:00, which all parsers share.

    They pass over any other zone in silence, so it is refused.
    """
    step, _, origin = units.strip().partition(" since ")
    if found := _DAY_AND_MONTH.match(origin):
        first, second = map(int, found.groups())
        if first != second and max(first, second) <= 12:
            raise ValueError(f"{name} is in {units}. Write that date with its year first.")
    written = origin
    origin = _DATE_AND_CLOCK.sub(_in_full, origin.strip(), count=1)
    if re.match(r"[\d-]+[Tt_ ]\s*\d+\.\d", origin):
        raise ValueError(f"{name} is in {units}. Write its time of day as 12:30:00.")
    units = units if origin == written else f"{step} since {origin}"
    origin = _UNSIGNED_OFFSET.sub(r"\1+", re.sub("[()]", " ", origin).strip())
    if found := _OFFSET.search(origin):
        origin = origin[: found.start()].strip()
        hour = "" if ":" in origin else " 00:00:00"
        return f"{step} since {origin}{hour} {found[1]}{found[2]:0>2}:{found[3] or '00'}"
    zone = _OTHER_ZONE.search(origin)
    if zone and not _UNIVERSAL.fullmatch(zone[3]):
        raise ValueError(f"{name} is in {units}. Write the zone as an offset, such as -05:00.")
    return units


def _in_full(found: re.Match[str]) -> str:
    """cftime passes over a time of day that is written as T12, 1200 or 12 PM."""
    date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", found["date"])
    clock = found["clock"]
    parts = clock.split(":") if ":" in clock or len(clock) < 3 else re.findall("..", clock)
    hour, minute, second = [*parts, "00", "00"][:3]
    if half := found["half"]:
        hour = str(int(hour) % 12 + (12 if half.lower() == "pm" else 0))
    rest = " " if found.end() < len(found.string) else ""
    return f"{date} {hour:0>2}:{minute:0>2}:{second:0>2}{rest}"


def refuse_own_calendar(name: str, attributes: Mapping[Any, Any]) -> None:
    """xarray would read these times in the usual calendar."""
    if "month_lengths" in attributes:
        raise ValueError(
            f"{name} has a calendar of its own, by month_lengths. Give its times as plain numbers, "
            "or in one of CF's named calendars."
        )


def with_dates(dataset: xr.Dataset, **options: Any) -> xr.Dataset:
    """`xarray.decode_cf`, but a missing time of cftime's is None. xarray makes it the epoch."""
    import xarray as xr

    counted = [
        name
        for name, each in dataset.variables.items()
        if each.dtype.kind in "fiu" and " since " in str(each.attrs.get("units"))
        if options.get("decode_times", True)
    ]
    gaps = {name: found for name in counted if (found := _gaps(dataset.variables[name])).any()}
    filled = {}
    for name, missing in gaps.items():
        stored = dataset.variables[name]
        given = stored.values[~missing]
        values = np.where(missing, given[0] if given.size else 0, stored.values)
        attributes = {key: each for key, each in stored.attrs.items() if key not in _MARKS}
        filled[name] = xr.Variable(stored.dims, values, attributes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        result = xr.decode_cf(dataset.assign(filled), decode_timedelta=False, **options)
        for name in counted:
            result.variables[name].load()
    for name, missing in gaps.items():
        dates = result.variables[name]
        values = dates.values.copy()
        values[missing] = None
        encoding = {key: each for key, each in dates.encoding.items() if key != "dtype"}
        result[name] = xr.Variable(dates.dims, values, dates.attrs, encoding)
    return result


def _gaps(stored: xr.Variable) -> Any:
    marks = np.hstack([stored.attrs.get(key, np.nan) for key in _MARKS])
    return np.asarray(np.isnan(stored.values) | np.isin(stored.values, marks))
