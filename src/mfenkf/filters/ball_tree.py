"""A spatial index that needs nothing but a distance: no coordinates, and no shape of the domain.

The variables are halved again and again, and each part lies in a ball. By the triangle
inequality, a place that is far from a ball is far from all that it holds.
"""

from collections.abc import Callable

import numpy as np

from mfenkf.arrays import Array

# From k places and variables (k, any) to the distances (k, any).
Measure = Callable[[Array, Array], Array]

FEW_PAIRS = 2**21  # so many distances are simply all measured
_PLACES_AT_ONCE = 2**11
_DISTANCES_AT_ONCE = 2**15  # what it takes to measure them stays in the processor's cache
_LEAF_DEPTH = 3  # a search ends at balls of eight
_SAMPLE = 16
SLACK = 1 + 1e-9  # so that rounding leaves nothing out of a ball


class BallTree:
    """Balls in levels: ball b of one level holds the balls 2b and 2b + 1 of the next."""

    def __init__(self, measure: Measure, variables: Array, margins: Array | None = None) -> None:
        """With ``margins``, each variable stands for all that lies so near to it."""
        self.variables = variables
        self._margins = margins
        self._depth = (len(variables) - 1).bit_length()
        self._centres: list[Array] = []
        self._radii: list[Array] = []
        # Some variables fill two slots, so that all the balls of a level are equally large.
        owners = np.arange(2**self._depth) * len(variables) >> self._depth
        slots: Array = np.arange(len(owners))
        for level in range(self._depth + 1):
            slots = slots.reshape(2**level, -1)
            balls = variables[owners[slots]]
            centres, lengthwise = middles(measure, balls)
            gaps = in_parts(measure, centres, balls)
            if margins is not None:
                gaps = gaps + margins[owners[slots]]
            self._centres.append(centres)
            self._radii.append(gaps.max(axis=1))
            slots = np.take_along_axis(slots, np.argsort(lengthwise), 1)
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

    def within(self, measure: Measure, places: Array, reach: Array | float) -> list[Array]:
        """The pairs at most ``reach`` apart: rows of ``places``, of ``variables``, and distances.

        Each place may have a reach of its own. A distance that breaks the triangle inequality on a
        sample is measured for every pair.
        """
        many = len(places) * len(self.variables) > FEW_PAIRS
        depth = self._leaves if many and self.can_prune(measure, places, reach) else 0
        return self._search(measure, places, reach, depth)

    def pruned(self, measure: Measure, places: Array, reach: Array | float) -> list[Array]:
        """`within`, for a distance that is known to obey the inequality."""
        return self._search(measure, places, reach, self._leaves)

    def can_prune(self, measure: Measure, places: Array, reach: Array | float) -> bool:
        """Whether the balls hide nothing from a sample of the places."""
        sample = slice(None, None, len(places) // _SAMPLE + 1)
        reaches = np.broadcast_to(reach, len(places))[sample]
        found = self.pruned(measure, places[sample], reaches)[0]
        exact = self._search(measure, places[sample], reaches, 0)[0]
        return len(found) == len(exact)

    @property
    def _leaves(self) -> int:
        return max(self._depth - _LEAF_DEPTH, 0)

    def _search(
        self, measure: Measure, places: Array, reach: Array | float, depth: int
    ) -> list[Array]:
        owners = self._owners.reshape(2**depth, -1)
        first = self._first.reshape(2**depth, -1)
        reaches = np.broadcast_to(reach, len(places))
        step = min(FEW_PAIRS // owners.shape[1] + 1, _PLACES_AT_ONCE)
        found = []
        for start in range(0, len(places), step):
            rows = np.arange(start, min(start + step, len(places)))
            balls = np.zeros_like(rows)
            for centres, radii in zip(self._centres[1 : depth + 1], self._radii[1:], strict=False):
                rows = rows.repeat(2)
                balls = _halves(balls)
                gaps = measure(places.take(rows, 0), centres[balls, None])[:, 0]
                near = gaps <= (reaches[rows] + radii[balls]) * SLACK
                rows = rows[near]
                balls = balls[near]
            gaps = in_parts(measure, places.take(rows, 0), self.variables[owners[balls]])
            limits = reaches[rows, None]
            if self._margins is not None:
                limits = (limits + self._margins[owners[balls]]) * SLACK
            pair, slot = np.nonzero((gaps <= limits) & first[balls])
            found.append((rows[pair], owners[balls[pair], slot], gaps[pair, slot]))
        return [np.concatenate(parts) for parts in zip(*found, strict=True)]


def middles(measure: Measure, balls: Array) -> tuple[Array, Array]:
    """In each row of variables, one halfway between its two ends; and how far along each lies."""
    each = np.arange(len(balls))
    gaps = in_parts(measure, balls[:, 0], balls)
    from_one_end = in_parts(measure, balls[each, gaps.argmax(axis=1)], balls)
    from_other_end = in_parts(measure, balls[each, from_one_end.argmax(axis=1)], balls)
    centres = balls[each, np.maximum(from_one_end, from_other_end).argmin(axis=1)]
    return centres, np.subtract(from_one_end, from_other_end, dtype=float)


def in_parts(measure: Measure, places: Array, variables: Array) -> Array:
    """``measure(places, variables)``, with a row of variables for each place, in little memory."""
    if variables.size <= _DISTANCES_AT_ONCE:
        return measure(places, variables)
    count, width = variables.shape
    step = max(_DISTANCES_AT_ONCE // width, 1)
    gaps = np.empty(variables.shape)
    for row in range(0, count, step):
        for column in range(0, width, _DISTANCES_AT_ONCE):
            part = np.s_[row : row + step, column : column + _DISTANCES_AT_ONCE]
            gaps[part] = measure(places[row : row + step], variables[part])
    return gaps


def _halves(balls: Array) -> Array:
    halves: Array = 2 * balls[:, None] + np.arange(2)
    return halves.ravel()
