"""Assimilating a user's observations into a labelled Dataset."""

import os
import warnings
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array, check_positive
from mfenkf.assimilation.blocks import check_names
from mfenkf.assimilation.checkpoint import Checkpoint, continued, is_result
from mfenkf.assimilation.cycles import Run
from mfenkf.assimilation.output import OnDisk, journal_of
from mfenkf.assimilation.result import InMemory
from mfenkf.assimilation.result_file import open_result
from mfenkf.assimilation.simulation import grid_of_fields
from mfenkf.errors import FileError
from mfenkf.filters.base import Filter
from mfenkf.models.grid import as_members, as_states, grid_of
from mfenkf.models.model import check_model, cycle_length
from mfenkf.observations.clock import Clock
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Timing
from mfenkf.observations.series import schedule_series
from mfenkf.progress import progress_bar


def assimilate(
    method: Filter,
    observations: Any,
    observer: Observer | None = None,
    ensemble: Any = None,
    ancillary: Any = None,
    *,
    truth: Any = None,
    keep_members: bool = False,
    rng: np.random.Generator | int | None = None,
    progress: bool = True,
    executor: Any = None,
    start: Any = None,
    interval: Any = None,
    window: Any = None,
    end: Any = None,
    withheld: Any = None,
    background_check: float | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool | Mapping[str, Any] = False,
) -> xr.Dataset:
    """Run a filter over a series of observations.

    Args:
        method: An `EnKF`, an `LETKF` or an `MFEnKF`.
        observations: With an ``observer``, an array, DataArray or DataFrame (cycles, m), in which
            NaN marks a missing value. Without one, a table from `read_observations`.
        observer: H and R, or None for a table.
        ensemble: The initial principal members: rows (N_X, n), or the fields of the model's grid,
            which the result then has too. Or an earlier result, or its file: the run goes on from
            its members, its time and its random state, and ``start`` and ``rng`` are not used.
        ancillary: The initial ancillary members of a multifidelity filter, in the full space and
            independent of ``ensemble``. A hierarchy takes a list, one for each surrogate.
        truth: The true state of each cycle, if known. Adds ``error``, ``crps`` and
            ``rank_histogram``.
        keep_members: Adds ``members``, the principal ensemble of every cycle.
        rng: The source of the perturbations and the model noise, or its seed.
        progress: Whether a long run shows a progress bar.
        executor: Where the members are advanced: an Executor, or a Dask client.
        start: The time of ``ensemble``. By default, one interval before the first observation.
        interval: From cycle to cycle, as a number, or such as "6h" or "1 month". By default, the
            model's ``cycle_length``.
        window: How far from its nearest cycle an observation may lie. By default, any distance.
        end: The time of the last cycle. By default, that of the last observation.
        withheld: Observations to score but not to assimilate: a mask, or names of stations or
            columns.
        background_check: Rejects an innovation of more than so many standard deviations.
        output: A NetCDF file to write the result to as it comes, in place of memory.
        resume: Whether to go on from what the same call wrote to ``output`` before. If earlier
            inputs changed, it warns and starts again. It cannot see a change inside the model;
            for that, pass a mapping such as ``{"model": version}``.

    Given none of ``start``, ``interval``, ``window`` and ``end``, row k of an array lies k + 1
    cycles after ``ensemble``, and its times are only labels. A filter that turns non-finite stops
    with a warning, and leaves NaN from there on. An exception carries the finished cycles as its
    attribute ``result``.
    """
    if not isinstance(method, Filter):
        raise ValueError(f"method must be a filter such as EnKF, not {type(method).__name__}")
    if background_check is not None:
        check_positive("background_check", background_check)
    model = method.model
    timing = Timing(start, interval, window, end, cycle_length(model))
    if isinstance(ensemble, str | os.PathLike):
        with open_result(ensemble) as file:
            ensemble = _earlier_part(file)
    source = getattr(ensemble, "encoding", {}).get("source")
    if output and source and Path(source).resolve() == Path(output).resolve():
        raise ValueError("output would replace ensemble: name another file for the new cycles")
    if is_result(ensemble):
        if ancillary is not None:
            raise ValueError("ancillary must be left out: the earlier result has those members")
        origin, notes = continued(ensemble, method)
        generator, timing = origin.generator(), _after(ensemble, notes, timing)
        as_fields, rng = notes["fields"], None
    else:
        generator = np.random.default_rng(rng)
        origin = Checkpoint(
            _first_members(method, ensemble, ancillary), generator.bit_generator.state
        )
        as_fields, notes = grid_of_fields(ensemble, model), {}
    check_model(model, origin.levels[0])

    schedule = _schedule(observations, observer, model, origin.levels[0], timing, withheld)
    if truth is not None and len(truth := as_states("truth", truth, model)) != schedule.cycles:
        raise ValueError(f"truth has {len(truth)} rows, but observations has {schedule.cycles}")
    time = notes.get("model_time", _model_time(schedule.clock, timing.cycle_length))
    grid = grid_of(model) if as_fields else None
    run = Run(method, schedule, origin, grid, time, truth, bool(keep_members), background_check)
    check_names(run)

    if output is None:
        if resume:
            raise ValueError("resume needs output, the file to go on from")
        return _carry_out(run, InMemory(run), generator, executor, progress)
    path = Path(output)
    if resume in (False, None) and (path.exists() or journal_of(path).exists()):
        raise FileError(f"{path} holds a run. Pass resume=True to go on with it, or name another.")
    given = dict(resume) if isinstance(resume, Mapping) else {}
    given["the seed"] = None if rng is None else origin.notes()["random"]["state"]
    with closing(OnDisk(run, path, given)) as store:
        store.resume()
        if store.reached is not origin:
            generator = store.reached.generator()
        return _carry_out(run, store, generator, executor, progress)


