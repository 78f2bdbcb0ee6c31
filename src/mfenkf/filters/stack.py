"""All members of a multifidelity filter as the rows of one array: X, Û_1, U_1, ..., Û_L, U_L."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Moments, deviation
from mfenkf.filters.stages import Posterior
from mfenkf.filters.total_variate import groups, total_anomalies, total_mean
from mfenkf.surrogates.coupling import Coupling


@dataclass(frozen=True)
class Stack:
    """The places of the ensembles, and the operations on all of them.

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
        return groups(self.sizes)

    @cached_property
    def rows(self) -> list[slice]:
        """The rows of each fidelity: X, then Û_ℓ with U_ℓ."""
        return [slice(*ends) for ends in pairwise([0, *(group[0].stop for group in self.groups)])]

    def total_mean(self, members: Array) -> Array:
        """The mean of Z."""
        mean: Array = total_mean(members, self.sizes, self.weights)[0]
        return mean

    def total_anomalies(self, members: Array) -> Array:
        """A, such that the covariance of Z is AᵀA."""
        return total_anomalies(members, self.sizes, self.weights)

    def total_deviation(self, members: Array) -> Array:
        """The standard deviation of Z."""
        return deviation(self.total_anomalies(members))

    def total_moments(self, members: Array) -> Moments:
        return Moments(self.total_mean(members), self.total_anomalies(members))

    def posterior(self, levels: Sequence[Array]) -> Posterior:
        """Updated members, with the mean and the uncertainty of their total variate."""
        decoded = self.in_space(levels, 0)
        return Posterior(levels, self.total_mean(decoded), lambda: self.total_deviation(decoded))

    def in_space(self, levels: Sequence[Array], target: int) -> Array:
        """The stack of all members, encoded or decoded into the space of one fidelity."""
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
