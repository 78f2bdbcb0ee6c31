"""The sums from which a hindcast's scores follow, by lead and variable."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.scores import crps_of_each
from mfenkf.assimilation.verifying import probabilities, with_errors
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
        self._sums = np.zeros((3, leads * self._shape[1]))  # counts, squared errors and CRPS
        self._bands = np.zeros(leads * self._shape[1] * (len(BANDS) + 1))  # by the narrowest
        self._waiting: list[tuple[Sequence[int], Array, Array]] = []
        self._size = 0
        self._rng = np.random.default_rng(0)

    def add(self, leads: Sequence[int], rows: Array, predicted: Array) -> None:
        """``predicted`` is (members, rows), for some rows of the flattened schedule."""
        self._waiting.append((leads, rows, predicted))
        self._size += predicted.size + 100
        if self._size > _AT_ONCE:
            self._score()

    def scores(self) -> dict[str, Array]:
        """Each is (leads, variables), but ``reliability`` has the `BANDS` as a last axis."""
        self._score()
        count, *totals = self._sums.reshape(-1, *self._shape)
        with np.errstate(all="ignore"):
            squares, crps = totals / count
            within = self._bands.reshape(*self._shape, -1).cumsum(axis=-1) / count[..., None]
        return {
            "count": count.astype(np.int64),
            "rmse": np.sqrt(squares),
            "crps": crps,
            "coverage": within[..., len(BANDS) - 1],
            "reliability": within[..., : len(BANDS)],
        }

    def _score(self) -> None:
        if not self._waiting:
            return
        leads, parts, predictions = zip(*self._waiting, strict=True)
        self._waiting = []
        self._size = 0
        schedule = self._schedule
        rows = np.unravel_index(np.concatenate(parts), schedule.values.shape)
        misses = np.concatenate(predictions, axis=1) - schedule.values[rows]

        # Each column counts once for each of its leads.
        lengths = np.array([len(each) for each in parts])
        repeats = [len(each) for each in leads]
        counted = lengths.repeat(repeats)
        shifts = lengths.cumsum().repeat(repeats) - counted.cumsum()
        columns = np.arange(counted.sum()) + shifts.repeat(counted)
        slots = (np.array(list(chain(*leads)), int).repeat(counted) - 1) * self._shape[1]
        slots += schedule.groups[rows][columns]

        crps = np.abs(misses[0])
        if self._spread:
            errors = np.sqrt(schedule.variances[rows])
            crps = crps_of_each(with_errors(misses, errors, self._rng))
            band = np.searchsorted(BANDS + 1e-9, np.abs(2 * probabilities(misses, errors) - 1))
            self._bands += np.bincount(
                slots * (len(BANDS) + 1) + band[columns], None, len(self._bands)
            )
        terms = np.ones(len(crps)), misses.mean(axis=0) ** 2, crps
        for sums, values in zip(self._sums, terms, strict=True):
            sums += np.bincount(slots, values[columns], len(sums))
