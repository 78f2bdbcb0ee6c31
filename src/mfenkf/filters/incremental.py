"""The incremental analysis: the gain is formed on a surrogate's grid, and finer members get its
increments by interpolation.

It leaves out the covariances of the scales that this grid cannot hold. With one principal member
there are none. Only the members of finer levels, and a few means, touch the model's own grid.
"""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import mean
from mfenkf.filters.stages import Posterior, Prior, Update
from mfenkf.filters.total_variate import Stack
from mfenkf.observations.observer import Observer

Observe = Callable[[Array, Observer], Array]

_LARGEST_TABLE = 2**20  # numbers in H φ. Beyond that, decoding is quicker.
_ROWS_AT_ONCE = 32


class Incremental:
    def __init__(self, level: int, precision: str) -> None:
        self.level, self.precision = level, precision
        self._kept: tuple[Array, Array] | None = None

    def predict(
        self, stack: Stack, levels: Sequence[Array], observer: Observer, observe: Observe
    ) -> Prior:
        members = stack.in_space(levels, self.level)
        finer = observe(stack.in_space(levels[: self.level], 0), observer)
        coarser = self._observe(stack, members[len(finer) :], observer, observe)
        predicted = observer.completed(np.concatenate([finer, coarser]))
        state, prediction = map(stack.total_moments, (members, predicted))
        return Prior(stack, levels, members, state, predicted, prediction)

    def update(self, prior: Prior, update: Update) -> Posterior:
        """As the MFEnKF's, but the moves start from this level's space."""
        stack = prior.stack
        moves = update.with_mean(prior.state.anomalies)
        levels = [
            prior.levels[level] + stack.move(moves[rows], self.level, level)
            for level, rows in enumerate(stack.rows)
        ]
        # Each level's term in the mean of Z is decoded as one row.
        means = [mean(prior.levels[0])[None]]
        for level, paired in enumerate(stack.sizes[:-1], 1):
            control, ancillary = np.split(prior.levels[level], [paired])
            means.append(prod(stack.weights[:level]) * (mean(ancillary) - mean(control))[None])
        means[self.level] += moves[-1]
        centre = stack.in_space(means, 0).sum(axis=0)
        return Posterior(levels, centre, lambda: prior.members + moves[:-1])

    def _observe(self, stack: Stack, members: Array, observer: Observer, observe: Observe) -> Array:
        """H(φ(u)). If H picks a few variables, H φ is a small matrix, which is kept."""
        whole, present = observer.whole()
        indices, size = whole.indices, members.shape[1]
        if indices is None or len(indices) * size > _LARGEST_TABLE:
            return observe(stack.move(members, self.level, 0), observer)
        kept = self._kept
        if kept is None or not np.array_equal(kept[0], indices):
            firsts = range(0, size, _ROWS_AT_ONCE)
            units = (np.eye(min(_ROWS_AT_ONCE, size - first), size, first) for first in firsts)
            table = np.concatenate([stack.move(rows, self.level, 0)[:, indices] for rows in units])
            kept = self._kept = indices.copy(), table.astype(self.precision)
        predicted: Array = members.astype(self.precision, copy=False) @ kept[1]
        return predicted[:, present].astype(float)
