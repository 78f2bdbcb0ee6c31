"""Observations as an array (cycles, m), with one `Observer` for all cycles."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf import units
from mfenkf.arrays import Array, as_floats
from mfenkf.decoding import decoded
from mfenkf.models.grid import Grid
from mfenkf.observations.clock import Clock
from mfenkf.observations.directions import Angular, circles_of
from mfenkf.observations.labels import (
    aligned,
    as_times,
    counts_tell_time,
    held,
    storable,
    time_first,
    warn_if_uneven,
)
from mfenkf.observations.observer import Observer
from mfenkf.observations.plausibility import Sample, checked
from mfenkf.observations.schedule import Schedule, Status, Timing
from mfenkf.tables import calendars, dates
from mfenkf.tables.cell_methods import parse
from mfenkf.tables.columns import from_attributes, unit_in_brackets
from mfenkf.tables.roles import is_companion
from mfenkf.tables.spellings import printable


@dataclass(kw_only=True)
class ArraySchedule(Schedule):
    """``probe`` is H of the first members, which tells one operator from another.

    ``circles`` has the full circle of each column that is a direction, and else 0.
    """

    fixed: Observer
    probe: Array
    circles: Array

    def rows(self, first: int, last: int) -> slice:
        return slice(first, last)

    def observer(self, cycle: int) -> Observer:
        fixed = self.fixed
        if not self.circles.any():
            return fixed
        count = len(self.circles)
        picks = np.full(count, fixed.observes_all or fixed.indices is not None)
        operator = Angular(
            fixed.observe, np.ones((count, 1)), self.values[cycle], self.circles, picks
        )
        places = fixed.places(count) if fixed.observes_all else fixed.locations
        return Observer(operator, fixed.covariance, locations=places, radius=fixed.radius)

    def inputs(self, cycle: int) -> list[Array]:
        fixed = self.fixed
        once = [self.probe, fixed.covariance, fixed.locations, fixed.radii] if cycle == 0 else []
        return [*super().inputs(cycle), *(each for each in once if each is not None)]


def schedule_series(
    observations: Any,
    observer: Observer,
    states: Array,
    timing: Timing,
    withheld: Any = None,
    grid: Grid | None = None,
) -> ArraySchedule:
    """``states`` are members, on which the observer is tried. ``grid`` has the model's units."""
    if isinstance(observations, xr.DataArray):
        _warn_of_flags(observations)
        observations = _with_dates(observations) if timing.dated else observations
    values, time, labels, columns = _unlabelled(observations, observer.count(states))
    observer = aligned(observer, columns)
    conversions: list[str] = []
    circles = np.zeros(values.shape[1])
    labelled = isinstance(observations, xr.DataArray)
    if labelled and units.is_direction(observations.attrs, str(observations.name)):
        circles += units.full_circle(observations.attrs)
    if grid and (fields := _picked_fields(observer, grid)) is not None:
        circles = np.maximum(circles, circles_of(grid)[fields])
        for stated, which in _stated_units(observations):
            described = np.full(len(fields), -1)
            described[which] = fields[which]
            values = _in_model_units(values, stated, described, grid, states, conversions)
    if columns is None:
        columns = pd.RangeIndex(values.shape[1])
    status = np.where(np.isnan(values), np.int8(Status.MISSING), np.int8(Status.ASSIMILATED))
    if withheld is not None:
        status[held(withheld, columns, values.shape) & ~np.isnan(values)] = Status.WITHHELD

    times, counts = _row_labels(observations, labels, time)
    if counts is not None and timing.stated and counts_tell_time(counts, timing):
        times = counts
    elif counts is not None:
        warn_if_uneven(counts)
    clock, unplaced = None, 0
    if timing.stated:
        values, status, clock, unplaced = _by_the_clock(values, status, times, timing)
        time, labels = "time", {"time": clock.times(timing.done + 1 + np.arange(len(values)))}
    else:
        if times is not None:
            warn_if_uneven(times, as_times(timing.labels))
        labels = {time: timing.done + 1 + np.arange(len(values)), **labels}
    across = "column" if "observation" in labels else "observation"
    names = columns.to_numpy() if columns.dtype.kind in "iuf" else np.array(list(map(str, columns)))
    return ArraySchedule(
        cycles=len(values),
        values=values,
        variances=np.broadcast_to(observer.variances, values.shape),
        status=status,
        groups=np.broadcast_to(np.arange(len(columns)), values.shape),
        group=across,
        dims=(time, across),
        time=time,
        coords={**labels, across: names},
        fixed=observer,
        probe=np.asarray(observer.observe(states), np.float32),
        circles=circles,
        conversions=list(dict.fromkeys(conversions)),
        clock=clock,
        unplaced=unplaced,
    )


