"""One half of an autoencoder, in NumPy. Most of a filter's time is spent here."""

from __future__ import annotations

from functools import cached_property, lru_cache
from threading import get_ident
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.surrogates.tanh import tanh, tanh_tangent

_CACHE_LINE = 64  # bytes. Products and array operations are fastest on whole lines.
_MOST_KEPT = 2**18  # numbers in a workspace that outlives its call


class TanhNetwork:
    """x ↦ W₂ tanh(W₁x + b₁) + b₂, row by row. Results are float64 and column-major.

    Inside, members are columns, so that a column-major ensemble is never transposed. The biases
    ride in the matrix products, which saves two passes: each layer's input ends in a row of ones.
    """

    def __init__(self, w1: Array, b1: Array, w2: Array, b2: Array, dtype: Any) -> None:
        units, inputs = w1.shape
        self._w1 = w1.astype(dtype)
        self._w2 = w2.astype(dtype)
        self._first = np.column_stack([w1, b1]).astype(dtype)
        self._second = np.column_stack([w2, b2]).astype(dtype)
        self._layout = inputs, units, np.dtype(dtype).char
        self._most_rows_kept = _MOST_KEPT // (inputs + units)

    def apply(self, rows: Array) -> Array:
        work = self._first_layer(rows)
        tanh(work.hidden)
        output: Array = self._second.dot(work.hidden_and_ones).T.astype(float)
        return output

    def tangent(self, rows: Array, directions: Array) -> Array:
        """The derivative along v: W₂ ((1 - tanh²(W₁x + b₁)) ∘ W₁v)."""
        work = self._first_layer(rows)
        work.rows[...] = directions
        change = self._w1.dot(work.inputs, work.change)
        tanh_tangent(work.hidden, change)
        output: Array = self._w2.dot(change).T.astype(float)
        return output

    def _first_layer(self, rows: Array) -> _Workspace:
        """A workspace that holds W₁x + b₁ until this thread's next call."""
        count = len(rows)
        if count <= self._most_rows_kept:
            work = _kept_workspace(get_ident(), count, self._layout)
        else:
            work = _Workspace(count, *self._layout)
        work.rows[...] = rows
        self._first.dot(work.inputs_and_ones, work.hidden)
        return work


class _Workspace:
    """The arrays in a network, for ``count`` members. Making them anew costs a tenth of a call."""

    def __init__(self, count: int, inputs: int, units: int, dtype: Any) -> None:
        self.inputs_and_ones = _aligned_ones(inputs + 1, count, dtype)
        self.inputs = self.inputs_and_ones[:-1]
        self.rows = self.inputs.T
        self.hidden_and_ones = _aligned_ones(units + 1, count, dtype)
        self.hidden = self.hidden_and_ones[:-1]

    @cached_property
    def change(self) -> Array:
        """Only a tangent needs it."""
        return _aligned_ones(len(self.hidden), len(self.rows), self.hidden.dtype)


@lru_cache(maxsize=16)
def _kept_workspace(thread: int, count: int, layout: tuple[int, int, str]) -> _Workspace:
    return _Workspace(count, *layout)


def _aligned_ones(rows: int, columns: int, dtype: Any) -> Array:
    size = rows * columns * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    aligned: Array = memory[start : start + size].view(dtype).reshape(rows, columns)
    aligned.fill(1)
    return aligned
