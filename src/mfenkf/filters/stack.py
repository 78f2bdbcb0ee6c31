"""All members of a multifidelity filter as the rows of one array: X, Û_1, U_1, ..., Û_L, U_L.

With a few dozen members, an array operation takes longer to call than to compute. So the filter
treats its ensembles together, and does each linear operation on them as one matrix product.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate, pairwise

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import inflate
from mfenkf.filters.total_variate import total_anomalies, total_mean

# The product's cost grows with the square of the members, and passes the operation's about here.
_MOST_TABULATED = 128

Operation = Callable[[Array], Array]


class Stack:
    """The places of the ensembles, and the linear operations on them.

    Attributes:
        sizes: N_X, and N_U for each lower fidelity.
        levels: The rows of each fidelity: X, then Û_ℓ with U_ℓ.
        groups: The rows of the ensembles that are paired: (X, Û_1), (U_1, Û_2), ..., (U_L,).
        inflations: For each fidelity, what inflates its rows. Paired ensembles share their α.
        total_mean: From the whole stack to the mean of Z.
        total_anomalies: From the whole stack to A, such that the covariance of Z is AᵀA.
    """

    def __init__(
        self, sizes: tuple[int, ...], weight: float, inflation: float, ancillary_inflation: float
    ) -> None:
        self.sizes = sizes
        counts = [count for size in sizes for count in (size, size)][:-1]  # U_L has no control
        edges = [0, *accumulate(counts)]
        ensembles = [slice(*ends) for ends in pairwise(edges)]
        self.levels = [slice(*ends) for ends in pairwise([0, *edges[1::2]])]
        self.groups = [ensembles[first : first + 2] for first in range(0, len(ensembles), 2)]

        self.inflations = [tabulated(partial(inflate, inflation=inflation), sizes[0])]
        for level, (finer, size) in enumerate(pairwise(sizes)):
            alphas = (ancillary_inflation if level else inflation), ancillary_inflation
            self.inflations.append(tabulated(partial(_inflate_pair, finer, *alphas), finer + size))
        self.total_mean, self.total_anomalies = (
            tabulated(partial(moment, groups=self.groups, weight=weight), edges[-1])
            for moment in (total_mean, total_anomalies)
        )


cached_stack = lru_cache(maxsize=8)(Stack)


def tabulated(operation: Operation, count: int) -> Operation:
    """A linear combination of ``count`` rows, as the product with what it makes of the identity."""
    if count > _MOST_TABULATED:
        return operation
    transposed = np.ascontiguousarray(operation(np.eye(count)).T)
    return lambda members: members.T.dot(transposed).T


def _inflate_pair(paired: int, inflation: float, ancillary_inflation: float, rows: Array) -> Array:
    control, ancillary = rows[:paired], rows[paired:]
    return np.concatenate([inflate(control, inflation), inflate(ancillary, ancillary_inflation)])
