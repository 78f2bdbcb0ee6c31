"""The look that all figures share: journal sizes, and colours for colour-blind readers."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.reporting.summaries import label
from mfenkf.settings.style import RC as RC
from mfenkf.settings.style import new_figure as new_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

PAGE_WIDTH = 7.0  # inches
RMSE = "Analysis RMSE"

# Okabe and Ito's palette. Each colour has a marker of its own, for print in grey.
_LOOKS = [
    ("#555555", "v"),
    ("#0072B2", "s"),
    ("#D55E00", "o"),
    ("#009E73", "^"),
    ("#CC79A7", "D"),
    ("#E69F00", "P"),
    ("#56B4E9", "X"),
]
_FIXED = {"enkf": 0, "mfenkf_pod": 1, "nl_mfenkf_nn": 2, "mfenkf_nn": 3, "pod": 1, "autoencoder": 2}


def shades(count: int) -> Any:
    """Colours for an ordered family of curves."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.85, count))


def looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour, marker and label for each name. The paper's algorithms always look the same."""
    fixed = {str(name): _FIXED.get(str(name).removeprefix("local_")) for name in names}
    spare = cycle([i for i in range(3, len(_LOOKS)) if i not in fixed.values()])
    chosen: dict[str, int] = {}
    for name, index in fixed.items():
        chosen[name] = next(spare) if index is None or index in chosen.values() else index
    return {
        name: {"color": _LOOKS[index][0], "marker": _LOOKS[index][1], "label": plain(label(name))}
        for name, index in chosen.items()
    }


def plain(text: str) -> str:
    """Keep Matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def error_bars(axes: Axes, x: Array, scores: xr.Dataset, **look: Any) -> None:
    """The mean of the runs that held, with bars of two standard deviations."""
    axes.errorbar(x, scores["mean"], 2 * scores.deviation.fillna(0), capsize=2, **look)


def mark_diverged(axes: Axes, x: Array, counts: Array, colour: str, row: int) -> None:
    """Write how many runs diverged above the axes, on one line for each algorithm."""
    for place, count in zip(x, counts, strict=True):
        if count:
            axes.annotate(
                f"✕{count}",
                (place, 1),
                xycoords=("data", "axes fraction"),
                xytext=(0, 3 + 9 * row),
                textcoords="offset points",
                ha="center",
                color=colour,
                fontsize=7.5,
                annotation_clip=False,
            )


def caption(summary: xr.Dataset) -> str:
    seeds = summary.sizes["seed"]
    text = f"Mean ± 2 standard deviations of {seeds} run{'s' * (seeds > 1)}."
    if summary.diverged.any():
        return f"{text} ✕k: k runs diverged, and are not in the mean."
    return f"{text} None diverged."


def log_errors(axes: Axes, means: Array) -> None:
    """Use a logarithmic axis, with plain labels, where the errors span a wide range."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    held = means[np.isfinite(means)]
    if not held.size:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "every run diverged", ha="center", transform=axes.transAxes)
    elif held.max() > 2 * held.min() > 0:
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0.8 * held.min()))
        steps = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if held.max() < 10 * held.min() else (1, 2, 5)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)


def exact_ticks(axes: Axes, values: Array) -> None:
    axes.set_xticks(values, [str(value) for value in values])
    axes.set_xticks([], minor=True)
