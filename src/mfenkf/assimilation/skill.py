"""The sums from which a hindcast's scores follow, by lead and variable."""

from __future__ import annotations

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.verifying import crps_with_errors, probabilities
from mfenkf.observations.schedule import Schedule

# The central bands whose coverage is counted.
BANDS = np.arange(1, 10) / 10

_AT_ONCE = 2**15  # predictions. Few values a cycle would each cost a call of everything.


class Skill:
    """Of one way to forecast, which has as many members each time.

    With ``spread``, its members and the observations' errors make a distribution. Otherwise it is
    one number, whose CRPS is its absolute error.
    """

    def __init__(self, schedule: Schedule, leads: int, spread: bool = True) -> None:
        self._schedule = schedule
        self._spread = spread
        self._shape = leads, len(schedule.coords[schedule.group])
        self._sums = np.zeros((3 + len(BANDS), leads * self._shape[1]))
        self._waiting: list[tuple[Array, Array, Array]] = []
        self._size = 0
        self._rng = np.random.default_rng(0)

    def add(self, lead: int, rows: Array, predicted: Array) -> None:
        """``predicted`` is (members, rows), for some rows of the flattened schedule."""
        self._waiting.append((np.full(len(rows), lead - 1), rows, predicted))
        self._size += predicted.size + 100
        if self._size > _AT_ONCE:
            self._score()

    def scores(self) -> dict[str, Array]:
        """Each is (leads, variables), but ``reliability`` has the `BANDS` as a last axis."""
        self._score()
        count, *totals = self._sums.reshape(-1, *self._shape)
        with np.errstate(all="ignore"):
            squares, crps, *within = totals / count
        return {
            "count": count.astype(np.int64),
            "rmse": np.sqrt(squares),
            "crps": crps,
            "coverage": within[-1],
            "reliability": np.stack(within, axis=-1),
        }

    def _score(self) -> None:
        if not self._waiting:
            return
        leads, rows, predicted = (
            np.concatenate(part, -1) for part in zip(*self._waiting, strict=True)
        )
        self._waiting = []
        self._size = 0
        schedule = self._schedule
        misses = predicted - schedule.values.flat[rows]
        terms = [np.ones(len(rows)), misses.mean(axis=0) ** 2]
        if self._spread:
            errors = np.sqrt(schedule.variances.flat[rows])
            terms.append(crps_with_errors(misses, errors, self._rng))
            terms += list(np.abs(2 * probabilities(misses, errors) - 1) <= BANDS[:, None] + 1e-9)
        else:
            terms.append(np.abs(misses[0]))
        slots = leads * self._shape[1] + schedule.groups.flat[rows]
        for sums, values in zip(self._sums, terms, strict=False):
            sums += np.bincount(slots, values, len(sums))
