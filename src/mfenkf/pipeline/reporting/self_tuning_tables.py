"""The tables that hold `tune` against no settings, and against settings from the truth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.config.self_tuning import DEFAULTS, SELF_TUNED, TRUTH_TUNED
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import Interval, mean_difference

if TYPE_CHECKING:
    import xarray as xr


class _Filter(NamedTuple):
    """Its ``rmse`` on each truth includes the runs that diverged. NaN is one that was ended."""

    role: str
    name: str
    rmse: Array
    diverged: int
    runs: float


class _Case(NamedTuple):
    name: str
    budget: int
    filters: list[_Filter]

    def playing(self, role: str) -> list[_Filter]:
        return [each for each in self.filters if each.role == role]

    @property
    def best(self) -> _Filter:
        """Of the truth-tuned. It is picked on the reported truths, which can only favour it."""
        rivals = self.playing(TRUTH_TUNED)
        return min(rivals, key=lambda each: np.nan_to_num(each.rmse.mean(), nan=math.inf))

    def excess(self, rmse: Array) -> Interval | None:
        """Over the best, as a share of its error and paired over the truths."""
        scale = self.best.rmse.mean()
        interval = mean_difference(rmse / scale, self.best.rmse / scale)
        return None if math.isnan(interval.estimate) else interval


def _cases(summary: xr.Dataset) -> Iterator[_Case]:
    cases: dict[str, _Case] = {}
    for index in range(summary.sizes["entry"]):
        entry = summary.isel(entry=index)
        name = str(entry["case"].item())
        case = cases.setdefault(name, _Case(name, int(entry.budget), []))
        rmse = entry.rmse.values[: int(entry.seeds)]
        words = str(entry.role.item()), str(entry["filter"].item())
        case.filters.append(_Filter(*words, rmse, int(entry.diverged.sum()), float(entry.runs)))
    yield from cases.values()


def _error(filters: list[_Filter]) -> str:
    """The mean RMSE of all their runs, and how many of those diverged."""
    rmse = np.concatenate([each.rmse for each in filters])
    diverged = sum(each.diverged for each in filters)
    if not diverged:
        return f"{rmse.mean():#.3g}"
    count = f"{diverged} of {len(rmse)} diverged"
    return count if np.isnan(rmse).any() else f"{rmse.mean():#.3g} ({count})"


def comparison(summary: xr.Dataset) -> Table:
    """One row for each case. The self-tuned error is the mean over the records' choices."""
    columns = [
        Column("case", "Case"),
        Column("budget", "Budget", "d"),
        Column("defaults", "Defaults", "s"),
        Column("self_tuned", "Self-tuned", "s"),
        Column("truth_tuned", "Truth-tuned", "s"),
        Column("excess", "Self-tuned above truth-tuned (95%)", "+.1%"),
        Column("worst", "Its worst choice", "+.1%"),
    ]
    rows = []
    for case in _cases(summary):
        chosen = case.playing(SELF_TUNED)
        rmse = np.array([each.rmse for each in chosen])
        worst = float(rmse.mean(axis=1).max() / case.best.rmse.mean() - 1)
        errors = map(_error, [case.playing(DEFAULTS), chosen, [case.best]])
        rows.append([case.name, case.budget, *errors, case.excess(rmse.mean(axis=0)), worst])
    return Table(columns, rows)


def filters(summary: xr.Dataset) -> Table:
    """Every filter behind the `comparison`: each record's choice, and each rival."""
    columns = [
        Column("case", "Case"),
        Column("role", "Settings"),
        Column("filter", "Filter"),
        Column("rmse", "RMSE", "s"),
        Column("excess", "Above the best truth-tuned (95%)", "+.1%"),
        Column("runs", "Runs spent", ".1f"),
    ]
    rows = []
    for case in _cases(summary):
        for each in case.filters:
            excess = None if each is case.best else case.excess(each.rmse)
            rows.append([case.name, each.role, each.name, _error([each]), excess, each.runs])
    return Table(columns, rows)
