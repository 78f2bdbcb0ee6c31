"""Which of a model's variables have no one place."""

from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.traits import traits_of


class Extents(NamedTuple):
    """Two marks for each variable.

    Attributes:
        placeless: It is at no distance from anything, as a parameter is.
        spanning: It is that, or holds for all points along some axis.
    """

    placeless: Array
    spanning: Array


def stated_extents(model: Any) -> Extents:
    """What the model's grid says."""
    grid = traits_of(model).grid
    if grid and grid.axes:
        return Extents(grid.placeless, np.asarray(grid.everywhere.any(axis=1)))
    none = np.zeros(model.size, bool)
    return Extents(none, none)


def measured_extents(model: Any) -> Extents:
    """Without a grid, a parameter shows by its distance of 0 to all other variables."""
    traits = traits_of(model)
    if (traits.grid and traits.grid.axes) or traits.distance is None:
        return stated_extents(model)
    variables = np.arange(model.size)
    few = np.unique(np.linspace(0, model.size - 1, 8).astype(int))
    placeless = ~np.any(traits.distance(few[:, None], variables), axis=0)
    if placeless.all():  # all is in one place
        return stated_extents(model)
    for suspect in np.flatnonzero(placeless):
        placeless[suspect] = not np.any(traits.distance(np.array([[suspect]]), variables))
    return Extents(placeless, placeless)
