"""The array type, and argument checks whose errors name the argument."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]


def as_floats(name: str, value: Any) -> Array:
    """Convert to float64. Masked entries become NaN."""
    try:
        if hasattr(value, "filled"):
            value = value.astype(float).filled(np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def as_rows(name: str, value: Any, columns: int | None = None, min_rows: int = 1) -> Array:
    """Convert to a finite matrix with one state in each row."""
    rows = as_floats(name, value)
    if rows.ndim != 2 or columns not in (None, rows.shape[1]):
        raise ValueError(
            f"{name} must have shape (rows, {columns or 'variables'}), one state in each row, "
            f"but has shape {rows.shape}"
        )
    if len(rows) < min_rows:
        raise ValueError(f"{name} needs at least {min_rows} rows, but has {len(rows)}")
    if not np.isfinite(rows).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return rows


def check_count(name: str, value: Any, low: int = 1, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}")


def check_number(name: str, value: Any, low: float, high: float = math.inf) -> None:
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a number {allowed}, not {value!r}")


def check_positive(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise ValueError(f"{name} must be a positive number, not {value!r}")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
