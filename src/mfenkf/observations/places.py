"""Which field each row of a table observes, and where it lies on the model's grid."""

import re
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import cKDTree

from mfenkf import units
from mfenkf.arrays import Array
from mfenkf.models.coordinates import (
    EARTH,
    follows_terrain,
    in_radians,
    is_index,
    is_vertical,
    on_plane,
)
from mfenkf.models.grid import Grid
from mfenkf.models.interpolation import Stencil, stencil
from mfenkf.models.traits import traits_of
from mfenkf.observations.converting import Converter
from mfenkf.tables import spellings
from mfenkf.tables.columns import split_unit, unit_column
from mfenkf.tables.spellings import column_name

_AT_ONCE = 100_000  # places; interpolation has many temporaries of their size
_DEGREES = xr.DataArray(0.0, attrs={"units": "degrees"})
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
        if (rows := fields == index).any():
            observed = _Observed(table, rows, grid, field, converter, places.columns)
            for name, values in observed.coordinates().items():
                places.coordinates[rows, grid.axis_of[name]] = values
    return places


class _Observed(NamedTuple):
    """The ``rows`` of a table that observe one field. ``read`` collects the columns that place."""

    table: pd.DataFrame
    rows: Array
    grid: Grid
    field: str
    converter: Converter
    read: set[str]

    def coordinates(self) -> dict[str, Array]:
        """Along each of the field's coordinates. Infinity is a place that the grid lacks."""
        grid = self.grid
        for dim, length in grid.template[self.field].sizes.items():
            if str(dim).lower() == "time" and length > 1:
                raise ValueError(
                    f"{self.field} has {length} times along {dim}, but a template is one state. "
                    f"Select one, as in isel({dim}=[0])."
                )
        found = self._through_mapping() or self._by_index()
        for name in grid.along(self.field):
            if name in found:
                continue
            if name in grid.template.dims and grid.template[name].ndim > 1:
                raise ValueError(
                    f"{name} differs from column to column, so it cannot place a value of "
                    f"{self.field}. Drop it from the template and give the levels' numbers, or "
                    f"observe a derived field: one level, or {self.field} at fixed depths."
                )
            if column := self._column(name):
                found[name] = self._numbers(column, name)
                self._check_levels(column, name, found[name])
            elif grid.ticks(name).size == 1:
                found[name] = grid.ticks(name)
            else:
                raise ValueError(
                    f"observations has no column {name}, which {self.field} needs. "
                    + self._advice(name)
                )
        return found

    def _column(self, name: str) -> str:
        names = [each for each in _names_of(self.grid, name) if each != "time"]
        return next((each for each in names if each in self.table), "")

    def _numbers(self, column: str, name: str) -> Array:
        """In the terms of the `Grid.ticks` of the coordinate ``name``."""
        ticks = self.grid.template[name]
        if not in_radians(ticks):
            return self._converted(column, ticks)
        degrees = self._converted(column, _DEGREES)
        unstated = unit_column(column) not in self.table
        if unstated and column not in EARTH and not (np.abs(degrees) > 2 * np.pi).any():
            warnings.warn(
                f"the column {column} is read as degrees, though the model's is in radians. "
                "Set units to what it is in.",
                stacklevel=2,
            )
        return degrees

    def _converted(self, column: str, ticks: xr.DataArray) -> Array:
        self.read.add(column)
        numbers = spellings.numbers(self.table[column][self.rows]).to_numpy()
        return self.converter.coordinates(column, numbers, self.rows, ticks)

    def _through_mapping(self) -> dict[str, Array]:
        """The y and x of a projected or rotated grid, from the true latitude and longitude."""
        grid = self.grid
        own = {grid.axis_of[name]: name for name in grid.along(self.field)}
        names = [own[axis] for axis in grid.projection_axes if axis in own]
        if not grid.projection or len(names) < 2 or not self._has_earth():
            return {}
        mapped = grid.projection.from_earth(*(self._converted(each, _DEGREES) for each in EARTH))
        columns = [self._column(name) for name in names]
        if all(columns) and not {*columns} & {*EARTH}:
            given = list(map(self._numbers, columns, names))
            widths = [np.ptp(grid.ticks(name)) for name in names]
            if not (0.01 * max(widths) < np.abs(np.subtract(given, mapped)).T).any():
                return dict(zip(names, given, strict=True))
            warnings.warn(
                f"the columns {' and '.join(columns)} are not those of the model's grid_mapping, "
                "so latitude and longitude place the observations.",
                stacklevel=2,
            )
        return dict(zip(names, mapped, strict=True))

    def _by_index(self) -> dict[str, Array]:
        """In place of its coordinates, a table may give a cell's labels along the dimensions."""
        grid = self.grid
        pair = grid.pair(self.field)
        dims = cell_dimensions(grid, self.field)
        if any(map(self._column, pair)) or not dims:
            return {}
        if any(column_name(dim) not in self.table for dim in dims):
            return {}
        cell = {}
        beyond = np.zeros(self.rows.sum())
        for dim in dims:
            labels = self._converted(column_name(dim), grid.template[dim])
            ticks = grid.ticks(dim)
            nearest = cKDTree(ticks[:, None]).query(np.nan_to_num(labels)[:, None])[1]
            outside = np.abs(labels - ticks[nearest]) > np.abs(np.diff(ticks)).max() / 2
            cell[dim] = xr.DataArray(nearest)
            beyond[outside] = np.inf
            beyond[np.isnan(labels)] = np.nan
        found = {}
        for name in pair:
            values = xr.DataArray(grid.ticks(name), dims=grid.template[name].dims)
            found[name] = values.isel(cell, missing_dims="ignore").values.ravel()
        found[pair[0]] = found[pair[0]] + beyond
        return found

    def _check_levels(self, column: str, name: str, values: Array) -> None:
        """A depth or a pressure must not pass for the number of a level."""
        if not (kind := self._kind_of_levels(name)):
            return
        coordinate = self.grid.template[name]
        stated = self.table.get(unit_column(column), pd.Series([], dtype=str)).unique()
        measures = [unit for unit in stated if _is_length_or_pressure(split_unit(str(unit))[0])]
        if measures and _is_length_or_pressure(coordinate.attrs.get("units")):
            warnings.warn(
                f"{name} is read as the nominal value of a level, and not as a true pressure or "
                f"height. {_instead(self.field, name, kind)}",
                stacklevel=2,
            )
            return
        ticks = self.grid.ticks(name)
        slack = max(np.ptp(ticks), 1)
        far = (values < ticks.min() - slack) | (values > ticks.max() + slack)
        if measures or (follows_terrain(coordinate) and far.mean() > 0.25):
            raise ValueError(
                f"the column {name} holds no levels of the model. "
                + _instead(self.field, name, kind)
            )

    def _kind_of_levels(self, name: str) -> str:
        """Words for a coordinate that tells no depth or height, or else none."""
        grid = self.grid
        if follows_terrain(grid.template[name]):
            return "follow the terrain, or are hybrid"
        placed = grid.pair(self.field) or {*grid.surface_axes} & self._axes()
        if placed and is_index(grid.template, name):
            return "are only counted"
        return ""

    def _has_earth(self) -> bool:
        return all(column in self.table for column in EARTH)

    def _axes(self) -> set[int]:
        return {self.grid.axis_of[name] for name in self.grid.along(self.field)}

    def _advice(self, name: str) -> str:
        grid = self.grid
        renaming = "If yours has another name, set columns."
        if kind := self._kind_of_levels(name):
            return _instead(self.field, name, kind)
        on_the_earth = {*grid.surface_axes} & self._axes() or grid.projection
        if on_the_earth or not self._has_earth() or is_vertical(grid.template[name]):
            return renaming
        reason = grid.unprojected or f"the template has none for the points of {self.field}"
        return f"{renaming} Latitude and longitude cannot place it, for {reason}."


