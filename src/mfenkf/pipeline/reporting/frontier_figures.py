"""Error against CPU time: a line for each family of filters, under a banner of the winners."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.reporting import frontier_banner as banner
from mfenkf.pipeline.reporting import frontier_words as words
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.frontier_results import Results, RivalResult
from mfenkf.pipeline.reporting.statistics import CONFIDENCE

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

# By family. A filter has the colour that it has in the other figures.
_COLOURS = (style.BLACK, style.OLIVE, style.PURPLE, style.BLUE, style.RED, style.TEAL)
_MARKERS = ("s", "^", "o", "D", "P", "v")

_PANEL_HEIGHT = 3.0  # inches
_LANE_HEIGHT = 0.14
_BUDGETS = 200
_PANELS_IN_A_ROW = 2
# Where a point's label may go, in points and in the order of preference.
_BELOW = [(-3, -5), (0, -8), (-7, 0), (3, -5), (0, -15), (7, 0), (3, 5), (0, 8), (-3, 5), (0, 15)]
_ABOVE = [(-x, -y) for x, y in _BELOW]


def frontier(summary: xr.Dataset) -> Figure:
    results = Results(summary)
    shown = [
        (results.with_variance(variance), variance, field)
        for variance, field in product(results.variances, [None, *results.other_fields])
    ]
    stretches = [banner.stretches(own, field, _budgets(own)) for own, _, field in shown]
    lanes = max(1, *map(len, stretches))
    columns = min(len(shown), _PANELS_IN_A_ROW)
    rows = -(-len(shown) // columns)
    heights = [lanes * _LANE_HEIGHT, _PANEL_HEIGHT - 0.6] * rows
    figure = style.new_figure(style.PAGE_WIDTH, 0.8 + sum(heights) + 0.7 * rows)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=heights, hspace=0)
    panels = []
    for place, (own, variance, field) in enumerate(shown):
        row, column = divmod(place, columns)
        axes = figure.add_subplot(grid[2 * row + 1, column])
        above = figure.add_subplot(grid[2 * row, column], sharex=axes, ylim=(0, lanes))
        above.set_axis_off()
        above.set_title(results.noise_name(variance))
        _draw(axes, own, field)
        of = field or results.frontier.observed_field
        axes.set_ylabel(style.plain(f"{style.RMSE} of {of}" if of else style.RMSE))
        axes.set_xlabel("CPU time of a cycle, ms")
        panels.append((axes, above))

    lines = {int(gid): each for axes, _ in panels for each in axes.lines if (gid := each.get_gid())}
    style.legend(figure, [(results.families[family], lines[family]) for family in sorted(lines)])
    lost = "✕k: k runs diverged." if summary.diverged.any() else "None diverged."
    figure.supxlabel(
        f"Means of {results.seeds} truths, with {CONFIDENCE:.0%} intervals. {lost} "
        "Numbers count members: full model + surrogate.\n"
        "A line joins the best of a family; pale marks are its others. A family wins where its "
        "line is below each other's\nin a test that is paired over the truths, and so is sharper "
        "than the bars.",
        fontsize=7.5,
    )
    figure.draw_without_rendering()  # the labels need the final layout
    for (axes, above), (own, _, field), found in zip(panels, shown, stretches, strict=True):
        banner.draw(above, found, _COLOURS)
        _label_points(axes, own, field)
    return figure


def _budgets(results: Sequence[RivalResult]) -> Array:
    """The times that a panel spans."""
    times = [each.milliseconds for each in results if np.isfinite(each.milliseconds)] or [1]
    return np.geomspace(min(times) / 1.4, max(times) * 1.3, _BUDGETS)


def _colour(result: RivalResult) -> str:
    return style.ORANGE if "autoencoder" in result.method.reductions else _COLOURS[result.family]


def _points(results: Sequence[RivalResult], field: str | None) -> Array:
    pairs = [(each.milliseconds, each.rmse(field).estimate) for each in results]
    return np.reshape(pairs, (-1, 2))


def _draw(axes: Axes, results: Sequence[RivalResult], field: str | None) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator

    bounds = []
    for family in sorted({each.family for each in results}):
        best = banner.front(results, family, field)
        look: dict[str, Any] = {"color": _COLOURS[family], "marker": _MARKERS[family]}
        axes.plot(*_points(best, field).T, linewidth=2, markersize=5.5, gid=str(family), **look)
        for each in (each for each in results if each.family == family):
            mean, low, high = each.rmse(field)
            low = max(low, mean / 2)  # a logarithmic axis has no room for 0
            look["color"] = _colour(each)
            look["alpha"] = 1 if any(each is other for other in best) else 0.4
            reach = np.nan_to_num([[mean - low], [high - mean]])
            axes.errorbar(each.milliseconds, mean, reach, elinewidth=0.7, capsize=1.5, **look)
            bounds += [mean, low, high]

    if not np.isfinite(_points(results, field)).all(axis=1).any():
        style.log_errors(axes, np.empty(0))
        return
    least = np.nanmin(bounds)
    most = np.nanmax(bounds)
    margin = max(most / least, 1.1) ** 0.06
    axes.set(xscale="log", xlim=_budgets(results)[[0, -1]])
    axes.set(yscale="log", ylim=(least / margin, most * margin))
    wide = most > 4 * least
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)) if wide else MaxNLocator(6))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    axes.tick_params(axis="y", which="minor", length=0)
    axes.grid(color="0.93")
    axes.set_axisbelow(True)


def _label_points(axes: Axes, results: Sequence[RivalResult], field: str | None) -> None:
    """Give the points on each line their members, each where it covers the least."""
    from matplotlib.transforms import Bbox

    taken = [Bbox([dot - 4, dot + 4]) for dot in _ink(axes)]
    for each in results:
        on_line = any(each is other for other in banner.front(results, each.family, field))
        (point,) = _points([each], field)
        if not (on_line or each.diverged or each.method.reductions) or np.isnan(point).any():
            continue
        offsets = _BELOW if each.family in (words.MULTIFIDELITY, words.LEARNED) else _ABOVE
        look: dict[str, Any] = {"color": _colour(each), "size": 7, "in_layout": False}
        texts = [
            axes.annotate(
                _short_name(each),
                tuple(point),
                (x, y),
                textcoords="offset points",
                ha=("right", "center", "left")[np.sign(x) + 1],
                va=("top", "center", "bottom")[np.sign(y) + 1],
                **look,
            )
            for x, y in offsets
        ]
        best = min(texts, key=lambda text: _cover(text.get_window_extent(), taken, axes.bbox))
        taken += [best.get_window_extent()] * 10  # covering a label is worse than covering a line
        for text in texts:
            if text is not best:
                text.remove()


def _short_name(result: RivalResult) -> str:
    name = " + ".join(map(str, result.method.sizes(result.rival.n_x)))
    if result.method.reductions:
        name = style.plain(words.surrogate_name(result.method.cheaper[0]))
    return f"{name} ✕{result.diverged}" if result.diverged else name


def _ink(axes: Axes) -> list[Array]:
    """Dots along all that is drawn, in pixels."""
    dots: list[Array] = []
    for line in axes.lines:
        corners = axes.transData.transform(np.asarray(line.get_xydata(), float))
        dots += list(corners) * 5
        if line.get_gid():
            for start, end in pairwise(corners):
                dots += list(np.linspace(start, end, 20))
    for bars in axes.collections:
        for ends in bars.get_segments():  # type: ignore[attr-defined]
            if len(ends):
                start, end = axes.transData.transform(ends)
                dots += list(np.linspace(start, end, 20))
    return [dot for dot in dots if np.isfinite(dot).all()]


def _cover(box: Bbox, taken: Sequence[Bbox], frame: Bbox) -> float:
    inside = all(frame.contains(x, y) for x, y in box.corners())
    return box.count_overlaps(taken) + (0 if inside else 100)
