"""Scores over a part of the record, and how surely two of them differ."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array

_SPIN_UP = 0.25  # of the cycles with observations, which are left out of a score
_BLOCKS = 10
_MOST_CORRELATION = 0.8  # between neighbouring blocks
_PERSISTENCES = np.tanh(np.linspace(-0.3, 2.2, 14))  # the correlations that an interval allows for
_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value


class Difference(NamedTuple):
    """Between the mean misfits of two candidates on the same observations.

    Attributes:
        error: The standard error of ``mean``.
        margin: The gap at which a race stops a candidate. Chance seldom exceeds it, unless errors
            last for much of the record. A candidate that is stopped by mistake may go on later.
        interval: Holds the true difference in 95% of records, with such errors too.
    """

    mean: float
    error: float
    margin: float
    interval: tuple[float, float]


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
            return Difference(mean, math.inf, math.inf, (-math.inf, math.inf))
        shares = (sums - mean * self._counts) / self._counts.sum()
        blocks = _block_sums(shares, count)
        if not blocks.any():
            return Difference(mean, 0.0, 0.0, (mean, mean))
        correlation = blocks[1:] @ blocks[:-1] / (blocks @ blocks) + 1 / count  # less its bias
        correlation = min(max(correlation, 0), _MOST_CORRELATION)
        variance = blocks @ blocks * count / (count - 1) * (1 + correlation) / (1 - correlation)
        error = math.sqrt(variance)
        margin = error * float(stdtrit(count - 1, 0.975))

        reach = _half_width(_block_sums(shares, min(2 * _BLOCKS, len(shares))))
        low = mean - reach
        high = mean + reach
        means = self._block_means(ours) - self._block_means(theirs)
        if count == _BLOCKS and means.std() > 0:
            # A filter that was lost for a while may be far worse on average, but not far better.
            scatter = np.median(abs(means - np.median(means))) / _MEDIAN_OF_NORMAL
            beyond = reach * scatter / means.std()
            low = max(low, means.min() - beyond)
            high = min(high, means.max() + beyond)
        return Difference(mean, error, margin, (low, high))


def _block_sums(values: Array, count: int) -> Array:
    return np.array([block.sum() for block in np.array_split(values, count)])


def _half_width(blocks: Array) -> float:
    """Of the 95% interval for the sum of blocks whose errors are an AR(1) process.

    A short record hides how long its errors last, and the correlation that it shows is too low. So
    the standard error is a geometric mean over all correlations, weighted by their restricted
    likelihood, which allows for the unknown mean.
    """
    from scipy.special import softmax, stdtrit

    count = len(blocks)
    lags = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    correlations = _PERSISTENCES[:, None, None] ** lags
    precisions = np.linalg.inv(correlations)
    weights = precisions.sum(axis=1)
    information = weights.sum(axis=1)
    squares = precisions @ blocks @ blocks - (weights @ blocks) ** 2 / information
    variances = np.maximum(squares / (count - 1), np.finfo(float).tiny)
    determinants = np.linalg.slogdet(correlations)[1]
    deviances = determinants + np.log(information) + (count - 1) * np.log(variances)
    errors = np.sqrt(variances * correlations.sum(axis=(1, 2)))
    return math.exp(softmax(-deviances / 2) @ np.log(errors)) * float(stdtrit(count - 1, 0.975))
