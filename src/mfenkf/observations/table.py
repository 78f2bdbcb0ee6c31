"""A long table of observations as the schedule of a run."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.models.traits import traits_of
from mfenkf.observations.directions import Angular, circles_of
from mfenkf.observations.doubts import warn_of_doubts
from mfenkf.observations.fields import Fields, used_corners
from mfenkf.observations.matching import Match, match
from mfenkf.observations.means import Means
from mfenkf.observations.observer import Observer
from mfenkf.observations.places import locations
from mfenkf.observations.schedule import Schedule, Status, Timing


@dataclass(kw_only=True)
class TableSchedule(Schedule):
    """The rows that take part come first, cycle by cycle.

    H is Σ weights · fields[indices]. Of a row among the ``means``, it gives the last cycle's value.
    ``circles`` has the full circle of each field that is a direction, and else 0.
    """

    edges: Array
    indices: Array
    weights: Array
    locations: Array
    fields: Fields
    circles: Array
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
            return self.fields.weighing(indices, weights)
        corners = used_corners(indices, weights)
        of_state = corners[:, 0] < self.fields.state_size
        return Angular(self.fields.picking(corners), weights, self.values[rows], circles, of_state)

    def sources(self) -> Array:
        stencils = np.concatenate([self.indices, self.weights], axis=1)
        return np.unique(stencils, axis=0, return_inverse=True)[1].ravel()

    def inputs(self, cycle: int) -> list[Array]:
        rows = self.rows(cycle, cycle + 1)
        inputs = [*super().inputs(cycle), self.indices[rows], self.weights[rows]]
        if self.means:
            inputs += [self.means.open_at(self.means.done + cycle), *self.means.among(rows).spans]
        return inputs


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
    warn_of_doubts(matched)
    fields = Fields(matched.grid.size, traits_of(model).derived)
    means = _means_of(matched, fields, timing.done)
    if (refusal := matched.refusal) and means is None:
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
        fields=fields,
        circles=circles_of(grid),
        means=means,
        conversions=matched.converter.notes,
    )


def _means_of(matched: Match, fields: Fields, done: int) -> Means | None:
    """A row without a value counts if it ends later, for its value may come by then."""
    if matched.spans is None:
        return None
    order = matched.order
    spans = matched.spans.of(order)
    stencil = matched.stencil
    placed = ~(stencil.outside | stencil.on_land) & stencil.weights.any(axis=1)
    later = (spans.last > done + matched.count) & (spans.first < done + matched.count)
    later &= placed[order] & (matched.status[order] != Status.FLAGGED)
    rows = np.flatnonzero(spans.means & (matched.usable[order] | later))
    if not len(rows):
        return None
    indices = stencil.indices[order[rows]]
    weights = stencil.weights[order[rows]]
    keys = spans.begins[rows, None] + 1j * used_corners(indices, weights)
    return Means(done, fields, np.where(later[rows], -1, rows), spans.of(rows), keys, weights)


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
