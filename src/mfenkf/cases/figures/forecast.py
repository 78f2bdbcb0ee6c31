"""One page that shows a forecast: each field at the last lead, and how its uncertainty grows."""

from functools import partial
from pathlib import Path
from typing import Any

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
        if each.is_scalar:
            parameters.append(
                partial(fields.in_time, times=times, mean=each.mean, uncertainty=each.uncertainty)
            )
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
            ]
        )
    start = moment(forecast["forecast_reference_time"].values)
    save_page([*rows, *in_rows(parameters)], f"Forecast from the analysis at {start}", path)


def _growth(axes: Any, times: xr.DataArray, estimate: Estimate) -> None:
    x = time_axis(axes, times)
    typical = estimate.typical_uncertainty()
    axes.plot(x, typical, marker=dots(len(x)), color=BLUE)
    axes.set_title(f"{printable(estimate.field)}: RMS uncertainty by lead")
    axes.set_ylabel(labelled(estimate.uncertainty.rename("σ")))
    axes.set_ylim(0, 1.1 * float(typical.fillna(0).max()) or None)
