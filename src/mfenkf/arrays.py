"""The array type, and argument checks whose errors name the argument."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from mfenkf import decoding

Array = np.ndarray[Any, np.dtype[Any]]


def as_floats(name: str, value: Any) -> Array:
    """Convert to float64. What is masked, a fill value or never written becomes NaN."""
    try:
        return decoding.numbers(value)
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
        raise ValueError(f"{name} holds NaN or infinite values, or values that were never written")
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


def check_row_function(
    name: str,
    function: Callable[[Array], Array],
    states: Array,
    columns: int | None = None,
    confine: Callable[[Array], Array] | None = None,
) -> int:
    """Try a user's function on members near ``states[0]``, and return the length of its rows.

    ``confine`` brings those members back within a model's limits.
    """
    wobble = 1 + 0.01 * np.cos(np.arange(3 * states.shape[1])).reshape(3, -1)
    original = states[0] * wobble
    if confine:
        original = confine(original)
    probe = np.array(original, order="F")  # as ensembles are stored
    try:
        first = function(probe)
        together, changed = np.array(first, dtype=float), not np.array_equal(probe, original)
        reused = np.shares_memory(first, function(original.copy("F")))
        alone = np.concatenate([np.array(function(row[None].copy())) for row in original])
    except (ValueError, IndexError, TypeError) as error:
        fault = f"it failed: {error}"
    else:
        if together.ndim != 2 or together.shape != (3, columns or together.shape[1]):
            fault = f"it turned shape {probe.shape} into {together.shape}"
        elif changed:
            fault = "it changed its argument"
        elif reused:
            fault = "it returned the same array twice"
        elif alone.shape != together.shape or not np.allclose(
            together, alone, atol=1e-4 * np.abs(alone).max(), equal_nan=True
        ):
            fault = "its result for one member depends on the others, or on the memory order"
        else:
            return together.shape[1]
    raise ValueError(
        f"{name} must map an array (members, {states.shape[1]}) to a new one, row by row "
        f"(index it as x[:, i], and pass axis=-1 to np.roll), but {fault}"
    )
