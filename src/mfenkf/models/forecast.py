"""One cycle of all fidelities. Time, model noise and executors are this module's business.

The numbers depend on neither the executor nor its workers: members go in batches that the model
fixes, and each ensemble's noise comes from a seed that is drawn before any of them starts.
Paired ensembles get the same seed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.batches import Batch, run_batches
from mfenkf.models.failures import Failures, members_name
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import Declared, Traits, arguments, traits_of

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Step(NamedTuple):
    """What a forecast knows of its run.

    Attributes:
        cycle: Its number, from 1.
        time: The model's time at its start.
        rng: The run's generator. Only a model with noise draws from it.
        executor: Where the members run, if not here.
        failures: Takes note of a member whose model raises an exception, if the others are to go
            on. That member then stays as it was.
    """

    cycle: int = 1
    time: float = 0.0
    rng: np.random.Generator | None = None
    executor: Executor | None = None
    failures: Failures | None = None


def advance(model: Forecaster, states: Array, step: Step) -> Array:
    """Advance one ensemble by one cycle of a free run, which ends within the model's limits."""
    return traits_of(model).clip(forecast([model], [states], [len(states)], step)[0])


def forecast(
    models: Sequence[Forecaster], levels: Sequence[Array], sizes: Sequence[int], step: Step
) -> list[Array]:
    """Advance the members of each fidelity with its model.

    ``levels`` holds X, then Û_ℓ above U_ℓ; ``sizes`` holds N_X, then each N_U. No model is handed
    a value outside its limits, but what returns may break them: a filter confines it, and counts.
    Models get copies, so ``levels`` stays as it is.
    """
    traits = list(map(traits_of, models))
    levels = list(map(Traits.clip, traits, levels))
    if step.executor is None and step.failures is None and all(map(_plain, traits, levels)):
        try:
            return list(map(_at_once, models, levels, traits))
        except Exception as error:
            error.add_note(f"This happened to the members in cycle {step.cycle}.")
            raise

    seeds = _seeds(traits, step)
    batches = [
        batch
        for level, each in enumerate(traits)
        for batch in _batches(each, level, sizes, seeds, step)
    ]
    advanced = run_batches(models, levels, batches, step.executor, step.failures)
    for level, (states, each) in enumerate(zip(advanced, traits, strict=True)):
        if each.noise:
            for group, rows in _ensembles(level, sizes):
                rng = np.random.default_rng([seeds[group], 0])
                states[rows] += each.noise(each.clip(states[rows]), rng)
    return advanced


def _plain(traits: Traits, states: Array) -> bool:
    """Whether there is nothing to arrange. A small model's cycle is so short that it would show."""
    if traits.takes or traits.noise:
        return False
    return traits.batch is None or traits.batch > len(states)


def _at_once(model: Forecaster, states: Array, traits: Traits) -> Array:
    advanced = np.asarray(model.advance(states.copy("K")), float, traits.order)
    return advanced if isinstance(model, Declared) else advanced.copy("K")  # it may be a buffer


def _seeds(traits: Sequence[Traits], step: Step) -> list[int]:
    """One for each group of paired ensembles, if any model has noise."""
    if not any(each.noisy for each in traits):
        return []
    if step.rng is None:
        raise ValueError("a model with noise needs a generator, rng")
    seeds: list[int] = step.rng.integers(2**63, size=len(traits)).tolist()
    return seeds


def _ensembles(level: int, sizes: Sequence[int]) -> list[tuple[int, slice]]:
    """The group and the rows of a level's ensembles. Û_ℓ is in the group of U_{ℓ-1}."""
    paired = sizes[level - 1] if level else 0
    own = (level, slice(paired, paired + sizes[level]))
    return [(level - 1, slice(0, paired)), own] if level else [own]


def _batches(
    traits: Traits, level: int, sizes: Sequence[int], seeds: Sequence[int], step: Step
) -> Iterator[Batch]:
    ensembles, draws = _ensembles(level, sizes), "rng" in traits.takes
    total = ensembles[-1][1].stop
    count = traits.batch or (1 if draws or step.executor is not None else total)
    # A model that draws gets each ensemble apart, so that partners meet the same numbers.
    for group, rows in ensembles if draws else [(level, slice(0, total))]:
        for first in range(rows.start, rows.stop, count):
            rng = np.random.default_rng([seeds[group], 1, first - rows.start]) if draws else None
            part = slice(first, min(first + count, rows.stop))
            label = f"{members_name(level, part, sizes)} in cycle {step.cycle}"
            yield Batch(level, part, arguments(traits.takes, step.time, rng), label)
