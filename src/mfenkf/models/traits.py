"""All that a model may have, declared in one place. Other code asks `traits_of`, not the model."""

from __future__ import annotations

import inspect
import math
import sys
from collections.abc import Callable
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.derived import DerivedFields, are_derivations
from mfenkf.models.grid import Grid, grid_of
from mfenkf.models.limits import Limits

Noise = Callable[[Array, np.random.Generator], Array]

ALL_MEMBERS = sys.maxsize


class Traits(NamedTuple):
    """What a model has beside ``size`` and ``advance``. None is "it does not say".

    Attributes:
        takes: Which of ``time`` and ``rng`` its ``advance`` needs.
        batch: The most members in one call, or None if any number will do.
        noise: Draws what is added to the members after each cycle.
        order: The memory order that it prefers. Its members get it wherever they ran, for the
            order decides how later products round.
        clock: The attribute in which it seems to keep the time, though it should be given it.
        cycle_length: Model time between two analyses.
        grid: The fields that a row stands for.
        distance: ``distance(i, j)`` between variables, for index arrays that broadcast.
        initial: ``initial(count, rng)`` gives states from which it reaches its attractor.
        symmetry: ``symmetry(states, rng)`` maps each row to a random, equally likely state.
        tendency: Its right-hand side f, if it is a differential equation.
        adjoint: ``adjoint(x, w)`` is f'(x)ᵀw.
        quadratic: Whether f is a polynomial of degree two at most.
        dt: A time step with which f can be integrated.
        limits: The values that it may be handed: its grid's, or those of the model it stands for.
        derived: The fields that can be observed beside those of its state.
    """

    takes: tuple[str, ...] = ()
    batch: int | None = None
    noise: Noise | None = None
    order: Literal["C", "F"] = "C"
    clock: str = ""
    cycle_length: float | None = None
    grid: Grid | None = None
    distance: Callable[[Array, Array], Array] | None = None
    initial: Callable[[int, np.random.Generator], Any] | None = None
    symmetry: Callable[[Array, np.random.Generator], Array] | None = None
    tendency: Callable[..., Array] | None = None
    adjoint: Callable[..., Array] | None = None
    quadratic: bool = False
    dt: float | None = None
    limits: Limits | None = None
    derived: DerivedFields | None = None

    @property
    def noisy(self) -> bool:
        """Whether it draws random numbers, inside its step or after it."""
        return self.noise is not None or "rng" in self.takes

    def clip(self, states: Array) -> Array:
        """``states``, with each value that breaks a limit moved onto it."""
        return states if self.limits is None else self.limits.clip(states)

    def within(self, limits: Limits | None) -> Traits:
        """With ``limits``, beyond which the right-hand side keeps the value that it has on them."""
        if limits is None or self.tendency is None:
            return self._replace(limits=limits)
        return self._replace(
            limits=limits,
            tendency=_Clipping(self.tendency, limits),
            adjoint=self.adjoint and _ClippingAdjoint(self.adjoint, limits),
            quadratic=False,
        )

    def keeps_step_with(self, cycle_length: float | None) -> bool:
        """Whether its cycle has this length, or one of the two is not stated."""
        if not (self.cycle_length and cycle_length):
            return True
        return math.isclose(self.cycle_length, cycle_length)


class _Clipping:
    """f(clip(x)). It has the signature of f, which tells whether it takes the time."""

    def __init__(self, function: Callable[..., Array], limits: Limits) -> None:
        self.__wrapped__ = function
        self.limits = limits

    def __call__(self, states: Array, *others: Any, **keywords: Any) -> Array:
        return self.__wrapped__(self.limits.clip(states), *others, **keywords)


class _ClippingAdjoint(_Clipping):
    """The adjoint of that. A value beyond its limit has no effect."""

    def __call__(self, states: Array, *others: Any, **keywords: Any) -> Array:
        pulled = super().__call__(states, *others, **keywords)
        return np.where(self.limits.outside(states), 0, pulled)


class Declared:
    """A model of this package. It holds its `Traits`, so that they are read only once."""

    traits: Traits


def traits_of(model: Any) -> Traits:
    """What any model has. A user's own object shows it by its attributes and its signature."""
    if isinstance(model, Declared):
        return model.traits
    inner = getattr(model, "traits", None)
    if isinstance(inner, Traits):  # a user's wrapper that forwards to one of our models
        return read_traits(model, inner.takes, inner.batch, inner.noise, inner.order)
    function = getattr(model.advance, "__func__", model.advance)
    takes = _asked_once(function) if inspect.isfunction(function) else asked_for(function)
    return read_traits(model, takes)


def read_traits(
    model: Any,
    takes: tuple[str, ...],
    batch: int | None = None,
    noise: Noise | None = None,
    order: Literal["C", "F"] = "C",
) -> Traits:
    """Read a model's attributes. One that is not of the declared kind means something else."""

    def function(name: str) -> Any:
        found = getattr(model, name, None)
        return found if callable(found) else None

    grid = grid_of(model)
    clocks = [name for name in ("t", "time", "clock") if _is_number(model, name)]
    derived: Any = getattr(model, "derived", None)
    offers_fields = are_derivations(derived) and bool(derived)
    traits = Traits(
        takes=takes,
        batch=batch,
        noise=noise,
        order=order,
        clock=clocks[0] if clocks and "time" not in takes else "",
        cycle_length=getattr(model, "cycle_length", None) or None,
        grid=grid,
        distance=function("distance") or (grid.distance if grid else None),
        initial=function("initial"),
        symmetry=function("symmetry"),
        tendency=function("tendency"),
        adjoint=function("adjoint"),
        quadratic=bool(getattr(model, "quadratic", False)),
        dt=model.dt if _is_number(model, "dt") else None,
        derived=DerivedFields(grid, derived) if grid and offers_fields else None,
    )
    return traits.within(grid.limits) if grid and grid.limits else traits


def lacking(model: Any) -> list[str]:
    """What keeps an object from being a model at all."""
    return [name for name in ("size", "advance") if not hasattr(model, name)]


def clock_reading(model: Any) -> float:
    """What the model's own `Traits.clock` shows now, or 0 without one."""
    reading: float = getattr(model, traits_of(model).clock, 0)
    return reading


def _is_number(model: Any, name: str) -> bool:
    return isinstance(getattr(model, name, None), Real)


def asked_for(function: Callable[..., Any], optional: bool = False) -> tuple[str, ...]:
    """Which of ``time`` and ``rng`` a function requires, or with ``optional``, accepts."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled code need not have a signature
        return ()
    named = (parameters[name] for name in ("time", "rng") if name in list(parameters)[1:])
    return tuple(each.name for each in named if optional or each.default is each.empty)


_asked_once = lru_cache(maxsize=32)(asked_for)


def arguments(takes: tuple[str, ...], time: float | None, rng: Any = None) -> dict[str, Any]:
    """The keywords for a function that ``takes`` some of them."""
    given = {"time": time, "rng": rng}
    for name in takes:
        if given[name] is None:
            raise ValueError(f"this model takes {name}: call advance(states, {name}=...)")
    return {name: given[name] for name in takes}
