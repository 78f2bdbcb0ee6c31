"""A long table of observations as the schedule of a run."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from mfenkf.arrays import Array
from mfenkf.models.derived import DerivedFields
from mfenkf.models.traits import traits_of
from mfenkf.observations.directions import Angular, circles_of
from mfenkf.observations.doubts import warn_of_doubts
from mfenkf.observations.matching import Match, match
from mfenkf.observations.meanings import AS_A_POINT
from mfenkf.observations.observer import Observer
from mfenkf.observations.places import locations
from mfenkf.observations.schedule import Schedule, Status, Timing


@dataclass(kw_only=True)
class TableSchedule(Schedule):
    """The rows that take part come first, cycle by cycle.

    H is Σ weights · fields[indices], over the ``size`` entries of the state and its ``derived``
    fields. ``circles`` has the full circle of each field that is a direction, and else 0.
    """

    edges: Array
    indices: Array
    weights: Array
    locations: Array
    size: int
    circles: Array
    derived: DerivedFields | None = None
    _last: tuple[list[Array], Observer] | None = None

    def rows(self, first: int, last: int) -> slice:
        return slice(self.edges[first], self.edges[last])

    def observer(self, cycle: int) -> Observer | None:
        rows = self.rows(cycle, cycle + 1)
        parts = [
            each[rows] for each in (self.indices, self.weights, self.variances, self.locations)
        ]
        indices, _, variances, places = parts
        if not len(indices):
            return None
        if self.circles.any():  # H depends on the values
            parts.append(self.values[rows])
        if not (self._last and all(map(_same, parts, self._last[0]))):
            self._last = parts, Observer(self._operator(rows), variances, locations=places)
        return self._last[1]

    def _operator(self, rows: slice) -> Any:
        indices = self.indices[rows]
        weights = self.weights[rows]
        circles = self.circles[self.groups[rows]]
        if not circles.any():
            return self.weighing(indices, weights)
        nearest = np.take_along_axis(indices, weights.argmax(axis=1)[:, None], axis=1)
        corners = np.where(weights == 0, nearest, indices).reshape(-1, 1)
        picking = Observer(self.weighing(corners, np.ones(corners.shape)))
        of_state = nearest[:, 0] < (self.derived.state_grid.size if self.derived else self.size)
        return Angular(picking.observe, weights, self.values[rows], circles, of_state)

    def weighing(self, indices: Array, weights: Array) -> Any:
        """Σ weights · fields[indices] along each row, as a matrix or a function of states."""
        starts = np.arange(0, indices.size + 1, indices.shape[1])
        shape = len(indices), self.size
        matrix = csr_array((weights.flatten(), indices.flatten(), starts), shape=shape)
        return self.derived.operator(matrix) if self.derived else matrix

    def inputs(self, cycle: int) -> list[Array]:
        rows = self.rows(cycle, cycle + 1)
        return [*super().inputs(cycle), self.indices[rows], self.weights[rows]]


def _same(first: Array, second: Array) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def schedule_table(
    table: pd.DataFrame,
    model: Any,
    timing: Timing,
    withheld: Any = None,
    members: Array | None = None,
) -> TableSchedule:
    """``table`` is from `read_for`. A run that could use none of its rows is refused."""
    matched = match(table, model, timing, withheld, members)
    if matched.spans:
        raise ValueError(f"observations has means over several cycles. {AS_A_POINT}")
    warn_of_doubts(matched)
    if refusal := matched.refusal:
        if not is_a_gap(matched, timing):
            raise ValueError(refusal)
        warnings.warn(refusal, stacklevel=5)
    grid = matched.grid
    order = matched.order
    used = order[: matched.usable.sum()]
    indices = matched.stencil.indices[used]
    weights = matched.stencil.weights[used]
    places = matched.places.coordinates[used]
    return TableSchedule(
        cycles=matched.count,
        values=matched.values[order],
        variances=matched.errors[order] ** 2,
        status=matched.status[order],
        groups=np.maximum(matched.fields, 0)[order],
        group="field",
        dims=("observation",),
        time="time",
        coords={
            "time": matched.clock.times(timing.done + 1 + np.arange(matched.count)),
            "field": list(grid.fields),
            **_repeated_rows(matched, timing.done),
        },
        clock=matched.clock,
        edges=np.searchsorted(matched.cycles[used], np.arange(matched.count + 1)),
        indices=indices,
        weights=weights,
        locations=locations(model, matched.fields[used], places, indices, weights),
        size=grid.size,
        circles=circles_of(grid),
        conversions=matched.converter.notes,
        derived=traits_of(model).derived,
    )


def is_a_gap(matched: Match, timing: Timing) -> bool:
    """Whether rows without a good value are meant: in a later part, or to forecast to an end."""
    empty = np.isin(matched.status, [Status.MISSING, Status.FLAGGED]).all()
    if timing.done:
        return bool(empty)
    return timing.end is not None and bool(matched.table["value"].isna().all())


def _repeated_rows(matched: Match, done: int) -> dict[str, tuple[str, Array]]:
    """The coordinates of a result that say what each observation was."""
    table = matched.table
    about = {
        "row": _storable(table.index),
        "time": matched.times.to_numpy(),
        "value": matched.values,
        "error": matched.errors,
        "cycle": np.where(matched.usable, done + 1 + matched.cycles, 0),
    }
    about |= dict(zip(matched.grid.axes, matched.places.coordinates.T, strict=True))
    about |= {name: np.asarray(table[name]) for name in ("variable", "station") if name in table}
    return {
        f"observation_{name}": ("observation", values[matched.order])
        for name, values in about.items()
    }


def _storable(index: pd.Index) -> Array:
    labels = np.asarray(index)
    return labels if labels.dtype != object else np.array(list(map(str, labels)))