def _instead(field: str, name: str, kind: str) -> str:
    return (
        f"The levels of {field} {kind}, so a depth, a height or a pressure cannot place a value. "
        f"Give the model's own level in a column {name}, or observe a derived field: one level, "
        f"or {field} interpolated to fixed depths or pressures."
    )


def _is_length_or_pressure(unit: Any) -> bool:
    if not (units.is_stated(unit) and units.is_understood(str(unit))):
        return False
    for wanted in ("m", "Pa"):
        with suppress(ValueError):
            units.conversion("", unit, wanted)
            return True
    return False


def cell_dimensions(grid: Grid, field: str) -> list[str]:
    """Those whose numbers tell a cell of a mesh or of a curvilinear grid."""
    template = grid.template
    dims = {str(dim): None for name in grid.pair(field) for dim in template[name].dims}
    longer = [dim for dim in dims if template.sizes[dim] > 1]
    return longer if all(template[dim].dtype.kind in "fiu" for dim in longer) else []


def _names_of(grid: Grid, coordinate: str) -> list[str]:
    """What its column may be called: as it is, as its axis is, or after what CF says that it is."""
    axis = grid.axis_of[coordinate]
    on_earth = dict.fromkeys(grid.sphere, "latitude") | dict.fromkeys(grid.east, "longitude")
    names = [coordinate, grid.axes[axis], on_earth.get(axis, coordinate)]
    if coordinate not in grid.template.dims and axis not in on_earth:
        names.append(on_plane(grid.template[coordinate]) or coordinate)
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
        ours = np.flatnonzero((fields == index) & np.isfinite(places).all(axis=1))
        for first in range(0, len(ours), _AT_ONCE):
            rows = ours[first : first + _AT_ONCE]
            part = stencil(grid, field, places[rows])
            width = part.indices.shape[1]
            indices[rows, :width] = part.indices
            weights[rows, :width] = part.weights
            outside[rows] = part.outside
            on_land[rows] = part.on_land
    outside |= np.isinf(places).any(axis=1)
    outside |= (np.abs(places[:, grid.sphere[:1]]) > 90.001).any(axis=1)
    outside |= (np.abs(places[:, grid.east]) > 720).any(axis=1)  # a fill value would wrap round
    return Stencil(indices, weights, outside, on_land)


