"""Where the rows of a table lie on a grid."""

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.models.grid import Grid
from mfenkf.models.interpolation import stencil
from mfenkf.observations import spellings
from mfenkf.observations.spellings import column_name

_AT_ONCE = 100_000  # places; interpolation has many temporaries of their size


def fields_of(table: pd.DataFrame, grid: Grid, named: bool) -> Array:
    """The index of each row's field, or -1."""
    names = pd.Index(list(map(column_name, grid.fields)))
    if "variable" not in table or (not named and table["variable"].nunique() == 1):
        if len(names) > 1:
            raise ValueError(
                f"observations needs a column variable: one of {', '.join(grid.fields)}"
            )
        return np.zeros(len(table), int)
    if not names.is_unique:
        raise ValueError(f"a table cannot tell the fields {', '.join(grid.fields)} apart")
    variables = table["variable"].cat
    return np.asarray(names.get_indexer(variables.categories)[variables.codes])


def places_of(table: pd.DataFrame, grid: Grid, fields: Array) -> Array:
    """The coordinates (rows, axes). Along an axis that its field lacks, a row is at the start."""
    places = np.tile([grid.ticks(name).flat[0] for name in grid.axes], (len(table), 1))
    on_earth = dict.fromkeys(grid.sphere, "latitude") | dict.fromkeys(grid.east, "longitude")
    for index, field in enumerate(grid.fields):
        rows = fields == index
        for name in grid.along(field) if rows.any() else ():
            axis = grid.axis_of[name]
            known = [
                column_name(each) for each in (name, grid.axes[axis], on_earth.get(axis, name))
            ]
            if given := [column for column in known if column in table]:
                places[rows, axis] = spellings.numbers(table[given[0]][rows])
            elif grid.ticks(name).size > 1:
                raise ValueError(
                    f"observations has no column {name}, which {field} needs. If yours has "
                    "another name, set columns."
                )
    return places


def stencils(grid: Grid, fields: Array, places: Array) -> tuple[Array, Array, Array, Array]:
    corners = 2 ** max(len(field.dims) for field in grid.fields.values())
    indices, weights = np.zeros((len(places), corners), int), np.zeros((len(places), corners))
    outside, on_land = np.zeros((2, len(places)), bool)
    for index, field in enumerate(grid.fields):
        ours = np.flatnonzero((fields == index) & ~np.isnan(places).any(axis=1))
        for first in range(0, len(ours), _AT_ONCE):
            rows = ours[first : first + _AT_ONCE]
            part = stencil(grid, field, places[rows])
            width = part.indices.shape[1]
            indices[rows, :width], weights[rows, :width] = part.indices, part.weights
            outside[rows], on_land[rows] = part.outside, part.on_land
    return indices, weights, outside, on_land
