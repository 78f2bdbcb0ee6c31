"""Which dimensions of a model's fields are its members and its time, by their CF attributes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from mfenkf.decoding.values import Labelled, decoded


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
            return dates[0]
    return _written_date(variables["time"]) if "time" in variables else None


def _written_date(variable: Any) -> Any:
    """Text in ISO's spelling, without a zone."""
    if variable.size != 1 or not isinstance(text := variable.values.item(), str):
        return None
    found = re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:[T _]([\d:.]+))?Z?", text.strip())
    return np.datetime64(f"{found[1]}T{found[2] or '00'}", "us") if found else None
