"""A spatial index that needs nothing but a distance: no coordinates, and no shape of the domain.

The variables are halved again and again, and each part lies in a ball. By the triangle
inequality, a place that is far from a ball is far from all that it holds.
"""

from collections.abc import Callable

import numpy as np

from mfenkf.arrays import Array

# From k places and variables (k, any) to the distances (k, any).
Measure = Callable[[Array, Array], Array]

_FEW_PAIRS = 2**21  # so many distances are simply all measured
_PLACES_AT_ONCE = 2**11
_LEAF_DEPTH = 3  # a search ends at balls of eight
_SAMPLE = 16


class BallTree:
    """Balls in levels: ball b of one level holds the balls 2b and 2b + 1 of the next."""

    def __init__(self, measure: Measure, variables: Array) -> None:
        self.variables = variables
        self._depth = (len(variables) - 1).bit_length()
        self._centres: list[Array] = []
        self._radii: list[Array] = []
        # Some variables fill two slots, so that all the balls of a level are equally large.
        owners = np.arange(2**self._depth) * len(variables) >> self._depth
        slots: Array = np.arange(len(owners))
        for level in range(self._depth + 1):
            slots = slots.reshape(2**level, -1)
            balls, each = variables[owners[slots]], np.arange(2**level)
            gaps = measure(balls[:, 0], balls)
            from_one_end = measure(balls[each, gaps.argmax(axis=1)], balls)
            from_other_end = measure(balls[each, from_one_end.argmax(axis=1)], balls)
            centres = balls[each, np.maximum(from_one_end, from_other_end).argmin(axis=1)]
            self._centres.append(centres)
            self._radii.append(measure(centres, balls).max(axis=1))
            order = np.argsort(np.subtract(from_one_end, from_other_end, dtype=float))
            slots = np.take_along_axis(slots, order, 1)
        self._owners, self._first = owners[slots], np.diff(owners, prepend=-1)[slots] > 0

    @property
    def order(self) -> Array:
        """The variables, so arranged that those of each ball lie side by side."""
        ordered: Array = self.variables[self._owners[self._first]]
        return ordered

    def cover(self, radius: float) -> Array:
        """Few variables, such that every variable is within ``radius`` of one of them."""
        found, balls = [], np.zeros(1, int)
        for centres, radii in zip(self._centres[:-1], self._radii, strict=False):
            small = radii[balls] <= radius
            found.append(centres[balls[small]])
            balls = _halves(balls[~small])
        return np.unique(np.concatenate([*found, self._centres[-1][balls]]))

    def within(self, measure: Measure, places: Array, reach: float) -> list[Array]:
        """The pairs at most ``reach`` apart: rows of ``places``, of ``variables``, and distances.

        A distance that breaks the triangle inequality on a sample is measured for every pair.
        """
        depth = 0
        if len(places) * len(self.variables) > _FEW_PAIRS:
            sample, deep = places[:: len(places) // _SAMPLE + 1], max(self._depth - _LEAF_DEPTH, 0)
            found, exact = (self._search(measure, sample, reach, each)[0] for each in (deep, 0))
            depth = deep if len(found) == len(exact) else 0
        return self._search(measure, places, reach, depth)

    def _search(self, measure: Measure, places: Array, reach: float, depth: int) -> list[Array]:
        owners, first = (slots.reshape(2**depth, -1) for slots in (self._owners, self._first))
        step, found = min(_FEW_PAIRS // owners.shape[1] + 1, _PLACES_AT_ONCE), []
        for start in range(0, len(places), step):
            rows = np.arange(start, min(start + step, len(places)))
            balls = np.zeros_like(rows)
            for centres, radii in zip(self._centres[1 : depth + 1], self._radii[1:], strict=False):
                rows, balls = rows.repeat(2), _halves(balls)
                gaps = measure(places[rows], centres[balls, None])[:, 0]
                near = gaps <= (reach + radii[balls]) * (1 + 1e-9)
                rows, balls = rows[near], balls[near]
            gaps = measure(places[rows], self.variables[owners[balls]])
            pair, slot = np.nonzero((gaps <= reach) & first[balls])
            found.append((rows[pair], owners[balls[pair], slot], gaps[pair, slot]))
        return [np.concatenate(parts) for parts in zip(*found, strict=True)]


def _halves(balls: Array) -> Array:
    halves: Array = 2 * balls[:, None] + np.arange(2)
    return halves.ravel()
