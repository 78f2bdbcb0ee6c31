"""Python's names for settings, which a case takes beside its own."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mfenkf.errors import ConfigError
from mfenkf.settings.validation import refuse, suggestion

_LOCALIZATION = ("radius", "taper", "patch", "precision")

# From Python's name to the case's, each with the sections that it lies in.
SYNONYMS = {
    "rng": "seed",
    "filter.inflation": "filter.alpha",
    "filter.ancillary_inflation": "filter.ancillary_alpha",
    **{f"filter.localization.{name}": f"filter.{name}" for name in _LOCALIZATION},
    "filter.localization": "filter.radius",
    "observations.source": "observations.file",
}


def with_our_names(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Rename the settings in place. Also returns how each key that was renamed had been spelled."""
    spellings = {}
    for theirs, ours in SYNONYMS.items():
        source, their_name = _section(given, theirs)
        if their_name not in source:
            continue
        value = source.pop(their_name)
        if theirs == "filter.localization" and isinstance(value, Mapping):
            hint = "{}.{}: unknown key. {}"  # the known ones have been moved
            refuse(hint.format(theirs, key, suggestion(key, _LOCALIZATION)) for key in value)
            continue
        target, our_name = _section(given, ours)
        if our_name in target:
            refuse([f"{theirs} and {ours} are the same setting. Give one of them."])
        target[our_name] = value
        spellings[ours] = theirs
    return given, spellings


def _section(settings: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The mapping that would hold a dotted key, and the key's last part."""
    *sections, name = key.split(".")
    for section in sections:
        inner = settings.get(section)
        settings = inner if isinstance(inner, dict) else {}
    return settings, name


@contextmanager
def as_spelled(spellings: Mapping[str, str]) -> Iterator[None]:
    """Let a refusal name each key as the user did."""
    try:
        yield
    except ConfigError as error:
        message = str(error)
        for ours, theirs in spellings.items():
            message = re.sub(rf"(?m)^  {re.escape(ours)}\b", f"  {theirs}", message)
        raise ConfigError(message) from None
