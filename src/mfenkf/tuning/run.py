"""Choosing a filter and its settings from observations alone."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.arrays import check_count, check_positive
from mfenkf.assimilation.checkpoint import is_result
from mfenkf.assimilation.preparation import model_time, opened, schedule_for
from mfenkf.models.grid import as_members
from mfenkf.models.model import Forecaster, check_forecaster, check_model
from mfenkf.models.per_worker import unwrapped
from mfenkf.models.repeating import checking_repeats
from mfenkf.models.workers import Workers
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Status
from mfenkf.progress import counting
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.tuning.folder import Folder, inputs_of, within
from mfenkf.tuning.problem import Problem
from mfenkf.tuning.procedure import carry_out
from mfenkf.tuning.report import Tuning
from mfenkf.tuning.runner import Runner
from mfenkf.tuning.versions import checked_versions, race_versions

_STEPS = 100  # of a progress bar


def tune(
    model: Forecaster | Mapping[Any, Forecaster],
    observations: Any,
    observer: Observer | None,
    ensemble: Any,
    *,
    surrogates: Surrogate | Sequence[Surrogate] | Callable[[Any], Any] = (),
    budget: float,
    costs: float | Sequence[float | None] | None = None,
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
    replace_failed: int = 0,
    leads: int = 1,
) -> Tuning:
    """Find the filter that forecasts the observations best for a budget. No truth is needed.

    It chooses between plain and multifidelity filters, and sets the ensemble sizes, the control
    weight and the radius. Inflation adapts by itself. All told, this costs at most 15 runs of the
    chosen filter over the record, and up to ``leads`` more for each version of the model.

    Args:
        model: The full-order model. Or versions of it by their labels, such as with more or less
            noise: the one with the best forecasts is chosen first.
        observations: An array (cycles, m) or a table, as for `assimilate`.
        observer: H and R, or None for a table.
        ensemble: A pool of initial members, as rows (count, n), fields or their file. It needs
            ``budget`` members, and several times that for a surrogate. Old states will do.
        surrogates: Alternatives to try, each coupled to ``model``. With versions, a function from
            the chosen one's label to those lets them have its noise.
        budget: What a cycle may cost, in runs of the model: the size of a plain ensemble.
        costs: Each surrogate's cost over the model's. One that is None is measured, and the
            choice may then vary from call to call.
        rng: The source of the model noise, or its seed.
        progress: Whether a long tuning shows a progress bar.
        executor: Where the candidates run: an Executor, or a Dask client.
        start: The time of ``ensemble``, as for `assimilate`.
        interval: From cycle to cycle, as for `assimilate`.
        window: How far from its nearest cycle an observation may lie.
        end: The time of the last cycle. By default, that of the last observation.
        withheld: Observations that are neither assimilated nor scored, and so can check the choice.
        background_check: Rejects an innovation of more than so many standard deviations.
        output: A folder in which to keep the work as it is done.
        resume: Whether to go on from what ``output`` holds, as for `assimilate`.
        replace_failed: How many members that fail in a cycle are replaced, as for `assimilate`.
            A cycle with any other failure is tried once more.
        leads: Versions are scored by their forecasts up to so many cycles ahead.

    Returns:
        The chosen ``method``, its ``sizes``, and the ``table`` of all candidates. Its
        ``members(pool)`` gives the ensembles that `assimilate` needs, and ``version`` is the
        chosen label.

    Examples:
        >>> import numpy as np
        >>> import mfenkf
        >>> model = mfenkf.lorenz96()
        >>> start = mfenkf.sample_snapshots(model, 1, spacing=1, burn_in=10, rng=0)
        >>> observer = mfenkf.Observer()
        >>> truth, y = mfenkf.simulate(model, start, 100, observer, rng=0)
        >>> pool = start + np.random.default_rng(1).standard_normal((8, 40))
        >>> tuning = mfenkf.tune(model, y, observer, pool, budget=8, progress=False)
        >>> tuning.sizes
        (8,)
        >>> result = mfenkf.assimilate(tuning.method, y, observer, *tuning.members(pool))
        >>> bool((result.analysis - truth)[50:].std() < 0.5)
        True
    """
    versions = checked_versions(model) if isinstance(model, Mapping) else {}
    model = next(iter(versions.values())) if isinstance(model, Mapping) else model
    check_forecaster("model", model)
    if not (versions and callable(surrogates)):
        _checked_costs(costs, len(_checked_surrogates(surrogates)))
    check_count("leads", leads)
    if leads > 1 and not versions:
        warnings.warn("leads counts only among versions of a model: give a dict", stacklevel=2)
    if background_check is not None:
        check_positive("background_check", background_check)
    check_count("replace_failed", replace_failed, 0)
    if resume and output is None:
        raise ValueError("resume needs output, the folder to go on from")
    ensemble = opened(ensemble)
    pool = _checked_pool(ensemble, model, budget)
    for each in versions.values() or [model]:
        check_model(unwrapped(each), pool)
    timing = {"start": start, "interval": interval, "window": window, "end": end}
    schedule = schedule_for(model, observations, observer, ensemble, withheld=withheld, **timing)
    _check_usable(schedule)
    if leads > 1 and leads >= schedule.cycles:
        raise ValueError(f"leads = {leads} reaches beyond the record's {schedule.cycles:,} cycles")

    time = model_time(schedule.clock, model)
    seed = int(np.random.default_rng(rng).integers(2**63))
    problem = Problem(
        model, (), pool, schedule, time, budget, background_check, seed, replace_failed
    )
    path = None if output is None else Path(output).expanduser()
    known = {"the seed": None if rng is None else seed}

    def runner(problem: Problem, place: Path | None, inputs: dict[str, Any]) -> Runner:
        folder = None
        if place is not None:
            given = dict(resume) if isinstance(resume, Mapping) else {}
            inputs = given | inputs_of(problem) | inputs | known
            folder = Folder(place, inputs, seed, resume not in (False, None))
            problem = replace(problem, seed=folder.seed)
        return Runner(problem, workers, folder)

    with ExitStack() as stack:
        stack.enter_context(checking_repeats([model], [pool], time, executor))
        workers = None if executor is None else stack.enter_context(Workers(executor))
        verdict = None
        inputs: dict[str, Any] = {}
        if versions:
            among = replace(problem, versions=list(versions.values()), leads=leads)
            inputs = {"the versions": list(versions), "leads": leads}
            racing = runner(among, path and within(path), inputs)
            with counting(_STEPS, "versions", progress) as show:
                verdict = race_versions(racing, list(versions), _in_steps(show))
            inputs = {"the version": verdict.label}
            problem = replace(problem, model=versions[verdict.label], adaptive=verdict.adaptive)
            if callable(surrogates):
                surrogates = surrogates(verdict.label)

        problem = replace(problem, surrogates=_checked_surrogates(surrogates))
        stated_costs = _checked_costs(costs, len(problem.surrogates))
        searching = runner(problem, path, inputs | {"the costs": stated_costs})
        with counting(_STEPS, "tuning", progress) as show:
            tuning, warning = carry_out(searching, stated_costs, _in_steps(show), verdict)
    if warning:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return tuning


def _checked_surrogates(surrogates: Any) -> tuple[Surrogate, ...]:
    several = surrogates if isinstance(surrogates, Sequence) else [surrogates]
    if not all(isinstance(each, Surrogate) for each in several):
        raise ValueError("surrogates must be a list of what `couple`, `learn` or a coupling gives")
    return tuple(several)


def _checked_costs(costs: Any, count: int) -> list[float | None]:
    if costs is None:
        return [None] * count
    several = np.atleast_1d(np.array(costs, object)).tolist()
    if len(several) != count:
        raise ValueError(f"costs has {len(several)} entries, but surrogates has {count}")
    for cost in several:
        if cost is not None:
            check_positive("each of costs", cost)
    return [None if cost is None else float(cost) for cost in several]


def _checked_pool(ensemble: Any, model: Forecaster, budget: Any) -> Any:
    if not (isinstance(budget, Real) and 2 <= float(budget) < np.inf):
        raise ValueError(
            f"budget must be at least 2, not {budget!r}: it counts runs of the model in a cycle, "
            "and a plain filter needs two members"
        )
    if ensemble is None or is_result(ensemble):
        raise ValueError("ensemble must be a pool of initial members, as rows or as fields")
    pool = as_members("ensemble", ensemble, model)
    members = int(float(budget))
    if len(pool) < members:
        raise ValueError(
            f"ensemble is too small a pool: it has {len(pool)} members, and the plain filter at a "
            f"budget of {budget:g} needs {members}. Add members, or lower the budget."
        )
    if (pool[:members] == pool[0]).all():
        raise ValueError(f"the first {members} members of ensemble are all the same: perturb them")
    return pool


def _check_usable(schedule: Schedule) -> None:
    counts = np.bincount(schedule.status.ravel(), minlength=len(Status)) + schedule.unplaced
    if not counts[Status.ASSIMILATED]:
        counts[Status.NONE] = 0
        reason = Status(int(counts.argmax())).name.lower().replace("_", " ")
        raise ValueError(f"no observation can be used for tuning: most are {reason}")


def _in_steps(show: Callable[[int], None]) -> Callable[[float], None]:
    """The function that is told which share of the allowance is spent."""
    return lambda share: show(int(_STEPS * share))
