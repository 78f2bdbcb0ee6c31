"""A frontier's summary as a list of results, and paired comparisons between them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.config.frontier import FILTER_DEFAULTS, Frontier, Method, Rival
from mfenkf.pipeline.config.ocean_section import OceanSection
from mfenkf.pipeline.reporting import frontier_words as words
from mfenkf.pipeline.reporting.statistics import Interval, mean_difference

if TYPE_CHECKING:
    import xarray as xr


class RivalResult(NamedTuple):
    """One rival on all truths.

    Attributes:
        errors: The RMSE on each truth, NaN where it diverged. Under None is the summary's own,
            and under each name that of another field.
        uncertainty: What it stated, as a mean of the runs that held.
        seconds: A cycle's CPU time in each round of the timing, or else on each truth.
        training_seconds: Before its first cycle, with the ``pair_seconds`` of a learned surrogate.
    """

    rival: Rival
    method: Method
    errors: dict[str | None, Array]
    uncertainty: float
    seconds: Array
    training_seconds: float
    pair_seconds: float = math.nan

    @property
    def family(self) -> int:
        return words.family(self.method)

    @property
    def name(self) -> str:
        return words.with_members(self.method, self.rival.n_x)

    @property
    def diverged(self) -> int:
        return int(np.isnan(self.errors[None]).sum())

    @property
    def milliseconds(self) -> float:
        return 1e3 * _mean(self.seconds).estimate

    def rmse(self, field: str | None = None) -> Interval:
        """Of the runs that held."""
        return _mean(self.errors[field])

    def excess_over(self, other: RivalResult, field: str | None = None) -> Interval:
        """As a share of the other's error, paired over the truths. NaN if either lost one."""
        scale = other.rmse(field).estimate
        return mean_difference(self.errors[field] / scale, other.errors[field] / scale)

    def earned_back(self, other: RivalResult) -> int | None:
        """The cycle by which it has saved its training time, if it has any and ever does."""
        saved = (other.milliseconds - self.milliseconds) / 1e3
        if not (self.training_seconds and saved > 0):
            return None
        return math.ceil(self.training_seconds / saved)

    def speed_up_over(self, other: RivalResult) -> Interval:
        """The geometric mean of the paired ratios."""
        return Interval(*np.exp(mean_difference(np.log(other.seconds), np.log(self.seconds))))


def _mean(values: Array) -> Interval:
    held = values[np.isfinite(values)]
    if not held.size:
        return Interval(math.nan, math.nan, math.nan)
    return mean_difference(held, np.zeros_like(held))


class Results:
    """All that a summary holds.

    Attributes:
        other_fields: The fields whose error is not the summary's ``rmse``.
        families: What each family is called.
    """

    def __init__(self, summary: xr.Dataset) -> None:
        self.frontier = _frontier(json.loads(summary.attrs["settings"]))
        self.seeds = summary.sizes["seed"]
        self.variances = [float(variance) for variance in summary.variance.values]
        fields = [str(name) for name in summary.get("field", np.array([])).data.tolist()]
        self.other_fields = [
            name for name in fields if len(fields) > 1 and name != self.frontier.observed_field
        ]
        coarser = bool(summary.get("coarser", True))
        self.families = words.GRID_FAMILIES if coarser else words.MODEL_FAMILIES
        self.all = [
            self._result(summary, rival)
            for rival in self.frontier.rivals()
            if rival.algorithm in summary.algorithm
        ]

    def _result(self, summary: xr.Dataset, rival: Rival) -> RivalResult:
        runs = summary.sel(rival._asdict())
        held = ~runs.diverged
        errors: dict[str | None, Array] = {None: runs.rmse.where(held).values}
        for name in self.other_fields:
            errors[name] = runs.field_rmse.sel(field=name).where(held).values
        return RivalResult(
            rival,
            self.frontier.filters[rival.algorithm],
            errors,
            _mean(runs.uncertainty.where(held).values).estimate,
            runs.get("timed_seconds", runs.seconds.where(held)).values,
            float(runs.training_seconds),
            float(runs.get("pair_seconds", math.nan)),
        )

    @property
    def learns(self) -> bool:
        """Whether any rival has a learned surrogate."""
        return any(each.method.emulator for each in self.all)

    def with_variance(self, variance: float) -> list[RivalResult]:
        return [each for each in self.all if each.rival.variance == variance]

    def headlines(self) -> list[tuple[RivalResult, RivalResult, float]]:
        """Each filter with its reference and the tolerance, if both were run."""
        found = {each.rival: each for each in self.all}
        return [
            (found[headline.rivals[0]], found[headline.rivals[1]], headline.within)
            for headline in self.frontier.headlines
            if found.keys() >= set(headline.rivals)
        ]

    def noise_name(self, variance: float) -> str:
        return words.noise_name(variance, bool(self.frontier.observer))


def fastest_within(results: Iterable[RivalResult], error: float) -> RivalResult | None:
    """Of those that never diverged, and whose mean error is at most ``error``."""
    good = (each for each in results if not each.diverged and each.rmse().estimate <= error)
    return min(good, key=lambda each: each.milliseconds, default=None)


def _frontier(settings: dict[str, Any]) -> Frontier:
    if "width" not in settings:
        return Frontier.restore(settings)
    keys = OceanSection.restore(settings).frontier()  # as release 0.1.0 stored it
    keys["model"]["file"] = None
    keys["filters"] = {name: FILTER_DEFAULTS | own for name, own in keys["filters"].items()}
    return Frontier.restore(keys)
