"""What becomes of each row of a table, given a model and the timing of a run."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.models.grid import Grid
from mfenkf.models.interpolation import Stencil
from mfenkf.models.traits import traits_of
from mfenkf.observations.averaging import merge_by_cell
from mfenkf.observations.clock import Clock
from mfenkf.observations.converting import Converter
from mfenkf.observations.directions import circles_of
from mfenkf.observations.meanings import Spans, as_times, spans_of
from mfenkf.observations.places import Places, fields_of, observable, places_of, stencils
from mfenkf.observations.plausibility import Sample
from mfenkf.observations.schedule import Placed, Status, Timing, chosen
from mfenkf.tables import calendars
from mfenkf.tables.spellings import refuse


@dataclass(kw_only=True)
class Match:
    """The arrays have the table's rows, in the model's units.

    Attributes:
        grid: The fields that can be observed.
        count: How many cycles the run has.
        cycles: Each row's cycle in this run, from 0.
        fields: The index of each row's field, or -1.
        order: The rows that take part, cycle by cycle, and after them the others.
        spans: The cycles of the rows that are means over time, if any is.
        converter: Knows what was converted.
    """

    table: pd.DataFrame
    grid: Grid
    clock: Clock
    count: int
    times: pd.Series
    cycles: Array
    fields: Array
    places: Places
    values: Array
    errors: Array
    stencil: Stencil
    status: Array
    order: Array
    spans: Spans | None
    converter: Converter

    @property
    def usable(self) -> Array:
        return self.status <= Status.WITHHELD.value

    @property
    def refusal(self) -> str:
        """Why no observation can be used, or ""."""
        if self.usable.any():
            return ""
        lost = self.status[self.status != Status.MISSING]
        reason = Status(int(np.bincount(lost).argmax())) if lost.size else Status.MISSING
        words = reason.name.lower().replace("_", " ")
        return f"no observation can be used: most are {words}. {self._explanation(reason)}"

    @property
    def mismatch(self) -> str:
        """The model's fields, and the variables that are none of them."""
        names = self.table["variable"][self.status == Status.UNKNOWN_VARIABLE].unique()
        listed = ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else "")
        return f"model has {', '.join(self.grid.fields)}, not {listed}"

    def _explanation(self, reason: Status) -> str:
        row = int(np.argmax(self.status == reason))
        where = f"{(self.table.index.name or 'row').capitalize()} {self.table.index[row]}"
        if reason == Status.UNKNOWN_VARIABLE:
            return f"The {self.mismatch}. Give yours the model's names by columns."
        if reason in (Status.OUTSIDE_GRID, Status.ON_LAND):
            grid = self.grid
            spans = [
                f"{grid.ticks(name).min():g} to {grid.ticks(name).max():g}" for name in grid.axes
            ]
            along = zip(grid.axes, self.places.coordinates[row], spans, strict=True)
            listed = ", ".join(f"{name} = {at:g} (the grid has {span})" for name, at, span in along)
            return f"{where} is at {listed}."
        if reason in (Status.OUTSIDE_RUN, Status.OUTSIDE_WINDOW):
            time = calendars.shown(self.times.iloc[row])
            if self.spans and self.spans.first[row] < 0:
                return f"{where} is a mean that begins before the run. Check start."
            return f"{where} is at {time}. Check start, end, interval and window."
        if reason == Status.FLAGGED:
            return "Set flags to those that are to be kept."
        return f"{where} lacks its value, its time or a coordinate."


