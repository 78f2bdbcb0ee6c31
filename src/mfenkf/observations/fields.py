"""From states to weighted sums of their fields, derived or not."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mfenkf.arrays import Array
from mfenkf.models.derived import DerivedFields
from mfenkf.observations.observer import Observer


class Fields(NamedTuple):
    """The ``size`` entries of a state and, after them, of its ``derived`` fields."""

    size: int
    derived: DerivedFields | None

    @property
    def state_size(self) -> int:
        return self.derived.state_grid.size if self.derived else self.size

    def weighing(self, indices: Array, weights: Array) -> Any:
        """Σ weights · fields[indices] along each row, as a matrix or a function of states."""
        starts = np.arange(0, indices.size + 1, indices.shape[1])
        shape = len(indices), self.size
        matrix = csr_array((weights.flatten(), indices.flatten(), starts), shape=shape)
        return self.derived.operator(matrix) if self.derived else matrix

    def picking(self, entries: Array) -> Callable[[Array], Array]:
        """The function from states to these entries."""
        column = entries.reshape(-1, 1)
        return Observer(self.weighing(column, np.ones(column.shape))).observe


def used_corners(indices: Array, weights: Array) -> Array:
    """``indices``, with each row's nearest corner in the place of those that have no weight."""
    nearest = np.take_along_axis(indices, weights.argmax(axis=1)[:, None], axis=1)
    return np.where(weights == 0, nearest, indices)
