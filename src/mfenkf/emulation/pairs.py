"""What a network learns from: states, and what one cycle of the model made of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.grid import as_states
from mfenkf.models.model import Forecaster

_MEMBERS_OF_A_LONE_GROUP = 8


class Group(NamedTuple):
    """The pairs of one ensemble in one cycle. A filter needs the differences within it.

    Attributes:
        before: The members at the cycle's start, (members, size).
        after: The same members at its end, without additive noise.
        time: The model's time at the start, or NaN if nobody knows.
        follows: Whether these are the members of the group before, one cycle later.
    """

    before: Array
    after: Array
    time: float
    follows: bool = False


def count_pairs(groups: Iterable[Group]) -> int:
    return sum(len(group.before) for group in groups)


def own_groups(pairs: Any, model: Forecaster) -> list[Group]:
    """A user's pairs: one (before, after) or (before, after, time), or a list of such."""
    if not isinstance(pairs, Sequence) or not pairs:
        raise ValueError("pairs must be a list of (before, after) or (before, after, time)")
    if not all(map(_is_entry, pairs)):
        pairs = [pairs]
    groups: list[Group] = []
    for number, entry in enumerate(pairs):
        name = f"pairs[{number}]" if len(pairs) > 1 else "pairs"
        if not _is_entry(entry):
            raise ValueError(f"{name} must be (before, after) or (before, after, time)")
        groups += [entry] if isinstance(entry, Group) else _by_time(name, entry, model)
    if len(groups) == 1:  # some must be held out
        before, after, time, _ = groups[0]
        parts = np.array_split(range(len(before)), max(1, len(before) // _MEMBERS_OF_A_LONE_GROUP))
        return [Group(before[rows], after[rows], time) for rows in parts]
    return groups


def _is_entry(entry: Any) -> bool:
    return isinstance(entry, Group) or (isinstance(entry, tuple | list) and len(entry) in (2, 3))


def _by_time(name: str, entry: Sequence[Any], model: Forecaster) -> list[Group]:
    before = as_states(f"{name}: before", entry[0], model, min_rows=2)
    after = as_states(f"{name}: after", entry[1], model, min_rows=2)
    if len(before) != len(after):
        raise ValueError(f"{name} has {len(before)} states before, but {len(after)} after")
    if len(entry) == 2:
        return [Group(before, after, np.nan)]
    times = np.asarray(entry[2])
    if times.dtype.kind not in "fiu" or times.shape not in ((), (len(before),)):
        raise ValueError(f"{name}: time must be the model's, as one number or one for each pair")
    if not np.isfinite(times).all():
        raise ValueError(f"{name}: time must be finite")
    times = np.broadcast_to(times, len(before))
    distinct, counts = np.unique(times, return_counts=True)
    if counts.min() < 2:
        raise ValueError(
            f"{name} has only one pair at time {distinct[counts.argmin()]:g}. The network learns "
            "from differences between members: give two or more at each time, or no times"
        )
    return [Group(before[times == time], after[times == time], float(time)) for time in distinct]
