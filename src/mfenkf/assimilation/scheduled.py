"""The observations of one cycle of a schedule, with what becomes of each."""

import copy
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.loop import Observed
from mfenkf.assimilation.means import carrying, over_time, summed
from mfenkf.assimilation.replacement import remixed
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles, Moments
from mfenkf.filters.stages import Analysis
from mfenkf.models.failures import FailedMember
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Status

_ASSIMILATED = Status.ASSIMILATED.value
_WITHHELD = Status.WITHHELD.value


class Scheduled(Observed):
    """They may be withheld or rejected, and their innovations are kept.

    Args:
        index: Of the cycle in the ``schedule``, from 0.
        check: The background check: how many standard deviations an innovation may have.

    Attributes:
        values: y, (m,). So are the other arrays.
        variances: The diagonal of R.
        status: What becomes of each value.
        offered: Marks the values that are assimilated, unless the check rejects them.
        complete: Whether that is all of them.
        innovation: d = y - H(xᵇ), after `compare`. NaN where there is no value.
        expected: The variance that the filter expects of d: the diagonal of HPᵇHᵀ + R.
        standardized: d over its expected standard deviation.
    """

    innovation: Array
    expected: Array
    standardized: Array

    def __init__(self, schedule: Schedule, index: int, check: float | None) -> None:
        rows = schedule.rows(index, index + 1)
        self.values = schedule.values[rows].ravel()
        self.variances = schedule.variances[rows].ravel()
        self.status = schedule.status[rows].flatten()
        self.observer = schedule.observer(index) or Observer()
        self._check = check
        self._schedule = schedule
        self._index = index
        self._offer()

    def _offer(self) -> None:
        self.offered = self.status == _ASSIMILATED
        offered = np.count_nonzero(self.offered)
        self.complete = offered == len(self.values)
        present = offered if self.complete else np.count_nonzero(self.status <= _WITHHELD)
        self.y = self.values if present else None
        # Screening predicts a second time, so it is for the cycles that may hold values back.
        holds_back = present and (self._check is not None or present > offered)
        self.screen = self._screen if holds_back else None

    def prepare(
        self,
        method: Filter,
        before: Ensembles,
        forecast: Ensembles,
        failures: Sequence[FailedMember],
    ) -> Ensembles:
        """Add to the sums of means over time, and hand the observer those that end here."""
        means = self._schedule.means
        if means is None or not means.open_at(means.done + self._index).size:
            return forecast
        keys, sums = summed(means, self._index, before, method.in_model_space(before))
        sums = remixed(sums, forecast, failures)
        if found := over_time(means, self._schedule.rows(self._index, self._index + 1), keys, sums):
            self.observer = copy.copy(self.observer)
            self.observer.over_time = found._replace(earlier=np.nan_to_num(found.earlier))
            self._leave_out(np.isnan(found.earlier[0]))
        return carrying(means, self._index, forecast, keys, sums)

    def _leave_out(self, begun: Array) -> None:
        if begun.any():
            warnings.warn(
                "means over time that began in the earlier result are left out, for it did not "
                "sum them. Give that run their rows too, if need be without values, and an end.",
                stacklevel=2,
            )
            self.values = np.where(begun, np.nan, self.values)
            self.status[begun] = Status.OUTSIDE_RUN
            self._offer()

    def compare(self, analysis: Analysis) -> None:
        """Find the innovations, if the screening has not."""
        if self.screen:
            return
        if self.complete and analysis.prediction:
            self._set(*_mean_and_variance(analysis.prediction))
            return
        mean, variance = np.full((2, len(self.values)), np.nan)
        if analysis.prediction:
            mean[self.offered], variance[self.offered] = _mean_and_variance(analysis.prediction)
        self._set(mean, variance)

    def used(self) -> Array:
        """The `standardized` innovations of the values that were assimilated."""
        if self.complete and not self.screen:
            return self.standardized
        used: Array = self.standardized[self.status == _ASSIMILATED]
        return used

    def residual(self, estimate: Array) -> Array:
        """r = y - H(xᵃ). Of a mean over time, it is what that observation alone would leave."""
        if self.y is None:
            return np.full(len(self.values), np.nan)
        residual: Array = self.values - self.observer.observe(estimate[None].copy())[0]
        if means := self.observer.over_time:
            left = np.where(self.status == _ASSIMILATED, self.variances / self.expected, 1)
            residual = np.where(means.shares < 1, left * self.innovation, residual)
        return residual

    def _screen(self, prediction: Moments) -> Array:
        self._set(*_mean_and_variance(prediction))
        if self._check is not None:
            self.status[self.offered & (np.abs(self.standardized) > self._check)] = Status.REJECTED
        return np.asarray(self.status == _ASSIMILATED)

    def _set(self, mean: Array, variance: Array) -> None:
        self.innovation = self.values - mean
        self.expected = variance + self.variances
        self.standardized = self.innovation / np.sqrt(self.expected)


def scheduled(schedule: Schedule, check: float | None, first: int = 0) -> Iterator[Scheduled]:
    """The observations of each cycle, from the index ``first`` on."""
    return (Scheduled(schedule, index, check) for index in range(first, schedule.cycles))


def _mean_and_variance(prediction: Moments) -> tuple[Array, Array]:
    return prediction.mean, np.einsum("ij,ij->j", prediction.anomalies, prediction.anomalies)
