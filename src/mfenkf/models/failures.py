"""Members whose model crashed or returned nonsense: which they are, and what happened to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import ModelError
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import traits_of

# A member is wild if it leaves the range that all had before the forecast by so many times its
# width, and so many times as far as the others do. The second holds if it has become a constant.
_WILD = 100
_WILD_IF_CONSTANT = 3
_FEWEST_TO_BE_CONSTANT = 4  # values of a field
_MOST_NAMED = 3
_LONGEST_CAUSE = 1000


class FailedMember(NamedTuple):
    """One member in one cycle.

    Attributes:
        level: Its fidelity.
        row: Its place among the members of that fidelity.
        name: Such as "ancillary member 3 of surrogate 1".
        cause: What it did, such as "returned NaN".
        replaced: Whether another has taken its place.
        mixture: If that one is a combination of the fidelity's rows, their weights.
    """

    level: int
    row: int
    name: str
    cause: str
    replaced: bool = False
    mixture: Array | None = None

    def __str__(self) -> str:
        return f"{self.name} {self.cause}"


class Failures:
    """Collects those of one cycle.

    Args:
        sizes: N_X, and N_U for each lower fidelity.
        allowed: How many can be replaced. If any can, one more than that raises a `ModelError`.

    Attributes:
        are_fatal: Whether a member has no finite values to go on with.
    """

    def __init__(self, cycle: int, sizes: Sequence[int], allowed: int) -> None:
        self.cycle = cycle
        self.members: list[FailedMember] = []
        self.are_fatal = False
        self._sizes = sizes
        self._allowed = allowed

    def add(self, level: int, row: int, cause: str) -> None:
        if row in self.rows(level):
            return
        name = members_name(level, slice(row, row + 1), self._sizes)
        self.members.append(FailedMember(level, row, name, cause[:_LONGEST_CAUSE]))
        if 0 < self._allowed < len(self.members):
            raise ModelError(
                f"too many members failed in cycle {self.cycle}, for replace_failed is "
                f"{self._allowed}: {self._listed()}"
            )

    def rows(self, level: int) -> list[int]:
        return [each.row for each in self.members if each.level == level]

    @property
    def are_few(self) -> bool:
        return 2 * len(self.members) <= sum(self._sizes)

    def account(self) -> str:
        """Who failed and how, with the cure if there is one."""
        if not self.are_few:
            return self._listed()
        return f"{self._listed()}. With replace_failed={len(self.members)} the run would go on"

    def _listed(self) -> str:
        named = "; ".join(map(str, sorted(self.members)[:_MOST_NAMED]))
        others = len(self.members) - _MOST_NAMED
        return f"{named}; and {others} more" if others > 0 else named

    def inspect(
        self, models: Sequence[Forecaster], before: Sequence[Array], after: Sequence[Array]
    ) -> None:
        """Add the members that returned NaN, infinity, or values far from those of all others."""
        usual = 0.0
        for level in reversed(range(len(models))):
            coarser = usual  # a single member has only the next fidelity to be compared with
            usual = 0.0
            grid = traits_of(models[level]).grid
            parts = [field.entries for field in grid.fields.values()] if grid else [slice(None)]
            for part in parts:
                start, end = before[level][:, part], after[level][:, part]
                usual = max(usual, self._inspect_field(level, start, end, coarser))

    def _inspect_field(self, level: int, before: Array, after: Array, coarser: float) -> float:
        """Returns by how many widths of their range the members usually left it."""
        low = float(before.min())
        high = float(before.max())
        width = high - low
        slack = _WILD_IF_CONSTANT * width
        if low - slack <= after.min() and after.max() <= high + slack:
            return 0.0

        least = after.min(axis=1)
        most = after.max(axis=1)
        finite = np.isfinite(least) & np.isfinite(most)
        for row in np.flatnonzero(~finite).tolist():
            self.are_fatal = True
            self.add(level, row, "returned NaN" if np.isnan(most[row]) else "returned infinity")
        if not (width > 0 and finite.any()):
            return 0.0

        excess = np.maximum(np.maximum(most - high, low - least), 0) / width
        usual = float(np.quantile(excess[finite], 0.5, method="lower"))
        if len(after) == 1:
            usual = coarser
        factors = np.full(len(after), _WILD)
        if after.shape[1] >= _FEWEST_TO_BE_CONSTANT:
            factors[(least == most) & (np.ptp(before, axis=1) > 0)] = _WILD_IF_CONSTANT
        for row in np.flatnonzero(finite & (excess > factors * (1 + usual))).tolist():
            value = most[row] if most[row] - high > low - least[row] else least[row]
            cause = f"returned {value:g}, where all members lay between {low:.4g} and {high:.4g}"
            self.add(level, row, cause)
        return usual


def members_name(level: int, rows: slice, sizes: Sequence[int]) -> str:
    """A name for some rows of a fidelity. Members count from 0, as in a result."""
    paired = sizes[level - 1] if level else 0
    where = f" of surrogate {level}" if level else ""
    if rows.start < paired < rows.stop:
        return f"the members{where}"
    if rows.start < paired:
        kind = "control "
        first = rows.start
    else:
        kind = "ancillary " if level else ""
        first = rows.start - paired
    last = first + rows.stop - rows.start - 1
    if first == last:
        return f"{kind}member {first}{where}"
    return f"{kind}members {first} to {last}{where}"
