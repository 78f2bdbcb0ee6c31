"""Averages that count their failures, and paired confidence intervals over seeds."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.reporting.markup import Column
from mfenkf.pipeline.reporting.summaries import threshold_of

if TYPE_CHECKING:
    import xarray as xr

CONFIDENCE = 0.95
SCORE_COLUMNS = [
    Column("rmse", "RMSE", ".4f"),
    Column("rmse_sd", "SD", ".4f"),
    Column("diverged", "Diverged", "d"),
    Column("seeds", "Seeds", "d"),
]


def over_seeds(summary: xr.Dataset) -> xr.Dataset:
    """``mean`` and ``deviation`` of the runs that held, and the count that ``diverged``.

    Whoever shows the mean must show the count beside it.
    """
    held = summary.rmse.where(~summary.diverged)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no run held, or only one
        scores: xr.Dataset = held.mean("seed").to_dataset(name="mean")
        return scores.assign(
            deviation=held.std("seed", ddof=1), diverged=summary.diverged.sum("seed")
        )


def score_row(runs: xr.Dataset) -> list[float]:
    """The entries under `SCORE_COLUMNS`."""
    return [*(each.item() for each in over_seeds(runs).data_vars.values()), runs.sizes["seed"]]


def capped(summary: xr.Dataset) -> xr.DataArray:
    """RMSE with each diverged run at the divergence threshold, so that no pair is dropped."""
    return summary["rmse"].where(~summary.diverged, threshold_of(summary))


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        if math.isnan(self.low):
            return f"{self.estimate:{spec}} (too few seeds for an interval)"
        return f"{self.estimate:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


def _quantile(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def mean_difference(first: Array, second: Array) -> Interval:
    """Student's paired interval for the mean of ``first - second``."""
    differences = first - second
    count, centre = len(differences), float(differences.mean())
    if count < 2:
        return Interval(centre, math.nan, math.nan)
    half = _quantile(count - 1) * float(differences.std(ddof=1)) / math.sqrt(count)
    return Interval(centre, centre - half, centre + half)


def deviation_ratio(first: Array, second: Array) -> Interval:
    """The Pitman-Morgan interval for the ratio of two paired standard deviations."""
    count = len(first)
    if count < 3 or not (np.ptp(first) and np.ptp(second)):
        return Interval(math.nan, math.nan, math.nan)
    ratio = float(first.std() / second.std())
    unexplained = max(0.0, 1 - np.corrcoef(first, second)[0, 1] ** 2)
    k = 1 + 2 * unexplained * _quantile(count - 2) ** 2 / (count - 2)
    factor = math.sqrt(k + math.sqrt(k * k - 1))
    return Interval(ratio, ratio / factor, ratio * factor)
