"""Forecasts from the last analysis of a result."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array, check_count
from mfenkf.assimilation import loop
from mfenkf.assimilation.checkpoint import is_result
from mfenkf.assimilation.continuation import Continuation, continued
from mfenkf.assimilation.conventions import as_time, conforming, grid_coordinates
from mfenkf.assimilation.doubts import missing_model_error
from mfenkf.assimilation.loop import UNOBSERVED, steps_of
from mfenkf.assimilation.names import check_fields
from mfenkf.assimilation.outlook import Outlook
from mfenkf.assimilation.preparation import check_filter, opened
from mfenkf.assimilation.settings import settings
from mfenkf.assimilation.states import state_variables
from mfenkf.assimilation.variables import ANALYSIS, UNCERTAINTY
from mfenkf.errors import DivergenceError
from mfenkf.files.netcdf import stamp
from mfenkf.filters.base import Filter
from mfenkf.filters.stages import Analysis
from mfenkf.models.grid import grid_of
from mfenkf.progress import progress_bar

_MEAN = replace(ANALYSIS, name="forecast", long_name="forecast mean")
_UNCERTAINTY = replace(UNCERTAINTY, long_name="standard deviation of the forecast error")
_START = "forecast_reference_time"


def forecast(
    method: Filter,
    result: xr.Dataset | str | os.PathLike[str],
    cycles: int,
    *,
    rng: np.random.Generator | int | None = None,
    executor: Any = None,
    progress: bool = True,
    replace_failed: int = 0,
    quantiles: Any = None,
    thresholds: Any = None,
    keep_members: bool = False,
) -> xr.Dataset:
    """Run the members of a result's last analysis on, with no further observations.

    Args:
        method: The filter that made ``result``, or another with the same models.
        result: From `assimilate`, or its file. It is left as it is.
        cycles: The longest lead.
        rng: The source of the model's noise, or its seed. By default that of ``result`` goes on.
        executor: Where the members are advanced: an Executor, or a Dask client.
        progress: Whether a long forecast shows a progress bar.
        replace_failed: How many members may fail at each lead, and are replaced with a warning.
        quantiles: Numbers from 0 to 1. Adds ``quantiles``, by lead and ``quantile``.
        thresholds: Values, or a mapping from fields to theirs. Adds ``exceedance``, the chance of
            a value above each.
        keep_members: Adds ``members``: equally likely states, from which those two are counted.
            With surrogates they are as many as the largest ensemble has.

    Returns:
        The mean ``forecast`` and its ``uncertainty``, a standard deviation, both (lead, x). If
        ``result`` has fields, they are named as they are there. ``lead`` counts the cycles from 1,
        and ``time`` has the times if ``result`` has any. A forecast that turns non-finite warns,
        and leaves NaN from there on.

    Examples:
        >>> import mfenkf
        >>> method = mfenkf.LETKF(mfenkf.BlackBox(lambda state: state / 2, 1))
        >>> result = mfenkf.assimilate(method, [[8.0]], mfenkf.Observer(), [[14.0], [18.0]])
        >>> mfenkf.forecast(method, result, 3).forecast.values.round(2).tolist()
        [[4.0], [2.0], [1.0]]
    """
    check_filter(method)
    check_count("cycles", cycles)
    check_count("replace_failed", replace_failed, 0)
    analysis = opened(result)
    if not is_result(analysis):
        raise ValueError("result must be a Dataset that `assimilate` gave, or its file")
    earlier = continued(analysis, method)
    grid = grid_of(method.model) if earlier.fields else None
    state = earlier.checkpoint.state
    outlook = Outlook(
        cycles,
        method.model.size,
        grid_of(method.model),
        max(state.sizes),
        quantiles=quantiles,
        thresholds=thresholds,
        keep_members=keep_members,
    )
    if grid:
        series = [_MEAN, _UNCERTAINTY, *outlook.series.values()]
        check_fields(grid, series, ["lead", _START, *outlook.series])
    if warning := missing_model_error(method, state):
        warnings.warn(warning, stacklevel=2)
    generator = earlier.checkpoint.generator() if rng is None else np.random.default_rng(rng)

    means, deviations = np.full((2, cycles, method.model.size), np.nan)
    leads = _run_on(method, earlier, cycles, generator, executor, progress, replace_failed)
    for index, ahead in enumerate(leads):
        means[index] = ahead.estimate
        deviations[index] = ahead.uncertainty
        outlook.add(index, ahead)
    variables = {
        **state_variables(_MEAN, means, grid, "lead"),
        **state_variables(_UNCERTAINTY, deviations, grid, "lead"),
        **outlook.variables(grid),
        "diverged": xr.Variable((), np.isnan(means[-1, 0])),
    }
    places = grid_coordinates(grid) if grid else {"x": np.arange(method.model.size)}
    coords: dict[Any, Any] = {**places, **_leads(analysis, earlier, cycles)}
    dataset = xr.Dataset(variables, coords, stamp("forecast", settings(method)))
    return conforming(dataset, f"Forecast by the {type(method).__name__}", "forecast")


def _run_on(
    method: Filter,
    earlier: Continuation,
    cycles: int,
    rng: np.random.Generator,
    executor: Any,
    progress: bool,
    replace_failed: int,
) -> Iterator[Analysis]:
    """Cycles without observations, until one turns non-finite."""
    state = earlier.checkpoint.state
    done = earlier.checkpoint.cycle
    steps = steps_of(method.model, rng, executor, start=earlier.model_time, done=done)
    leads = (UNOBSERVED for _ in progress_bar(range(cycles), "leads", progress))
    try:
        for index, cycle in enumerate(
            loop.cycles(method, state, leads, steps, replace_failed=replace_failed)
        ):
            for failed in cycle.failures:
                warnings.warn(f"at lead {index + 1}, {failed}", RuntimeWarning, stacklevel=3)
            yield cycle.analysis
    except DivergenceError as error:
        message = f"the forecast turned non-finite at lead {error.cycle - done} of {cycles}"
        warnings.warn(error.explained(message), RuntimeWarning, stacklevel=3)


def _leads(result: xr.Dataset, earlier: Continuation, cycles: int) -> dict[str, xr.Variable]:
    lead = np.arange(1, cycles + 1)
    coords = {
        "lead": xr.Variable("lead", lead, {"long_name": "cycles since the analysis", "units": "1"}),
        "cycle": xr.Variable("lead", earlier.checkpoint.cycle + lead),
    }
    times = _times(result, earlier, cycles)
    if times is not None:
        coords["time"] = xr.Variable("lead", times[1:])
        coords[_START] = xr.Variable((), times[0], {"long_name": "time of the analysis"})
        as_time(coords["time"])
        as_time(coords[_START], _START)
    return coords


def _times(result: xr.Dataset, earlier: Continuation, cycles: int) -> Array | None:
    """Of the analysis and each lead: by the clock, or else by labels that have an even step."""
    steps = np.arange(cycles + 1)
    if earlier.clock:
        return earlier.clock.times(earlier.checkpoint.cycle + steps)
    labels = earlier.labels(result)
    if labels is None or len(labels) < 2:
        return None
    if isinstance(labels, pd.DatetimeIndex) and (months := _monthly_step(labels)):
        return np.asarray(pd.date_range(labels[-1], periods=cycles + 1, freq=months))
    values = np.asarray(labels)
    try:
        gaps = np.diff(values)
        even = abs(gaps[-1] - gaps[0]) < 1e-6 * gaps[-1]
    except TypeError:  # labels that are no times
        return None
    return np.asarray(values[-1] + steps * gaps[-1]) if even else None


def _monthly_step(dates: pd.DatetimeIndex) -> pd.DateOffset | None:
    """The step of dates that lie a whole number of calendar months apart."""
    months = int(np.diff(12 * dates.year + dates.month)[-1])
    if months > 0:
        for step in (pd.offsets.MonthEnd(months), pd.DateOffset(months=months)):
            if (dates[:-1] + step == dates[1:]).all():
                return step
    return None
