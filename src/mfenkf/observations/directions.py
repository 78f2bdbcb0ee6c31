"""Observations of angles, such as the wind's direction: 3° lies 8° after 355°."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mfenkf import units
from mfenkf.arrays import Array
from mfenkf.models.grid import Grid


def circles_of(grid: Grid) -> Array:
    """For each field, the full circle in its unit, or 0 if it is no direction."""
    attributes = {name: grid.template[name].attrs for name in grid.fields}
    return np.array(
        [
            units.full_circle(each) if units.is_direction(each, name) else 0.0
            for name, each in attributes.items()
        ]
    )


@dataclass(frozen=True)
class Angular:
    """H, where some observations are directions. Each is predicted within half a turn of its value.

    Attributes:
        corners: Maps states to the values that are interpolated, (members, m × corners).
        weights: Those of the corners, (m, corners).
        y: The observed values.
        circles: The full circle for each observation, or 0.
        of_state: Marks the observations of the state's own fields.
    """

    corners: Callable[[Array], Array]
    weights: Array
    y: Array
    circles: Array
    of_state: Array

    def __call__(self, states: Array) -> Array:
        values = np.array(self.corners(states), float).reshape(len(states), *self.weights.shape)
        rows = np.flatnonzero((self.circles > 0) & ~np.isnan(self.y))
        angles = values[:, rows]
        circles = self.circles[rows, None]
        if ((np.ptp(angles, axis=0) > circles / 2) & self.of_state[rows, None]).any():
            raise ValueError(
                "the members of an observed direction lie on both sides of its wrap, as 359° and "
                "1° do, so their mean is no direction. Let the model's step go on past the wrap, "
                "or keep a vector's components in the state and observe a derived direction."
            )
        nearest = self.weights[rows].argmax(axis=1)
        leading = _near(angles[:, np.arange(len(rows)), nearest], self.y[rows], circles[:, 0])
        values[:, rows] = _near(angles, leading[..., None], circles)
        predicted: Array = np.einsum("ijk,jk->ij", values, self.weights)
        return predicted


def _near(angles: Array, others: Array, circles: Array) -> Array:
    turned: Array = angles - circles * np.round((angles - others) / circles)
    return turned
