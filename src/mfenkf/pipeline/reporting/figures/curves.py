"""Error against one setting: Figure 1, and the figures of the extensions."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mfenkf.pipeline.reporting.figures import style
from mfenkf.pipeline.reporting.statistics import over_seeds
from mfenkf.pipeline.reporting.summaries import settings_of

_RMSE = "Analysis RMSE"


def rom_dimension(summary: xr.Dataset) -> Figure:
    figure = Figure((0.8 * style.PAGE_WIDTH, 3.7))
    axes, scores, r = figure.subplots(), over_seeds(summary), summary.r.values
    step = np.diff(r).min() if len(r) > 1 else 1
    bases, looks = settings_of(summary).get("bases", {}), style.looks(summary.algorithm.values)
    curves = [name for name in looks if bases.get(name, name) != "enkf"]
    for row, (name, look) in enumerate(looks.items()):
        own = scores.sel(algorithm=name)
        if name in curves:
            offset = 0.05 * step * (curves.index(name) - (len(curves) - 1) / 2)
            style.error_bars(axes, r + offset, own, **look)
        else:
            mean, reach = float(own["mean"][0]), 2 * float(own.deviation.fillna(0)[0])
            axes.axhline(mean, color=look["color"], linestyle="--", label=look["label"])
            if np.isfinite(mean):
                axes.axhspan(mean - reach, mean + reach, color=look["color"], alpha=0.15, lw=0)
        style.mark_diverged(axes, r, own.diverged.values, look["color"], row)
    axes.set(xlabel="Reduced dimension $r$", ylabel=_RMSE)
    axes.set_xlim(r[0] - step / 3, r[-1] + step / 3)
    style.exact_ticks(axes, r)
    style.log_errors(axes, scores["mean"].values)
    axes.legend()
    figure.supxlabel(style.caption(summary), fontsize=7.5)
    return figure


def few_members(summary: xr.Dataset) -> Figure:
    figure = Figure((0.8 * style.PAGE_WIDTH, 4))
    axes, scores, sizes = figure.subplots(), over_seeds(summary), summary.n_x.values
    looks = style.looks(summary.algorithm.values)
    for row, (name, look) in enumerate(looks.items()):
        own = scores.sel(algorithm=name)
        style.error_bars(axes, sizes * 1.02 ** (row - (len(looks) - 1) / 2), own, **look)
        style.mark_diverged(axes, sizes, own.diverged.values, look["color"], row)
    axes.set(xscale="log", xlabel="Full-order members $N_X$", ylabel=_RMSE)
    axes.set_xlim(sizes[0] / 1.2, sizes[-1] * 1.2)
    style.exact_ticks(axes, sizes)
    style.log_errors(axes, scores["mean"].values)
    axes.legend()
    figure.supxlabel(style.caption(summary), fontsize=7.5)
    return figure


def mean_adjustments(summary: xr.Dataset, cost: xr.Dataset) -> Figure:
    figure = Figure((style.PAGE_WIDTH, 3))
    error_axes, cost_axes = figure.subplots(1, 2)
    scores, looks = over_seeds(summary), style.looks(summary.algorithm.values)
    for place, (name, look) in enumerate(looks.items()):
        own, x = scores.sel(algorithm=[name]), np.array([place])
        style.error_bars(error_axes, x, own, **look)
        style.mark_diverged(error_axes, x, own.diverged.values, look["color"], 0)
        bar = cost_axes.bar(x, cost.cycle_time.sel(algorithm=name), 0.6, color=look["color"])
        cost_axes.bar_label(bar, fmt="%.2f", fontsize=8)
    for axes, quantity in ((error_axes, _RMSE), (cost_axes, "CPU time for one cycle (ms)")):
        labels = [look["label"] for look in looks.values()]
        axes.set_xticks(range(len(looks)), labels, rotation=20, ha="right", rotation_mode="anchor")
        axes.set(ylabel=quantity, xlim=(-0.6, len(looks) - 0.4))
    style.log_errors(error_axes, scores["mean"].values)
    figure.supxlabel(style.caption(summary), fontsize=7.5)
    return figure
