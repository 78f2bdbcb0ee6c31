"""Loops that take over from NumPy once that pays, and give the same bits.

Numba takes half a second and 100 MB to load, which is more than a short run would gain. So each
loop has a twin in NumPy, with the same operations in the same order. Which one ran never shows.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

_SECONDS_TO_LOAD = 0.5


class Deferred:
    """A ``loop`` for Numba, ``example`` arguments of its types, and the functions that it calls."""

    def __init__(
        self,
        loop: Callable[..., Any],
        example: Sequence[Any],
        helpers: Sequence[Callable[..., Any]] = (),
    ) -> None:
        self._loop = loop
        self._example = example
        self._helpers = helpers
        self._forgone = 0.0
        self.compiled: Callable[..., Any] | None = None
        ALL.append(self)

    def forgo(self, seconds: float) -> None:
        """Count a call of the twin, on which the loop would have saved about ``seconds``."""
        self._forgone += seconds
        if self._forgone > _SECONDS_TO_LOAD and self.compiled is None:
            self.load()

    def load(self) -> None:
        from mfenkf.models.compiling import compiled_exactly

        compiled = compiled_exactly(self._loop, self._helpers)
        compiled(*self._example)  # the first call compiles it, or reads it from the disk
        self.compiled = compiled


ALL: list[Deferred] = []


def load_all() -> None:
    """Load the loops of all imported modules, in a process that knows that it has much to do."""
    for each in ALL:
        each.load()
