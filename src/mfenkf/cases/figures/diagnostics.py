"""One page that shows whether a case worked."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.assimilation.variables import own_variable
from mfenkf.cases.estimates import Estimate, estimates, smoothed
from mfenkf.cases.figures import fields
from mfenkf.cases.figures.fields import View
from mfenkf.cases.figures.page import (
    BLUE,
    GREEN,
    RED,
    Panel,
    dots,
    in_rows,
    labelled,
    save_page,
    time_axis,
)
from mfenkf.cases.figures.stations import Compared
from mfenkf.cases.summary import inflations, outcomes
from mfenkf.cases.wording import moment, printable
from mfenkf.models.model import Forecaster
from mfenkf.observations.places import observable
from mfenkf.observations.schedule import Status

_MOST_TIMES = 300  # of a field that are read for a line


def draw(result: xr.Dataset, model: Forecaster, path: Path) -> None:
    """The filter's health in time, the parameters, the smoother, and a row for each field."""
    health = [_misfits, _chi_squared, _innovations]
    if any(each.max() > each.min() for each in inflations(result).values()):
        health.append(_inflation)
    found = {each.field: each for each in estimates(result, model)}
    parameters = [
        partial(fields.in_time, times=result["time"], mean=each.mean, uncertainty=each.uncertainty)
        for each in found.values()
        if each.is_scalar
    ]
    rows = in_rows([*(partial(panel, result=result) for panel in health), *parameters])
    smoothing = [
        partial(_smoothing, times=result["time"], analysis=each, smoothed=revised)
        for each in found.values()
        if (revised := smoothed(result, each.field))
    ]
    rows += in_rows(smoothing)
    save_page([*rows, *_field_rows(result, model, found)], outcomes(result), path)


def _field_rows(
    result: xr.Dataset, model: Forecaster, found: dict[str, Estimate]
) -> Iterator[list[Panel]]:
    """A field that nobody observes shows its change instead, and a derived one only its fit."""
    grid = observable(model)
    for field in grid.fields:
        observed = Compared(result, grid, field)
        view = View.of(grid, field, observed.places)
        if not view.along:
            continue
        row: list[Panel] = []
        if estimate := found.get(field):
            last = estimate.last_finite()
            mean = estimate.mean[last].load()
            uncertainty = estimate.uncertainty[last].load()
            what = f"analysis at {moment(result['time'].values[last])}"
            row.append(
                partial(fields.state, view=view, mean=mean, uncertainty=uncertainty, what=what)
            )
            row.append(partial(fields.deviation, view=view, uncertainty=uncertainty))
            if last and not observed:
                change = mean.copy(data=mean.values - estimate.mean[0].values)
                row.append(partial(_change, view=view, change=change))
        if observed:
            row.append(partial(observed.draw, view=view))
        if row:
            yield row


def _change(axes: Any, view: View, change: xr.DataArray) -> None:
    largest = float(np.abs(change.isel(view.layer).fillna(0)).max()) or 1.0
    view.show(axes, change, labelled(change), cmap="RdBu_r", vmin=-largest, vmax=largest)
    axes.set_title(f"{view.name}: change since the first cycle")


def _smoothing(axes: Any, times: xr.DataArray, analysis: Estimate, smoothed: Estimate) -> None:
    """How much surer the smoother is, and how far it moved the analysis."""
    shown = slice(None, None, -(-len(times) // _MOST_TIMES))
    moves = smoothed.mean[shown] - analysis.mean[shown]
    where = time_axis(axes, times[shown])
    for label, values, style in (
        ("Uncertainty of the analysis", analysis.uncertainty[shown], {"color": BLUE}),
        ("Of the smoothed estimate", smoothed.uncertainty[shown], {"color": GREEN}),
        ("Smoothed minus analysis", moves, {"color": RED, "linestyle": ":"}),
    ):
        rms = (values**2).mean(values.dims[1:]) ** 0.5
        axes.plot(where, rms, marker=dots(len(where)), label=label, **style)
    axes.set(
        title=f"{printable(analysis.field)}: smoothing", ylabel=f"RMS, {labelled(analysis.mean)}"
    )
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])  # room for the legend
    axes.legend(loc="upper right")


def _misfits(axes: Any, result: xr.Dataset) -> None:
    times = time_axis(axes, result["time"])
    status = result["status"].values
    for name, kind, label, colour in (
        ("innovation", Status.ASSIMILATED, "Forecast", RED),
        ("residual", Status.ASSIMILATED, "Analysis", BLUE),
        ("residual", Status.WITHHELD, "Analysis, at withheld", GREEN),
    ):
        if (rows := status == kind).any():
            cycles = result["observation_cycle"].values[rows] - 1
            squares = (result[name].values[rows] / result["observation_error"].values[rows]) ** 2
            seen, counts = np.unique(cycles, return_counts=True)
            rms = np.sqrt(np.bincount(cycles, squares)[seen] / counts)
            axes.plot(times[seen], rms, marker=dots(len(seen)), color=colour, label=label)
            axes.legend(loc="upper center", ncols=3, columnspacing=1, handlelength=1)
    axes.set(title="Misfit to the observations", ylabel="RMS, in observation errors")
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])  # room for the legend


def _chi_squared(axes: Any, result: xr.Dataset) -> None:
    times = time_axis(axes, result["time"])
    chi = result["chi_squared"].values
    seen = np.isfinite(chi)
    axes.axhline(1, color="0.6", linewidth=0.8)
    axes.plot(times[seen], chi[seen], marker=dots(seen.sum()), color=BLUE)
    lost = own_variable(result, "lost_track")
    if lost is not None and lost.any():
        whole_height = axes.get_xaxis_transform()
        style = {"color": RED, "alpha": 0.15, "linewidth": 0, "label": "Lost track"}
        axes.fill_between(times, 0, 1, where=lost.values, transform=whole_height, **style)
        axes.legend()
    axes.set(title="χ² per observation: near 1 if the errors are right", ylim=0)


def _innovations(axes: Any, result: xr.Dataset) -> None:
    scaled = result["innovation"].values / result["observation_error"].values
    scaled = scaled[(result["status"].values == Status.ASSIMILATED) & np.isfinite(scaled)]
    axes.hist(scaled, bins=40, color=BLUE)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set_title("Innovations: centred on 0 if there is no bias")
    axes.set(xlabel="Observation minus forecast, in observation errors", ylabel="Count")


def _inflation(axes: Any, result: xr.Dataset) -> None:
    lines = inflations(result)
    styles = ({"color": BLUE}, {"color": RED, "linestyle": "--"})
    for (label, values), style in zip(lines.items(), styles, strict=False):
        times = time_axis(axes, values["time"])
        axes.plot(times, values, marker=dots(len(times)), label=label, **style)
    if set(lines) != {"Inflation"}:
        axes.legend()
    axes.set(title="Inflation", ylabel="α", ylim=1)
