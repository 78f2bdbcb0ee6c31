"""Which rows are means over time, and over which cycles. Other statistics are refused.

Cycle k stands for the time from k - ½ to k + ½, as it does for every observation. So a mean weighs
each cycle by its share of that: the trapezoidal rule, where the mean's ends lie on cycles.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from mfenkf import units
from mfenkf.arrays import Array
from mfenkf.models.grid import Grid
from mfenkf.observations.clock import Clock
from mfenkf.tables import calendars
from mfenkf.tables.cell_methods import parse
from mfenkf.tables.spellings import PERIOD, column_name, printable, refuse

AS_A_POINT = "To take the values as those of one time and point, set mean_over to 0."
_IN_A_CYCLE = 1.001


class Spans(NamedTuple):
    """For each row, where its mean ``begins`` and ``ends``, in cycles. NaN for an instant."""

    begins: Array
    ends: Array

    @property
    def means(self) -> Array:
        return ~np.isnan(self.begins)

    @property
    def first(self) -> Array:
        return np.floor(self.begins + 0.5)

    @property
    def last(self) -> Array:
        return np.ceil(self.ends - 0.5)

    def of(self, rows: Array | slice) -> "Spans":
        return Spans(self.begins[rows], self.ends[rows])


def spans_of(
    table: pd.DataFrame, times: pd.Series, grid: Grid, fields: Array, clock: Clock
) -> Spans | None:
    """None if every row is of an instant. A statistic within one cycle counts as one."""
    if "cell_methods" not in table and PERIOD[0] not in table:
        return None
    spans = _stated_spans(table, clock)
    words = table.get("cell_methods", pd.Series("", table.index)).astype(object).fillna("")
    codes, distinct = pd.factorize(words)
    given = table["value"].notna().to_numpy()
    for index, name in enumerate(grid.fields):
        ours = parse(grid.template[name].attrs.get("cell_methods", ""))
        for code in np.unique(codes[fields == index]):
            rows = (fields == index) & (codes == code)
            theirs = parse(distinct[code])
            method = theirs.pop("time", "" if distinct[code] else "mean")
            if given[rows].any():
                _check_in_space(name, theirs, ours, grid)
            lengths = spans.ends - spans.begins
            unbounded = rows & given & np.isnan(lengths)
            if distinct[code] and method and method != ours.get("time") and unbounded.any():
                _check_unbounded(name, method, clock.positions(clock.read(times[unbounded])))
            if method == ours.get("time"):  # the field is that of the cycle which it ends
                instants = ~(lengths > _IN_A_CYCLE)
                spans.begins[rows] += 0.5
                spans.ends[rows] += 0.5
            else:
                instants = ~(lengths >= 1) if method == "mean" else np.isnan(lengths)
            if method not in ("", "mean") and (rows & given & ~instants).any():
                raise _other_statistic(name, f"time: {method}")
            spans.begins[rows & (instants | (method != "mean"))] = np.nan
        if (
            units.is_direction(grid.template[name].attrs, name)
            and (spans.first < spans.last)[fields == index].any()
        ):
            raise ValueError(
                f"{name} is a direction, whose mean over time is not computed. Observe the means "
                f"of a vector's components. {AS_A_POINT}"
            )
    spans.begins[fields < 0] = np.nan
    return spans if spans.means.any() else None


def _stated_spans(table: pd.DataFrame, clock: Clock) -> Spans:
    if not any(name in table for name in PERIOD):
        return Spans(*np.full((2, len(table)), np.nan))
    if not all(name in table for name in PERIOD):
        raise ValueError(f"a mean over time needs both columns, {' and '.join(PERIOD)}")
    ends = [clock.read(as_times(table, name, clock.dated, clock.calendar)) for name in PERIOD]
    refuse(table[PERIOD[0]], ends[0].isna() != ends[1].isna(), f"does not go with its {PERIOD[1]}")
    known = ends[0].notna().to_numpy()
    positions = np.full((2, len(table)), np.nan)
    if known.any():
        positions[:, known] = [clock.positions(each[known].to_numpy()) for each in ends]
    return Spans(positions.min(axis=0), positions.max(axis=0))


def as_times(table: pd.DataFrame, name: str, dated: bool, calendar: str) -> pd.Series:
    """Numbers in such a unit as "days since 2030-01-01" are dates, if the clock has dates."""
    times = table[name]
    if times.dtype.kind != "f" or "time_unit" not in table or not dated:
        return times
    stated = table["time_unit"].unique()
    if len(stated) > 1:
        raise ValueError(f"time is in several units: {stated[0]} and {stated[1]}")
    if " since " not in stated[0]:
        return times
    return calendars.from_numbers(times, stated[0], table.attrs.get("calendar") or calendar)


def _check_in_space(name: str, theirs: dict[str, str], ours: dict[str, str], grid: Grid) -> None:
    """A sum or mean along an axis that the model's field lacks is that field, as a total is."""
    along = {column_name(each) for each in grid.along(name) if grid.ticks(each).size > 1}
    for axis, method in theirs.items():
        total = method in ("sum", "mean") and axis not in (*along, "area")
        if method != ours.get(axis) and not total:
            raise _other_statistic(name, f"{axis}: {method}")


def _check_unbounded(name: str, method: str, positions: Array) -> None:
    """Means that follow each other within a cycle are no longer than one."""
    if method != "mean":
        raise _other_statistic(name, f"time: {method}")
    unknown = f'{name} has the cell_methods "time: mean", but its times have no bounds'
    cure = f'Give them bounds, or set mean_over, as to "1 day". {AS_A_POINT}'
    steps = np.diff(np.unique(positions))
    if not steps.size or steps.min() > _IN_A_CYCLE:
        raise ValueError(printable(f"{unknown}. {cure}"))
    warnings.warn(printable(f"{unknown}, so each is compared with one cycle. {cure}"), stacklevel=2)


def _other_statistic(name: str, entry: str) -> ValueError:
    message = (
        f'{name} has the cell_methods "{entry:.80}", and only means over time are computed. '
        "If the model's field, or a derived one, is that statistic, give it the same cell_methods. "
    )
    return ValueError(printable(message + AS_A_POINT))
