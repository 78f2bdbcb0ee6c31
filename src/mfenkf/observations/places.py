"""Which field each row of a table observes, and where it lies on the model's grid."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.models.grid import Grid
from mfenkf.models.interpolation import Stencil, stencil
from mfenkf.models.traits import traits_of
from mfenkf.observations.converting import Converter
from mfenkf.tables import spellings
from mfenkf.tables.spellings import column_name

_AT_ONCE = 100_000  # places; interpolation has many temporaries of their size
_PRESSURES = ("air_pressure", "sea_water_pressure")


class Places(NamedTuple):
    """The ``coordinates`` (rows, axes) in the model's units, and the ``columns`` that gave them."""

    coordinates: Array
    columns: set[str]


def observable(model: Any) -> Grid:
    """The fields that a table can name. Without a grid, ``x`` counts the model's variables."""
    traits = traits_of(model)
    if traits.derived:
        return traits.derived.grid
    return traits.grid or Grid(xr.DataArray(np.zeros(model.size), dims="x"))


def placed_fields(grid: Grid) -> list[str]:
    """Those that are no scalar parameters, unless all are."""
    return [name for name in grid.fields if grid.along(name)] or list(grid.fields)


def fields_of(table: pd.DataFrame, grid: Grid, named: bool) -> Array:
    """The index of each row's field, or -1."""
    names = pd.Index(list(map(column_name, grid.fields)))
    if "variable" not in table or (not named and table["variable"].nunique() == 1):
        placed = placed_fields(grid)
        if len(placed) > 1:
            raise ValueError(
                f"observations needs a column variable: one of {', '.join(grid.fields)}. Or name "
                f"the column of values after its field, as in columns: {{{placed[0]}: ...}}."
            )
        return np.full(len(table), list(grid.fields).index(placed[0]))
    if not names.is_unique:
        raise ValueError(f"a table cannot tell the fields {', '.join(grid.fields)} apart")
    variables = table["variable"].cat
    return np.asarray(names.get_indexer(variables.categories)[variables.codes])


def places_of(table: pd.DataFrame, grid: Grid, fields: Array, converter: Converter) -> Places:
    """Along an axis that its field lacks, a row lies where that field does."""
    places = Places(np.tile(grid.surface, (len(table), 1)), set())
    for index, field in enumerate(grid.fields):
        rows = fields == index
        for name in grid.along(field) if rows.any() else ():
            axis = grid.axis_of[name]
            if given := [column for column in _names_of(grid, name) if column in table]:
                numbers = spellings.numbers(table[given[0]][rows]).to_numpy()
                converted = converter.coordinates(given[0], numbers, rows, grid.template[name])
                places.coordinates[rows, axis] = converted
                places.columns.add(given[0])
            elif grid.ticks(name).size > 1:
                raise ValueError(
                    f"observations has no column {name}, which {field} needs. If yours has "
                    "another name, set columns."
                )
            else:
                places.coordinates[rows, axis] = grid.ticks(name).item()
    return places


def _names_of(grid: Grid, coordinate: str) -> list[str]:
    """What its column may be called: as it is, as its axis is, or after what CF says that it is."""
    axis = grid.axis_of[coordinate]
    on_earth = dict.fromkeys(grid.sphere, "latitude") | dict.fromkeys(grid.east, "longitude")
    names = [coordinate, grid.axes[axis], on_earth.get(axis, coordinate)]
    standard_name = grid.template[coordinate].attrs.get("standard_name")
    if standard_name in ("depth", "height", "altitude", "latitude"):
        names.append(standard_name)
    elif standard_name in _PRESSURES:
        names += [standard_name, "pressure"]
    return list(map(column_name, names))


def stencils(grid: Grid, fields: Array, places: Array) -> Stencil:
    corners = 2 ** max(len(field.dims) for field in grid.fields.values())
    indices = np.zeros((len(places), corners), int)
    weights = np.zeros((len(places), corners))
    outside, on_land = np.zeros((2, len(places)), bool)
    for index, field in enumerate(grid.fields):
        ours = np.flatnonzero((fields == index) & ~np.isnan(places).any(axis=1))
        for first in range(0, len(ours), _AT_ONCE):
            rows = ours[first : first + _AT_ONCE]
            part = stencil(grid, field, places[rows])
            width = part.indices.shape[1]
            indices[rows, :width] = part.indices
            weights[rows, :width] = part.weights
            outside[rows] = part.outside
            on_land[rows] = part.on_land
    outside |= (np.abs(places[:, grid.east]) > 720).any(axis=1)  # a fill value would wrap round
    return Stencil(indices, weights, outside, on_land)


def locations(model: Any, fields: Array, places: Array, indices: Array, weights: Array) -> Array:
    """For localization: coordinates, or the nearest variables if the model has its own distance.

    A coordinate is NaN along an axis on which the observed field has no one place.
    """
    traits = traits_of(model)
    grid = observable(model)
    if traits.grid and traits.distance == traits.grid.distance:
        spanned = np.array([grid.spanned(name) for name in grid.fields])
        return np.where(spanned[fields], np.nan, places) if spanned.any() else places
    nearest: Array = np.take_along_axis(indices, weights.argmax(axis=1)[:, None], axis=1)[:, 0]
    if traits.grid and (derived := nearest >= model.size).any():
        from scipy.spatial import cKDTree

        tree = cKDTree(traits.grid.points(), boxsize=traits.grid.boxsize)
        nearest[derived] = tree.query(traits.grid.points(places[derived]))[1]
    return nearest
