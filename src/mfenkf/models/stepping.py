"""Time stepping, for NumPy arrays and torch tensors alike."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

State = TypeVar("State", bound=Any)


def rk4(tendency: Callable[[State], State], states: State, dt: float) -> State:
    """Take one step of the classical fourth-order Runge-Kutta method."""
    half, dt_half, dt_third, dt_whole = _factors(dt, isinstance(states, np.ndarray))
    k1 = tendency(states)
    k2 = tendency(states + dt_half * k1)
    k3 = tendency(states + dt_half * k2)
    k4 = tendency(states + dt_whole * k3)
    stepped: State = half * (k1 + k4)
    stepped += k2
    stepped += k3
    stepped *= dt_third
    stepped += states
    return stepped


def rk4_in_time(tendency: Callable[..., State], states: State, time: float, dt: float) -> State:
    """The same step from ``time``, for a tendency that takes it."""
    stages = iter((time, time + dt / 2, time + dt / 2, time + dt))
    return rk4(lambda x: tendency(x, time=next(stages)), states, dt)


@lru_cache(maxsize=8)
def _factors(dt: float, as_arrays: bool) -> tuple[Any, ...]:
    """NumPy multiplies a small ensemble by a 0-d array twice as fast as by a Python float."""
    factors = (0.5, dt / 2, dt / 3, dt)
    return tuple(map(np.array, factors)) if as_arrays else factors
