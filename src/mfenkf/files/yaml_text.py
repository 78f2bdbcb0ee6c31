"""Config files as people save them, read into nested text.

Scalars stay text until the schema converts them, for YAML would read 010 as 8 and 1e3 as a word.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import chain, pairwise
from json import detect_encoding
from pathlib import Path
from typing import Any

import yaml

from mfenkf.errors import ConfigError

MOST_BYTES = 500_000
_NULL = ("", "~", "null", "Null", "NULL")
_DECIMAL_LISTS = ("alpha", "radius", "options", "control_weight")


class Quoted(str):
    """Text that stood in quotes, and so is not meant as a number where either would do."""


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise ConfigError(f"{path} is over {MOST_BYTES // 1000} kB. Put data in files of its own.")
    try:
        return raw.decode(detect_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ConfigError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from None


def read_file(path: Path) -> dict[str, Any]:
    content = _parse(read_text(path), str(path)) or {}
    if not isinstance(content, dict):
        raise ConfigError(f"{path} must hold lines of the form `key: value`")
    return content


def read_overrides(entries: Iterable[str]) -> dict[str, Any]:
    """Read the KEY=VALUE words of --config as typed. Snakemake would turn run=1.10 into 1.1."""
    overrides: dict[str, Any] = {}
    for entry in entries:
        key, equals, text = entry.partition("=")
        if not equals or not key.isidentifier():
            raise ConfigError(
                f"--config {entry}: write KEY=VALUE, as in 'assimilation={{seeds: 5}}'"
            )
        overrides = merge(overrides, {key: _parse(text, f"--config {key}", key)})
    return overrides


def _parse(text: str, source: str, key: str = "") -> Any:
    try:
        root = yaml.compose(text, yaml.BaseLoader)
        if root is None:
            return None
        _length_written_out(root, {})
        return _convert(root, key)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ConfigError(f"{source}, line {line}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ConfigError(f"{source} is not YAML: {str(error).splitlines()[0]}") from None


def _length_written_out(node: yaml.Node, known: dict[int, int]) -> int:
    """Refuse too much, for a few lines of nested aliases can stand for billions of values."""
    if id(node) not in known:
        if isinstance(node, yaml.ScalarNode):
            return 1 + len(node.value)
        parts = node.value if isinstance(node, yaml.SequenceNode) else chain(*node.value)
        known[id(node)] = 1 + sum(_length_written_out(part, known) for part in parts)
        if known[id(node)] > MOST_BYTES:
            raise _problem(node, f"with its aliases written out it is over {MOST_BYTES // 1000} kB")
    return known[id(node)]


def _convert(node: yaml.Node, key: str) -> Any:
    if isinstance(node, yaml.ScalarNode):
        if node.style:
            return Quoted(node.value)
        return None if node.value in _NULL else node.value
    if isinstance(node, yaml.SequenceNode):
        if key in _DECIMAL_LISTS:
            for before, after in pairwise(node.value):
                _refuse_decimal_comma(key, before, after)
        return [_convert(item, key) for item in node.value]
    mapping: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for index, (name, value) in enumerate(node.value):
        if not isinstance(name, yaml.ScalarNode):
            raise _problem(name, "a key must be a plain name")
        if index and value.value == "":  # {alpha: 1,05} parses as a key 05 with no value
            _refuse_decimal_comma(node.value[index - 1][0].value, node.value[index - 1][1], name)
        if name.value in mapping:
            raise _problem(name, f"the key {name.value} appears twice")
        if name.value == "<<" and isinstance(value, yaml.MappingNode):
            inherited = _convert(value, key)
        else:
            mapping[name.value] = _convert(value, key if key == "options" else name.value)
    return inherited | mapping


def _refuse_decimal_comma(key: str, before: yaml.Node, after: yaml.Node) -> None:
    touching = after.start_mark.index == before.end_mark.index + 1
    if touching and re.fullmatch(r"\d+,\d+", typed := f"{before.value},{after.value}"):
        raise _problem(
            before,
            f"{key}: {typed} looks like a decimal comma. Write {typed.replace(',', '.')}, "
            "or put a space after a comma that separates.",
        )


def _problem(node: yaml.Node, text: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=node.start_mark)


# Keys whose mapping is one table of values, and no section.
_TABLES = ("radius", "control_weight", "ancillary_alpha")


def merge(base: Mapping[str, Any], overlay: Mapping[str, Any], key: str = "") -> dict[str, Any]:
    """Lay one config over another: sections merge, and everything else is replaced."""
    merged = dict(base)
    other_model = any(
        str(overlay.get(name, base.get(name))).lower() != str(base.get(name)).lower()
        for name in ("name", "file")
    )
    if key == "model" and other_model:
        merged["options"] = {}  # they were the arguments of another function
    for given, value in overlay.items():
        name = str(given).lower() if key in ("variants", "alpha") else str(given)
        old = merged.get(name)
        by_size = name in _TABLES or key == "alpha"
        if isinstance(value, Mapping) and not by_size:
            value = merge(old if isinstance(old, Mapping) else {}, value, name)
        merged[name] = value
    return merged
