"""Forecasts from the analyses of a past record, scored against what was then observed."""

import copy
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array, check_count
from mfenkf.assimilation.conventions import conforming, mixed_unit_attributes
from mfenkf.assimilation.loop import cycles, steps_of
from mfenkf.assimilation.planning import planned
from mfenkf.assimilation.preparation import opened
from mfenkf.assimilation.recording import Run
from mfenkf.assimilation.settings import settings
from mfenkf.assimilation.skill import BANDS, Skill
from mfenkf.assimilation.verifying import Record, foreseen
from mfenkf.errors import DivergenceError
from mfenkf.files.netcdf import stamp
from mfenkf.filters.base import Filter
from mfenkf.models.forecast import Step, advance
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Status, Timing
from mfenkf.progress import progress_bar

_MEANINGS = {
    "rmse": "RMS of observation minus forecast",
    "crps": "continuous ranked probability score",
    "coverage": "share of the observations within the central 90% band",
    "reliability": "share of the observations within each central band",
    "count": "number of observations that were scored",
}
_RIVALS = {"free": "without assimilation", "persistence": "of the last observed value"}


def hindcast(
    method: Filter,
    observations: Any,
    observer: Observer | None = None,
    ensemble: Any = None,
    ancillary: Any = None,
    *,
    leads: int,
    every: int = 1,
    spinup: int = 0,
    rng: np.random.Generator | int | None = None,
    progress: bool = True,
    executor: Any = None,
    start: Any = None,
    interval: Any = None,
    window: Any = None,
    end: Any = None,
    withheld: Any = None,
    background_check: float | None = None,
    replace_failed: int = 0,
) -> xr.Dataset:
    """Run a filter over a record, forecast from its analyses, and score those forecasts.

    The analyses are those of `assimilate` with the same arguments. Withheld and rejected
    observations are scored too.

    Args:
        method: An `EnKF`, an `LETKF` or an `MFEnKF`.
        observations: An array (cycles, m) or a table, as for `assimilate`.
        observer: H and R, or None for a table.
        ensemble: The initial members, or an earlier result to go on from.
        ancillary: The initial ancillary members of a multifidelity filter.
        leads: The longest lead, in cycles.
        every: A forecast starts from every so many analyses.
        spinup: None starts from the analyses of so many first cycles.
        rng: The source of the perturbations and the model noise, or its seed.
        progress: Whether a long run shows a progress bar.
        executor: Where the members are advanced: an Executor, or a Dask client.
        start: The time of ``ensemble``, as for `assimilate`.
        interval: From cycle to cycle, as for `assimilate`.
        window: How far from its nearest cycle an observation may lie.
        end: The time of the last cycle. By default, that of the last observation.
        withheld: Observations to score but not to assimilate.
        background_check: Rejects an innovation of more than so many standard deviations.
        replace_failed: How many members may fail in a cycle, as for `assimilate`.

    Returns:
        A Dataset by ``lead`` and ``variable``, which is a table's field or an array's column. It
        has the ``rmse`` of the mean; and the ``crps``, the ``coverage`` of the central 90% and the
        ``reliability`` of other bands, all three with the observation's error. ``free_rmse`` and
        ``free_crps`` are those of the model without assimilation, and ``persistence_rmse`` and
        ``persistence_crps`` those of the last value that was observed in the same place.

    Examples:
        >>> import mfenkf, numpy as np
        >>> model = mfenkf.BlackBox(lambda states: 0.9 * states, 1, batch=50, noise=1)
        >>> observer = mfenkf.Observer(covariance=0.1)
        >>> _, y = mfenkf.simulate(model, [0.0], 300, observer, rng=0)
        >>> members = np.random.default_rng(1).standard_normal((50, 1))
        >>> scores = hindcast(mfenkf.EnKF(model), y, observer, members, leads=3, rng=2)
        >>> bool((scores.crps < scores.free_crps).all())
        True
    """
    leads = _longest(leads)
    check_count("every", every)
    check_count("spinup", spinup, 0)
    run, generator = planned(
        method,
        observations,
        observer,
        opened(ensemble),
        ancillary,
        Timing(start, interval, window, end),
        rng=rng,
        withheld=withheld,
        background_check=background_check,
        replace_failed=replace_failed,
    )
    total = run.schedule.cycles
    if leads + spinup >= total:
        left = f", of which {spinup:,} are spin-up" if spinup else ""
        raise ValueError(
            f"leads = {leads} reaches beyond the record: it has {total:,} cycles{left}, and a "
            "forecast needs an analysis before it"
        )
    skills = {
        "": Skill(run.schedule, leads),
        "free": Skill(run.schedule, leads),
        "persistence": Skill(run.schedule, leads, spread=False),
    }
    origins = range(spinup + 1, total, every)
    bar = progress_bar(range(total), "cycles", progress)
    diverged = False
    try:
        for _ in zip(bar, _verify(run, leads, origins, skills, generator, executor), strict=False):
            pass
    except DivergenceError as error:
        diverged = True
        message = f"the hindcast turned non-finite in cycle {error.cycle}, and its scores end there"
        warnings.warn(error.explained(message), RuntimeWarning, stacklevel=2)
    return _dataset(run, leads, skills, diverged)


