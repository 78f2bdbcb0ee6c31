"""What all models offer, and the model that is a right-hand side and a time step."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from mfenkf.arrays import Array, check_count, check_positive, check_row_function
from mfenkf.models.derived import Derivations, check_derived
from mfenkf.models.grid import Grid, check_limits
from mfenkf.models.noise import additive_noise
from mfenkf.models.stepping import rk4, rk4_in_time
from mfenkf.models.traits import (
    Declared,
    Noise,
    Traits,
    arguments,
    asked_for,
    clock_reading,
    lacking,
    read_traits,
    traits_of,
)

_NOISE_ADVICE = (
    "For model noise, give the Model `noise=`, or draw it in a BlackBox whose step takes `rng`"
)


class Forecaster(Protocol):
    """All that is asked of a model. `Traits` lists what else it may have."""

    @property
    def size(self) -> int:
        """The number of variables."""

    def advance(self, states: Array) -> Array:
        """Advance each row by one assimilation cycle. It may require ``time`` and ``rng`` too."""


@dataclass(frozen=True)
class Model(Declared):
    """The ordinary differential equation dx/dt = f(x, t), integrated with RK4.

    Attributes:
        tendency: f. It maps a float64 array (members, size) to a new one of the same shape.
            If it requires a parameter ``time``, it gets t.
        size: The number of variables, n.
        dt: The length of one RK4 step.
        steps: RK4 steps in one assimilation cycle.
        distance: ``distance(i, j)`` between variables, for index arrays that broadcast.
            Localization needs it. The default is the grid's.
        initial: ``initial(count, rng)`` gives states from which the model reaches its
            attractor. The default is standard normal noise.
        adjoint: ``adjoint(x, w)`` is f'(x)ᵀw, row by row. Without it, training takes finite
            differences, at ``size`` evaluations of f for each.
        symmetry: ``symmetry(states, rng)`` maps each row to a random, equally likely state.
            Training uses it to enlarge the snapshots.
        quadratic: Whether f is a polynomial of degree two at most, so that its Galerkin
            model can be evaluated without leaving the reduced space.
        grid: The fields that a row stands for.
        noise: Added after each cycle, in any of the forms that a `BlackBox` takes.
        batch: The most members in one call. Without it they go all at once, or to an executor
            one by one, and a matrix product in f may round differently in the two.
        derived: Further fields that tables of observations may name. Each is a function from one
            state, as a Dataset, to a DataArray with its ``units``.

    Where the grid has limits, f is never evaluated beyond them, and each step ends within them.

    Examples:
        >>> model = Model(lambda x: -x, size=2, dt=0.1, steps=5)
        >>> model.cycle_length
        0.5
        >>> model.advance(np.array([[1.0, 2.0]])).round(4)
        array([[0.6065, 1.2131]])
    """

    tendency: Callable[..., Array]
    size: int
    dt: float
    _: KW_ONLY
    steps: int = 1
    distance: Callable[[Array, Array], Array] | None = None
    initial: Callable[[int, np.random.Generator], Array] | None = None
    adjoint: Callable[[Array, Array], Array] | None = None
    symmetry: Callable[[Array, np.random.Generator], Array] | None = None
    quadratic: bool = False
    grid: Grid | None = None
    noise: Any = field(default=None, compare=False)
    batch: int | None = None
    derived: Derivations | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not callable(self.tendency):
            raise ValueError(f"tendency must be a function, not {self.tendency!r}")
        check_count("size", self.size)
        check_positive("dt", self.dt)
        check_count("steps", self.steps)
        if self.batch is not None:
            check_count("batch", self.batch)
        if self.grid is not None:
            if not isinstance(self.grid, Grid) or self.grid.size != self.size:
                raise ValueError(f"grid must be a Grid of size {self.size}, not {self.grid!r:.60}")
            object.__setattr__(self, "distance", self.distance or self.grid.distance)
        if "rng" in self._tendency_takes:
            raise ValueError(f"tendency cannot take rng, for RK4 needs a smooth f. {_NOISE_ADVICE}")
        check_derived(self.derived, self.grid)
        _ = self._noise  # checks it now

    @cached_property
    def traits(self) -> Traits:  # type: ignore[override]
        if type(self).advance is not Model.advance:  # a subclass with a stepper of its own
            return read_traits(self, asked_for(self.advance), self.batch, self._noise)
        return read_traits(self, self._tendency_takes, self.batch, self._noise, "F")

    @cached_property
    def _noise(self) -> Noise | None:
        return additive_noise(self.noise, self.size, self.grid)

    @cached_property
    def _tendency_takes(self) -> tuple[str, ...]:
        return asked_for(self.tendency)

    @property
    def cycle_length(self) -> float:
        """Model time between two analyses."""
        return self.dt * self.steps

    def advance(self, states: Array, time: float | None = None) -> Array:
        """Advance each row by one assimilation cycle from ``time``, without the noise."""
        # Column-major storage makes the slices of a stencil contiguous, which is much faster.
        states, dt = np.asfortranarray(states, dtype=float), float(self.dt)
        limits = self.traits.limits
        tendency: Any = self.traits.tendency
        start = arguments(self._tendency_takes, time)["time"] if self._tendency_takes else None
        for step in range(self.steps):
            if start is None:
                states = rk4(tendency, states, dt)
            else:
                states = rk4_in_time(tendency, states, start + step * dt, dt)
            if limits is not None:
                states = limits.clip(states)
        return states


def cycle_length(model: Forecaster) -> float:
    """Model time between two analyses. For a model that does not say, time counts cycles."""
    return float(traits_of(model).cycle_length or 1.0)


def check_forecaster(name: str, model: Any) -> None:
    if missing := lacking(model):
        raise ValueError(
            f"{name} must be a Model or a BlackBox, or have a size and an advance method, "
            f"but lacks {' and '.join(missing)}"
        )


def check_model(model: Forecaster, states: Array) -> None:
    """Refuse a model that would run wrongly in silence. This never advances it."""
    check_forecaster("model", model)
    check_limits("the initial states", states, traits_of(model).grid)
    if reading := clock_reading(model):
        warnings.warn(
            f"model.{own_clock(model)} is {reading} as this run starts. If it is a clock, "
            "take the time as an argument instead: advance(states, time)",
            RuntimeWarning,
            stacklevel=3,
        )
    if not isinstance(model, Model):
        return
    tendency = partial(model.tendency, **arguments(asked_for(model.tendency), 0.0))
    try:
        check_row_function("tendency", tendency, states, model.size, model.traits.clip)
    except ValueError as error:
        if advice := _advice(tendency, model.traits.clip(states[:1])):
            raise ValueError(advice) from error
        raise


def own_clock(model: Forecaster) -> str:
    """The attribute in which a model seems to keep the time, if it is not given the time."""
    return traits_of(model).clock


def needs_tendency(model: Any, purpose: str) -> None:
    if traits_of(model).tendency is None:
        raise ValueError(
            f"{purpose} needs a Model with a right-hand side, but {type(model).__name__} can only "
            "advance a state: use `learn`, or `couple` it to a cheaper model"
        )


def _advice(tendency: Callable[[Array], Array], state: Array) -> str:
    """What to do about a right-hand side that fails for want of time, or that varies."""
    try:
        first, second = (np.array(tendency(state.copy()), float) for _ in range(2))
    except (ValueError, IndexError, TypeError) as error:
        too_few = "required positional argument" in str(error)
        return f"tendency must take (states) or (states, time), but {error}" if too_few else ""
    if np.array_equal(first, second, equal_nan=True):
        return ""
    return (
        f"tendency gave two results for the same state. {_NOISE_ADVICE}. "
        "For a clock, write tendency(states, time)"
    )
