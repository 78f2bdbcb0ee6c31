"""States drawn from a model's attractor."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array, check_count, check_number, check_positive
from mfenkf.models.altered import declared
from mfenkf.models.forecast import Step, advance
from mfenkf.models.grid import as_starts
from mfenkf.models.model import Forecaster, check_forecaster, check_model, cycle_length
from mfenkf.models.traits import traits_of
from mfenkf.progress import progress_bar

if TYPE_CHECKING:
    from concurrent.futures import Executor


class FreeRun:
    """States that advance without observations, from ``time`` on."""

    def __init__(
        self,
        model: Forecaster,
        states: Array,
        rng: np.random.Generator | None = None,
        executor: Executor | None = None,
        time: float = 0.0,
    ) -> None:
        self.model = declared(model)
        self.states = states
        self.cycles = 0
        self._first = Step(1, time, rng, executor)

    def run(self, cycles: int = 1) -> Array:
        """Advance by some cycles, and return the states."""
        first = self._first
        with np.errstate(all="ignore"):
            for cycle in range(self.cycles, self.cycles + cycles):
                time = first.time + cycle * cycle_length(self.model)
                step = first._replace(cycle=cycle + 1, time=time)
                self.states = advance(self.model, self.states, step)
        self.cycles += cycles
        if not np.isfinite(self.states).all():
            dt = traits_of(self.model).dt
            advice = f"a smaller dt than {dt}" if dt else "other initial states, or a shorter step"
            raise ValueError(f"the model turned non-finite: try {advice}")
        return self.states

    def run_for(self, duration: float) -> Array:
        """Advance by the whole number of cycles nearest to ``duration``, and at least one."""
        return self.run(max(1, round(duration / cycle_length(self.model))))


def initial_states(model: Forecaster, count: int, rng: np.random.Generator) -> Array:
    """What the model's ``initial`` draws, or else standard normal noise within its limits."""
    check_forecaster("model", model)
    traits = traits_of(model)
    if traits.initial is None:
        return traits.clip(rng.standard_normal((count, model.size)))
    drawn = traits.initial(count, rng)
    states = as_starts("the result of initial", drawn, model)
    if len(states) != count:
        raise ValueError(f"initial({count}, rng) must give {count} states, not {len(states)}")
    return states


def spin_up(model: Forecaster, count: int, burn_in: float, rng: np.random.Generator) -> Array:
    """Draw independent states and run them for ``burn_in`` time units, up to time 0."""
    return _burnt_in(model, initial_states(model, count, rng), burn_in, rng, None).states


def _burnt_in(
    model: Forecaster,
    states: Array,
    burn_in: float,
    rng: np.random.Generator,
    executor: Executor | None,
) -> FreeRun:
    check_number("burn_in", burn_in, 0)
    check_model(model, states)
    cycles = max(1, round(burn_in / cycle_length(model))) if burn_in else 0
    run = FreeRun(model, states, rng, executor, -cycles * cycle_length(model))
    run.run(cycles)
    return run


def sample_snapshots(
    model: Forecaster,
    count: int,
    *,
    spacing: float,
    burn_in: float,
    chains: int = 100,
    initial: Any = None,
    rng: np.random.Generator | int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Array:
    """Return ``count`` states, ``spacing`` time units apart, from ``chains`` independent runs.

    The runs advance together as one array, which is far faster than one long run.

    Args:
        model: Any model.
        count: The number of states.
        spacing: Model time between two states of a run. It is rounded to whole cycles.
        burn_in: Model time that the runs get to reach the attractor. It ends at time 0.
        chains: The number of runs. They start from what the model's ``initial`` draws, or else
            from standard normal noise.
        initial: States to start from instead, as rows or as fields. Each starts one run.
        rng: A generator or a seed, for the starts and the model's noise.
        executor: Where the runs go, if not here.
        progress: Whether to show a bar.

    Returns:
        An array (count, size). With a grid, ``model.grid.unpack(rows, "member")`` gives the fields.

    Examples:
        >>> import mfenkf
        >>> sample_snapshots(mfenkf.lorenz96(), 200, spacing=1, burn_in=5, progress=False).shape
        (200, 40)
    """
    check_forecaster("model", model)
    check_count("count", count)
    check_count("chains", chains)
    check_positive("spacing", spacing)
    rng = np.random.default_rng(rng)
    if initial is None:
        states = initial_states(model, min(chains, count), rng)
    else:
        states = as_starts("initial", initial, model)[:count].copy()
    run = _burnt_in(model, states, burn_in, rng, executor)
    snapshots = np.empty((math.ceil(count / len(states)), *states.shape))
    for index in progress_bar(range(len(snapshots)), "snapshots", progress):
        snapshots[index] = run.run_for(spacing)
    return snapshots.reshape(-1, model.size)[:count]
