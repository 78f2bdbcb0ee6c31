"""Beyond the paper: the mean adjustments and a third fidelity, in error and in cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mfenkf.pipeline.experiment import Point, Sweep
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import (
    SCORE_COLUMNS,
    capped,
    mean_difference,
    over_seeds,
    score_row,
)
from mfenkf.settings.fields import (
    Count,
    Inflation,
    Members,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class MeanAdjustments(Sweep):
    r: Count
    n_x: Members
    alpha: Inflation

    @property
    def summaries(self) -> dict[str, str]:
        return super().summaries | {f"{self.name}_cost.nc": "cost"}

    def points(self, algorithm: str, plain: bool) -> list[Point]:
        return [Point(self.r, self.n_x, self.alpha)]


def table(summary: xr.Dataset, cost: xr.Dataset) -> Table:
    errors, rows = capped(summary).values, []
    for index, algorithm in enumerate(summary.algorithm.values):
        runs, spent = summary.sel(algorithm=algorithm), cost.sel(algorithm=algorithm)
        difference = format(mean_difference(errors[index], errors[0]), "+.4f") if index else None
        unconverged = float(runs.unconverged.values.sum()) if "unconverged" in runs else None
        price = [float(spent.cycle_time), int(spent.surrogate_runs)]
        rows.append([algorithm, *score_row(runs), difference, unconverged, *price])
    columns = [
        Column("algorithm", "Algorithm"),
        *SCORE_COLUMNS,
        Column("difference", "Less the first row [95% interval]"),
        Column("unconverged", "Unconverged", ".0f"),
        Column("cycle_ms", "CPU ms a cycle", ".2f"),
        Column("surrogate_runs", "Surrogate runs a cycle", "d"),
    ]
    return Table(columns, rows)


def figure(summary: xr.Dataset, cost: xr.Dataset) -> Figure:
    figure = style.new_figure(style.PAGE_WIDTH, 3)
    error_axes, cost_axes = figure.subplots(1, 2)
    scores = over_seeds(summary)
    looks = style.looks(summary)
    for place, (name, look) in enumerate(looks.items()):
        own, x = scores.sel(algorithm=[name]), np.array([place])
        style.error_bars(error_axes, x, own, **look)
        style.mark_diverged(error_axes, x, own.diverged.values, look["color"])
        bar = cost_axes.bar(x, cost.cycle_time.sel(algorithm=name), 0.6, color=look["color"])
        cost_axes.bar_label(bar, fmt="%.2f", fontsize=8)
    for axes, quantity in ((error_axes, style.RMSE), (cost_axes, "CPU time for one cycle (ms)")):
        labels = [look["label"] for look in looks.values()]
        axes.set_xticks(range(len(looks)), labels, rotation=20, ha="right", rotation_mode="anchor")
        axes.set(ylabel=quantity, xlim=(-0.6, len(looks) - 0.4))
    style.log_errors(error_axes, scores["mean"].values)
    figure.supxlabel(style.caption(summary), fontsize=7.5)
    return figure
