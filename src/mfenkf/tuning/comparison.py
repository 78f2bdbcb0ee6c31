"""Scores over a part of the record, and how surely two of them differ."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array

_SPIN_UP = 0.25  # of the cycles with observations, which are left out of a score
_BLOCKS = 10
_MOST_CORRELATION = 0.8  # between neighbouring blocks


class Difference(NamedTuple):
    """Between the mean misfits of two candidates on the same observations.

    Attributes:
        error: The standard error of ``mean``.
        margin: Half the width of its 95% interval.
        least: A bound that the blocks' own means set to that interval, and so is ``most``.
    """

    mean: float
    error: float
    margin: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """A filter that was lost for a while may be far worse on average, but not far better."""
        return max(self.mean - self.margin, self.least), min(self.mean + self.margin, self.most)


class Excess(NamedTuple):
    """The share by which one forecast error exceeds another, with its 95% interval."""

    share: float
    low: float
    high: float


class Window:
    """The cycles that count once candidates have run ``last`` cycles.

    Args:
        counts: The number of observations in each cycle of the record.
    """

    def __init__(self, counts: Array, last: int) -> None:
        observed = np.flatnonzero(counts[:last])
        self.cycles = observed[math.ceil(_SPIN_UP * (len(observed) - 1)) :]
        self._counts = counts[self.cycles]

    def mean(self, sums: Array) -> float:
        """For one observation, from a sum for each cycle."""
        return float(sums[self.cycles].sum() / self._counts.sum())

    def typical(self, sums: Array) -> float:
        """The median of the means of ten blocks of cycles, which a few gross errors do not move."""
        return float(np.median(self._block_means(sums)))

    def _block_means(self, sums: Array) -> Array:
        count = min(_BLOCKS, len(self.cycles))
        parts = np.array_split(sums[self.cycles], count), np.array_split(self._counts, count)
        return np.array([part.sum() / n.sum() for part, n in zip(*parts, strict=True)])

    def difference(self, ours: Array, theirs: Array) -> Difference:
        """Pairing removes what both share: the observations' errors, and the hard days.

        Errors last for many cycles. So the standard error is that of ten blocks of cycles, widened
        for what correlation remains between neighbouring blocks.
        """
        from scipy.special import stdtrit

        sums = ours[self.cycles] - theirs[self.cycles]
        mean = float(sums.sum() / self._counts.sum())
        count = min(_BLOCKS, len(sums))
        if count < 3:
            return Difference(mean, math.inf, math.inf)
        shares = (sums - mean * self._counts) / self._counts.sum()
        blocks = np.array([block.sum() for block in np.array_split(shares, count)])
        if not blocks.any():
            return Difference(mean, 0.0, 0.0)
        correlation = blocks[1:] @ blocks[:-1] / (blocks @ blocks) + 1 / count  # less its bias
        correlation = min(max(correlation, 0), _MOST_CORRELATION)
        variance = blocks @ blocks * count / (count - 1) * (1 + correlation) / (1 - correlation)
        error = math.sqrt(variance)
        margin = error * float(stdtrit(count - 1, 0.975))
        if count < _BLOCKS:
            return Difference(mean, error, margin)
        means = self._block_means(ours) - self._block_means(theirs)
        scatter = np.median(abs(means - np.median(means)))
        return Difference(mean, error, margin, means.min() - scatter, means.max() + scatter)
