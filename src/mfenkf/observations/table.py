"""A long table of observations, matched to the cycles of a run and the grid of a model."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csr_array

from mfenkf.arrays import Array
from mfenkf.models.grid import Grid, grid_of
from mfenkf.observations.observer import Observer
from mfenkf.observations.places import fields_of, places_of, stencils
from mfenkf.observations.schedule import Schedule, Status, Timing, chosen
from mfenkf.observations.spellings import column_name, refuse


@dataclass(kw_only=True)
class Table(Schedule):
    """The rows that take part come first, cycle by cycle. H is Σ weights · state[indices]."""

    edges: Array
    indices: Array
    weights: Array
    locations: Array
    size: int
    _last: tuple[list[Array], Observer] | None = None

    def rows(self, first: int, last: int) -> slice:
        return slice(self.edges[first], self.edges[last])

    def observer(self, cycle: int) -> Observer | None:
        rows = self.rows(cycle, cycle + 1)
        parts = [
            each[rows] for each in (self.indices, self.weights, self.variances, self.locations)
        ]
        indices, weights, variances, locations = parts
        if not len(indices):
            return None
        if not (self._last and all(map(np.array_equal, parts, self._last[0]))):
            starts = np.arange(0, indices.size + 1, indices.shape[1])
            matrix = csr_array(
                (weights.flatten(), indices.flatten(), starts), shape=(len(indices), self.size)
            )
            self._last = parts, Observer(matrix, variances, locations=locations)
        return self._last[1]

    def inputs(self, cycle: int) -> list[Array]:
        rows = self.rows(cycle, cycle + 1)
        return [*super().inputs(cycle), self.indices[rows], self.weights[rows]]


def schedule_table(table: pd.DataFrame, model: Any, timing: Timing, withheld: Any = None) -> Table:
    """``table`` is from `read_observations`. Without a grid, ``x`` counts the model's variables."""
    own = grid_of(model)
    grid = own or Grid(xr.DataArray(np.zeros(model.size), dims="x"))
    clock, cycles, status, count = timing.place(table["time"])
    fields = fields_of(table, grid, named=bool(own))
    places = places_of(table, grid, fields)
    indices, weights, outside, on_land = stencils(grid, fields, places)
    outside |= (np.abs(places[:, grid.east]) > 720).any(axis=1)  # a fill value would wrap round
    missing = table["value"].isna().to_numpy() | np.isnan(places).any(axis=1)
    status = np.select(
        [missing, status != 0, fields < 0, outside, on_land],
        [Status.MISSING, status, Status.UNKNOWN_VARIABLE, Status.OUTSIDE_GRID, Status.ON_LAND],
    ).astype(np.int8)
    usable = status == Status.ASSIMILATED
    refuse(table["value"], usable & table["error"].isna(), "has no error. Give a column, or error.")
    _warn_of_losses(table, status, grid)

    # One order for all ways to write the same table, for the perturbations are drawn in it.
    times, values, errors = (clock.read(table["time"]), table["value"], table["error"])
    spots = places.copy()
    spots[:, grid.east] %= 360
    where = [np.where(usable, cycles, count) * len(grid.fields) + fields.clip(0), *spots.round(9).T]
    what = [each.to_numpy() for each in (times, values, errors)]
    if "station" in table:
        stations = table["station"].cat
        what.append(np.argsort(np.argsort(stations.categories.str.casefold()))[stations.codes])
    held = _held(table, withheld, continuing=bool(timing.done))
    order, repeats = _sorted(where, what, held)
    status[repeats[usable[repeats]]] = Status.DUPLICATED
    usable = status == Status.ASSIMILATED
    status[usable & held] = Status.WITHHELD
    order = order[np.argsort(~usable[order], kind="stable")]
    taking_part = order[: usable.sum()]

    about = {"row": table.index, "time": times, "value": values, "error": errors}
    about["cycle"] = np.where(usable, timing.done + 1 + cycles, 0)
    about |= dict(zip(grid.axes, places.T, strict=True))
    about |= {name: table[name] for name in ("variable", "station") if name in table}
    indices, weights = indices[taking_part], weights[taking_part]
    on_grid = getattr(model, "distance", None) == grid.distance
    nearest = np.take_along_axis(indices, weights.argmax(axis=1)[:, None], axis=1)[:, 0]
    return Table(
        cycles=count,
        values=values.to_numpy()[order],
        variances=errors.to_numpy()[order] ** 2,
        status=status[order],
        groups=np.maximum(fields, 0)[order],
        group="field",
        dims=("observation",),
        time="time",
        coords={
            "time": clock.times(timing.done + 1 + np.arange(count)),
            "field": list(grid.fields),
            **{f"observation_{k}": ("observation", _storable(v)[order]) for k, v in about.items()},
        },
        clock=clock,
        edges=np.searchsorted(cycles[taking_part], np.arange(count + 1)),
        indices=indices,
        weights=weights,
        locations=places[taking_part] if on_grid else nearest,
        size=grid.size,
    )


