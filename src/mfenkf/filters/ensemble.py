"""Ensembles, and the algebra of one.

Members stay in the memory order that their model leaves them in. Any order gives the same
result, but an operation on two arrays of different order takes three times as long.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, wraps
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.memory import LARGE

# A product's cost grows with the square of the members, and passes the operation's about here.
_MOST_TABULATED = 128

Carried = Mapping[str, Array]


class Ensembles(NamedTuple):
    """All that a filter carries from one cycle to the next.

    Attributes:
        levels: The members of each fidelity: X, then for each lower one Û_ℓ above U_ℓ. Û_ℓ is
            paired row by row with U_{ℓ-1}, where U_0 = X.
        carried: Whatever else lasts, such as an adaptive α, as arrays of floats by name. They are
            never changed in place. One that is missing starts afresh.
    """

    levels: Sequence[Array]
    carried: Mapping[str, Array] = {}

    @classmethod
    def of(
        cls, principal: Array, control: Sequence[Array] = (), ancillary: Sequence[Array] = ()
    ) -> Ensembles:
        return cls([principal, *map(np.concatenate, zip(control, ancillary, strict=True))])

    @property
    def sizes(self) -> tuple[int, ...]:
        """N_X, and N_U for each lower fidelity."""
        return sizes_of(self.levels)

    @property
    def principal(self) -> Array:
        """X."""
        return self.levels[0]

    @property
    def control(self) -> list[Array]:
        """Û_ℓ for each lower fidelity."""
        return [both[:paired] for both, paired in zip(self.levels[1:], self.sizes, strict=False)]

    @property
    def ancillary(self) -> list[Array]:
        """U_ℓ for each lower fidelity."""
        return [both[paired:] for both, paired in zip(self.levels[1:], self.sizes, strict=False)]


def sizes_of(levels: Sequence[Array]) -> tuple[int, ...]:
    """N_X, and N_U for each lower fidelity."""
    sizes: tuple[int, ...] = (len(levels[0]),)
    for both in levels[1:]:
        sizes += (len(both) - sizes[-1],)
    return sizes


class Moments(NamedTuple):
    """A mean, and anomalies A such that the covariance is AᵀA."""

    mean: Array
    anomalies: Array

    def spread(self) -> Array:
        return deviation(self.anomalies)


class LateMoments:
    """Those of a large ensemble, whose anomalies take memory only if someone asks for them."""

    def __init__(self, members: Array) -> None:
        self._members = members

    @property
    def mean(self) -> Array:
        return mean(self._members)

    @property
    def anomalies(self) -> Array:
        return anomalies(self._members)

    def spread(self) -> Array:
        return spread_of(self._members)


def tabulated(operation: Callable[..., Array]) -> Callable[..., Array]:
    """Do a linear combination of rows as one product, with what it makes of the identity.

    With a few dozen members, an array operation takes longer to call than to compute.
    """

    @lru_cache(maxsize=32)
    def table(count: int, *settings: Hashable) -> Array:
        return np.asfortranarray(operation(np.eye(count), *settings))

    @wraps(operation)
    def apply(members: Array, *settings: Hashable) -> Array:
        if len(members) > _MOST_TABULATED:
            return operation(members, *settings)
        return combine(table(len(members), *settings), members)

    return apply


@lru_cache(maxsize=32)
def _equal_weights(count: int) -> Array:
    return np.full(count, 1 / count)


def mean(members: Array) -> Array:
    """The ensemble mean. At these sizes a product is five times faster than ``np.mean``."""
    average: Array = _equal_weights(len(members)).dot(members)
    return average


@tabulated
def anomalies(members: Array) -> Array:
    """A, scaled so that the sample covariance is AᵀA. One member alone has none."""
    deviations: Array = members - mean(members)
    deviations *= max(len(members) - 1, 1) ** -0.5
    return deviations


def moments(members: Array) -> Moments:
    return Moments(mean(members), anomalies(members))


def variance(rows: Array) -> Array:
    """Of each variable, from anomalies."""
    squares: Array = np.einsum("ij,ij->j", rows, rows)
    return squares


def deviation(rows: Array) -> Array:
    """The standard deviation of each variable, from anomalies."""
    root: Array = np.sqrt(variance(rows))
    return root


def spread_of(members: Array) -> Array:
    """The standard deviation of each variable, with no copy of a large ensemble."""
    if members.size <= LARGE:
        return deviation(anomalies(members))
    centre = mean(members)
    squares = np.zeros(len(centre))
    for member in members:
        squares += np.square(member - centre)
    return np.sqrt(squares / max(len(members) - 1, 1))


@tabulated
def inflate(members: Array, inflation: float) -> Array:
    """Multiply the deviations from the mean by α."""
    inflated = members * inflation
    inflated += (1 - inflation) * mean(members)
    return inflated


def stretching(members: Array, inflation: float | Array) -> Array:
    """What `inflate` adds, for an α that changes from cycle to cycle or from place to place."""
    change: Array = members - mean(members)
    change *= inflation - 1
    return change


def recentre(members: Array, centre: Array) -> Array:
    """Move the mean to ``centre``, and keep the deviations from it."""
    moved: Array = members + (centre - mean(members))
    return moved


def combine(weights: Array, members: Array) -> Array:
    """``weights @ members``, alone or in batches, in the memory order of ``members``."""
    by_column = members.strides[-2] < members.strides[-1]
    if members.ndim > 2:
        return times(members.mT, weights.mT).mT if by_column else times(weights, members)
    product: Array = members.T.dot(weights.T).T if by_column else weights.dot(members)
    return product


def times(left: Array, right: Array) -> Array:
    """``left @ right``, C-contiguous. A batch has the precision of ``left``."""
    if right.ndim == 2:
        product: Array = left.dot(right)
    else:  # small products are fastest with contiguous rows on the right
        product = np.matmul(left, np.ascontiguousarray(right, left.dtype), order="C")
    return product
