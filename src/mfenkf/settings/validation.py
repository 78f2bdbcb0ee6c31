"""From config files to a valid section, or to a few lines that say what is wrong."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from functools import cache, reduce
from pathlib import Path
from typing import Any, get_args, get_type_hints

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from mfenkf.errors import ConfigError
from mfenkf.files.yaml_text import merge, read_file
from mfenkf.settings.section import S, Section

_MOST_PROBLEMS_SHOWN = 5

_adapter: Any = cache(TypeAdapter)


def layered(files: Sequence[Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged: dict[str, Any] = reduce(merge, [*map(read_file, files), overrides], {})
    return merged


def validate(kind: type[S], values: Mapping[str, Any]) -> S:
    try:
        section: S = _adapter(kind).validate_python(values)
    except ValidationError as error:
        raise refusal(_describe(kind, problem) for problem in error.errors()) from None
    return section


def refusal(problems: Iterable[str]) -> ConfigError:
    lines = list(dict.fromkeys(problems))
    if len(lines) > _MOST_PROBLEMS_SHOWN:
        lines[_MOST_PROBLEMS_SHOWN:] = [f"... and {len(lines) - _MOST_PROBLEMS_SHOWN} more"]
    return ConfigError("\n  ".join(["The configuration cannot be used:", *lines]))


def refuse(problems: Iterable[str]) -> None:
    """Raise `ConfigError` if there are any."""
    if found := list(problems):
        raise refusal(found)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the nearest choice, or else all of them."""
    choices = list(choices)
    near = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {near[0]}?" if near else f"Allowed: {', '.join(choices)}."


def _describe(root: type[Section], problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"] if isinstance(part, str) and part[:1] not in "<["]
    key, value, kind = ".".join(path), problem["input"], problem["type"]
    if kind == "missing":
        return f"{key} is missing"
    if kind == "unexpected_keyword_argument":
        name = str(problem["loc"][-1])
        if name.isdigit() and value is None:
            return f"{'.'.join(path[:-1])}: ,{name} looks like a decimal comma. Write a point."
        return f"{key}: unknown key. {suggestion(name, _keys(root, path[:-1]))}"
    rule = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if kind == "too_short":
        rule = "must hold at least one value"
    elif kind == "dataclass_type":
        rule = f"must be a section with the keys {', '.join(_keys(root, path))}"
    elif kind in ("greater_than_equal", "less_than_equal") and any("alpha" in p for p in path):
        rule = "must be from 1 to 2" if "[key]" not in problem["loc"] else rule
    shown = "null" if value is None else str(value) if str(value).isprintable() else repr(value)
    return f"{key} = {shown:.60}: {rule.split(', unable to')[0]}"


def _keys(section: Any, path: Sequence[str]) -> list[str]:
    """Those of the section at ``path``, which may also lead through tables and lists."""
    for name in path:
        section = _section_in(get_type_hints(section).get(name)) or section
    return [field.name for field in fields(section)]


def _section_in(hint: Any) -> Any:
    if hasattr(hint, "restore"):
        return hint
    return next(filter(None, map(_section_in, get_args(hint))), None)
