"""Figure 1: error against the reduced dimension."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mfenkf.pipeline.experiment import Point, Sweep
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.statistics import (
    over_seeds,
)
from mfenkf.pipeline.reporting.summaries import gathering_of
from mfenkf.settings.fields import (
    Axis,
    Count,
    Inflation,
    Members,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class RomDimension(Sweep):
    target: ClassVar[str] = "all"

    r: Axis[Count]
    n_x: Members
    alpha: Inflation
    enkf_alpha: Inflation

    def axes(self) -> dict[str, Sequence[float]]:
        return {"r": self.r}

    def points(self, algorithm: str, plain: bool) -> list[Point]:
        return [Point(r, self.n_x, self.enkf_alpha if plain else self.alpha) for r in self.r]


def figure(summary: xr.Dataset) -> Figure:
    figure = style.new_figure(0.8 * style.PAGE_WIDTH, 3.5)
    axes = figure.subplots()
    scores = over_seeds(summary)
    r = summary.r.values
    step = np.diff(r).min() if len(r) > 1 else 1
    gathering = gathering_of(summary)
    looks = style.looks(summary)
    curves = [name for name in looks if gathering.takes_r(name)]
    entries = []
    dashes = cycle(["--", ":", "-."])
    for name, look in looks.items():
        own = scores.sel(algorithm=name)
        if name in curves:
            offset = (
                min(0.05, 0.4 / len(curves)) * step * (curves.index(name) - (len(curves) - 1) / 2)
            )
            drawn = style.error_bars(axes, r + offset, own, **look)
        else:
            mean, reach = float(own["mean"][0]), 2 * float(own.deviation.fillna(0)[0])
            drawn = axes.axhline(mean, color=look["color"], linestyle=next(dashes))
            if np.isfinite(mean):
                axes.axhspan(mean - reach, mean + reach, color=look["color"], alpha=0.15, lw=0)
        entries.append((look["label"], drawn))
    axes.set(xlabel="Reduced dimension $r$", ylabel=style.RMSE)
    axes.set_xlim(r[0] - step / 3, r[-1] + step / 3)
    style.exact_ticks(axes, r)
    style.log_errors(axes, scores["mean"].values)
    style.name_diverged(axes, r, scores, looks)
    style.legend(figure, entries)
    figure.supxlabel(style.caption(summary), fontsize=7.5)
    return figure
