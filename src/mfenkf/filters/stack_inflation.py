"""Inflating all ensembles of a multifidelity filter: X and Û_1 by α_X, and the rest by α_U."""

from collections.abc import Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import inflate, mean, stretching, tabulated
from mfenkf.filters.stack import Stack


def inflate_all(
    stack: Stack, levels: Sequence[Array], inflation: float, ancillary_inflation: float
) -> list[Array]:
    """By factors that are the same everywhere and in every cycle."""
    inflated = [inflate(levels[0], inflation)]
    for finer, both in enumerate(levels[1:]):
        of_control = ancillary_inflation if finer else inflation
        inflated.append(_inflate_pair(both, stack.sizes[finer], of_control, ancillary_inflation))
    return inflated


@tabulated
def _inflate_pair(rows: Array, paired: int, inflation: float, ancillary_inflation: float) -> Array:
    control, ancillary = rows[:paired], rows[paired:]
    return np.concatenate([inflate(control, inflation), inflate(ancillary, ancillary_inflation)])


def inflate_by_variable(
    stack: Stack, levels: Sequence[Array], factors: Sequence[float | Array], space: int
) -> list[Array]:
    """By α_X and α_U, each a number, or one for each variable of the fidelity ``space``.

    Members of other fidelities feel the latter through their coupling, as they feel a localized
    gain.
    """

    def inflated(members: Array, level: int, group: int) -> Array:
        factor = factors[min(group, 1)]
        if len(members) == 1:
            return members
        if not isinstance(factor, np.ndarray):
            return np.add(members, stretching(members, factor))
        there = stack.move(members, level, space)
        change = stretching(there, factor)
        if level != space:
            change = stack.move(there + change, space, level) - stack.move(there, space, level)
            change -= mean(change)
        return np.add(members, change)

    result = [inflated(levels[0], 0, 0)]
    for level, both in enumerate(levels[1:], 1):
        paired = stack.sizes[level - 1]
        control = inflated(both[:paired], level, level - 1)
        result.append(np.concatenate([control, inflated(both[paired:], level, level)]))
    return result
