"""The total variate Z = X - Σ_ℓ w_1···w_ℓ (Û_ℓ - U_ℓ), with all ensembles in one space.

Û_ℓ is paired with U_{ℓ-1} (and U_0 = X), so Z is a sum of independent groups:
(X - w_1 Û_1) + w_1 (U_1 - w_2 Û_2) + ... + w_1···w_L U_L. With one level and w = ½, the sum of
their covariances is the paper's five-term covariance, and is positive semi-definite by its form.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from math import prod

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Moments, anomalies, mean, tabulated
from mfenkf.surrogates.coupling import Coupling

# The degrees of freedom at which X's sampling error counts as much as a surrogate's bias.
_EVEN = 8


@dataclass(frozen=True)
class Stack:
    """All members as the rows of one array: X, Û_1, U_1, ..., Û_L, U_L.

    Attributes:
        couplings: From each fidelity to the next.
        sizes: N_X, and N_U for each lower fidelity.
        weights: w_ℓ for each lower fidelity.
    """

    couplings: Sequence[Coupling]
    sizes: tuple[int, ...]
    weights: tuple[float, ...]

    @cached_property
    def groups(self) -> list[list[slice]]:
        """The rows of the ensembles that are paired: (X, Û_1), (U_1, Û_2), ..., (U_L,)."""
        return _groups(self.sizes)

    @cached_property
    def rows(self) -> list[slice]:
        """The rows of each fidelity: X, then Û_ℓ with U_ℓ."""
        return [slice(*ends) for ends in pairwise([0, *(group[0].stop for group in self.groups)])]

    @cached_property
    def total_is_state(self) -> bool:
        """Whether `total_anomalies` and `state_anomalies` are the same."""
        return not self.couplings or (self.sizes[0] == 1 and set(self.weights) == {1})

    def total_moments(self, members: Array) -> Moments:
        """The mean of Z, and anomalies A such that its covariance is AᵀA."""
        centre = _total_mean(members, self.sizes, self.weights)[0]
        return Moments(centre, _total_anomalies(members, self.sizes, self.weights))

    def total_mean(self, members: Array) -> Array:
        centre: Array = _total_mean(members, self.sizes, self.weights)[0]
        return centre

    def total_anomalies(self, members: Array) -> Array:
        return _total_anomalies(members, self.sizes, self.weights)

    def state_anomalies(self, members: Array) -> Array:
        """Anomalies of the state itself. Those of Z are smaller, by (1 - w)² + w² at best.

        Many principal members give them without a surrogate's bias. Few leave them to Z with w = 1,
        which adds to the ancillary members what the surrogate misses of X.
        """
        return _state_anomalies(members, self.sizes) if self.couplings else anomalies(members)

    def deviations(self, levels: Sequence[Array]) -> Array:
        """As many deviations from the mean as the largest ensemble has, in the model's space.

        A lower fidelity's are those of Z with w = 1: each gets what its surrogate misses of a finer
        member.
        """
        largest = int(np.argmax(self.sizes))
        members = self.in_space(levels[: largest + 1], 0)
        total = members[self.groups[largest][0]].copy()
        for finer, control in self.groups[:largest]:
            missed = members[finer] - members[control]
            total += missed[np.arange(len(total)) % len(missed)]
        total -= mean(total)
        return total

    def in_space(self, levels: Sequence[Array], target: int) -> Array:
        """The stack of all members, encoded or decoded into the space of one fidelity."""
        if len(levels) == 1 and not target:
            return levels[0]
        return np.concatenate([self.move(rows, level, target) for level, rows in enumerate(levels)])

    def move(self, members: Array, source: int, target: int) -> Array:
        """From the space of one fidelity to that of another: θ on the way down, φ on the way up."""
        while source < target:
            members = self.couplings[source].encode(members)
            source += 1
        while source > target:
            source -= 1
            members = self.couplings[source].decode(members)
        return members


@tabulated
def _total_mean(members: Array, sizes: Sequence[int], weights: Sequence[float]) -> Array:
    """As one row."""
    means = [mean(term) for term in _terms(members, sizes, weights)]
    total: Array = np.sum(means, axis=0, keepdims=True)
    return total


@tabulated
def _total_anomalies(members: Array, sizes: Sequence[int], weights: Sequence[float]) -> Array:
    """A, with the rows of all groups, such that the covariance of Z is AᵀA."""
    return np.concatenate([anomalies(term) for term in _terms(members, sizes, weights)])


def principal_share(sizes: Sequence[int]) -> float:
    """The say of X in the variance of the state."""
    return (sizes[0] - 1) / (sizes[0] - 1 + _EVEN)


@tabulated
def _state_anomalies(members: Array, sizes: Sequence[int]) -> Array:
    share = principal_share(sizes)
    total = _total_anomalies(members, sizes, (1.0,) * (len(sizes) - 1))
    if not share:
        return total
    return np.concatenate([share**0.5 * anomalies(members[: sizes[0]]), (1 - share) ** 0.5 * total])


def _groups(sizes: Sequence[int]) -> list[list[slice]]:
    """The rows of (X, Û_1), (U_1, Û_2), ..., (U_L,) in an array of all members."""
    counts = [count for size in sizes for count in (size, size)][:-1]  # U_L has no control
    ensembles = [slice(*ends) for ends in pairwise([0, *accumulate(counts)])]
    return [ensembles[first : first + 2] for first in range(0, len(ensembles), 2)]


def _terms(members: Array, sizes: Sequence[int], weights: Sequence[float]) -> Iterator[Array]:
    """The samples of each independent term of Z."""
    for level, (leading, *control) in enumerate(_groups(sizes)):
        term = members[leading]
        if control:
            term = term - weights[level] * members[control[0]]
        yield prod(weights[:level]) * term