def match(
    table: pd.DataFrame,
    model: Any,
    timing: Timing,
    withheld: Any = None,
    members: Array | None = None,
) -> Match:
    """``table`` is from `read_for`, and ``members`` are rows of states."""
    grid = observable(model)
    fields = fields_of(table, grid, named=traits_of(model).grid is not None)
    (clock, times, cycles, status, count), spans = _placed(table, grid, fields, timing)
    converter = Converter(table)
    places = places_of(table, grid, fields, converter)
    derived = traits_of(model).derived
    samples = {} if members is None else {n: Sample(grid, derived, members, n) for n in grid.fields}
    values, errors = converter.values_and_errors(grid, fields, samples)
    stencil = stencils(grid, fields, places.coordinates)
    reasons = [
        (np.isnan(values) | np.isnan(places.coordinates).any(axis=1), Status.MISSING),
        (status != Status.ASSIMILATED, status),
        (fields < 0, Status.UNKNOWN_VARIABLE),
        (np.asarray(table.get("flagged", False)), Status.FLAGGED),
        (stencil.outside, Status.OUTSIDE_GRID),
        (stencil.on_land, Status.ON_LAND),
    ]
    status = np.select(*map(list, zip(*reasons, strict=True))).astype(np.int8)
    usable = status == Status.ASSIMILATED
    refuse(table["value"], usable & np.isnan(errors), "has no error. Give a column, or error.")

    # One order for all ways to write the same table, for the perturbations are drawn in it.
    spots = places.coordinates.copy()
    spots[:, grid.east] %= 360
    where = [np.where(usable, cycles, count) * len(grid.fields) + fields.clip(0), *spots.round(9).T]
    what = [calendars.sortable(times), values, errors]
    if spans:
        what += [np.nan_to_num(each, nan=-1) for each in (spans.begins, spans.ends * spans.means)]
    if "station" in table:
        stations = table["station"].cat
        what.append(np.argsort(np.argsort(stations.categories.str.casefold()))[stations.codes])
    held = _held(table, withheld, continuing=bool(timing.done))
    order, repeats = _sorted(where, what, held)
    status[repeats[usable[repeats]]] = Status.DUPLICATED
    usable = status == Status.ASSIMILATED
    status[usable & held] = Status.WITHHELD
    if table.attrs.get("average"):
        plain = usable & ~held & (circles_of(grid)[fields] == 0)  # directions have no plain mean
        if spans:
            plain &= ~spans.means
        values, errors = values.copy(), errors.copy()
        status[merge_by_cell(order[plain[order]], cycles, stencil, values, errors)] = (
            Status.AVERAGED
        )
        usable = status <= Status.WITHHELD

    return Match(
        table=table,
        grid=grid,
        clock=clock,
        count=count,
        times=times,
        cycles=cycles,
        fields=fields,
        places=places,
        values=values,
        errors=errors,
        stencil=stencil,
        status=status,
        order=order[np.argsort(~usable[order], kind="stable")],
        spans=spans,
        converter=converter,
    )


def _placed(
    table: pd.DataFrame, grid: Grid, fields: Array, timing: Timing
) -> tuple[Placed, Spans | None]:
    """A mean over time goes to the last of its cycles."""
    given = as_times(table, "time", timing.dated, calendars.calendar_of(timing.first_date))
    clock = timing.clock_for(given)
    spans = spans_of(table, given, grid, fields, clock)
    if spans is None:
        return timing.place(given), None
    if timing.start is None and timing.date is None and not timing.done:
        early = min(0, int(np.nanmin(spans.first)))  # the start is ours to choose
        clock = replace(clock, offset=clock.offset - early)
        spans = Spans(spans.begins - early, spans.ends - early)
    times = clock.read(given)
    last = times.to_numpy(copy=True)
    last[spans.means] = clock.times(spans.last[spans.means].astype(int))
    placed = timing._replace(clock=clock).place(pd.Series(last, times.index, last.dtype, "time"))
    placed.status[spans.first < 0] = Status.OUTSIDE_RUN
    spans.begins[spans.first == spans.last] = np.nan  # it is centred on its one cycle
    return placed._replace(times=times), spans if spans.means.any() else None


def _sorted(where: list[Array], what: list[Array], first: Array) -> tuple[Array, Array]:
    """The rows in the order of all keys, and those that repeat another, rather than a ``first``."""

    def same(keys: list[Array], rows: Array) -> Array:
        ordered = (key[rows] for key in keys)
        return np.asarray(np.logical_and.reduce([key[1:] == key[:-1] for key in ordered]))

    order = np.lexsort(where[::-1])
    ties = same(where, order)
    tied = np.append(ties, False) | np.append(False, ties)  # few, so only they meet all keys
    rows = order[tied]
    rows = rows[np.lexsort([key[rows] for key in (*where, *what, ~first)][::-1])]
    order[tied] = rows
    return order, rows[1:][same([*where, *what], rows)]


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
