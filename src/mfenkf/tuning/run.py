"""Choosing a filter and its settings from observations alone."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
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
from mfenkf.progress import progress_bar
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.tuning.folder import Folder, inputs_of
from mfenkf.tuning.problem import Problem
from mfenkf.tuning.procedure import carry_out
from mfenkf.tuning.report import Tuning
from mfenkf.tuning.runner import Runner


def tune(
    model: Forecaster,
    observations: Any,
    observer: Observer | None,
    ensemble: Any,
    *,
    surrogates: Surrogate | Sequence[Surrogate] = (),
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
) -> Tuning:
    """Find the filter that forecasts the observations best for a budget. No truth is needed.

    It chooses between plain and multifidelity filters, and sets the ensemble sizes, the control
    weight and the radius. Inflation adapts by itself. All told, this costs at most 15 runs of the
    chosen filter over the record.

    Args:
        model: The full-order model.
        observations: An array (cycles, m) or a table, as for `assimilate`.
        observer: H and R, or None for a table.
        ensemble: A pool of initial members, as rows (count, n), fields or their file. It needs
            ``budget`` members, and several times that for a surrogate. Old states will do.
        surrogates: Alternatives to try, each coupled to ``model``.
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

    Returns:
        The chosen ``method``, its ``sizes``, and the ``table`` of all candidates. Its
        ``members(pool)`` gives the ensembles that `assimilate` needs.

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
    check_forecaster("model", model)
    surrogates = _checked_surrogates(surrogates)
    stated_costs = _checked_costs(costs, len(surrogates))
    if background_check is not None:
        check_positive("background_check", background_check)
    check_count("replace_failed", replace_failed, 0)
    if resume and output is None:
        raise ValueError("resume needs output, the folder to go on from")
    ensemble = opened(ensemble)
    pool = _checked_pool(ensemble, model, budget)
    check_model(unwrapped(model), pool)
    timing = {"start": start, "interval": interval, "window": window, "end": end}
    schedule = schedule_for(model, observations, observer, ensemble, withheld=withheld, **timing)
    _check_usable(schedule)

    time = model_time(schedule.clock, model)
    seed = int(np.random.default_rng(rng).integers(2**63))
    problem = Problem(
        model, surrogates, pool, schedule, time, budget, background_check, seed, replace_failed
    )
    folder = None
    if output is not None:
        inputs = dict(resume) if isinstance(resume, Mapping) else {}
        inputs |= inputs_of(problem)
        inputs |= {"the costs": stated_costs, "the seed": None if rng is None else seed}
        folder = Folder(Path(output).expanduser(), inputs, seed, resume not in (False, None))
        problem = replace(problem, seed=folder.seed)

    with ExitStack() as stack:
        stack.enter_context(checking_repeats([model], [pool], time, executor))
        workers = None if executor is None else stack.enter_context(Workers(executor))
        show = stack.enter_context(_showing(progress))
        tuning, warning = carry_out(problem, Runner(problem, workers, folder), stated_costs, show)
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


@contextmanager
def _showing(shown: bool) -> Iterator[Callable[[float], None]]:
    """A bar in hundredths of the allowance, and the function that is told the share spent."""
    if not shown:
        yield lambda share: None
        return
    with progress_bar(range(100), "tuning", shown) as bar:
        yield lambda share: bar.update(int(100 * share) - bar.n)
        bar.total = bar.n  # the search may end before the allowance does
