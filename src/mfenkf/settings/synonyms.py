"""A filter's settings under the names that they have in Python."""

from collections.abc import Mapping
from typing import Any

from mfenkf.settings.fields import ADAPTIVE
from mfenkf.settings.validation import refusal, suggestion

_OF_A_FILTER = {"inflation": "alpha", "ancillary_inflation": "ancillary_alpha"}
_OF_A_SURROGATE = {"members": "n_u"}
_OF_A_LOCALIZATION = ("radius", "taper", "patch", "precision")


def released_names(given: Any, key: str) -> Any:
    """A filter's section as the schema spells it. Apply it before the defaults are laid under.

    As in Python, an adaptive α makes α_U adaptive too, unless that is given. What is no section
    is left for the validation to describe.
    """
    if not isinstance(given, Mapping):
        return given
    section = _renamed(given, _OF_A_FILTER, key)
    for name, value in _localization(section.pop("localization", None), key).items():
        if name in section:
            raise refusal([f"{key}: {name} and localization.{name} are one setting. Give one."])
        section[name] = value
    if surrogates := section.get("surrogates"):
        levels = surrogates if isinstance(surrogates, list) else [surrogates]
        section["surrogates"] = [
            _renamed(level, _OF_A_SURROGATE, f"{key}.surrogates") for level in levels
        ]
    if str(section.get("alpha")).strip().lower() == ADAPTIVE:
        section.setdefault("ancillary_alpha", ADAPTIVE)
    return section


def _renamed(given: Any, names: Mapping[str, str], key: str) -> Any:
    if not isinstance(given, Mapping):
        return given
    for python_name, name in names.items():
        if python_name in given and name in given:
            raise refusal([f"{key}: {name} and {python_name} are one setting. Give one."])
    return {names.get(name, name): value for name, value in given.items()}


def _localization(given: Any, key: str) -> Mapping[str, Any]:
    """The arguments of `Localization`. A number alone is the radius."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return {"radius": given}
    for name in given:
        if name not in _OF_A_LOCALIZATION:
            hint = suggestion(str(name), _OF_A_LOCALIZATION)
            raise refusal([f"{key}.localization.{name}: unknown key. {hint}"])
    return given
