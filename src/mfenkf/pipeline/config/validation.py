"""From config files to a valid `Config`, or to a few lines that say what is wrong."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mfenkf.errors import ConfigError
from mfenkf.files.yaml_text import merge, read_file
from mfenkf.pipeline.config.schema import Base, Config, EnsembleOptions, Options, Variant

BASES: tuple[str, ...] = get_args(Base)
_MOST_PROBLEMS_SHOWN = 5


def load(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Lay ``files`` over each other, and ``overrides`` over them."""
    merged: dict[str, Any] = {}
    for layer in [*map(read_file, files), overrides or {}]:
        merged = merge(merged, layer)
    try:
        config = Config.model_validate(_with_inherited_options(merged))
    except ValidationError as error:
        problems = error.errors()
        # A variant inherits a bad default, and would only repeat the complaint.
        if any(problem["loc"][0] == "filter" for problem in problems):
            problems = [problem for problem in problems if problem["loc"][0] != "variants"]
        raise refusal(map(_describe, problems)) from None
    if conflicts := list(_variant_conflicts(config, merged["variants"] or {})):
        raise refusal(conflicts)
    return config


def refusal(problems: Iterable[str]) -> ConfigError:
    lines = list(dict.fromkeys(problems))
    if len(lines) > _MOST_PROBLEMS_SHOWN:
        lines[_MOST_PROBLEMS_SHOWN:] = [f"... and {len(lines) - _MOST_PROBLEMS_SHOWN} more"]
    return ConfigError("\n  ".join(["The configuration cannot be used:", *lines]))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the nearest choice, or else all of them."""
    choices = list(choices)
    near = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {near[0]}?" if near else f"Allowed: {', '.join(choices)}."


def _with_inherited_options(merged: dict[str, Any]) -> dict[str, Any]:
    defaults, variants = merged.get("filter"), merged.get("variants") or {}
    if not isinstance(defaults, dict) or not isinstance(variants, dict):
        return merged
    inherited = {
        name: defaults | options if isinstance(options, dict) else options
        for name, options in variants.items()
    }
    return merged | {"variants": inherited}


def _variant_conflicts(config: Config, given: Mapping[str, Any]) -> Iterable[str]:
    multifidelity = Options.model_fields.keys() - EnsembleOptions.model_fields.keys()
    for name, variant in config.variants.items():
        if name in BASES:
            yield f"variants.{name}: that name is one of the paper's algorithms. Choose another."
        if variant.base == "enkf":
            for key in sorted(multifidelity & given.get(name, {}).keys()):
                value = getattr(variant, key)
                if value != getattr(config.filter, key):
                    yield f"variants.{name}.{key} = {value}: needs a multifidelity base, not enkf"


def _describe(problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"] if isinstance(part, str) and part[:1] not in "<["]
    key, value, kind = ".".join(path), problem["input"], problem["type"]
    if kind == "missing":
        return f"{key} is missing"
    if kind == "extra_forbidden":
        name = str(problem["loc"][-1])
        if name.isdigit() and value is None:
            return f"{'.'.join(path[:-1])}: ,{name} looks like a decimal comma. Write a point."
        return f"{key}: unknown key. {suggestion(name, _section(path[:-1]).model_fields)}"
    rule = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if kind == "too_short":
        rule = "must hold at least one value"
    elif kind == "model_type":
        rule = f"must be a section with the keys {', '.join(_section(path).model_fields)}"
    elif kind in ("greater_than_equal", "less_than_equal") and any("alpha" in p for p in path):
        rule = "must be from 1 to 2" if problem.get("ctx") != {"ge": 2} else rule
    shown = "null" if value is None else str(value) if str(value).isprintable() else repr(value)
    return f"{key} = {shown:.60}: {rule.split(', unable to')[0]}"


def _section(path: Sequence[str]) -> type[BaseModel]:
    if path[:1] == ["variants"]:
        return Variant
    section: Any = Config
    for name in path:
        section = section.model_fields[name].annotation
    return section  # type: ignore[no-any-return]