def _longest(leads: Any) -> int:
    """A list of leads stands for all up to its longest."""
    several = np.ravel(np.array(leads, object)).tolist() or [leads]
    for lead in several:
        check_count("leads", lead)
    return int(max(several))


def _verify(
    run: Run,
    leads: int,
    origins: range,
    skills: dict[str, Skill],
    rng: np.random.Generator,
    executor: Any,
) -> Iterator[None]:
    """Cycle by cycle. ``origins`` has the index of each forecast's first lead."""
    method = run.method
    schedule = run.schedule
    record = Record(schedule, run.background_check, Status.WITHHELD)
    # Streams of their own, and no draw from the filter's: its analyses stay those of `assimilate`.
    of_forecasts, of_free_run = np.random.default_rng(copy.deepcopy(rng).integers(2**63)).spawn(2)

    def steps(generator: np.random.Generator, done: int = 0) -> Iterator[Step]:
        done += run.origin.cycle
        return steps_of(method.model, generator, executor, start=run.model_time, done=done)

    free = run.origin.state.principal
    if origins.step > leads + 2:  # it would cost more than half of all else
        free = free[: max(1, len(free) // 2)]
    free_steps = steps(of_free_run)
    sources = schedule.sources()
    last = np.full(sources.max(initial=0) + 1, np.nan)

    state = run.origin.state
    loop = cycles(
        method, state, record.observations(), steps(rng), replace_failed=run.replace_failed
    )
    for index, cycle in enumerate(loop):
        if index in origins:
            ahead = foreseen(method, cycle, steps(of_forecasts, index + 1), run.replace_failed)
            for lead, forecast in enumerate(islice(ahead, min(leads, schedule.cycles - index)), 1):
                if later := record.target(index + lead - 1):
                    skills[""].add([lead], later.rows, later.predicted(forecast.sample()))
                    _add_known(skills["persistence"], lead, later.rows, last[sources[later.rows]])

        with np.errstate(all="ignore"):
            free = advance(method.model, free, next(free_steps))
        if not np.isfinite(free).all():  # a member that is lost starts again as the filter has it
            free = np.where(np.isfinite(free).all(1, keepdims=True), free, cycle.analysis.estimate)
        if target := record.target(index):
            counted = [lead for lead in range(1, leads + 1) if index - lead + 1 in origins]
            skills["free"].add(counted, target.rows, target.predicted(free))
            last[sources[target.rows]] = schedule.values.flat[target.rows]
        yield


def _add_known(skill: Skill, lead: int, rows: Array, values: Array) -> None:
    known = ~np.isnan(values)
    skill.add([lead], rows[known], values[None, known])


def _dataset(run: Run, leads: int, skills: dict[str, Skill], diverged: bool) -> xr.Dataset:
    units = mixed_unit_attributes(run.observed_units)
    variables = {"diverged": xr.Variable((), diverged)}
    for rival, skill in skills.items():
        for name, values in skill.scores().items():
            attrs = {"long_name": _MEANINGS[name]}
            attrs |= units if name in ("rmse", "crps") else {"units": "1"}
            if not rival:
                dims = ("lead", "variable", "band")[: values.ndim]
                variables[name] = xr.Variable(dims, values, attrs)
            elif name in ("rmse", "crps"):
                attrs["long_name"] += f", {_RIVALS[rival]}"
                variables[f"{rival}_{name}"] = xr.Variable(("lead", "variable"), values, attrs)
    coords = {
        "lead": ("lead", np.arange(1, leads + 1), {"long_name": "cycles since the analysis"}),
        "variable": np.asarray(run.schedule.coords[run.schedule.group]),
        "band": ("band", BANDS, {"long_name": "stated chance of a central band", "units": "1"}),
    }
    dataset = xr.Dataset(variables, coords, stamp("hindcast", settings(run.method)))
    if run.schedule.group == "field":
        dataset = dataset.isel(variable=dataset["count"].values.any(axis=0))
    return conforming(dataset, f"Hindcast by the {type(run.method).__name__}", "hindcast")
