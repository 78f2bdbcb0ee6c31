"""Which family of filters wins at each budget of time, and the banner that says so."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.reporting import frontier_words as words
from mfenkf.pipeline.reporting.frontier_results import RivalResult
from mfenkf.pipeline.reporting.statistics import mean_difference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNDECIDED = "0.75"
_GAP = 3  # points between a bar and the words beside it


class Standing(NamedTuple):
    """At one budget. A ``family`` of None means that no lead is clear."""

    family: int | None
    unrivalled: bool = False

    @property
    def words(self) -> str:
        if self.family is None:
            return "No clear winner"
        name = words.BRIEF_FAMILIES[self.family]
        return f"{name}: no rival" if self.unrivalled else f"{name} wins"


class Stretch(NamedTuple):
    standing: Standing
    start: float
    end: float


def front(results: Sequence[RivalResult], family: int, field: str | None) -> list[RivalResult]:
    """Those of a family that never diverged, and that no faster one of it equals."""
    held = [each for each in results if each.family == family and not each.diverged]
    best: list[RivalResult] = []
    for each in sorted(held, key=lambda each: each.milliseconds):
        if not best or each.rmse(field).estimate < best[-1].rmse(field).estimate:
            best.append(each)
    return best


def standings(
    results: Sequence[RivalResult], field: str | None, budgets: Array
) -> list[Standing | None]:
    """A family wins if its paired interval against each other is below 0. None: none is so fast."""
    families = {each.family for each in results if not each.diverged}
    lines = {family: _along(front(results, family, field), field, budgets) for family in families}
    found: list[Standing | None] = []
    for index in range(len(budgets)):
        errors = {k: line[index] for k, line in lines.items() if np.isfinite(line[index]).all()}
        if not errors:
            found.append(None)
            continue
        leader = min(errors, key=lambda family: errors[family].mean())
        least = errors.pop(leader)
        if all(mean_difference(least, other).high < 0 for other in errors.values()):
            found.append(Standing(leader, unrivalled=not errors))
        else:
            found.append(Standing(None))
    return found


def _along(line: Sequence[RivalResult], field: str | None, budgets: Array) -> Array:
    """The error on each truth along a family's line, (budgets, truths). NaN before it starts."""
    times = np.log([each.milliseconds for each in line])
    truths = np.log([each.errors[field] for each in line]).T
    logs = [np.interp(np.log(budgets), times, errors, left=np.nan) for errors in truths]
    along: Array = np.exp(logs).T
    return along


def stretches(results: Sequence[RivalResult], field: str | None, budgets: Array) -> list[Stretch]:
    found = []
    start = 0
    for standing, run in groupby(standings(results, field, budgets)):
        end = start + len(list(run))
        if standing is not None:
            found.append(Stretch(standing, budgets[start], budgets[min(end, len(budgets) - 1)]))
        start = end
    return found


def draw(axes: Axes, shown: Sequence[Stretch], colours: Sequence[str]) -> None:
    """Each stretch has a lane of its own, so that its words have room however short it is."""
    lanes = round(axes.get_ylim()[1])
    for place, (standing, start, end) in enumerate(shown):
        middle = lanes - place - 0.5
        colour = _UNDECIDED if standing.family is None else colours[standing.family]
        axes.fill_between([start, end], middle - 0.45, middle + 0.45, color=colour, linewidth=0)
        look: dict[str, Any] = {"size": 7, "va": "center_baseline", "in_layout": False}
        ink = "black" if standing.family is None else "white"
        centre = (start * end) ** 0.5
        text = axes.text(centre, middle, standing.words, color=ink, ha="center", **look)
        left, right = axes.transData.transform([(start, 0), (end, 0)])[:, 0]
        if text.get_window_extent().width < 0.95 * (right - left):
            continue
        text.remove()
        if left - axes.bbox.x0 > axes.bbox.x1 - right:
            edge, gap, side = start, -_GAP, "right"
        else:
            edge, gap, side = end, _GAP, "left"
        look |= {"textcoords": "offset points", "ha": side, "annotation_clip": False}
        axes.annotate(standing.words, (edge, middle), (gap, 0), **look)
