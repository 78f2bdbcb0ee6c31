"""The leading modes of snapshots, in little more memory than they take themselves.

With the deviations D = X - c in rows, the modes are DᵀV for the leading eigenvectors V of DWDᵀ.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats, as_rows, check_count

_LARGEST_FULL_SVD = 256  # snapshots or variables, whichever are fewer
_LARGEST_GRAM = 4096  # snapshots. Beyond, DWDᵀ is applied and not formed.
_BLOCK = 2**22  # numbers of D that exist at a time


def leading_modes(
    snapshots: Any, r: int, centred: bool, weights: Any
) -> tuple[Array, Array | None, Array | None]:
    """Φᵀ with ΦᵀWΦ = I; c, if ``centred``; and ΦᵀW, if there are ``weights``."""
    snapshots = _checked(snapshots)
    check_count("r", r, 1, min(snapshots.shape))
    centre = snapshots.mean(axis=0, dtype=float) if centred else None
    scale, matrix = _norm(weights, snapshots.shape[1])
    deviations = _Deviations(snapshots, centre, scale)

    if matrix is None and min(snapshots.shape) <= max(_LARGEST_FULL_SVD, 2 * r):
        modes = np.linalg.svd(deviations.columns(slice(None)), full_matrices=False)[2][:r]
    else:
        spanning = deviations.combined(_eigenvectors(deviations, matrix, r))
        modes = np.linalg.qr(spanning)[0].T
        if matrix is not None:
            modes = _orthonormal(modes, matrix)
    modes = modes / scale
    modes *= np.sign(modes[np.arange(r), np.abs(modes).argmax(axis=1)])[:, None]
    if weights is None:
        return modes, centre, None
    weighted = modes * scale if matrix is None else (matrix @ (modes * scale).T).T
    return modes, centre, weighted * scale


class _Deviations:
    """(X - c) diag(scale), made a few columns at a time."""

    def __init__(self, snapshots: Array, centre: Array | None, scale: Array) -> None:
        self.snapshots, self.scale = snapshots, scale
        self.centre = np.zeros(len(scale)) if centre is None else centre

    def columns(self, part: slice) -> Array:
        block: Array = self.snapshots[:, part] - self.centre[part]
        block *= self.scale[part]
        return block

    def blocks(self) -> Iterator[Array]:
        count, size = self.snapshots.shape
        width = max(1, _BLOCK // count)
        return (self.columns(slice(first, first + width)) for first in range(0, size, width))

    def combined(self, vectors: Array) -> Array:
        """Dᵀ ``vectors``."""
        return np.concatenate([block.T @ vectors for block in self.blocks()])


def _eigenvectors(deviations: _Deviations, matrix: Any, r: int) -> Array:
    """The ``r`` leading eigenvectors of DWDᵀ, in columns."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import LinearOperator, eigsh

    x, centre, scale = deviations.snapshots, deviations.centre, deviations.scale
    count = len(x)

    def gram_times(vector: Array) -> Array:
        state = (vector @ x - vector.sum() * centre) * scale
        state = (state if matrix is None else matrix @ state) * scale
        product: Array = x @ state - centre @ state
        return product

    if matrix is None and count <= _LARGEST_GRAM:
        gram = sum(block @ block.T for block in deviations.blocks())
    elif count <= max(_LARGEST_FULL_SVD, 2 * r):
        gram = np.array([gram_times(unit) for unit in np.eye(count)])
    else:
        operator = LinearOperator((count, count), gram_times, dtype=float)
        values, vectors = eigsh(operator, r, v0=np.cos(np.arange(count)))
        return np.asarray(vectors[:, np.argsort(-values)])
    return np.asarray(eigh(gram, subset_by_index=(count - r, count - 1))[1][:, ::-1])


def _orthonormal(modes: Array, matrix: Any) -> Array:
    """Gram-Schmidt under W, which keeps the order."""
    try:
        return np.linalg.solve(np.linalg.cholesky(modes @ (matrix @ modes.T)), modes)
    except np.linalg.LinAlgError:
        raise ValueError("weights must be positive definite") from None


def _checked(snapshots: Any) -> Array:
    """Single precision stays, for a copy in double would triple the memory."""
    single = type(snapshots) is np.ndarray and snapshots.dtype == np.float32
    if single and snapshots.ndim == 2 and snapshots.size and np.isfinite(snapshots).all():
        return np.asarray(snapshots)
    if hasattr(snapshots, "data_vars"):
        raise ValueError("snapshots must be rows, as model.grid.pack makes them, or give the model")
    return as_rows("snapshots", snapshots)


def as_weights(weights: Any, size: int) -> Any:
    weights = weights.tocsr() if hasattr(weights, "tocsr") else as_floats("weights", weights)
    if weights.shape not in ((size,), (size, size)):
        raise ValueError(f"weights must have shape ({size},) or ({size}, {size})")
    return weights


def _norm(weights: Any, size: int) -> tuple[Array, Any]:
    """W as diag(scale) M diag(scale), where M has a unit diagonal, or is None for I."""
    if weights is None:
        return np.ones(size), None
    weights = as_weights(weights, size)
    diagonal = weights if weights.ndim == 1 else weights.diagonal()
    if not (np.isfinite(diagonal) & (diagonal > 0)).all():
        raise ValueError("weights must be positive and finite")
    scale = np.sqrt(diagonal)
    if weights.ndim == 1:
        return scale, None
    from scipy.sparse import diags_array

    matrix = diags_array(1 / scale) @ weights @ diags_array(1 / scale)
    if not abs(matrix - matrix.T).max() < 1e-8:
        raise ValueError("weights must be a symmetric matrix")
    return scale, matrix
