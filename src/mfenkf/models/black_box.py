"""A model that can only advance a state."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats, check_count, check_positive
from mfenkf.models.derived import Derivations, check_derived
from mfenkf.models.grid import Grid
from mfenkf.models.noise import additive_noise
from mfenkf.models.traits import Declared, Traits, arguments, asked_for, read_traits


class BlackBox(Declared):
    """Any code that advances a state by one assimilation cycle.

    Args:
        step: ``step(state)`` returns the next state: a vector, or a Dataset if there is a grid.
            It may change its argument. If it has a parameter ``time``, it gets the time at the
            start of the cycle; if it has one named ``rng``, a generator for its noise.
        space: The number of variables, a `Grid`, or the template of one.
        cycle_length: Model time between two analyses.
        batch: With it, ``step`` gets up to this many states at once, as the rows of an array.
            A batch is also what one worker gets.
        noise: Added after each cycle: a variance, one for each variable or field, a covariance
            matrix, or a function ``noise(states, rng)`` that draws it for rows of states.
        distance: ``distance(i, j)`` between variables. The default is the grid's.
        initial: ``initial(count, rng)`` gives states from which the model reaches its attractor.
        symmetry: ``symmetry(states, rng)`` maps each row to a random, equally likely state.
        derived: Further fields that tables of observations may name. Each is a function from one
            state, as a Dataset, to a DataArray with its ``units``.

    Examples:
        >>> model = BlackBox(lambda state, time: np.roll(state, 1) + time, 3, cycle_length=0.5)
        >>> model.advance(np.array([[1.0, 2, 3]]), time=10)
        array([[13., 11., 12.]])
    """

    def __init__(
        self,
        step: Callable[..., Any],
        space: Any,
        cycle_length: float = 1.0,
        *,
        batch: int | None = None,
        noise: Any = None,
        distance: Callable[[Array, Array], Array] | None = None,
        initial: Callable[[int, np.random.Generator], Any] | None = None,
        symmetry: Callable[[Array, np.random.Generator], Array] | None = None,
        derived: Derivations | None = None,
    ) -> None:
        if not callable(step):
            raise ValueError(f"step must be a function, not {step!r}")
        space = Grid(space) if hasattr(space, "dims") else space
        self.grid = space if isinstance(space, Grid) else None
        self.size: int = self.grid.size if self.grid else space
        check_count("space, unless it is a Grid or a Dataset,", self.size)
        check_positive("cycle_length", cycle_length)
        if batch is not None:
            check_count("batch", batch)
        self.step = step
        self.cycle_length = float(cycle_length)
        self.batch = batch
        self.distance = distance or (self.grid.distance if self.grid else None)
        self.initial = initial
        self.symmetry = symmetry
        check_derived(derived, self.grid)
        self.derived = derived
        self._noise = additive_noise(noise, self.size, self.grid)
        self._takes = _taken_by(step)

    @cached_property
    def traits(self) -> Traits:  # type: ignore[override]
        return read_traits(self, self._takes, self.batch or 1, self._noise)

    def advance(
        self, states: Array, time: float | None = None, rng: np.random.Generator | None = None
    ) -> Array:
        """Advance each row by one assimilation cycle, without the additive noise."""
        given = arguments(self.traits.takes, time, rng)
        rows, count = np.array(states, dtype=float, order="C"), self.batch or 1
        if rows.ndim != 2 or rows.shape[1] != self.size:
            raise ValueError(f"states must have shape (members, {self.size}), not {rows.shape}")
        for first in range(0, len(rows), count):
            part = rows[first : first + count] if self.batch else rows[first]
            labelled = self.grid.unpack(part) if self.grid and not self.batch else part
            part[...] = self._checked(self.step(labelled, **given), part.shape)
        return rows

    def _checked(self, result: Any, shape: tuple[int, ...]) -> Array:
        if result is None:
            raise ValueError("step must return the next state, but returned None")
        if self.grid and hasattr(result, "dims"):
            result = self.grid.pack(result, convert=False)  # its units may be those of its parts
            result = result.reshape(shape) if result.size == np.prod(shape) else result
        values = as_floats("the result of step", result)
        if values.shape != shape:
            raise ValueError(f"step turned shape {shape} into {values.shape}")
        return values


def _taken_by(step: Callable[..., Any]) -> tuple[str, ...]:
    """Which of ``time`` and ``rng`` a step gets. It may require nothing else."""
    takes = asked_for(step, optional=True)
    owner = getattr(step, "__self__", None)
    if isinstance(owner, Declared) and step.__name__ == "advance":  # it accepts more than it uses
        takes = owner.traits.takes
    try:
        with suppress(ValueError):  # compiled code need not have a signature
            inspect.signature(step).bind(None, **dict.fromkeys(takes))
    except TypeError as error:
        raise ValueError(
            f"step must take a state, and then only `time` or `rng` by those names: {error}"
        ) from None
    return takes
