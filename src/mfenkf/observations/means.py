"""The rows of a table that are means over several cycles, and which sums they need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.observations.fields import Fields
from mfenkf.observations.meanings import Spans


class Means(NamedTuple):
    """Those of a run, and those that begin in it and end in a later one.

    Attributes:
        done: The cycles before the run.
        fields: What can be observed.
        rows: Where each is in the schedule, or -1 if it ends later.
        spans: In cycles since the initial ensemble.
        keys: Name the sum that each corner needs, (rows, corners). They are complex, so that they
            sort as pairs: the real part is where the sum begins, and the other its entry.
        weights: Of the corners.
    """

    done: int
    fields: Fields
    rows: Array
    spans: Spans
    keys: Array
    weights: Array

    def open_at(self, cycle: int) -> Array:
        """The keys of the sums that take in this cycle's analysis, in order."""
        return np.unique(self.keys[(self.spans.first <= cycle) & (cycle < self.spans.last)])

    def among(self, rows: slice) -> Means:
        ours = (self.rows >= rows.start) & (self.rows < rows.stop)
        parts = self.rows[ours], self.spans.of(ours), self.keys[ours], self.weights[ours]
        return Means(self.done, self.fields, *parts)