def locations(model: Any, fields: Array, places: Array, indices: Array, weights: Array) -> Array:
    """For localization: coordinates, or the nearest variables if the model has its own distance.

    A coordinate is NaN along an axis on which the observed field has no one place.
    """
    traits = traits_of(model)
    grid = observable(model)
    count = len(traits.grid.axes) if traits.grid else 1
    places = places[:, :count]  # a derived field may have levels of its own
    if traits.grid and traits.distance == traits.grid.distance:
        located = places.copy()
        for index, name in enumerate(grid.fields):
            position = dict.fromkeys(np.flatnonzero(grid.spanned(name)[:count]).tolist(), np.nan)
            if traits.derived and name in traits.derived.functions:
                position |= traits.derived.position(name)
            else:
                position |= dict.fromkeys(_summed_axes(grid, name), np.nan)
            for axis, value in position.items():
                located[fields == index, axis] = value
        return located
    nearest: Array = np.take_along_axis(indices, weights.argmax(axis=1)[:, None], axis=1)[:, 0]
    if traits.grid and (derived := nearest >= model.size).any():
        tree = cKDTree(traits.grid.points(), boxsize=traits.grid.boxsize)
        nearest[derived] = tree.query(traits.grid.points(places[derived]))[1]
    return nearest


def _summed_axes(grid: Grid, field: str) -> list[int]:
    """Those that a field of the state lacks because, by its ``cell_methods``, it sums over them."""
    methods = str(grid.template[field].attrs.get("cell_methods", ""))
    summed = re.findall(r"(\w+):(?=(?: \w+:)* (?:sum|mean))", methods)
    own = {grid.axis_of[name] for name in grid.along(field)}
    return [grid.axis_of[name] for name in summed if grid.axis_of.get(name, -1) not in {-1, *own}]
