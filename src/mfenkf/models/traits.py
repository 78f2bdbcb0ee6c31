"""What a forecast must know of a model: its arguments, its batches and its noise."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from mfenkf.arrays import Array

Noise = Callable[[Array, np.random.Generator], Array]

ALL_MEMBERS = sys.maxsize


class Traits(NamedTuple):
    """How to advance a model.

    Attributes:
        takes: Which of ``time`` and ``rng`` its ``advance`` needs.
        batch: The most members in one call, or None if any number will do.
        noise: Draws what is added to the members after each cycle.
        order: The memory order that it prefers. Its members get it wherever they ran, for the
            order decides how later products round.
    """

    takes: tuple[str, ...] = ()
    batch: int | None = None
    noise: Noise | None = None
    order: Literal["C", "F"] = "C"


def traits_of(model: Any) -> Traits:
    """The package's own models state their traits. Others show them by their signature."""
    traits = getattr(model, "traits", None)
    if isinstance(traits, Traits):
        return traits
    function = getattr(model.advance, "__func__", model.advance)
    return (
        _traits_of_function(function)
        if inspect.isfunction(function)
        else Traits(asked_for(function))
    )


@lru_cache(maxsize=32)
def _traits_of_function(advance: Callable[..., Any]) -> Traits:
    return Traits(asked_for(advance))


def asked_for(function: Callable[..., Any], optional: bool = False) -> tuple[str, ...]:
    """Which of ``time`` and ``rng`` a function requires, or with ``optional``, accepts."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled code need not have a signature
        return ()
    named = (parameters[name] for name in ("time", "rng") if name in list(parameters)[1:])
    return tuple(each.name for each in named if optional or each.default is each.empty)


def arguments(takes: tuple[str, ...], time: float | None, rng: Any = None) -> dict[str, Any]:
    """The keywords for a function that ``takes`` some of them."""
    given = {"time": time, "rng": rng}
    for name in takes:
        if given[name] is None:
            raise ValueError(f"this model takes {name}: call advance(states, {name}=...)")
    return {name: given[name] for name in takes}
