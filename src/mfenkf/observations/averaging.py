"""Dense observations, merged cell by cell into what are called superobservations."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.interpolation import Stencil


def merge_by_cell(
    rows: Array, cycles: Array, stencil: Stencil, values: Array, errors: Array
) -> Array:
    """The first of the ``rows`` in each cell and cycle becomes their mean. Returns the others.

    Value and H are weighed by 1 / error², so the mean says exactly what the rows said of it. It is
    written into the arguments.
    """
    if not len(rows):
        return rows
    corners = stencil.indices[rows]
    order = np.lexsort([*corners.T, cycles[rows]])
    rows = rows[order]
    new = (np.diff(corners[order], axis=0) != 0).any(axis=1) | (np.diff(cycles[rows]) != 0)
    new = np.append(True, new)
    firsts = np.flatnonzero(new)

    precisions = errors[rows] ** -2.0
    total = np.add.reduceat(precisions, firsts)
    weights = np.add.reduceat(precisions[:, None] * stencil.weights[rows], firsts)
    leaders = rows[firsts]
    values[leaders] = np.add.reduceat(precisions * values[rows], firsts) / total
    stencil.weights[leaders] = weights / total[:, None]
    errors[leaders] = total**-0.5
    others: Array = rows[~new]
    return others
