"""The recorder of pairs: small ensembles set out from the pool, and each cycle is kept."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from time import perf_counter
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.assimilation.loop import cycles, steps_of
from mfenkf.emulation.expedition import Expedition
from mfenkf.emulation.pairs import Group
from mfenkf.emulation.store import PairStore, Tally
from mfenkf.errors import DivergenceError, ModelError
from mfenkf.models.altered import Altered
from mfenkf.models.traits import Noise, traits_of

_MOST_FAILURES = 3


def gather(
    expedition: Expedition,
    store: PairStore,
    runs: int,
    rng: np.random.Generator,
    executor: Any,
    show: Callable[[int], None],
) -> None:
    """Add to ``store`` until no further cycle fits into ``runs``. ``show`` is told those spent."""
    method, observations, _, time, members, length = expedition
    traits = traits_of(method.model)
    noise = _WatchedNoise(traits.noise) if traits.noise else None
    if noise:
        method = replace(method, model=Altered(method.model, noise=noise))
    spent, seconds, starts = store.tally
    reached = store.reached
    rng = reached.generator() if reached else rng
    began = perf_counter() - seconds
    failures = 0
    show(spent)
    while not store.full and (affordable := (runs - spent) // members):
        if reached is None or reached.cycle >= length or reached.state.sizes[0] != members:
            reached = Checkpoint(method.start(expedition.first_members(starts, rng)), None)
            starts += 1
        done = reached.cycle
        observed = islice(observations(done), min(length - done, affordable))
        steps = steps_of(method.model, rng, executor, start=time, done=done)
        try:
            for cycle in cycles(method, reached.state, observed, steps):
                number = cycle.step.cycle
                after = noise.added_to if noise else traits.clip(cycle.forecast.principal)
                group = Group(cycle.before.principal, after, cycle.step.time, number > 1)
                spent += members
                reached = Checkpoint(cycle.analysis.state, rng.bit_generator.state, number)
                store.add(group, Tally(spent, perf_counter() - began, starts), reached)
                show(spent)
        except DivergenceError as error:
            spent += members
            failures += 1
            reached = None
            if failures == _MOST_FAILURES:
                message = f"{failures} ensembles failed to give finite pairs. In the last, {error}"
                raise ModelError(message) from None
            warnings.warn(f"other members go on with the pairs: {error}", RuntimeWarning, 3)


class _WatchedNoise:
    """A model's additive noise, which remembers the members as they were without it."""

    def __init__(self, noise: Noise) -> None:
        self.noise = noise
        self.added_to = np.zeros(0)

    def __call__(self, states: Array, rng: np.random.Generator) -> Array:
        self.added_to = states.copy()
        return self.noise(states, rng)

    def __reduce__(self) -> tuple[Any, ...]:
        return _WatchedNoise, (self.noise,)  # or workers would get a new model in every cycle