def _with_dates(observations: xr.DataArray) -> xr.DataArray:
    """Its times may still be such numbers as hours since a date."""
    counted = {
        name: each.variable
        for name, each in observations.coords.items()
        if " since " in str(each.attrs.get("units"))
    }
    return observations.assign_coords(decoded(xr.Dataset(coords=counted)).coords)


def _warn_of_flags(observations: xr.DataArray) -> None:
    for name, each in observations.coords.items():
        if from_attributes(name, None, each.attrs).role == "flag" or is_companion(name, ()):
            message = (
                f"the flag {name} is not applied to an array. Mask its values, or give a table."
            )
            warnings.warn(message, stacklevel=5)


def _stated_units(observations: Any) -> Iterator[tuple[Mapping[str, Any], Any]]:
    """CF attributes, and the columns that they are of: all, or one with a header like "t (K)"."""
    if isinstance(observations, xr.DataArray):
        yield observations.attrs, slice(None)
    elif hasattr(observations, "ncattrs"):
        yield {key: observations.getncattr(key) for key in observations.ncattrs()}, slice(None)
    elif isinstance(observations, pd.DataFrame | pd.Series):
        for place, header in enumerate(pd.DataFrame(observations).columns):
            unit = unit_in_brackets(header) if isinstance(header, str) else ""
            if unit and units.is_understood(unit):
                yield {"units": unit}, place


def _picked_fields(observer: Observer, grid: Grid) -> Array | None:
    """The field of each column, where H only picks variables."""
    entries = np.arange(grid.size) if observer.observes_all else observer.indices
    if entries is None:
        return None
    stops = [field.entries.stop for field in grid.fields.values()]
    return np.searchsorted(stops, entries % grid.size, "right")


def _in_model_units(
    values: Array, stated: Any, fields: Array, grid: Grid, states: Array, notes: list[str]
) -> Array:
    """``fields`` has the index of each column's field, or -1 if ``stated`` is not of that column.

    Another scale is refused, for the covariance may be in either unit.
    """
    for index, name in enumerate(grid.fields):
        ours = fields == index
        if not ours.any():
            continue
        wanted = grid.template[name].attrs
        _refuse_statistics(name, stated, wanted)
        conversion = units.field_conversion(name, stated, wanted)
        if abs(conversion.scale) != 1:
            raise ValueError(
                f"observations is in {stated['units']}, but the model has {name} in "
                f"{wanted['units']}. Convert the values and the covariance, or give a table."
            )
        if conversion.changes and not np.isnan(values[:, ours]).all():
            sample = Sample(grid, None, states, name)
            usual = float(np.nanmedian(values[:, ours]))
            conversion = checked(name, conversion, stated, wanted, sample, usual, np.nan)
        if conversion.changes:
            values = np.where(ours, conversion.values(values), values)
            notes.append(
                units.described(name, conversion, stated.get("units"), wanted.get("units"))
            )
    return values


def _refuse_statistics(name: str, stated: Any, wanted: Any) -> None:
    """An array has no bounds by which a mean could be computed."""
    theirs, ours = (parse(each.get("cell_methods", "")).get("time") for each in (stated, wanted))
    if theirs not in (None, ours):
        message = (
            f'observations has the cell_methods "time: {theirs:.80}", but each row of an array is '
            f"compared with {name} at one instant. Give a table, or else drop that attribute."
        )
        raise ValueError(printable(message))


