"""Whether a filter works, told without a truth from d = y - H(xᵇ) and r = y - H(xᵃ)."""

import warnings
from collections.abc import Sequence
from statistics import median

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.observations.schedule import Schedule, Status

_WATCHED_CYCLES = 15
_LOST = 4.0  # innovations twice as large as the filter expects
_GROSS = 25.0  # one wild value says little about the filter


def watched(recent: Sequence[float], squares: Array, cycle: int, warn: bool) -> list[float]:
    """Add a cycle's d² / var(d) to the recent ones."""
    recent = [
        *recent[1 - _WATCHED_CYCLES :],
        float(np.minimum(squares, _GROSS).sum() / len(squares)),
    ]
    if warn and has_lost_track(recent):
        warnings.warn(
            f"the filter seems to have lost track by cycle {cycle}: for {_WATCHED_CYCLES} cycles "
            f"the innovations were {median(recent) ** 0.5:.1f} times as large as it expects, or "
            "more. Try more inflation, localization, more members or model noise, and compare "
            "desroziers_variance with the observation errors that you gave.",
            RuntimeWarning,
            stacklevel=4,
        )
    return recent


def has_lost_track(recent: Sequence[float]) -> bool:
    return len(recent) == _WATCHED_CYCLES and sorted(recent)[_WATCHED_CYCLES // 3] > _LOST


class Totals:
    """Statistics over all cycles, gathered block by block."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._row = schedule, 0
        self._counts = np.zeros(len(Status), int) + schedule.unplaced
        self._sums = np.zeros((2, 3, len(schedule.coords[schedule.group])))

    def add(self, innovation: Array, residual: Array, status: Array) -> None:
        rows = slice(self._row, self._row + len(status))
        self._row = rows.stop
        self._counts += np.bincount(status.ravel(), minlength=len(Status))
        for kind in (Status.ASSIMILATED, Status.WITHHELD):
            ours = (status == kind) & np.isfinite(residual)
            groups, d, r = self._schedule.groups[rows][ours], innovation[ours], residual[ours]
            terms = (d * d, r * r) if kind else (d * r, self._schedule.variances[rows][ours])
            for total, weights in zip(self._sums[kind], (None, *terms), strict=True):
                total += np.bincount(groups, weights, minlength=len(total))

    def variables(self) -> dict[str, xr.Variable]:
        """The mean of d r estimates R (Desroziers, Berre, Chapnik and Poli, 2005)."""
        with np.errstate(all="ignore"):
            assimilated, withheld = self._sums[:, 1:] / self._sums[:, :1]
        means = {"desroziers_variance": assimilated[0], "stated_variance": assimilated[1]}
        if self._counts[Status.WITHHELD]:
            errors = np.sqrt(withheld)
            means |= {"withheld_forecast_error": errors[0], "withheld_error": errors[1]}
        outcomes = [status.name.lower() for status in Status][: Status.NONE]
        return {
            **{name: xr.Variable(self._schedule.group, value) for name, value in means.items()},
            "counts": xr.Variable("outcome", self._counts[: Status.NONE]),
            "outcome": xr.Variable("outcome", outcomes),
        }
