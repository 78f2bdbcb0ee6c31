"""The kinds of value that a key may hold, and how each is read from text."""

import math
import re
from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_
from typing import Annotated, Any, Final, TypeVar, get_args

T = TypeVar("T")

ADAPTIVE: Final = "adaptive"

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Checked:
    """Pydantic's ``before`` and ``after`` validators and `Field` limits, without importing it."""

    def __init__(
        self,
        before: Callable[[Any], Any] = lambda value: value,
        after: Callable[[Any], Any] = lambda value: value,
        **limits: Any,
    ) -> None:
        self.before, self.after, self.limits = before, after, limits

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import AfterValidator, BeforeValidator, Field

        checks = Field(**self.limits), BeforeValidator(self.before), AfterValidator(self.after)
        return handler.generate_schema(Annotated[source, *checks])


class ValueOr:
    """Marks ``value | many``, so that a bad input is only held against the one it looks like."""

    def __init__(self, many: type) -> None:
        self.many = many

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import Discriminator, Tag

        tags = ("<value>", "<many>")
        both = (Annotated[kind, Tag(tag)] for kind, tag in zip(get_args(source), tags, strict=True))
        choice = Discriminator(lambda value: tags[isinstance(value, self.many) and _several(value)])
        return handler.generate_schema(Annotated[reduce(or_, both), choice])


def _several(value: Any) -> bool:
    return not isinstance(value, list) or len(value) != 1


def _number(value: Any) -> Any:
    """Take a number written as text, or as a list of one."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\s*[-+]?[\d.]*\d,\d+\s*", value):
        raise ValueError("must be a number with a decimal point, and no comma")
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            pass
    return value


def _whole_number(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.000", value.strip()):
        raise ValueError("must be a whole number with no thousands separator")
    return _number(value)


def _inflation(value: Any) -> float | str:
    if _word(value) == ADAPTIVE:
        return ADAPTIVE
    number = _number(value)
    if not isinstance(number, int | float) or not math.isfinite(number):
        raise ValueError(f"must be a finite number from 1 to 2, or {ADAPTIVE}")
    if not 1 <= number <= 2:
        raise ValueError("must be from 1 to 2")
    return float(number)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is None else [value]


def _distinct(values: list[T]) -> list[T]:
    return list(dict.fromkeys(values))


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,59}", name):
        raise ValueError("must be a letter and then up to 59 letters, digits, _ or -")
    return name


def _as_spelt(value: Any) -> Any:
    """A function's arguments have no schema: 8 and 1e3 are integers, 8.0 a float, `no` false."""
    from mfenkf.files.yaml_text import Quoted  # a job reads no YAML

    if isinstance(value, Mapping):
        return {name: _as_spelt(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_as_spelt(item) for item in value]
    if not isinstance(value, str):
        return value
    if isinstance(value, Quoted):
        return str(value)
    if value.lower() in _TRUTH:
        return _TRUTH[value.lower()]
    number = _number(value)
    if not isinstance(number, float):
        return number
    if not math.isfinite(number):
        raise ValueError(f"{value} must be a finite number, or text in quotes")
    return int(number) if "." not in value and number.is_integer() else number


Natural = Annotated[int, Checked(_whole_number, ge=0)]
Count = Annotated[int, Checked(_whole_number, ge=1)]
Members = Annotated[int, Checked(_whole_number, ge=2)]
Positive = Annotated[float, Checked(_number, gt=0)]
NonNegative = Annotated[float, Checked(_number, ge=0)]
Share = Annotated[float, Checked(_number, ge=0, le=1)]
Alpha = Annotated[float, Checked(_number, ge=1, le=2)]
Inflation = Annotated[float | str, Checked(_inflation)]  # an α, or "adaptive"
Word = Annotated[T, Checked(_word)]
Name = Annotated[str, Checked(_word, _name)]
Arguments = Annotated[dict[str, Any], Checked(lambda options: _as_spelt(options or {}))]
Listed = Annotated[list[T], Checked(_listed)]
Several = Annotated[list[T], Checked(_listed, _distinct)]
Names = Annotated[list[Name], Checked(_listed, _distinct, min_length=1)]
Axis = Annotated[list[T], Checked(_listed, lambda values: sorted(set(values)), min_length=1)]
BySize = Annotated[T | Annotated[dict[Count, T], Checked(min_length=1)], ValueOr(dict)]


def for_size(value: T | dict[int, T], n_x: int) -> T:
    """Read a `BySize`. One value is for every size; in a table, the nearest listed size decides."""
    if not isinstance(value, dict):
        return value
    return value[min(value, key=lambda size: (abs(size - n_x), size))]
