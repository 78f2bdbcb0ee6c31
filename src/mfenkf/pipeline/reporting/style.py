"""The look that all figures share: journal sizes, and colours for colour-blind readers."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.reporting.summaries import gathering_of, labels
from mfenkf.settings.style import RC as RC
from mfenkf.settings.style import new_figure as new_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAGE_WIDTH = 7.0  # inches
RMSE = "Analysis RMSE"

# From the palettes of Okabe and Ito, and of Tol.
BLACK = "#000000"
GREY = "#777777"
BLUE = "#0072B2"
SKY = "#56B4E9"
ORANGE = "#D55E00"
AMBER = "#E69F00"
GREEN = "#009E73"
TEAL = "#44AA99"
OLIVE = "#807A1F"
PINK = "#CC79A7"
PURPLE = "#7B3294"
RED = "#BB2244"
BROWN = "#8C5A2B"

# A filter keeps its colour when it is localized or tuned. Markers and lines tell those apart,
# and serve for print in grey.
_LOOKS = {
    "enkf": (GREY, "v", "-"),
    "local_denkf": (GREY, "<", "--"),
    "letkf": (BLACK, ">", "-"),
    "local_letkf": (BLACK, "d", "-"),
    "mfenkf_pod": (BLUE, "s", "-"),
    "local_mfenkf_pod": (BLUE, "D", "-"),
    "tuned_mfenkf_pod": (BLUE, "x", ":"),
    "nl_mfenkf_nn": (ORANGE, "o", "-"),
    "local_nl_mfenkf_nn": (ORANGE, "p", "-"),
    "tuned_nl_mfenkf_nn": (ORANGE, "+", ":"),
    "mfenkf_nn": (GREEN, "^", "-"),
    "nl_principal": (AMBER, "P", "-"),
    "nl_kalman": (PINK, "X", "-"),
    "nl_telescopic": (SKY, "*", "-"),
}
# For a user's variants, in the order of the config.
_SPARE_COLOURS = ("#AA44CC", BROWN, "#EE3377", "#332288", "#88BB22", "#11BBCC", "#CCAA00")
_SPARE_MARKERS = "DPX*hd"
_SPARE_LINES = ("-", "--", ":", "-.")

_LINE_HEIGHT = 9  # points
_LABEL_WIDTH = 60  # characters


def shades(count: int) -> Any:
    """Colours for an ordered family of curves."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.85, count))


def looks(summary: xr.Dataset) -> dict[str, dict[str, Any]]:
    """A colour, marker, line and label for each algorithm, which are the same in every figure."""
    places = gathering_of(summary).places
    found = {}
    for index, (name, words) in enumerate(labels(summary).items()):
        colour, marker, line = _LOOKS.get(name) or _spare_look(places.get(name, index))
        words = plain(textwrap.fill(words, _LABEL_WIDTH))
        found[name] = {"color": colour, "marker": marker, "linestyle": line, "label": words}
    return found


def _spare_look(place: int) -> tuple[str, str, str]:
    turn, colour = divmod(place, len(_SPARE_COLOURS))
    marker = _SPARE_MARKERS[place % len(_SPARE_MARKERS)]
    return _SPARE_COLOURS[colour], marker, _SPARE_LINES[turn % len(_SPARE_LINES)]


def legend(figure: Figure, entries: Iterable[tuple[str, Any]]) -> None:
    """Above all panels, in as many columns as fit. The figure grows by the legend's height."""
    pairs = list(entries)
    names = [name for name, _ in pairs]
    handles = [handle for _, handle in pairs]
    for columns in range(min(len(pairs), 8), 0, -1):
        drawn = figure.legend(handles, names, loc="outside upper center", ncols=columns)
        extent = drawn.get_window_extent()
        if extent.width < 0.98 * figure.bbox.width or columns == 1:
            figure.set_figheight(figure.get_figheight() + extent.height / figure.dpi)
            return
        drawn.remove()


def plain(text: str) -> str:
    """Keep Matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def error_bars(axes: Axes, x: Array, scores: xr.Dataset, **look: Any) -> Any:
    """The mean of the runs that held, with bars of two standard deviations."""
    reach = 2 * scores.deviation.fillna(0)
    return axes.errorbar(x, scores["mean"], reach, capsize=2, elinewidth=0.8, **look)


def name_diverged(axes: Axes, x: Array, scores: xr.Dataset, shown: Mapping[str, Any]) -> None:
    """Above the axes, each algorithm that lost runs gets its name, and under it the counts."""
    height = 0
    for name, look in reversed(list(shown.items())):
        counts = scores.diverged.sel(algorithm=name).values
        if not counts.any():
            continue
        mark_diverged(axes, x, counts, look["color"], height)
        words = f"Diverged runs of {' '.join(look['label'].split())}:"
        _write_above(axes, words, axes.get_xlim()[0], height + _LINE_HEIGHT, look["color"], "left")
        height += 2 * _LINE_HEIGHT + 2
    figure: Any = axes.figure
    figure.set_figheight(figure.get_figheight() + height / 72)


def mark_diverged(axes: Axes, x: Array, counts: Array, colour: str, height: int = 0) -> None:
    for place, count in zip(x, counts, strict=True):
        if count:
            _write_above(axes, f"✕{count}", place, height, colour, "center")


def _write_above(axes: Axes, text: str, x: float, height: int, colour: str, side: str) -> None:
    axes.annotate(
        text,
        (x, 1),
        xycoords=("data", "axes fraction"),
        xytext=(0, 3 + height),
        textcoords="offset points",
        ha=side,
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
