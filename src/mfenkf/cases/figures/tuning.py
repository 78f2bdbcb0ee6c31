"""One page that shows a tuning: each candidate's score, against its cost and its radius."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from mfenkf.cases.figures.page import BLUE, GREEN, PURPLE, RED, save_page

_COLOURS = {"MFEnKF": RED, "LETKF": BLUE, "DEnKF": GREEN, "surrogate alone": PURPLE}
_WORST_SHOWN = 2.0  # times the score of the choice
_DROPPED_HEIGHT = 0.96  # of the panel


def draw(table: pd.DataFrame, title: str, path: Path) -> None:
    """``table`` is that of a `Tuning`, with the choice first."""
    scored = table[np.isfinite(table["score"])]
    panels = [partial(_by_cost, table=scored), partial(_by_radius, table=scored)]
    save_page([panels], title, path, tall=1.4)


def _by_cost(axes: Any, table: pd.DataFrame) -> None:
    _scores(axes, table["cost"], table)
    axes.set(xlabel="Cost of a cycle, in runs of the model", xlim=(0, 1.1 * table["cost"].max()))
    marks = [
        Line2D([], [], color=_colour(name), marker="o", linestyle="", label=name)
        for name in table["filter"].unique()
    ]
    grey: dict[str, Any] = {"color": "0.3", "linestyle": ""}
    marks.append(Line2D([], [], marker="*", markersize=11, label="chosen", **grey))
    marks.append(Line2D([], [], marker="x", label="dropped early, so not scored", **grey))
    marks.append(Line2D([], [], marker="^", label="above the top", **grey))
    axes.legend(handles=marks, loc="lower left")


def _by_radius(axes: Any, table: pd.DataFrame) -> None:
    """No localization is drawn beyond the largest radius."""
    radii = sorted(set(table["radius"]) - {np.inf})
    beyond = 2.5 * max(radii, default=1.0)
    _scores(axes, table["radius"].replace(np.inf, beyond), table)
    ticks = {radius: f"{radius:g}" for radius in radii}
    if np.isinf(table["radius"]).any():
        ticks[beyond] = "none"
    axes.set(xscale="log", xlabel="Radius of the localization")
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.xaxis.set_minor_locator(NullLocator())


def _scores(axes: Any, places: pd.Series, table: pd.DataFrame) -> None:
    """Those that were dropped saw only the first cycles. They get a row above the scale."""
    top = _WORST_SHOWN * table["score"].iloc[0]
    for place, row in zip(places, table.itertuples(), strict=True):
        style: dict[str, Any] = {"marker": "^" if row.score > top else "o", "markersize": 6}
        if row.outcome == "chosen":
            style = {"marker": "*", "markersize": 15, "markeredgecolor": "black", "zorder": 3}
        height = min(row.score, top)
        if row.outcome == "dropped":
            style = {"marker": "x", "transform": axes.get_xaxis_transform()}
            height = _DROPPED_HEIGHT
        axes.plot(place, height, color=_colour(row.filter), **style)
    axes.margins(y=0.15)
    axes.set_ylabel("Score: RMS misfit of the forecasts, in observation errors")


def _colour(name: str) -> str:
    return _COLOURS.get(name, "0.3")
