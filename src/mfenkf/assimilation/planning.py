"""From the arguments of `assimilate` or `hindcast` to a run that is ready to start."""

from typing import Any

import numpy as np

from mfenkf.arrays import check_count, check_positive
from mfenkf.assimilation.checkpoint import Checkpoint, is_result
from mfenkf.assimilation.continuation import continued
from mfenkf.assimilation.preparation import (
    check_filter,
    conversions_of,
    first_state,
    model_time,
    observed_units,
    schedule_by,
)
from mfenkf.assimilation.recording import Run
from mfenkf.assimilation.simulation import grid_of_fields
from mfenkf.assimilation.smoother import check_room
from mfenkf.decoding import date_of
from mfenkf.filters.base import Filter
from mfenkf.memory import require
from mfenkf.models.distances import warn_of_distances
from mfenkf.models.grid import as_states, grid_of
from mfenkf.models.model import check_model, cycle_length
from mfenkf.models.per_worker import unwrapped
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Timing

_LEAST_COPIES = 1.5  # of all members in the model's space, beside the initial ones


def planned(
    method: Filter,
    observations: Any,
    observer: Observer | None,
    ensemble: Any,
    ancillary: Any,
    timing: Timing,
    *,
    rng: np.random.Generator | int | None,
    withheld: Any,
    background_check: float | None,
    replace_failed: int,
    truth: Any = None,
    keep_members: bool = False,
    lag: int | None = None,
) -> tuple[Run, np.random.Generator]:
    """The run, and its generator. ``ensemble`` is `opened`. A hindcast has no ``lag``."""
    check_filter(method)
    if background_check is not None:
        check_positive("background_check", background_check)
    if lag is not None:
        check_count("lag", lag, 0)
    check_count("replace_failed", replace_failed, 0)
    model = method.model
    timing = timing._replace(cycle_length=cycle_length(model))

    earlier = continued(ensemble, method) if is_result(ensemble) else None
    if earlier:
        if ancillary is not None:
            raise ValueError("ancillary must be left out: the earlier result has those members")
        if lag not in (None, earlier.lag):
            raise ValueError(f"lag is {lag}, but the earlier result goes on with lag={earlier.lag}")
        origin = earlier.checkpoint._replace(failures=())
        generator = origin.generator()
        timing = earlier.timing(ensemble, timing)
        grid = grid_of(model) if earlier.fields else None
    else:
        generator = np.random.default_rng(rng)
        origin = Checkpoint(first_state(method, ensemble, ancillary), generator.bit_generator.state)
        timing = timing._replace(date=date_of(ensemble))
        grid = grid_of_fields(ensemble, model)
    members = origin.state.principal
    check_model(unwrapped(model), members)
    if method.localization:
        warn_of_distances(model, method.localization.radius)
    states = sum(map(len, origin.state.levels))
    cure = "Use fewer members, or a coarser grid."
    require(_LEAST_COPIES * 8 * states * model.size, f"a cycle of {states:,} members", cure)
    check_room(method, origin.state, int(lag or 0))

    schedule = schedule_by(timing, model, observations, observer, members, withheld)
    if truth is not None:
        truth = as_states("truth", truth, model)
        if len(truth) != schedule.cycles:
            raise ValueError(f"truth has {len(truth)} rows, but observations has {schedule.cycles}")
    run = Run(
        method=method,
        schedule=schedule,
        origin=origin,
        grid=grid,
        model_time=earlier.model_time if earlier else model_time(schedule.clock, model),
        observed_units=observed_units(schedule, model, observations),
        conversions=[] if earlier else conversions_of(ensemble, model),
        truth=truth,
        keep_members=bool(keep_members),
        lag=int(lag or 0),
        background_check=background_check,
        replace_failed=replace_failed,
    )
    return run, generator
