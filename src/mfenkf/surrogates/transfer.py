"""Linear maps between fine and coarse points, along the middle axis of an array of three.

In each, ``up`` interpolates, and ``down`` finds the coarse values whose interpolant is nearest
to the fine ones. So down(up(u)) = u.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mfenkf.arrays import Array


class Transfer(Protocol):
    fine: int
    coarse: int

    def down(self, values: Array) -> Array: ...

    def up(self, values: Array) -> Array: ...


class Fourier:
    """Truncation of the Fourier series. The coarse points start ``shift`` periods later."""

    def __init__(self, fine: int, coarse: int, shift: float) -> None:
        self.fine, self.coarse = fine, coarse
        waves = np.arange(coarse // 2 + 1)[:, None]
        self._factors = np.exp(2j * np.pi * shift * waves)
        if coarse % 2 == 0:
            self._factors[-1] *= 2  # the coarse points cannot tell this wave from its mirror

    def down(self, values: Array) -> Array:
        series = np.fft.rfft(values, axis=1, norm="forward")[:, : len(self._factors)]
        return np.fft.irfft(series * self._factors, self.coarse, axis=1, norm="forward")

    def up(self, values: Array) -> Array:
        series = np.fft.rfft(values, axis=1, norm="forward")
        return np.fft.irfft(series / self._factors, self.fine, axis=1, norm="forward")


class Sine:
    """Truncation of the sine series, for the points between two walls."""

    def __init__(self, fine: int, coarse: int) -> None:
        self.fine, self.coarse = fine, coarse

    def down(self, values: Array) -> Array:
        return self._resampled(values, self.coarse)

    def up(self, values: Array) -> Array:
        return self._resampled(values, self.fine)

    def _resampled(self, values: Array, count: int) -> Array:
        from scipy.fft import dst, idst

        series = dst(values, 1, axis=1, norm="forward")[:, : self.coarse]
        resampled: Array = idst(series, 1, count, axis=1, norm="forward")
        return resampled


class LeastSquares:
    """A sparse interpolation P, and its left inverse (PᵀP)⁻¹Pᵀ.

    Row p of P has ``weights[p]`` in the columns ``indices[p]``.
    """

    def __init__(self, indices: Array, weights: Array, coarse: int) -> None:
        from scipy.sparse import csr_array

        self.fine, self.coarse = len(indices), coarse
        rows = np.repeat(np.arange(self.fine), indices.shape[1])
        self._matrix = csr_array((weights.ravel(), (rows, indices.ravel())), (self.fine, coarse))
        self._matrix.eliminate_zeros()

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse.linalg import splu

        normal = (self._matrix.T @ self._matrix).tocsc()
        return splu(normal, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def down(self, values: Array) -> Array:
        return _restored(self._factors.solve(self._matrix.T @ _columns(values)), values)

    def up(self, values: Array) -> Array:
        return _restored(self._matrix @ _columns(values), values)


class Tabulated:
    """A transfer along a short axis, as two small matrices: far faster than a transform."""

    def __init__(self, transfer: Transfer) -> None:
        self.fine, self.coarse = transfer.fine, transfer.coarse
        self._down = np.ascontiguousarray(transfer.down(np.eye(self.fine)[None])[0])
        self._up = np.ascontiguousarray(transfer.up(np.eye(self.coarse)[None])[0])

    def down(self, values: Array) -> Array:
        return _product(self._down, values)

    def up(self, values: Array) -> Array:
        return _product(self._up, values)


def cubic(fine: Array, coarse: Array, period: float | None) -> LeastSquares:
    """Interpolation through the four nearest ``coarse`` points, which may be unevenly spaced."""
    points = np.argsort(coarse)
    ticks, width = coarse[points], min(4, len(coarse))
    if period:
        fine = (fine - ticks[0]) % period + ticks[0]
        ticks, points = np.concatenate([ticks - period, ticks, ticks + period]), np.tile(points, 3)
    elif width > 1:  # a cubic is not to be trusted far beyond its points
        fine = np.clip(fine, (3 * ticks[0] - ticks[1]) / 2, (3 * ticks[-1] - ticks[-2]) / 2)
    first = np.clip(np.searchsorted(ticks, fine) - 2, 0, len(ticks) - width)
    near = first[:, None] + np.arange(width)
    nodes, weights = ticks[near], np.ones(near.shape)
    for k in range(width):  # Lagrange's polynomials
        for other in set(range(width)) - {k}:
            weights[:, k] *= (fine - nodes[:, other]) / (nodes[:, k] - nodes[:, other])
    return LeastSquares(points[near], weights, len(coarse))


def _product(matrix: Array, values: Array) -> Array:
    product: Array = (
        (values[..., 0] @ matrix.T)[..., None] if values.shape[2] == 1 else matrix @ values
    )
    return product


def _columns(values: Array) -> Array:
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def _restored(columns: Array, like: Array) -> Array:
    return columns.reshape(len(columns), like.shape[0], like.shape[2]).transpose(1, 0, 2)
