"""Time stepping, for NumPy arrays and torch tensors alike."""

from collections.abc import Callable
from typing import Any, TypeVar

State = TypeVar("State", bound=Any)


def rk4(tendency: Callable[[State], State], states: State, dt: float) -> State:
    """Take one step of the classical fourth-order Runge-Kutta method."""
    k1 = tendency(states)
    k2 = tendency(states + dt / 2 * k1)
    k3 = tendency(states + dt / 2 * k2)
    k4 = tendency(states + dt * k3)
    stepped: State = states + dt / 3 * (0.5 * (k1 + k4) + k2 + k3)
    return stepped
