"""Observations as an array (cycles, m), with one `Observer` for all cycles."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array, as_floats
from mfenkf.observations import spellings
from mfenkf.observations.clock import Clock
from mfenkf.observations.conventions import decoded
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Status, Timing, chosen


@dataclass(kw_only=True)
class Series(Schedule):
    """``probe`` is H of the first members, which tells one operator from another."""

    fixed: Observer
    probe: Array

    def rows(self, first: int, last: int) -> slice:
        return slice(first, last)

    def observer(self, cycle: int) -> Observer:
        return self.fixed

    def inputs(self, cycle: int) -> list[Array]:
        once = [self.probe, self.fixed.covariance, self.fixed.locations] if cycle == 0 else []
        return [*super().inputs(cycle), *(each for each in once if each is not None)]


def schedule_series(
    observations: Any, observer: Observer, states: Array, timing: Timing, withheld: Any = None
) -> Series:
    values, time, labels, columns = _unlabelled(observations, observer.count(states))
    observer = _aligned(observer, columns)
    if columns is None:
        columns = pd.RangeIndex(values.shape[1])
    status = np.where(np.isnan(values), np.int8(Status.MISSING), np.int8(Status.ASSIMILATED))
    if withheld is not None:
        status[_held(withheld, columns, values.shape) & ~np.isnan(values)] = Status.WITHHELD

    times, clock, unplaced = _times(labels.get(time, labels.get("time"))), None, 0
    if timing.stated:
        values, status, clock, unplaced = _by_the_clock(values, status, times, timing)
        time, labels = "time", {"time": clock.times(timing.done + 1 + np.arange(len(values)))}
    else:
        if times is not None:
            _warn_if_uneven(times, _times(timing.labels))
        elif isinstance(observations, pd.DataFrame | pd.Series):  # numbers of rows, after a dropna
            _warn_if_uneven(_times(observations.index))
        labels = {time: timing.done + 1 + np.arange(len(values)), **labels}
    across = "column" if "observation" in labels else "observation"
    names = columns.to_numpy() if columns.dtype.kind in "iuf" else np.array(list(map(str, columns)))
    return Series(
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
        clock=clock,
        unplaced=unplaced,
    )


def _unlabelled(
    observations: Any, count: int
) -> tuple[Array, str, dict[Any, Any], pd.Index | None]:
    """The values, the name of their time axis, the coordinates along it, and the columns."""
    if isinstance(observations, xr.Dataset):
        raise ValueError("observations must be one DataArray: pick a variable of the Dataset")
    time, labels, columns = "cycle", {}, None
    if isinstance(observations, xr.DataArray) and observations.ndim:
        named = [name for name in ("time", "cycle") if name in observations.dims]
        time = str([*named, *observations.dims][0])
        observations = observations.transpose(time, ...)
        labels = {k: v.variable for k, v in observations.coords.items() if v.dims == (time,)}
        columns = observations.indexes.get(observations.dims[-1]) if observations.ndim > 1 else None
        observations = decoded(xr.Dataset({"y": observations.variable}), times=False)["y"]
    elif isinstance(observations, pd.DataFrame | pd.Series):
        index, columns = observations.index, getattr(observations, "columns", None)
        if index.nlevels == 1 and (
            index.dtype.kind not in "iu" or index.name not in (None, "cycle")
        ):
            labels = {"time": xr.Variable(time, _storable(index))}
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


def _times(labels: Any) -> Any:
    """The labels as a Series, if there are any; as dates or numbers, if they spell such."""
    if labels is None:
        return None
    index = labels if isinstance(labels, pd.Index) else labels.to_index()
    kept = index.to_flat_index() if index.inferred_type != "string" else _storable(index)
    return pd.Series(kept, name="time")


def _storable(index: pd.Index) -> Array:
    if index.dtype.kind in "iufm":
        return np.asarray(index)
    try:
        return np.asarray(spellings.times(index.to_series()))
    except ValueError:
        return np.array(list(map(str, index)))


def _aligned(observer: Observer, columns: pd.Index | None) -> Observer:
    """Put those parts of the observer that have labels into the order of the columns."""
    if columns is None or not columns.is_unique:
        return observer
    parts, moved = list(observer.arguments), False
    for place, name in enumerate(("operator", "covariance", "locations")):
        part = parts[place]
        if isinstance(part, xr.DataArray) and part.ndim in (1, 2):
            part = part.to_pandas()
        if not isinstance(part, pd.Series | pd.DataFrame):
            continue
        axes = part.axes if name == "covariance" else part.axes[:1]
        if all(axis.equals(columns) or isinstance(axis, pd.RangeIndex) for axis in axes):
            continue
        if all(set(axis) == set(columns) for axis in axes):
            parts[place], moved = (
                part.loc[(columns,) * len(axes) if len(axes) > 1 else columns],
                True,
            )
        elif not isinstance(columns, pd.RangeIndex):
            message = f"{name} has other labels than the observations, so it is read by position"
            warnings.warn(message, stacklevel=4)
    return Observer(parts[0], parts[1], locations=parts[2]) if moved else observer


def _held(withheld: Any, columns: pd.Index, shape: tuple[int, ...]) -> Array:
    if np.asarray(withheld).dtype != bool:
        return chosen(withheld, columns, "columns of observations")
    if np.shape(withheld) not in (shape, shape[1:]):
        raise ValueError(
            f"withheld must have shape {shape} or {shape[1:]}, not {np.shape(withheld)}"
        )
    if isinstance(withheld, pd.Series) and set(withheld.index) == set(columns):
        withheld = withheld.loc[columns]
    return np.asarray(withheld)


def _by_the_clock(
    values: Array, status: Array, times: pd.Series | None, timing: Timing
) -> tuple[Array, Array, Clock, Any]:
    """Move each row to its cycle, and leave gaps between them. Count the rows that have none."""
    if times is None:
        clock = timing.clock_for(None)
        times = pd.Series(clock.times(timing.done + 1 + np.arange(len(values))), name="time")
        timing = timing._replace(clock=clock)
    times = spellings.times(times)
    clock, cycles, fate, count = timing.place(times)
    inside = np.flatnonzero(fate == Status.ASSIMILATED)
    _, first, which = np.unique(cycles[inside], return_index=True, return_inverse=True)
    kept = inside[first]
    for row, twin in zip(inside, kept[which], strict=True):
        if row != twin:
            if not np.array_equal(values[row], values[twin], equal_nan=True):
                raise ValueError(
                    f"observations has rows {twin} and {row} ({times[twin]} and {times[row]}) in "
                    "one cycle. Narrow the window, or give them as a table."
                )
            fate[row] = Status.DUPLICATED
    unplaced = np.bincount(fate[fate != 0], minlength=len(Status)) * values.shape[1]
    spaced = np.full((count, values.shape[1]), np.nan)
    marks = np.full(spaced.shape, Status.NONE, np.int8)
    spaced[cycles[kept]], marks[cycles[kept]] = values[kept], status[kept]
    return spaced, marks, clock, unplaced


def _warn_if_uneven(times: pd.Series, earlier: pd.Series | None = None) -> None:
    """Without an interval, each row is taken for one cycle. Say so where the labels deny it."""
    if earlier is not None:
        times = pd.concat([earlier.set_axis(range(-len(earlier), 0)), times])
    try:
        steps = times.diff().iloc[1:].infer_objects()
        if dated := steps.dtype.kind == "m":
            steps = steps.dt.total_seconds() / 86400
        steps = steps.astype(float)
    except (TypeError, ValueError, NotImplementedError):  # labels that are no times
        return
    usual = steps.abs().quantile(0.5, interpolation="lower")
    slack = 3.1 if dated and usual >= 28 else 0.05 * usual  # calendar months are even
    if (odd := ~((steps - usual).abs() <= slack) | (steps <= 0)).any():
        row = odd.idxmax()
        warnings.warn(
            f"row {row} of observations, at {times[row]}, is not one even step after "
            f"{times[row - 1]}, but is taken as the next cycle. Give interval to match the rows "
            "to cycles by their times.",
            stacklevel=4,
        )
