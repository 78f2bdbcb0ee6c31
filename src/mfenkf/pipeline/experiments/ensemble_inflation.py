"""Figure 2: error against ensemble size and inflation."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mfenkf.pipeline.experiment import Point, Sweep
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.statistics import (
    over_seeds,
)
from mfenkf.pipeline.reporting.summaries import labels
from mfenkf.settings.fields import (
    Alpha,
    Axis,
    Count,
    Members,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure


_LOST: dict[str, Any] = {"facecolor": "#F0B9BE", "linewidth": 0}  # a colour that the scale lacks
_LEAST_LOST = 0.1  # of a cell's height, so that one diverged run shows
_MOST_LABELS = 12
_COLOURS = "viridis_r"


class EnsembleInflation(Sweep):
    target: ClassVar[str] = "all"

    r: Count
    n_x: Axis[Members]
    alpha: Axis[Alpha]

    def axes(self) -> dict[str, Sequence[float]]:
        return {"n_x": self.n_x, "alpha": self.alpha}

    def points(self, algorithm: str, plain: bool) -> list[Point]:
        return [Point(self.r, n_x, alpha) for n_x, alpha in product(self.n_x, self.alpha)]


def figure(summary: xr.Dataset) -> Figure:
    from matplotlib.cm import ScalarMappable
    from matplotlib.patches import Patch
    from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullLocator

    scores = over_seeds(summary).transpose("algorithm", "alpha", "n_x")
    names = [textwrap.fill(name, 45) for name in labels(summary).values()]
    seeds = summary.sizes["seed"]
    columns = min(2, len(names))
    rows = math.ceil(len(names) / columns)
    figure = style.new_figure(style.PAGE_WIDTH, 0.6 + 2.5 * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    scale = _scale(scores)
    for index, axes in enumerate(panels.flat):
        if index >= len(names):
            axes.set_visible(False)
            continue
        _panel(axes, scores.isel(algorithm=index), scale, seeds)
        axes.set_title(f"({chr(97 + index % 26)}) {style.plain(names[index])}", loc="left")
        if index + columns >= len(names):
            axes.set_xlabel("Principal ensemble size $N_X$")
        if index % columns == 0:
            axes.set_ylabel(r"Inflation $\alpha_X$")

    if scores["mean"].notnull().any():
        beyond = np.nanmax(scores["mean"].values) > scale.vmax
        colours = ScalarMappable(scale, _COLOURS)
        bar = figure.colorbar(colours, ax=panels, aspect=35, extend="max" if beyond else "neither")
        bar.set_label("Mean analysis RMSE of the runs that did not diverge")
        bar.set_ticks(MaxNLocator(7, steps=[1, 2, 5, 10]))
        bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        bar.ax.yaxis.set_minor_locator(NullLocator())
    words = (
        f"✕k: k of {seeds} runs diverged. Pink fills that share of the cell, and at least a tenth."
    )
    key = Patch(label=words, **_LOST)
    figure.legend(handles=[key], loc="outside lower center")
    return figure


def _scale(scores: xr.Dataset) -> Normalize:
    """The points where every run held set the scale, so that no near-failure washes it out."""
    from matplotlib.colors import LogNorm, Normalize

    means = scores["mean"].values
    held = means[means > 0]
    stable = means[(scores.diverged.values == 0) & (means > 0)]
    if not held.size:
        return Normalize(0, 1)
    low, high = held.min(), (stable if stable.size > 1 else held).max()
    return LogNorm(low, high) if high > low else LogNorm(0.9 * low, 1.1 * low)


def _panel(axes: Axes, scores: xr.Dataset, scale: Normalize, seeds: int) -> None:
    from matplotlib.patches import Rectangle
    from matplotlib.patheffects import withStroke

    means, diverged = scores["mean"].values, scores.diverged.values
    axes.pcolormesh(means, norm=scale, cmap=_COLOURS)
    roomy = max(means.shape) <= _MOST_LABELS
    for (row, column), mean in np.ndenumerate(means):
        count = diverged[row, column]
        lines = [f"{mean:#.3g}".removeprefix("0")] if roomy and count < seeds else []
        look: dict[str, Any] = {"color": "white" if scale(mean) > 0.45 else "black"}
        if count:
            axes.add_patch(Rectangle((column, row), 1, max(count / seeds, _LEAST_LOST), **_LOST))
            lines += [f"✕{count}"] if roomy else []
        if count > seeds / 5:  # the words then lie on both colours
            outline = withStroke(linewidth=2.2, foreground=_LOST["facecolor"])
            look = {"color": "black", "path_effects": [outline]}
        text = "\n".join(lines)
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=6.5, **look)
    if roomy:
        rows, columns = means.shape
        axes.hlines(range(1, rows), 0, columns, color="white", linewidth=0.6)
        axes.vlines(range(1, columns), 0, rows, color="white", linewidth=0.6)
    for axis, values in ((axes.xaxis, scores.n_x.values), (axes.yaxis, scores.alpha.values)):
        stride = math.ceil(len(values) / _MOST_LABELS)
        axis.set_ticks(np.arange(len(values))[::stride] + 0.5, [f"{v:g}" for v in values[::stride]])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
