"""Learning a surrogate from a budget of runs of the model."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.arrays import Array, check_count
from mfenkf.assimilation.checkpoint import is_result
from mfenkf.assimilation.preparation import opened, schedule_for
from mfenkf.emulation.expedition import free_run, small_filter
from mfenkf.emulation.forcing import Forcing, forcing_at
from mfenkf.emulation.gathering import gather
from mfenkf.emulation.pairs import Group, count_pairs, own_groups
from mfenkf.emulation.settings import EmulationSettings
from mfenkf.emulation.store import PairStore
from mfenkf.emulation.teaching import check_training, teach
from mfenkf.models.grid import as_members
from mfenkf.models.model import Forecaster, check_forecaster, check_model, cycle_length, own_clock
from mfenkf.models.per_worker import unwrapped
from mfenkf.models.traits import traits_of
from mfenkf.observations.observer import Observer
from mfenkf.progress import counting
from mfenkf.surrogates.coupling import Surrogate

_FEWEST_PAIRS = 16
_MEMBERS = 8
_INNER_NOISE = (
    "the model draws noise inside its step, and a learned surrogate has none of that: its members "
    "will spread too little. Give what you can of it to the model as `noise`, which is handed on."
)
_NO_FORCING = (
    "the model takes the time, but the network is told nothing of it. If the model depends on it, "
    "give `forcing`: a function from the time to the numbers that drive the model."
)


def emulate(
    model: Forecaster,
    ensemble: Any,
    *,
    runs: int,
    observations: Any = None,
    observer: Observer | None = None,
    forcing: Forcing | None = None,
    network: Any = None,
    settings: EmulationSettings | None = None,
    rng: np.random.Generator | int | None = None,
    progress: bool = True,
    executor: Any = None,
    pairs: Any = None,
    output: str | os.PathLike[str] | None = None,
    start: Any = None,
    interval: Any = None,
    window: Any = None,
    end: Any = None,
    withheld: Any = None,
    background_check: float | None = None,
) -> Surrogate:
    """Learn a surrogate of any model: an autoencoder, and a step in its latent space.

    Small ensembles run from the pool, through a filter if there are observations. Each run of a
    member gives a pair of states, one cycle apart. The network is convolutional on the model's
    grid, and dense without one. An exception carries the pairs so far as its attribute ``pairs``.

    Args:
        model: A `BlackBox`, a `Program`, or any other model.
        ensemble: A pool of two or more initial members, as rows (count, n), fields or their file.
        runs: The most runs of the model, each of one member for one cycle.
        observations: An array (cycles, m) or a table, as for `assimilate`.
        observer: H and R, or None for a table.
        forcing: ``forcing(time)`` gives a list of numbers that say what drives the model in the
            cycle from ``time``, such as its rain.
        network: A torch module to train in place of ours, or ``network(size, forcings)`` that
            makes one. It has ``encode(states)``, ``decode(latent)`` and ``step(latent, forcing)``.
        settings: `EmulationSettings`, if not the defaults.
        rng: The source of the model's noise and of the first weights, or its seed.
        progress: Whether to show progress bars, and the report at the end.
        executor: Where the members are advanced: an Executor, or a Dask client.
        pairs: Your own, beside those of ``runs``, which may then be 0. A list with one
            ``(before, after)`` or ``(before, after, time)`` for each ensemble and cycle.
        output: A folder that keeps the pairs as they come, and the training's metrics and
            checkpoints. A later call goes on from them. It must be for the same model.
        start: The time of ``ensemble``, as for `assimilate`. Without observations, the model's.
        interval: From cycle to cycle, as for `assimilate`.
        window: How far from its nearest cycle an observation may lie.
        end: The time of the last cycle that may be used.
        withheld: Observations that the small filter does not assimilate.
        background_check: Rejects an innovation of more than so many standard deviations.

    Returns:
        A `Surrogate`, for `MFEnKF` or `tune`. Its ``coupling`` has a ``report`` and a ``plot()``
        of the learning curves, and goes to `save_coupling`.

    Raises:
        ModelError: If three ensembles turn non-finite.
        TrainingError: If the loss does, or the device is not there.

    Examples:
        >>> import mfenkf, numpy as np
        >>> model = mfenkf.BlackBox(lambda state: 0.9 * np.roll(state, 1), 6)
        >>> pool = np.random.default_rng(0).standard_normal((16, 6))
        >>> brief = mfenkf.EmulationSettings(cycles=4, width=16, steps=300)
        >>> surrogate = mfenkf.emulate(model, pool, runs=64, settings=brief, rng=0, progress=False)
        >>> surrogate.coupling.report.perturbation_error < 0.3
        True
    """
    check_forecaster("model", model)
    settings = EmulationSettings() if settings is None else settings
    if not isinstance(settings, EmulationSettings):
        raise ValueError(f"settings must be EmulationSettings, not {type(settings).__name__}")
    own = [] if pairs is None else own_groups(pairs, model)
    members = _members(runs, own, settings)
    generator = np.random.default_rng(rng)
    drawn = int(generator.integers(2**31))
    if settings.seed is None:  # a killed training can go on only with the seed that it had
        settings = replace(settings, seed=0 if rng is None else drawn)

    expedition = None
    times = [group.time for group in own]
    if runs:
        ensemble = opened(ensemble)
        pool = _checked_pool(ensemble, model)
        if observations is None:
            expedition = free_run(model, pool, _free_start(start, observer), members, runs)
        else:
            timing = {"start": start, "interval": interval, "window": window, "end": end}
            given = model, observations, observer, ensemble
            schedule = schedule_for(*given, withheld=withheld, **timing)
            expedition = small_filter(model, pool, schedule, background_check, members, runs)
            if (settings.cycles or 0) > schedule.cycles:
                raise ValueError(f"cycles must be at most the record's {schedule.cycles}")
        expedition = expedition._replace(cycles=settings.cycles or expedition.cycles)
        times += [expedition.time + k * cycle_length(model) for k in range(expedition.cycles)]
    check_training(network, model.size, forcing_at(forcing, times).shape[1], settings)
    if "rng" in traits_of(model).takes:
        warnings.warn(_INNER_NOISE, stacklevel=2)
    if "time" in traits_of(model).takes and forcing is None:
        warnings.warn(_NO_FORCING, stacklevel=2)

    folder = None if output is None else Path(output).expanduser()
    store = PairStore(folder and folder / "pairs", model, runs)
    with _keeping(own, store):
        if expedition:
            with counting(runs - runs % members, "pairs", progress) as show:
                gather(expedition, store, runs, generator, executor, show)
        groups = [*own, *store.groups]
        if len(groups) < 2:
            raise ValueError("too few pairs are finite: raise runs, or mend the model")
        emulator = teach(model, groups, store.tally, forcing, network, settings, folder, progress)
    if progress:
        print(emulator.report)
    return emulator.surrogate(model)


def _members(runs: int, own: list[Group], settings: EmulationSettings) -> int:
    """Of the ensembles that make pairs, once it is clear that there will be enough of them."""
    check_count("runs", runs, 0)
    members = settings.members or (_MEMBERS if runs >= _MEMBERS**2 else _MEMBERS // 2)
    made = runs - runs % members
    if count_pairs(own) + made < _FEWEST_PAIRS or len(own) + made // members < 2:
        brought = f" and {count_pairs(own)} pairs" if own else ""
        raise ValueError(
            f"{runs} runs{brought} are too few: it takes {max(_FEWEST_PAIRS, 2 * members)} to "
            "train a network and to hold some out, and a useful one needs a hundred or more"
        )
    return members


def _checked_pool(ensemble: Any, model: Forecaster) -> Array:
    if ensemble is None or is_result(ensemble):
        raise ValueError("ensemble must be a pool of initial members, as rows or as fields")
    pool = as_members("ensemble", ensemble, model)
    if (pool == pool[0]).all():
        has = "only one" if len(pool) == 1 else f"{len(pool)} that are all the same"
        raise ValueError(
            f"ensemble must be a pool of two or more different members, but has {has}: "
            "the network learns from the differences between members"
        )
    check_model(unwrapped(model), pool)
    if clock := own_clock(model):
        raise ValueError(
            f"ensembles start anew from the pool, but the model's `{clock}` would run on: "
            "take the time as an argument, advance(states, time)"
        )
    return pool


def _free_start(start: Any, observer: Observer | None) -> float:
    if observer is not None:
        raise ValueError("observer needs observations. Leave both out for a free run.")
    if start is not None and not (isinstance(start, Real) and np.isfinite(float(start))):
        raise ValueError(f"without observations, start must be the model's time, not {start!r}")
    return float(start or 0)


@contextmanager
def _keeping(own: list[Group], store: PairStore) -> Iterator[None]:
    """Whatever goes wrong, no pair is lost."""
    try:
        yield
    except BaseException as error:
        error.pairs = [*own, *store.groups]  # type: ignore[attr-defined]
        if store.groups:
            place = store.folder or "this exception's attribute `pairs`, which `emulate` takes"
            error.add_note(f"The {count_pairs(store.groups):,} pairs so far are in {place}.")
        raise
