"""From a user's members and observations to what a run needs of them. No model runs here."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import is_result
from mfenkf.assimilation.continuation import finished_part
from mfenkf.assimilation.result_file import open_result
from mfenkf.assimilation.states import state_units
from mfenkf.decoding import date_of, load_netcdf
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.grid import as_members, grid_of
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.models.traits import traits_of
from mfenkf.observations.clock import Clock
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Timing
from mfenkf.observations.series import ArraySchedule, schedule_series
from mfenkf.units import conversion


def check_filter(method: Any) -> None:
    if not isinstance(method, Filter):
        raise ValueError(f"method must be a filter such as EnKF, not {type(method).__name__}")


def opened(ensemble: Any) -> Any:
    """All of a file of members. Of a result, which may be long, only what going on needs."""
    if not isinstance(ensemble, str | os.PathLike):
        return finished_part(ensemble) if is_result(ensemble) else ensemble
    with open_result(ensemble) as file:
        if is_result(file):
            by_cycle = [
                name
                for name, each in file.items()
                if each.ndim and not str(name).startswith("final_")
            ]
            return finished_part(file).drop_vars(by_cycle).load()
    return load_netcdf(ensemble)


def first_state(method: Filter, ensemble: Any, ancillary: Any) -> Ensembles:
    """The filter's state, from the initial members as `assimilate` takes them."""
    if ensemble is None:
        raise ValueError("ensemble must be given: the initial members, or an earlier result")
    principal = as_members("ensemble", ensemble, method.model, method.fewest_members)
    principal = np.ascontiguousarray(principal)  # no run writes to it, so a large one is not copied
    lower = [as_members("ancillary", each, method.model, 2).copy() for each in _listed(ancillary)]
    return method.start(principal, lower)


def _listed(ancillary: Any) -> Sequence[Any]:
    """One ensemble for each surrogate. A list may also be the rows of a single one."""
    if ancillary is None:
        return []
    if isinstance(ancillary, list | tuple) and ancillary:
        first = ancillary[0]
        if isinstance(first, xr.Dataset) or np.ndim(first) > 1:
            return ancillary
    return [ancillary]


def conversions_of(ensemble: Any, model: Forecaster) -> list[str]:
    """A sentence on each field or axis of the members that has another unit than the model's.

    Members that were converted before have those sentences in their ``encoding``.
    """
    grid = grid_of(model)
    if grid is None or not isinstance(ensemble, xr.Dataset | xr.DataArray):
        return []
    if isinstance(ensemble, xr.DataArray):
        ensemble = ensemble.to_dataset(name=next(iter(grid.fields)))
    sentences = list(ensemble.encoding.get("conversions", []))
    for name in [*grid.fields, *grid.axis_of]:
        given = ensemble[name].attrs.get("units") if name in ensemble.variables else None
        wanted = grid.template[name].attrs.get("units")
        if conversion(name, given, wanted).changes:
            sentences.append(f"{name}: converted from {given} to the model's {wanted}.")
    return sentences


def schedule_for(
    model: Forecaster,
    observations: Any,
    observer: Observer | None,
    ensemble: Any,
    *,
    start: Any = None,
    interval: Any = None,
    window: Any = None,
    end: Any = None,
    withheld: Any = None,
) -> Schedule:
    """The observations in the cycles of a new run. The arguments are those of `assimilate`."""
    timing = Timing(start, interval, window, end, cycle_length(model), date=date_of(ensemble))
    states = as_members("ensemble", ensemble, model)
    return schedule_by(timing, model, observations, observer, states, withheld)


def schedule_by(
    timing: Timing,
    model: Forecaster,
    observations: Any,
    observer: Observer | None,
    states: Array,
    withheld: Any,
) -> Schedule:
    """``states`` are members, on which the observer is tried."""
    if observer is None and not isinstance(observations, np.ndarray | list):
        from mfenkf.observations.reading import read_for
        from mfenkf.observations.table import schedule_table

        table = read_for(model, observations, date=timing.first_date)
        return schedule_table(table, model, timing, withheld, states)
    if not isinstance(observer, Observer):
        raise ValueError(f"observer must be an Observer, not {type(observer).__name__}")
    return schedule_series(observations, observer, states, timing, withheld, grid_of(model))


def model_time(clock: Clock | None, model: Forecaster) -> float:
    """Of the initial members. Where times are numbers, the model's time is in step with them."""
    if clock is None or clock.unit != "number":
        return 0.0
    return float(clock.times(0) / clock.step * cycle_length(model))


def observed_units(schedule: Schedule, model: Forecaster, observations: Any) -> dict[str, str]:
    """The units of what is observed, by the name of each field. "" is a unit that is not known."""
    if not isinstance(schedule, ArraySchedule):
        names = schedule.coords[schedule.group]
        groups = np.unique(schedule.groups[schedule.rows(0, schedule.cycles)])
        derived = traits_of(model).derived
        units = state_units(derived.grid if derived else grid_of(model))
        return {names[group]: units.get(names[group], "") for group in groups}
    if isinstance(observations, xr.DataArray) and "units" in observations.attrs:
        return {str(observations.name or "observations"): str(observations.attrs["units"])}
    grid = grid_of(model)
    observer = schedule.fixed
    if grid is None or (observer.indices is None and not observer.observes_all):
        return {}
    seen = np.full(grid.size, observer.observes_all)
    if observer.indices is not None:
        seen[observer.indices] = True
    names = [name for name, field in grid.fields.items() if seen[field.entries].any()]
    return {name: unit for name, unit in state_units(grid).items() if name in names}