def _carry_out(
    run: Run, store: InMemory | OnDisk, rng: np.random.Generator, executor: Any, progress: bool
) -> xr.Dataset:
    total, before = run.schedule.cycles, run.origin.cycle
    left = range(store.reached.cycle - before, total)
    bar = progress_bar(left, "cycles", progress and bool(left))
    try:
        with np.errstate(all="ignore"):
            for _, finished in zip(bar, run.cycles(store.reached, rng, executor), strict=False):
                store.add(*finished)
    except BaseException as error:
        if done := store.reached.cycle - before:
            with suppress(FileError):  # the journal still has them
                error.result = store.result(done)  # type: ignore[attr-defined]
                error.add_note(f"The {done} finished cycles are in {store.place}.")
        raise
    if (done := store.reached.cycle - before) < total:
        message = f"the filter turned non-finite in cycle {before + done + 1} of {before + total}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    with np.errstate(all="ignore"):
        return store.result(total)


def _first_members(method: Filter, ensemble: Any, ancillary: Any) -> list[Array]:
    def members(name: str, value: Any, fewest: int = 2) -> Array:
        return as_members(name, value, method.model, fewest).copy()

    if ensemble is None:
        raise ValueError("ensemble must be given: the initial members, or an earlier result")
    principal = members("ensemble", ensemble, method.fewest_members)
    several = isinstance(ancillary, list | tuple) and ancillary
    if not (several and (hasattr(ancillary[0], "data_vars") or np.ndim(ancillary[0]) > 1)):
        ancillary = [] if ancillary is None else [ancillary]
    return list(method.start(principal, [members("ancillary", each) for each in ancillary]).levels)


def _earlier_part(file: xr.Dataset) -> xr.Dataset:
    """All of a file of members. Of a result, which may be long, only what continuing needs."""
    if is_result(file):
        file = file.drop_vars(
            [k for k, v in file.items() if v.ndim and not str(k).startswith("final_")]
        )
    return file.load()


def _after(earlier: xr.Dataset, notes: Mapping[str, Any], timing: Timing) -> Timing:
    labels = earlier.get("time" if notes["time"] == "cycle" else notes["time"])
    known = labels is not None and labels.size
    return timing._replace(
        start=None if known or notes["clock"] else timing.start,
        done=notes["cycle"],
        labels=pd.Index(np.atleast_1d(labels)[-3:]) if known else None,  # type: ignore[arg-type]
        clock=Clock(**notes["clock"]) if notes["clock"] else None,
    )


def _schedule(
    observations: Any, observer: Any, model: Any, states: Array, timing: Timing, withheld: Any
) -> Schedule:
    if observer is None and not isinstance(observations, np.ndarray | list):
        from mfenkf.observations.reading import read_observations
        from mfenkf.observations.table import schedule_table

        return schedule_table(read_observations(observations), model, timing, withheld)
    if not isinstance(observer, Observer):
        raise ValueError(f"observer must be an Observer, not {type(observer).__name__}")
    return schedule_series(observations, observer, states, timing, withheld)


def _model_time(clock: Clock | None, length: float) -> float:
    """Of the initial members. Where times are numbers, the model's time is in step with them."""
    return float(clock.times(0) / clock.step * length) if clock and clock.unit == "number" else 0.0
