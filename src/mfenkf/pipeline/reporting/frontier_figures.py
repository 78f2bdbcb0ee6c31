"""Error against CPU time: a line for each family of filters, under a band that names the winner."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.reporting import frontier_words as words
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.frontier_results import Result, Results

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

# By family.
_COLOURS = ("#555555", "#0072B2", "#D55E00", "#009E73")
_MARKERS = ("s", "^", "o", "D")
_WINNERS = ("Full model", "Surrogate alone", "Multifidelity", "Reduced")
_WINNERS_BRIEFLY = ("Full", "Alone", "Multi", "Red.")

_BAND = 0.075  # of the height of the axes
_PANELS_IN_A_ROW = 2
# Where a point's label may go, in points and in the order of preference.
_BELOW = [(-3, -5), (0, -8), (-7, 0), (3, -5), (0, -15), (7, 0), (3, 5), (0, 8), (-3, 5), (0, 15)]
_ABOVE = [(-x, -y) for x, y in _BELOW]


def frontier(summary: xr.Dataset) -> Figure:
    results = Results(summary)
    shown = list(product(results.variances, [None, *results.other_fields]))
    columns = min(len(shown), _PANELS_IN_A_ROW)
    rows = -(-len(shown) // columns)
    figure = style.new_figure(style.PAGE_WIDTH, 0.9 + 3.4 * rows)
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(shown))]
    for axes, (variance, field) in zip(panels, shown, strict=True):
        _draw(axes, results.with_variance(variance), field)
        of = field or results.frontier.observed_field
        axes.set_title(results.noise_name(variance), pad=24)
        axes.set_ylabel(style.plain(f"{style.RMSE} of {of}" if of else style.RMSE))
        axes.set_xlabel("CPU time of a cycle, ms")

    lines = {int(gid): line for axes in panels for line in axes.lines if (gid := line.get_gid())}
    families = sorted(lines)
    names = [results.families[family] for family in families]
    figure.legend([lines[each] for each in families], names, loc="outside upper center", ncols=2)
    lost = "✕k: k runs diverged." if summary.diverged.any() else "None diverged."
    figure.supxlabel(
        f"Means of {results.seeds} truths. {lost} Numbers count members: full model + surrogate.\n"
        "A line joins the best of a family; pale marks are its others. The lowest line wins.",
        fontsize=7.5,
    )
    figure.draw_without_rendering()  # the labels need the final layout
    for axes, (variance, field) in zip(panels, shown, strict=True):
        _name_winners(axes, results.with_variance(variance), field)
        _label_points(axes, results.with_variance(variance), field)
    return figure


def front(results: Sequence[Result], family: int, field: str | None) -> list[Result]:
    """Those of a family that never diverged, and that no faster one of it equals."""
    held = [each for each in results if each.family == family and not each.diverged]
    best: list[Result] = []
    for each in sorted(held, key=lambda each: each.milliseconds):
        if not best or each.rmse(field).estimate < best[-1].rmse(field).estimate:
            best.append(each)
    return best


def winners(results: Sequence[Result], field: str | None, budgets: Array) -> Array:
    """The family with the lowest line at each budget, or -1 where none is that fast."""
    errors = np.full((len(_COLOURS), len(budgets)), np.inf)
    for family in range(len(_COLOURS)):
        if best := front(results, family, field):
            times, heights = np.log(_points(best, field)).T
            errors[family] = np.interp(np.log(budgets), times, heights, left=np.inf)
    return np.where(np.isfinite(errors).any(axis=0), errors.argmin(axis=0), -1)


def _points(results: Sequence[Result], field: str | None) -> Array:
    pairs = [(each.milliseconds, each.rmse(field).estimate) for each in results]
    return np.reshape(pairs, (-1, 2))


def _draw(axes: Axes, results: Sequence[Result], field: str | None) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator

    for family in {each.family for each in results}:
        look: dict[str, Any] = {"color": _COLOURS[family], "marker": _MARKERS[family]}
        own = [each for each in results if each.family == family]
        axes.plot(*_points(own, field).T, linestyle="", alpha=0.35, **look)
        best = _points(front(results, family, field), field)
        axes.plot(*best.T, linewidth=2, markersize=5.5, gid=str(family), **look)

    points = _points(results, field)
    points = points[np.isfinite(points).all(axis=1)]
    if not points.size:
        style.log_errors(axes, points)
        return
    (fastest, least), (slowest, most) = points.min(axis=0), points.max(axis=0)
    margin = max(most / least, 1.1) ** 0.09
    axes.set(xscale="log", xlim=(fastest / 1.4, slowest * 1.3))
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


def _name_winners(axes: Axes, results: Sequence[Result], field: str | None) -> None:
    if axes.get_xscale() != "log":
        return
    budgets = np.geomspace(*axes.get_xlim(), 300)
    place = axes.get_xaxis_transform()
    for family, run in groupby(zip(winners(results, field, budgets), budgets, strict=True), _first):
        span = [budget for _, budget in run]
        if family < 0:
            continue
        look: dict[str, Any] = {"transform": place, "clip_on": False, "in_layout": False}
        axes.fill_between(span, 1.01, 1.01 + _BAND, color=_COLOURS[family], **look)
        middle = (span[0] * span[-1]) ** 0.5
        room = np.ptp(place.transform([(span[0], 0), (span[-1], 0)])[:, 0])
        look |= {"color": "white", "weight": "bold", "size": 8, "ha": "center", "va": "center"}
        for words_shown in (f"{_WINNERS[family]} wins", _WINNERS[family], _WINNERS_BRIEFLY[family]):
            text = axes.text(middle, 1.008 + _BAND / 2, words_shown, **look)
            if text.get_window_extent().width < 0.96 * room:
                break
            text.remove()


def _first(pair: tuple[Any, Any]) -> Any:
    return pair[0]


def _label_points(axes: Axes, results: Sequence[Result], field: str | None) -> None:
    """Give the points on each line their members, each where it covers the least."""
    from matplotlib.transforms import Bbox

    taken = [Bbox([dot - 4, dot + 4]) for dot in _ink(axes)]
    for each in results:
        on_line = any(each is other for other in front(results, each.family, field))
        (point,) = _points([each], field)
        if not (on_line or each.diverged or each.method.reductions) or np.isnan(point).any():
            continue
        offsets = _BELOW if each.family == words.MULTIFIDELITY else _ABOVE
        look: dict[str, Any] = {"color": _COLOURS[each.family], "size": 7, "in_layout": False}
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


def _short_name(result: Result) -> str:
    name = " + ".join(map(str, result.method.sizes(result.rival.n_x)))
    if result.method.reductions:
        name = style.plain(words.surrogate_name(result.method.cheaper[0]))
    return f"{name} ✕{result.diverged}" if result.diverged else name


def _ink(axes: Axes) -> list[Array]:
    """Dots along all that is drawn, in pixels."""
    dots: list[Array] = []
    for line in axes.lines:
        corners = axes.transData.transform(line.get_xydata())
        dots += list(corners) * 5
        if line.get_gid():
            for start, end in pairwise(corners):
                dots += list(np.linspace(start, end, 20))
    return [dot for dot in dots if np.isfinite(dot).all()]


def _cover(box: Bbox, taken: Sequence[Bbox], frame: Bbox) -> float:
    inside = all(frame.contains(x, y) for x, y in box.corners())
    return box.count_overlaps(taken) + (0 if inside else 100)
