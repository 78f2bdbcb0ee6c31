"""A filter's settings as a result records them, and how an older record is read."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass, replace
from typing import Any

from mfenkf.files.netcdf import as_json
from mfenkf.filters.base import Filter
from mfenkf.filters.multifidelity import MFEnKF

_NOT_SETTINGS = ("model", "surrogates")


def settings(method: Filter) -> dict[str, Any]:
    """The kind of the filter and all its options, as JSON gives them back."""
    recorded = {"filter": type(method).__name__, **_options(method)}
    if isinstance(method, MFEnKF):
        recorded["linear"] = method.linear
    return recorded


def with_defaults(recorded: Any, current: Any) -> Any:
    """Give a record the options that ``current`` has gained since, at their defaults.

    That is done at every depth, as for a `Localization` within a filter.
    """
    if not (isinstance(recorded, Mapping) and is_dataclass(current)):
        return recorded
    defaults = {}
    for option in fields(current):
        if option.name in recorded or not option.init:
            continue
        if option.default is not MISSING:
            defaults[option.name] = option.default
        elif option.default_factory is not MISSING:
            defaults[option.name] = option.default_factory()
    if defaults:
        with suppress(ValueError):  # a default of None may stand for a value that is worked out
            usual = replace(current, **defaults)  # type: ignore[type-var]
            defaults = {name: getattr(usual, name) for name in defaults}
    known = {
        name: with_defaults(old, getattr(current, name, None)) for name, old in recorded.items()
    }
    return known | {name: _plain(value) for name, value in defaults.items()}


def _options(holder: Any) -> dict[str, Any]:
    names = [each.name for each in fields(holder) if each.init and each.name not in _NOT_SETTINGS]
    return {name: _plain(getattr(holder, name)) for name in names}


def _plain(value: Any) -> Any:
    return _options(value) if is_dataclass(value) else json.loads(as_json(value))