def _unlabelled(
    observations: Any, count: int
) -> tuple[Array, str, dict[Any, Any], pd.Index | None]:
    """The values, the name of their time axis, the coordinates along it, and the columns."""
    if isinstance(observations, xr.Dataset):
        raise ValueError("observations must be one DataArray: pick a variable of the Dataset")
    time, labels, columns = "cycle", {}, None
    if isinstance(observations, xr.DataArray) and observations.ndim:
        observations = time_first(observations)
        time = str(observations.dims[0])
        labels = {k: v.variable for k, v in observations.coords.items() if v.dims == (time,)}
        columns = observations.indexes.get(observations.dims[-1]) if observations.ndim > 1 else None
        observations = decoded(xr.Dataset({"observations": observations.variable}), times=False)[
            "observations"
        ]
    elif isinstance(observations, pd.DataFrame | pd.Series):
        index, columns = observations.index, getattr(observations, "columns", None)
        if index.nlevels == 1 and (
            index.dtype.kind not in "iu" or index.name not in (None, "cycle")
        ):
            labels = {"time": xr.Variable(time, storable(index))}
        observations = observations.where(observations.notna(), np.nan).to_numpy(na_value=np.nan)
    values = as_floats("observations", observations)
    if values.ndim == 1 and count == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] != count or not len(values) or time == "x":
        raise ValueError(
            f"observations must have shape (cycles, {count}), as the observer gives {count} "
            f"values, with time as the first axis; they have shape {values.shape}"
        )
    if np.isinf(values).any():
        raise ValueError("observations holds infinite values: mark a missing value with NaN")
    return values, time, labels, columns


def _row_labels(observations: Any, labels: dict[Any, Any], time: str) -> tuple[Any, Any]:
    """The rows' times, or else their counts: of cycles, or of the rows before a ``dropna``."""
    if time != "cycle" or "time" in labels:
        return as_times(labels.get(time if time in labels and time != "cycle" else "time")), None
    index = labels.get("cycle")
    if isinstance(observations, pd.DataFrame | pd.Series):
        index = observations.index
        if index.nlevels > 1 or (isinstance(index, pd.RangeIndex) and index.step == 1):
            return None, None
    counted = index is not None and index.dtype.kind in "iu"
    return (None, as_times(index)) if counted else (as_times(index), None)


def _by_the_clock(
    values: Array, status: Array, times: pd.Series | None, timing: Timing
) -> tuple[Array, Array, Clock, Any]:
    """Move each row to its cycle, and leave gaps between them. Count the rows that have none."""
    if times is None:
        clock = timing.clock_for(None)
        times = pd.Series(clock.times(timing.done + 1 + np.arange(len(values))), name="time")
        timing = timing._replace(clock=clock)
    clock, times, cycles, fate, count = timing.place(dates.times(times))
    inside = np.flatnonzero(fate == Status.ASSIMILATED)
    if not inside.size:
        raise ValueError(
            f"no observation can be used: the first is at {calendars.shown(times.iloc[0])}, and "
            "none lies in the run. Check start, end, interval and window."
        )
    _, first, which = np.unique(cycles[inside], return_index=True, return_inverse=True)
    kept = inside[first]
    for row, twin in zip(inside, kept[which], strict=True):
        if row != twin:
            if not np.array_equal(values[row], values[twin], equal_nan=True):
                both = f"{calendars.shown(times[twin])} and {calendars.shown(times[row])}"
                raise ValueError(
                    f"observations has rows {twin} and {row} ({both}) in one cycle. Narrow the "
                    "window, or give them as a table."
                )
            fate[row] = Status.DUPLICATED
    unplaced = np.bincount(fate[fate != 0], minlength=len(Status)) * values.shape[1]
    spaced = np.full((count, values.shape[1]), np.nan)
    marks = np.full(spaced.shape, Status.NONE, np.int8)
    spaced[cycles[kept]], marks[cycles[kept]] = values[kept], status[kept]
    return spaced, marks, clock, unplaced
