"""Whether a filter works, told without a truth from d = y - H(xᵇ) and r = y - H(xᵃ)."""

from collections import defaultdict

import numpy as np

from mfenkf.arrays import Array
from mfenkf.observations.schedule import Schedule, Status


class Totals:
    """Sums over all cycles for each group of observations, gathered block by block.

    The mean of d r estimates R (Desroziers, Berre, Chapnik and Poli, 2005).

    Attributes:
        counts: How many observations have each `Status`.
    """

    def __init__(self, schedule: Schedule) -> None:
        self.counts: Array = np.zeros(len(Status), int) + schedule.unplaced
        self._schedule = schedule
        self._row = 0
        self._groups = len(schedule.coords[schedule.group])
        self._sums: dict[tuple[Status, str], Array] = defaultdict(lambda: np.zeros(self._groups))

    def add(self, innovation: Array, residual: Array, status: Array) -> None:
        """The next rows of the schedule."""
        rows = slice(self._row, self._row + len(status))
        self._row = rows.stop
        self.counts += np.bincount(status.ravel(), minlength=len(Status))
        for kind in (Status.ASSIMILATED, Status.WITHHELD):
            ours = (status == kind) & np.isfinite(residual)
            groups = self._schedule.groups[rows][ours]
            d = innovation[ours]
            r = residual[ours]
            variances = self._schedule.variances[rows][ours]
            terms = {"1": None, "d d": d * d, "d r": d * r, "r r": r * r, "R": variances}
            for term, values in terms.items():
                self._sums[kind, term] += np.bincount(groups, values, minlength=self._groups)

    def mean(self, kind: Status, term: str) -> Array:
        """Of "d d", "d r", "r r" or "R". NaN for a group without such observations."""
        with np.errstate(all="ignore"):
            means: Array = self._sums[kind, term] / self._sums[kind, "1"]
        return means
