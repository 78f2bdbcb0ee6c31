"""Settings that depend on the ensemble size."""

from collections.abc import Mapping
from typing import Any


def for_size(value: float | Mapping[Any, float], n_x: int) -> float:
    """A number is for every size. In a table, the nearest listed size decides."""
    if not isinstance(value, Mapping):
        return value
    return value[min(value, key=lambda size: (abs(int(size) - n_x), int(size)))]
