"""Typed settings that travel as JSON.

A section is a frozen dataclass. Pydantic checks it once, when the config is read; a job rebuilds
it without pydantic, whose import would double the start-up of a cell.
"""

import json
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, fields
from types import UnionType
from typing import (
    Any,
    ClassVar,
    Self,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

S = TypeVar("S", bound="Section")


@dataclass_transform(kw_only_default=True)
class Section:
    """Give a key a default if a released file can lack it: `plain` then leaves it out too."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    __pydantic_config__: ClassVar[dict[str, Any]] = {
        "extra": "forbid",
        "allow_inf_nan": False,
        "coerce_numbers_to_str": True,
    }

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def plain(self, defaults: bool = False) -> dict[str, Any]:
        """As JSON reads it back. Keys at their default are left out, unless ``defaults``."""
        return {
            field.name: _plain(getattr(self, field.name), defaults)
            for field in fields(self)
            if defaults or getattr(self, field.name) != _default(field)
        }

    def json(self) -> str:
        return json.dumps(self.plain(), sort_keys=True)

    @classmethod
    def restore(cls, stored: str | Mapping[str, Any]) -> Self:
        """The inverse of `json` and `plain`. It passes over keys that the section lacks."""
        values = json.loads(stored) if isinstance(stored, str) else stored
        hints, names = get_type_hints(cls), cls.__dataclass_fields__.keys() & values.keys()
        return cls(**{name: _restore(hints[name], values[name]) for name in names})

    def select(self, kind: type[S], **given: Any) -> S:
        """A section of another ``kind``, from the keys that both have and the ``given`` ones."""
        shared = (field.name for field in fields(kind) if field.name in vars(self))
        return kind(**{name: getattr(self, name) for name in shared} | given)


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _plain(value: Any, defaults: bool) -> Any:
    if isinstance(value, Section):
        return value.plain(defaults)
    if isinstance(value, Mapping):
        return {str(key): _plain(item, defaults) for key, item in value.items()}
    return [_plain(item, defaults) for item in value] if isinstance(value, list) else value


def _restore(hint: Any, value: Any) -> Any:
    for kind in get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,):
        if get_origin(kind) is list and isinstance(value, list):
            return [_restore(get_args(kind)[0], item) for item in value]
        if get_origin(kind) is dict and isinstance(value, dict):
            key_kind, item_kind = get_args(kind)
            return {key_kind(key): _restore(item_kind, item) for key, item in value.items()}
        if isinstance(value, dict) and hasattr(kind, "restore"):
            needed = (field.name for field in fields(kind) if _default(field) is MISSING)
            if value.keys() >= set(needed):
                return kind.restore(value)
    return value
