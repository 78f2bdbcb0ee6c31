"""Assimilating a user's observations into a labelled Dataset."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.assimilation.checkpoint import Checkpoint, is_result
from mfenkf.assimilation.frames import as_result
from mfenkf.assimilation.names import check_names
from mfenkf.assimilation.output import OnDisk, journal_of
from mfenkf.assimilation.planning import planned
from mfenkf.assimilation.preparation import (
    opened,
)
from mfenkf.assimilation.recording import Run
from mfenkf.assimilation.result import InMemory
from mfenkf.errors import DivergenceError, FileError
from mfenkf.filters.base import Filter
from mfenkf.models.repeating import checking_repeats
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Timing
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
    lag: int = 0,
    replace_failed: int = 0,
) -> xr.Dataset:
    """Run a filter over a series of observations.

    Given none of ``start``, ``interval``, ``window`` and ``end``, row k of an array lies k + 1
    cycles after ``ensemble``, and its times are only labels. A filter that turns non-finite stops
    with a warning, and leaves NaN from there on. An exception carries the finished cycles as its
    attribute ``result``. Either way, a run or a forecast can go on from them.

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
        truth: The true state of each cycle, (cycles, n) or fields, if known. Adds ``error``,
            ``crps`` and ``rank_histogram``.
        keep_members: Adds ``members``, the principal ensemble of every cycle.
        rng: The source of the perturbations and the model noise, or its seed.
        progress: Whether a long run shows a progress bar.
        executor: Where the members are advanced: an Executor, or a Dask client.
        start: The time of ``ensemble``. By default its own date, or else one interval before the
            first observation.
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
        lag: Adds ``smoothed`` and ``smoothed_uncertainty``: each cycle's estimate given the
            observations of so many more cycles, or of as many as follow it.
        replace_failed: How many members in a cycle may crash, time out or return nonsense. They
            are replaced, counted in ``replaced``, and named in the attribute ``failures``.

    Returns:
        A Dataset with the estimate ``analysis`` and its standard deviation ``uncertainty``, both
        (cycles, n); the ``innovation`` and ``status`` of each observation; and the last members,
        from which `forecast` or another call goes on. If ``ensemble`` has fields, the estimate of
        each has that field's name.

    Examples:
        >>> import mfenkf
        >>> steady = mfenkf.BlackBox(lambda state: state, 1)
        >>> members = [[14.0], [15.0], [16.0]]  # their mean is 15 and their variance 1
        >>> observer = mfenkf.Observer(covariance=1)
        >>> result = mfenkf.assimilate(mfenkf.LETKF(steady), [[17.0]], observer, members)
        >>> print(f"{result.analysis.item():.2f} ± {result.uncertainty.item():.2f}")
        16.00 ± 0.71
    """
    ensemble = opened(ensemble)
    path = _output_path(output, resume, ensemble)
    run, generator = planned(
        method,
        observations,
        observer,
        ensemble,
        ancillary,
        Timing(start, interval, window, end),
        rng=rng,
        withheld=withheld,
        background_check=background_check,
        replace_failed=replace_failed,
        truth=truth,
        keep_members=keep_members,
        lag=lag,
    )
    check_names(run)
    if path is None:
        return _carry_out(run, InMemory(run), generator, executor, progress)

    given = dict(resume) if isinstance(resume, Mapping) else {}
    seeded = rng is not None and not is_result(ensemble)
    given["the seed"] = run.origin.notes()["random"]["state"] if seeded else None
    with closing(OnDisk(run, path, given)) as store:
        store.resume()
        if store.reached is not run.origin:
            generator = store.reached.generator()
        return _carry_out(run, store, generator, executor, progress)


def _output_path(output: Any, resume: Any, ensemble: Any) -> Path | None:
    """Where the run writes, if that loses nothing."""
    if output is None:
        if resume:
            raise ValueError("resume needs output, the file to go on from")
        return None
    path = Path(os.path.expanduser(output))
    source = ensemble.encoding.get("source") if isinstance(ensemble, xr.Dataset) else None
    if source and Path(source).resolve() == path.resolve():
        raise ValueError("output would replace ensemble: name another file for the new cycles")
    if path.is_dir():
        raise FileError(f"{path} is a folder. Name a file, such as {path / 'analysis.nc'}.")
    if resume in (False, None) and (path.exists() or journal_of(path).exists()):
        raise FileError(f"{path} holds a run. Pass resume=True to go on with it, or name another.")
    return path


def _carry_out(
    run: Run, store: InMemory | OnDisk, rng: np.random.Generator, executor: Any, progress: bool
) -> xr.Dataset:
    total = run.schedule.cycles
    before = run.origin.cycle
    left = range(store.reached.cycle - before, total)
    bar = progress_bar(left, "cycles", progress and bool(left))
    checking = _checking_the_models(run, store.reached, executor) if left else nullcontext()
    records = run.records(store.reached, rng, executor)
    cause = ""
    try:
        with np.errstate(all="ignore"), _within_memory(run), checking, closing(records):
            try:
                for _, finished in zip(bar, records, strict=False):
                    store.add(*finished)
            except DivergenceError as error:
                where = f"in cycle {error.cycle} of {before + total}"
                cause = error.explained(f"the filter turned non-finite {where}")
    except BaseException as error:
        if done := store.reached.cycle - before:
            with suppress(FileError):  # the journal still has them
                error.result = as_result(store.result(done, _cause(error)))  # type: ignore[attr-defined]
                error.add_note(f"The {done} finished cycles are in {store.place}.")
        raise
    if cause:
        warnings.warn(cause, RuntimeWarning, stacklevel=3)
    with np.errstate(all="ignore"):
        return as_result(store.result(total, cause))


@contextmanager
def _within_memory(run: Run) -> Iterator[None]:
    """What a cycle needs depends on the model too, so not all can be refused beforehand."""
    try:
        yield
    except MemoryError as error:
        members = " + ".join(map(str, run.origin.state.sizes))
        raise ValueError(
            f"a cycle of {members} members with {run.method.model.size:,} variables does not fit "
            f"in memory ({error}). The LETKF needs the least. Give the model a smaller batch, "
            "read dense observations with average=True, or use fewer members."
        ) from None


def _cause(error: BaseException) -> str:
    """On one line. An interruption is no failure."""
    if not isinstance(error, Exception):
        return ""
    parts = [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", [])]
    return " ".join(" ".join(parts).split())


def _checking_the_models(
    run: Run, reached: Checkpoint, executor: Any
) -> AbstractContextManager[Any]:
    """It takes runs of the model, so it is done once. But a resumed run may have a new executor."""
    resumed = reached is not run.origin
    if run.origin.cycle or (resumed and executor is None):
        return nullcontext()
    time = run.time_after(reached.cycle)
    return checking_repeats(run.method.models, reached.state.levels, time, executor)
