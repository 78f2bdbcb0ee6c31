"""One half of an autoencoder, in NumPy. Most of a filter's time is spent here."""

from __future__ import annotations

from functools import cached_property, lru_cache
from threading import get_ident
from typing import Any

import numpy as np

from mfenkf.arrays import Array

_SATURATED = 32.0  # tanh is exactly 1 here, in double precision too
_CACHE_LINE = 64  # bytes. Products and tanh are fastest on rows of whole lines.
_MOST_KEPT = 2**18  # numbers in a workspace that outlives its call


class Network:
    """x ↦ W₂ tanh(W₁x + b₁) + b₂, row by row. Results are float64 and column-major.

    The biases ride in the matrix products, which saves two passes: the input gets a column of
    ones, and the hidden layer a unit that is always 1. Idle units fill its last cache line.
    """

    def __init__(self, w1: Array, b1: Array, w2: Array, b2: Array, dtype: Any) -> None:
        (units, inputs), dtype = w1.shape, np.dtype(dtype)
        width = units + 1 + -(units + 1) % (_CACHE_LINE // dtype.itemsize)
        self.first = _aligned_zeros(inputs + 1, width, dtype)
        self.first[:, :units], self.first[-1, units] = np.vstack([w1.T, b1]), _SATURATED
        self.second = _aligned_zeros(width, len(w2), dtype)
        self.second[: units + 1] = np.vstack([w2.T, b2])
        self._first_unbiased = self.first[:-1]
        self._layout = inputs, width, dtype.char
        self._most_rows_kept = _MOST_KEPT // (inputs + width)

    def apply(self, rows: Array) -> Array:
        output: Array = self._hidden_layer(rows).hidden.dot(self.second).astype(float, "F")
        return output

    def tangent(self, rows: Array, directions: Array) -> Array:
        """The derivative along v: W₂ ((1 - tanh²(W₁x + b₁)) ∘ W₁v)."""
        work = self._hidden_layer(rows)
        hidden = work.hidden
        hidden *= hidden
        work.inputs[...] = directions
        change = work.inputs.dot(self._first_unbiased, work.change)
        hidden *= change
        change -= hidden
        output: Array = change.dot(self.second).astype(float, "F")
        return output

    def _hidden_layer(self, rows: Array) -> _Workspace:
        """A workspace that holds tanh(W₁x + b₁) until this thread's next call."""
        if len(rows) <= self._most_rows_kept:
            work = _kept_workspace(get_ident(), len(rows), self._layout)
        else:
            work = _Workspace(len(rows), *self._layout)
        work.inputs[...] = rows
        hidden = work.inputs_and_ones.dot(self.first, work.hidden)
        np.tanh(hidden, hidden)
        return work


class _Workspace:
    """The arrays inside a network, for ``count`` rows. Making them anew costs a tenth of a call."""

    def __init__(self, count: int, inputs: int, width: int, dtype: Any) -> None:
        self.inputs_and_ones = np.ones((count, inputs + 1), dtype, "F")
        self.inputs = self.inputs_and_ones[:, :-1]
        self.hidden = _aligned_zeros(count, width, dtype)

    @cached_property
    def change(self) -> Array:
        """Only a tangent needs it."""
        return _aligned_zeros(len(self.hidden), self.hidden.shape[1], self.hidden.dtype)


@lru_cache(maxsize=16)
def _kept_workspace(thread: int, count: int, layout: tuple[int, int, str]) -> _Workspace:
    return _Workspace(count, *layout)


def _aligned_zeros(rows: int, columns: int, dtype: Any) -> Array:
    size = rows * columns * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    aligned: Array = memory[start : start + size].view(dtype).reshape(rows, columns)
    return aligned
