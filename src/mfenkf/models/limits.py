"""The values that a model's variables may take, and two ways to bring states within them."""

from dataclasses import dataclass

import numpy as np

from mfenkf.arrays import Array
from mfenkf.memory import LARGE


@dataclass(frozen=True, eq=False)
class Limits:
    """A closed interval for each variable.

    Attributes:
        lower: The least values, (size,). It is -inf where there is no limit.
        upper: The greatest values, (size,). It is inf where there is no limit.
    """

    lower: Array
    upper: Array

    def outside(self, rows: Array) -> Array:
        """Mark the values that break a limit. NaN breaks none."""
        marks: Array = (rows < self.lower) | (rows > self.upper)
        return marks

    def clip(self, rows: Array) -> Array:
        """Move each value that breaks a limit onto it."""
        if rows.size > LARGE and not any(self.outside(row).any() for row in np.atleast_2d(rows)):
            return rows
        clipped: Array = np.clip(rows, self.lower, self.upper)
        return clipped

    def confine(self, members: Array) -> tuple[Array, int]:
        """Bring an ensemble within the limits, and keep its mean if that is within them.

        Clipping alone would push the mean away from the limit, cycle after cycle. So the clipped
        members are then drawn towards that limit, all by one factor, until the mean is back.

        Returns:
            The members, and how many of their values were outside.
        """
        outside = self.outside(members)
        columns = np.flatnonzero(outside.any(axis=0))
        if not columns.size:
            return members, 0
        lower = self.lower[columns]
        upper = self.upper[columns]
        wanted = np.clip(members[:, columns].mean(axis=0), lower, upper)
        clipped = np.clip(members[:, columns], lower, upper)
        reached = clipped.mean(axis=0)

        limit = np.where(reached > wanted, lower, upper)
        moved = (reached != wanted) & np.isfinite(limit) & (reached != limit)
        limit = limit[moved]
        factor = (wanted[moved] - limit) / (reached[moved] - limit)
        clipped[:, moved] = limit + factor * (clipped[:, moved] - limit)

        confined = members.copy("K")
        confined[:, columns] = np.clip(clipped, lower, upper)  # against rounding
        return confined, int(np.count_nonzero(outside))
