"""What claim 5 depends on: the nonlinear filter, with networks that trained for less long."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from mfenkf.pipeline.experiment import Point, Sweep
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import SCORE_COLUMNS, capped, mean_difference, score_row
from mfenkf.pipeline.reporting.summaries import labels
from mfenkf.settings.fields import Count, Inflation, Members

if TYPE_CHECKING:
    import xarray as xr


class TrainingLength(Sweep):
    target: ClassVar[str] = "training_length"

    r: Count
    n_x: Members
    alpha: Inflation

    def points(self, algorithm: str, plain: bool) -> list[Point]:
        return [Point(self.r, self.n_x, self.alpha)]


def table(summary: xr.Dataset) -> Table:
    errors = capped(summary).values
    rows = []
    for index, (name, label) in enumerate(labels(summary).items()):
        difference = format(mean_difference(errors[index], errors[0]), "+.4f") if index else None
        rows.append([label, *score_row(summary.sel(algorithm=name)), difference])
    compared = Column("difference", "Less the first row [95% interval]")
    return Table([Column("algorithm", "Algorithm"), *SCORE_COLUMNS, compared], rows)
