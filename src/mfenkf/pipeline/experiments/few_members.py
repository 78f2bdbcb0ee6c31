"""Beyond the paper: error against the number of full-order members."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from mfenkf.pipeline.experiment import Checks, Point, Sweep
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import (
    SCORE_COLUMNS,
    over_seeds,
    score_row,
)
from mfenkf.pipeline.reporting.summaries import gathering_of
from mfenkf.settings.fields import (
    Axis,
    BySize,
    Count,
    Inflation,
    Members,
    Name,
    ValueOr,
    for_size,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class FewMembers(Sweep):
    records_alpha: ClassVar[bool] = True

    r: Count
    n_x: Axis[Members]
    alpha: Annotated[Inflation | dict[Name, BySize[Inflation]], ValueOr(dict)]

    def axes(self) -> dict[str, Sequence[float]]:
        return {"n_x": self.n_x}

    def points(self, algorithm: str, plain: bool) -> list[Point]:
        alpha: Any = self.alpha[algorithm] if isinstance(self.alpha, dict) else self.alpha
        return [Point(self.r, n_x, for_size(alpha, n_x)) for n_x in self.n_x]

    def problems(self, checks: Checks) -> Iterator[str]:
        yield from super().problems(checks)
        if isinstance(self.alpha, dict):
            key = f"experiments.{self.name}.alpha"
            for name in self.alpha:
                yield from checks.known(name, f"{key}.{name}")
            for name in self.algorithms:
                if name not in self.alpha:
                    yield f"{key}: needs a value for {name}. The target `tune` finds one."


def table(summary: xr.Dataset) -> Table:
    columns = [Column("n_x", "N_X", "d"), Column("algorithm", "Algorithm")]
    rows = [
        [n_x, algorithm, *score_row(summary.sel(algorithm=algorithm, n_x=n_x))]
        for n_x in summary.n_x.values
        for algorithm in summary.algorithm.values
    ]
    return Table([*columns, *SCORE_COLUMNS], rows)


def figure(summary: xr.Dataset) -> Figure:
    figure = style.new_figure(0.8 * style.PAGE_WIDTH, 3.8)
    axes = figure.subplots()
    scores = over_seeds(summary)
    sizes = summary.n_x.values
    looks = style.looks(summary)
    entries = []
    for place, (name, look) in enumerate(looks.items()):
        shift = 1.15 ** ((place + 0.5) / len(looks) - 0.5)
        drawn = style.error_bars(axes, sizes * shift, scores.sel(algorithm=name), **look)
        entries.append((look["label"], drawn))
    axes.set(xscale="log", xlabel="Full-order members $N_X$", ylabel=style.RMSE)
    axes.set_xlim(sizes[0] / 1.2, sizes[-1] * 1.2)
    style.exact_ticks(axes, sizes)
    style.log_errors(axes, scores["mean"].values)
    style.name_diverged(axes, sizes, scores, looks)
    style.legend(figure, entries)
    figure.supxlabel(style.caption(summary) + _uncounted(summary), fontsize=7.5)
    return figure


def _uncounted(summary: xr.Dataset) -> str:
    """The members that the axis leaves out."""
    counts = {sum(each.ancillary_sizes) for each in gathering_of(summary).recipes} - {0}
    if not counts:
        return ""
    ancillary = " or ".join(map(str, sorted(counts)))
    return f"\nThe multifidelity filters also run $N_X$ control and {ancillary} ancillary members."
