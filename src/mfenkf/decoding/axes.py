"""Which dimensions of a model's fields are its members and its time, by their CF attributes."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from mfenkf.decoding.values import Labelled, decoded

_DAY_AS_DIGITS = "day as %Y%m%d.%f"
_WRITTEN_TIMES = ("time", "times", "xtime", "valid_time", "datetime", "date")


def with_known_axes(data: Labelled) -> Labelled:
    """Call those dimensions "member" and "time", as with ERA5's "number" and "valid_time"."""
    for ours, fits in (("member", _is_member), ("time", is_time)):
        theirs = [dim for dim in data.dims if dim in data.coords and fits(data[dim])]
        if len(theirs) == 1 and ours not in data.dims:
            data = data.drop_vars(ours, errors="ignore").rename({theirs[0]: ours})
    return data


def _is_member(coordinate: Any) -> bool:
    attributes = coordinate.attrs
    return "realization" in (attributes.get("standard_name"), coordinate.name) or (
        attributes.get("axis") == "E"
    )


def is_time(variable: Any) -> bool:
    """By its attributes, or by holding dates. When a forecast began is not its time."""
    attributes = variable.attrs
    if "standard_name" in attributes:
        return bool(attributes["standard_name"] == "time")
    return attributes.get("axis") == "T" or _is_dated(variable)


def _is_dated(variable: Any) -> bool:
    if variable.dtype == object and variable.size:
        return hasattr(variable.values.flat[0], "calendar")
    return variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units"))


def date_of(data: Any) -> Any:
    """The one date that labelled fields are of: a datetime64 or a cftime date. Else None."""
    if not hasattr(data, "coords"):
        return None
    variables = getattr(data, "variables", data.coords)
    names = [name for name, each in variables.items() if _is_dated(each)]
    names = [name for name in names if is_time(variables[name])] or [*{"time"} & {*names}]
    if len(names) > 1:
        names = [name for name in names if variables[name].attrs.get("standard_name") == "time"]
        names = names or [name for name in ("valid_time", "time") if name in variables][:1]
    for name in names:
        try:
            dates = np.unique(decoded(data[name].reset_coords(drop=True)).values)
        except ValueError:  # such as "months since"
            return None
        if len(dates) == 1 and dates[0] == dates[0] and dates.dtype.kind in "MO":
            _warn_if_julian(dates[0])
            return dates[0]
    written = [each for name, each in variables.items() if str(name).lower() in _WRITTEN_TIMES]
    return next((date for date in map(_written_date, written) if date is not None), None)


def _warn_if_julian(date: Any) -> None:
    if getattr(date, "calendar", "") == "julian" and date.year > 1900:
        warnings.warn(
            f"the members' date {date} is in the Julian calendar, 13 days behind the usual one. "
            "Models such as MOM6 mean usual dates by it: then set their calendar to standard.",
            stacklevel=3,
        )


def _written_date(variable: Any) -> Any:
    """Text in ISO's spelling or WRF's, or ICON's number, if all members have the same."""
    if variable.attrs.get("units") == _DAY_AS_DIGITS and len(np.unique(variable.values)) == 1:
        day, share = divmod(float(variable.values.flat[0]), 1)
        digits = f"{day:08.0f}"
        with suppress(ValueError):
            midnight = np.datetime64(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}", "us")
            return midnight + np.timedelta64(round(86400 * share), "s")
    if variable.dtype.kind not in "SUO" or not variable.size:
        return None
    words = np.asarray(variable.values)
    if words.dtype.kind != "O" and words.ndim and np.char.str_len(words).max() == 1:
        rows = words.reshape(-1, words.shape[-1])  # of single characters
        words = np.array([row[0][:0].join(row) for row in rows])
    texts = {
        each.decode(errors="replace") if isinstance(each, bytes) else each for each in words.flat
    }
    found = re.fullmatch(
        r"(\d{4}-\d\d-\d\d)(?:[T _](\d\d[\d:.]*))? ?(Z|UTC)?", str(texts.pop()).strip(" \0")
    )
    if texts or not found:
        return None
    try:
        return np.datetime64(f"{found[1]}T{found[2] or '00'}", "us")
    except ValueError:  # a day that only a model's calendar has
        return None
