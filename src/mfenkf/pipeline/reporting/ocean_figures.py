"""The ocean's figures: error against time, and the maps of one day."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from mfenkf.pipeline.config.ocean import Cell
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.ocean_tables import FAMILIES, Result, label, noise_name, results

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = dict(zip(FAMILIES, ("#555555", "#0072B2", "#D55E00", "#009E73"), strict=True))


def frontier(summary: xr.Dataset) -> Figure:
    from matplotlib.ticker import LogLocator

    figure = style.new_figure(style.PAGE_WIDTH, 5.6)
    panels = figure.subplots(1, summary.sizes["variance"], sharex=True, squeeze=False)[0]
    for axes, variance in zip(panels, summary.variance.values, strict=True):
        found = results(summary, variance)
        for family, colour in _COLOURS.items():
            _draw_family(axes, [each for each in found if each.family == family], colour)
        axes.set(title=noise_name(variance), xlabel="CPU time of a cycle, ms")
        means = np.array([each.rmse.estimate for each in found])
        style.log_errors(axes, means)
        if np.isfinite(means).any():  # one wide interval must not squeeze all the others
            axes.set_ylim(0.88 * np.nanmin(means), 1.08 * np.nanmax(means))
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
    panels[0].set_ylabel(style.RMSE)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend([bars[0] for bars in handles], labels, loc="outside upper center", ncols=3)
    lost = (
        "✕k: k runs diverged, and are not in the mean."
        if summary.diverged.any()
        else "None diverged."
    )
    figure.supxlabel(
        f"Means of {summary.sizes['seed']} truths, with 95% intervals. {lost}\n"
        "Numbers count the members on the filter's finest grid. Lines are each family's frontier.",
        fontsize=7.5,
    )
    return figure


def _draw_family(axes: Axes, family: Sequence[Result], colour: str) -> None:
    for name, marker in zip(
        dict.fromkeys(each.label for each in family), cycle("os^Dv"), strict=False
    ):
        own = [each for each in family if each.label == name]
        times, errors = [each.milliseconds for each in own], [each.rmse.estimate for each in own]
        halves = np.nan_to_num([each.rmse.high - each.rmse.estimate for each in own])
        axes.errorbar(times, errors, halves, fmt=marker, color=colour, elinewidth=0.6, label=name)
        for each, place in zip(own, zip(times, errors, strict=True), strict=True):
            text = f"{each.n_x} ✕{each.diverged}" if each.diverged else str(each.n_x)
            shift = (3, -8) if marker == "s" else (3, 3)  # neighbours' numbers would overlap
            axes.annotate(text, place, shift, textcoords="offset points", color=colour, size=6.5)
    points = sorted((each.milliseconds, each.rmse.estimate) for each in family if not each.diverged)
    front = [point for at, point in enumerate(points) if all(point[1] < e for _, e in points[:at])]
    axes.plot(*zip(*front, strict=True), color=colour)


def maps(day: xr.Dataset) -> Figure:
    cell, error = Cell.restore(day.attrs["settings"]), day.analysis - day.truth
    figure = style.new_figure(style.PAGE_WIDTH, 4.7)
    panels = figure.subplots(1, 4, sharey=True)
    flow, miss, doubt = (float(abs(f).fillna(0).max()) for f in (day.truth, error, day.uncertainty))
    for axes, (title, field, colours, low, high) in zip(
        panels,
        [
            ("Truth, and the stations", day.truth, "RdBu_r", -flow, flow),
            ("Analysis", day.analysis, "RdBu_r", -flow, flow),
            ("Error of the analysis", error, "PuOr_r", -miss, miss),
            ("Stated uncertainty", day.uncertainty, "viridis", 0, doubt),
        ],
        strict=True,
    ):
        image = axes.pcolormesh(
            day.x, day.y, field, cmap=colours, vmin=low, vmax=high, rasterized=True
        )
        figure.colorbar(image, ax=axes, location="bottom", aspect=12)
        axes.set(title=title, xlabel="x", aspect="equal", xlim=(0, 1), ylim=(0, 2), xticks=[0, 1])
    rows, columns = np.nonzero(day.observed.values)
    panels[0].plot(day.x[columns], day.y[rows], "k.", markersize=2)
    panels[0].set(ylabel="y", yticks=[0, 1, 2])
    figure.supxlabel(
        f"The stream function on day {cell.cycles}. {label(cell.method)}; {cell.n_x} full-order "
        f"member{'s' * (cell.n_x > 1)}; {noise_name(cell.variance)}.",
        fontsize=7.5,
    )
    return figure
