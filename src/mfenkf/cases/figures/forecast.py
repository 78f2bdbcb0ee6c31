"""One page that shows a forecast: each field at the last lead, its uncertainty, and a fan."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.cases.estimates import Estimate, estimates
from mfenkf.cases.figures import fields
from mfenkf.cases.figures.fields import View
from mfenkf.cases.figures.page import BLUE, Panel, dots, in_rows, labelled, save_page, time_axis
from mfenkf.cases.wording import moment, printable
from mfenkf.models.model import Forecaster
from mfenkf.observations.places import observable


def draw(forecast: xr.Dataset, model: Forecaster, path: Path) -> None:
    grid = observable(model)
    times = forecast["time"]
    rows: list[list[Panel]] = []
    parameters: list[Panel] = []
    for each in estimates(forecast, model):
        fan = partial(_fan, times=times, estimate=each, quantiles=_quantiles(forecast, each.field))
        if each.is_scalar:
            parameters.append(fan)
            continue
        view = View.of(grid, each.field)
        last = each.last_finite()
        mean = each.mean[last]
        uncertainty = each.uncertainty[last]
        what = f"forecast for {moment(times.values[last])}"
        rows.append(
            [
                partial(fields.state, view=view, mean=mean, uncertainty=uncertainty, what=what),
                partial(fields.deviation, view=view, uncertainty=uncertainty),
                partial(_growth, times=times, estimate=each),
                fan,
            ]
        )
    start = moment(forecast["forecast_reference_time"].values)
    save_page([*rows, *in_rows(parameters)], f"Forecast from the analysis at {start}", path)


def _quantiles(forecast: xr.Dataset, field: str) -> xr.DataArray | None:
    names = (f"{field}_quantiles", "quantiles")
    found = (forecast[name] for name in names if name in forecast)
    return next((each for each in found if "quantile" in each.dims), None)


def _fan(
    axes: Any, times: xr.DataArray, estimate: Estimate, quantiles: xr.DataArray | None
) -> None:
    """Of a field, where it ends up least certain."""
    spread = estimate.uncertainty[estimate.last_finite()].fillna(0)
    place = dict(
        zip(spread.dims, np.unravel_index(spread.values.argmax(), spread.shape), strict=True)
    )
    mean = estimate.mean.isel(place)
    if quantiles is None:
        fields.in_time(axes, times, mean, estimate.uncertainty.isel(place))
        return
    x = time_axis(axes, times)
    bands = quantiles.isel(place).transpose("quantile", ...)
    levels = bands["quantile"].values
    for low in range(len(levels) // 2):
        high = -1 - low
        look = {"color": BLUE, "alpha": 0.15 + 0.1 * low, "linewidth": 0}
        label = f"{100 * levels[low]:g}–{100 * levels[high]:g}%"
        axes.fill_between(x, bands[low], bands[high], label=label, **look)
    axes.plot(x, mean, color=BLUE, marker=dots(len(x)), label="Mean")
    where = "" if estimate.is_scalar else ", where least certain"
    axes.set(title=f"{printable(estimate.field)}{where}", ylabel=labelled(estimate.mean))
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False, columnspacing=1
    )


def _growth(axes: Any, times: xr.DataArray, estimate: Estimate) -> None:
    x = time_axis(axes, times)
    typical = estimate.typical_uncertainty()
    axes.plot(x, typical, marker=dots(len(x)), color=BLUE)
    axes.set_title(f"{printable(estimate.field)}: RMS uncertainty by lead")
    axes.set_ylabel(labelled(estimate.uncertainty.rename("σ")))
    axes.set_ylim(0, 1.1 * float(typical.fillna(0).max()) or None)