def _sorted(where: list[Array], what: list[Array], first: Array) -> tuple[Array, Array]:
    """The rows in the order of all keys, and those that repeat another, rather than a ``first``."""

    def same(keys: list[Array], rows: Array) -> Array:
        ordered = (key[rows] for key in keys)
        return np.asarray(np.logical_and.reduce([key[1:] == key[:-1] for key in ordered]))

    order = np.lexsort(where[::-1])
    ties = same(where, order)
    tied = np.append(ties, False) | np.append(False, ties)  # few, so only they meet all keys
    rows = order[tied]
    order[tied] = rows = rows[np.lexsort([key[rows] for key in (*where, *what, ~first)][::-1])]
    return order, rows[1:][same([*where, *what], rows)]


def _storable(column: Any) -> Array:
    values = np.asarray(column)
    textual = values.dtype != object or isinstance(column.dtype, pd.CategoricalDtype)
    return values if textual else np.array(list(map(str, values)))


def _held(table: pd.DataFrame, withheld: Any, continuing: bool) -> Array:
    held = table["withheld"].to_numpy() if "withheld" in table else np.zeros(len(table), bool)
    if withheld is None or not np.size(withheld):
        return np.asarray(held)
    if np.asarray(withheld).dtype == bool:
        if np.shape(withheld) != held.shape:
            raise ValueError(f"withheld must have one entry for each of the {len(held)} rows")
        return np.asarray(held | np.asarray(withheld))
    if "station" not in table:
        raise ValueError("withheld names stations, but observations has no column station")
    stations = table["station"].cat
    named = chosen(withheld, stations.categories, "stations", lenient=continuing)
    return np.asarray(held | named[stations.codes])


def _warn_of_losses(table: pd.DataFrame, status: Array, grid: Grid) -> None:
    """Of those that are mostly mistakes."""
    for name in {*map(column_name, grid.fields)} & {*table} - {"value", *grid.axes}:
        message = f"the column {name} is not read as observations. Make it rows of a long table."
        warnings.warn(message, stacklevel=5)
    units = table.attrs.get("units", {})
    for name in grid.fields:
        theirs = units.get(column_name(name), units.get("value") if len(grid.fields) == 1 else None)
        ours = grid.template[name].attrs.get("units")
        if ours and theirs and ours != theirs:
            message = f"{name} is observed in {theirs}, but is read as the model's {ours}"
            warnings.warn(message, stacklevel=5)
    if (unknown := status == Status.UNKNOWN_VARIABLE).any():
        names = ", ".join(map(repr, table["variable"][unknown].unique()[:5]))
        fields = ", ".join(grid.fields)
        message = (
            f"{unknown.sum():,} observations are left out: the model has {fields}, not {names}"
        )
        warnings.warn(message, stacklevel=5)
    elif Status.ASSIMILATED not in status and (lost := status[status != Status.MISSING]).size:
        reason = Status(int(np.bincount(lost).argmax())).name.lower().replace("_", " ")
        warnings.warn(f"no observation can be used: most are {reason}", stacklevel=5)
