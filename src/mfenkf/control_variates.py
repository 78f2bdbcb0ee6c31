"""Control variates, estimated from samples (rows).

A principal variate X is paired, row by row, with a control variate Û. An ancillary variate U
is independent of both and has the mean of Û. Then Z = h(X) - S (g(Û) - g(U)) has the mean of
h(X) for every gain S, and less variance for a good one. ``h`` and ``g`` map rows to rows, and
are the identity by default.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats, as_rows

__all__ = ["optimal_gain", "total_variate"]

Transformation = Callable[[Array], Array] | None


def optimal_gain(
    principal: Any, control: Any, ancillary: Any, h: Transformation = None, g: Transformation = None
) -> Array:
    """S = Σ(h(X), g(Û)) (Σ(g(Û), g(Û)) + Σ(g(U), g(U)))⁻¹, which minimizes the variance of Z.

    Where the sum is singular, as with fewer samples than variables, S has the least norm.

    Args:
        principal: Samples of X, (N, n).
        control: Samples of Û, (N, r), each paired with its row of ``principal``.
        ancillary: Samples of U, (M, r).
        h: From rows of X to rows of p values.
        g: From rows of Û or U to rows of q values.

    Returns:
        S, (p, q). Without ``h`` and ``g`` that is (n, r).

    Examples:
        >>> from mfenkf.control_variates import optimal_gain
        >>> x = [[-1.0], [0.0], [1.0]]
        >>> optimal_gain(x, control=x, ancillary=[[0.0], [1.0], [-1.0]]).round(2).tolist()
        [[0.5]]
    """
    samples = _transformed(principal, control, ancillary, h, g, min_rows=2)
    x, u_hat, u = ((rows - rows.mean(axis=0)) / np.sqrt(len(rows) - 1) for rows in samples)
    gain: Array = np.linalg.lstsq(u_hat.T @ u_hat + u.T @ u, u_hat.T @ x)[0].T
    return gain


def total_variate(
    principal: Any,
    control: Any,
    ancillary: Any,
    gain: Any,
    h: Transformation = None,
    g: Transformation = None,
) -> Array:
    """Samples of Z = h(X) - S (g(Û) - g(U)).

    Args:
        principal: Samples of X, (N, n).
        control: Samples of Û, (N, r), each paired with its row of ``principal``.
        ancillary: Samples of U, (N, r).
        gain: S, (p, q). A number stands for a multiple of I.
        h: From rows of X to rows of p values.
        g: From rows of Û or U to rows of q values.

    Returns:
        Z, (N, p).

    Examples:
        >>> from mfenkf.control_variates import total_variate
        >>> total_variate([[4.0]], control=[[3.0]], ancillary=[[1.0]], gain=0.5).tolist()
        [[3.0]]
    """
    x, u_hat, u = _transformed(principal, control, ancillary, h, g, min_rows=1)
    if len(u) != len(x):
        raise ValueError(f"ancillary needs one row for each of the {len(x)} in principal")
    gain, shape = as_floats("gain", gain), (x.shape[1], u.shape[1])
    if gain.shape != shape and (gain.ndim or shape[0] != shape[1]):
        raise ValueError(f"gain must have shape {shape}, but has shape {gain.shape}")
    total: Array = x - np.dot(u_hat - u, gain.T)
    return total


def _transformed(
    principal: Any,
    control: Any,
    ancillary: Any,
    h: Transformation,
    g: Transformation,
    min_rows: int,
) -> tuple[Array, Array, Array]:
    x = as_rows("principal", principal, min_rows=min_rows)
    u_hat = as_rows("control", control, min_rows=min_rows)
    u = as_rows("ancillary", ancillary, u_hat.shape[1], min_rows)
    if len(u_hat) != len(x):
        raise ValueError(f"control needs one row for each of the {len(x)} in principal")
    if g:
        u_hat, u = as_rows("the result of g", g(u_hat)), as_rows("the result of g", g(u))
    return as_rows("the result of h", h(x)) if h else x, u_hat, u
