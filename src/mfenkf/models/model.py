"""A model is a right-hand side and a time step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Protocol

import numpy as np

from mfenkf.arrays import Array, check_count, check_positive, check_row_function
from mfenkf.models.stepping import rk4


class Forecaster(Protocol):
    """All that a filter asks of a model."""

    @property
    def size(self) -> int:
        """The number of variables."""

    def advance(self, states: Array) -> Array:
        """Advance each row by one assimilation cycle."""


@dataclass(frozen=True)
class Model:
    """The ordinary differential equation dx/dt = f(x), integrated with RK4.

    Attributes:
        tendency: f. It maps a float64 array (members, size) to a new one of the same shape.
        size: The number of variables, n.
        dt: The length of one RK4 step.
        steps: RK4 steps in one assimilation cycle.
        distance: ``distance(i, j)`` between variables, for index arrays that broadcast.
            Localization needs it.
        initial: ``initial(count, rng)`` gives states from which the model reaches its
            attractor. The default is standard normal noise.
        adjoint: ``adjoint(x, w)`` is f'(x)ᵀw, row by row. Without it, training takes finite
            differences, at ``size`` evaluations of f for each.
        symmetry: ``symmetry(states, rng)`` maps each row to a random, equally likely state.
            Training uses it to enlarge the snapshots.
        quadratic: Whether f is a polynomial of degree two at most, so that its Galerkin
            model can be evaluated without leaving the reduced space.
    """

    tendency: Callable[[Array], Array]
    size: int
    dt: float
    _: KW_ONLY
    steps: int = 1
    distance: Callable[[Array, Array], Array] | None = None
    initial: Callable[[int, np.random.Generator], Array] | None = None
    adjoint: Callable[[Array, Array], Array] | None = None
    symmetry: Callable[[Array, np.random.Generator], Array] | None = None
    quadratic: bool = False

    def __post_init__(self) -> None:
        if not callable(self.tendency):
            raise ValueError(f"tendency must be a function, not {self.tendency!r}")
        check_count("size", self.size)
        check_positive("dt", self.dt)
        check_count("steps", self.steps)

    @property
    def cycle_length(self) -> float:
        """Model time between two analyses."""
        return self.dt * self.steps

    def advance(self, states: Array) -> Array:
        """Advance each row by one assimilation cycle."""
        # Column-major storage makes the slices of a stencil contiguous, which is much faster.
        states = np.asfortranarray(states, dtype=float)
        for _ in range(self.steps):
            states = rk4(self.tendency, states, float(self.dt))
        return states


def check_tendency(model: Forecaster, states: Array) -> None:
    """Refuse a right-hand side that would be integrated wrongly in silence."""
    if isinstance(model, Model):
        check_row_function("tendency", model.tendency, states, model.size)
