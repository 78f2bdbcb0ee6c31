"""The one search for a filter's settings: try what lies near the leaders, until nothing is new.

Its callers differ in their moves and in who judges. `tune` races candidates along the observations
(`race.Track`). The workflow scores them against truths (`leaderboard.Leaderboard`).
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

C = TypeVar("C")  # a candidate


class Move(NamedTuple, Generic[C]):
    """One way to look for something better than a leader.

    Attributes:
        propose: The candidates near a leader, the most promising first.
        attempt: Runs some of them against that leader. It says whether it ran any, which it does
            not if all are known already, or if its allowance is spent.
    """

    propose: Callable[[C], Sequence[C]]
    attempt: Callable[[Sequence[C], C], bool]


def search(leaders: Callable[[], Iterable[C]], moves: Sequence[Move[C]]) -> None:
    """Make the first move that runs anything, from the best leader that it can, again and again.

    Any run may change the leaders, and so give the earlier moves more to do.
    """
    while any(move.attempt(move.propose(each), each) for move in moves for each in leaders()):
        pass


def rung(ladder: Sequence[float], start: float, steps: int) -> float:
    """The value so many steps above ``start``, or else the end of the ladder."""
    index = ladder.index(start) + steps
    return ladder[min(max(index, 0), len(ladder) - 1)]
