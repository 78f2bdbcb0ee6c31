"""One page that shows a hindcast: for each variable, its skill and its reliability."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mfenkf.cases.figures.page import BLUE, GREEN, RED, Panel, dots, labelled, save_page
from mfenkf.cases.wording import printable

_RIVALS = {
    "": ("This filter", BLUE),
    "free_": ("No assimilation", RED),
    "persistence_": ("Persistence", GREEN),
}
_MOST_LEADS = 5  # lines in a diagram of reliability


def draw(scores: xr.Dataset, path: Path) -> None:
    rows: list[list[Panel]] = []
    for name in scores["variable"].values:
        own = scores.sel(variable=name)
        skill = [partial(_skill, scores=own, score=score) for score in ("rmse", "crps")]
        rows.append([*skill, partial(_reliability, scores=own)])
    save_page(rows, "Forecasts from the analyses, against the later observations", path, tall=1.2)


def _skill(axes: Any, scores: xr.Dataset, score: str) -> None:
    for prefix, (label, colour) in _RIVALS.items():
        values = scores[prefix + score]
        axes.plot(scores["lead"], values, marker=dots(len(values)), color=colour, label=label)
    axes.set_title(f"{printable(scores['variable'].item())}: {score.upper()}")
    axes.set(xlabel="Lead, cycles", ylabel=labelled(scores[score].rename(score.upper())))
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend_below(axes, 3)


def _reliability(axes: Any, scores: xr.Dataset) -> None:
    """On the diagonal, each band holds what it says."""
    axes.plot([0, 1], [0, 1], color="0.6", linewidth=1)
    count = scores.sizes["lead"]
    for index in np.unique(np.linspace(0, count - 1, _MOST_LEADS).round().astype(int)):
        colour = colormaps["viridis"](0.85 * index / max(count - 1, 1))
        held = scores["reliability"].isel(lead=index)
        axes.plot(scores["band"], held, marker=".", color=colour, label=f"Lead {index + 1}")
    axes.set_title(f"{printable(scores['variable'].item())}: reliability")
    axes.set(xlabel="Central band", ylabel="Observations within it", xlim=(0, 1), ylim=(0, 1))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    _legend_below(axes, 3)


def _legend_below(axes: Any, columns: int) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns, frameon=False)
