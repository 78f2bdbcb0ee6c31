"""What the labels of an array of observations say about its rows and its columns."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Timing, chosen
from mfenkf.tables import dates


def as_times(labels: Any) -> Any:
    """The labels as a Series, if there are any; as dates or numbers, if they spell such."""
    if labels is None:
        return None
    index = labels if isinstance(labels, pd.Index) else labels.to_index()
    kept = index.to_flat_index() if index.inferred_type != "string" else storable(index)
    return pd.Series(kept, name="time")


def storable(index: pd.Index) -> Array:
    if index.dtype.kind in "iufm":
        return np.asarray(index)
    try:
        return np.asarray(dates.times(index.to_series()))
    except ValueError:
        return np.array(list(map(str, index)))


def counts_tell_time(counts: pd.Series, timing: Timing) -> bool:
    """Whole numbers that are not called times may only count the rows, unless they fit a clock."""
    clock = timing.clock_for(None)
    if clock.unit != "number" or (len(counts) > 1 and clock.step not in np.abs(np.diff(counts))):
        return False
    follow = timing.clock is not None and counts.min() > clock.times(timing.done)
    return bool(timing.interval is not None or follow)


def warn_if_uneven(times: pd.Series, earlier: pd.Series | None = None) -> None:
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
            f"{times[row - 1]}, but is taken as the next cycle. To match the rows to cycles, "
            "label them by a coordinate or an index named time, and give interval.",
            stacklevel=5,
        )


def aligned(observer: Observer, columns: pd.Index | None) -> Observer:
    """Put those parts of the observer that have labels into the order of the columns."""
    if columns is None or not columns.is_unique:
        return observer
    parts, moved = [*observer.arguments, observer.radius], False
    for place, name in enumerate(("operator", "covariance", "locations", "radius")):
        part = parts[place]
        if isinstance(part, xr.DataArray) and part.ndim in (1, 2):
            part = part.to_pandas()
        if not isinstance(part, pd.Series | pd.DataFrame):
            continue
        axes = part.axes if name == "covariance" else part.axes[:1]
        if all(axis.equals(columns) or isinstance(axis, pd.RangeIndex) for axis in axes):
            continue
        if all(set(axis) == set(columns) for axis in axes):
            parts[place] = part.loc[columns, columns] if len(axes) > 1 else part.loc[columns]
            moved = True
        elif not isinstance(columns, pd.RangeIndex):
            message = f"{name} has other labels than the observations, so it is read by position"
            warnings.warn(message, stacklevel=5)
    if not moved:
        return observer
    return Observer(parts[0], parts[1], locations=parts[2], radius=parts[3])


def held(withheld: Any, columns: pd.Index, shape: tuple[int, ...]) -> Array:
    """A mask of the values or of the columns, from one with or without labels, or from names."""
    if np.asarray(withheld).dtype != bool:
        return chosen(withheld, columns, "columns of observations")
    if isinstance(withheld, xr.DataArray) and withheld.ndim in (1, 2):
        withheld = time_first(withheld).to_pandas()
    if np.shape(withheld) not in (shape, shape[1:]):
        raise ValueError(
            f"withheld must have shape {shape} or {shape[1:]}, not {np.shape(withheld)}"
        )
    labels = withheld.axes[-1] if isinstance(withheld, pd.Series | pd.DataFrame) else columns
    if columns.is_unique and not isinstance(labels, pd.RangeIndex) and set(labels) == set(columns):
        return np.asarray(withheld)[..., labels.get_indexer(columns)]
    return np.asarray(withheld)


def time_first(array: xr.DataArray) -> xr.DataArray:
    """The time axis is the one named "time" or "cycle", or else the first."""
    named = [name for name in ("time", "cycle") if name in array.dims]
    return array.transpose(*named[:1], ...)
