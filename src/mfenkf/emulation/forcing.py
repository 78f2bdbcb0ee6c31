"""What drives the model from outside, as the numbers that a latent step is told."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array, as_floats

Forcing = Callable[[float], Any]


def forcing_at(forcing: Forcing | None, times: Sequence[float], count: int | None = None) -> Array:
    """An array (times, numbers). Each time must give ``count`` numbers, or as many as the first."""
    if forcing is None:
        return np.zeros((len(times), 0))
    if not callable(forcing):
        raise ValueError(f"forcing must be a function of the model's time, not {forcing!r:.60}")
    if np.isnan(times).any():
        raise ValueError("with a forcing, pairs need their times: (before, after, time)")
    rows = [as_floats("the result of forcing", forcing(time)).ravel() for time in times]
    count = len(rows[0]) if count is None else count
    for time, row in zip(times, rows, strict=True):
        if len(row) != count or not np.isfinite(row).all():
            raise ValueError(f"forcing must give {count} finite numbers, not {row} at {time:g}")
    return np.array(rows)


class ForcingScale(NamedTuple):
    """The mean and the deviation of each number, over the pairs."""

    mean: Array
    deviation: Array

    @classmethod
    def of(cls, values: Array) -> ForcingScale:
        varies = np.ptp(values, axis=0) > 0
        return cls(values.mean(axis=0), np.where(varies, values.std(axis=0), np.inf))

    def standard(self, values: Array) -> Array:
        """A number that never varied taught the network nothing, and stays 0."""
        return np.asarray((values - self.mean) / self.deviation, np.float32)
