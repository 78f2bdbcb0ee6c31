"""Proper orthogonal decomposition and its Galerkin model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_rows, check_count
from mfenkf.models.model import Model
from mfenkf.surrogates.coupling import Surrogate

# Above this many snapshots and variables, only the wanted modes are computed.
_LARGEST_FULL_SVD = 256
# One element of an array operation costs about this many multiply-adds of a matrix product.
# `benchmarks/galerkin.py` shows the choices that follow.
_ELEMENT_COST = 20


class POD:
    """The linear coupling θ(x) = Θx, φ(u) = Θᵀu. ``modes`` is Θ, with orthonormal rows."""

    linear = True

    def __init__(self, modes: Any) -> None:
        self.modes = np.ascontiguousarray(as_rows("modes", modes))
        self._interpolation = np.ascontiguousarray(self.modes.T)
        self.r, self.size = self.modes.shape
        if not np.allclose(self.modes @ self.modes.T, np.eye(self.r), atol=1e-5):
            raise ValueError("modes must have orthonormal rows, one mode in each")

    @classmethod
    def fit(cls, snapshots: Any, r: int) -> POD:
        """Find the ``r`` leading modes of ``snapshots`` (one state in each row), uncentred."""
        snapshots = as_rows("snapshots", snapshots)
        rank = min(snapshots.shape)
        check_count("r", r, 1, rank)
        if rank > max(_LARGEST_FULL_SVD, 2 * r):
            from scipy.sparse.linalg import svds

            _, values, modes = svds(snapshots, r, v0=np.cos(np.arange(rank)))
            modes = modes[np.argsort(-values)]
        else:
            modes = np.linalg.svd(snapshots, full_matrices=False)[2][:r]
        largest = modes[np.arange(r), np.abs(modes).argmax(axis=1)]
        return cls(modes * np.sign(largest)[:, None])

    def truncate(self, r: int) -> POD:
        """Keep the ``r`` leading modes."""
        check_count("r", r, 1, self.r)
        return POD(self.modes[:r])

    def encode(self, states: Array) -> Array:
        return _product(self.modes, states)

    def decode(self, latent: Array) -> Array:
        return _product(self._interpolation, latent)

    def quadratic_form(self, model: Model) -> tuple[Array, Array, Array]:
        """Return (a, B, C) with Θf(Φu)_k = a_k + Σ_p B_kp u_p + Σ_pq C_kpq u_p u_q.

        A quadratic is fixed by its values at 0, at ±e_p and at e_p + e_q, so any
        quadratic model will do. C is symmetric in p and q.
        """
        if not model.quadratic:
            raise ValueError("model must be quadratic (quadratic=True) to have a quadratic form")
        galerkin, unit = self.projected_tendency(model), np.eye(self.r)
        a = galerkin(np.zeros((1, self.r)))[0]
        plus = galerkin(unit)
        b = (plus - galerkin(-unit)).T / 2
        c = np.stack([galerkin(unit + unit[p]) - plus - plus[p] + a for p in range(self.r)])
        return a, b, c.transpose(2, 0, 1) / 2

    def projected_tendency(self, model: Model) -> Callable[[Array], Array]:
        """u ↦ Θf(Φu), evaluated through the full space."""
        return lambda latent: self.encode(model.tendency(self.decode(latent)))

    def quadratic_tendency(self, model: Model) -> Callable[[Array], Array]:
        """u ↦ a + Bu + uᵀCu, evaluated in the reduced space."""
        a, b, c = self.quadratic_form(model)
        c = np.ascontiguousarray(c.reshape(self.r, -1))

        def tendency(latent: Array) -> Array:
            u = latent.T
            rate: Array = c.dot((u[:, None] * u).reshape(c.shape[1], -1)) + b.dot(u)
            return rate.T + a

        return tendency

    def prefers_quadratic(self, model: Model) -> bool:
        """Count operations, for a timing would make the round-off depend on the machine's load."""
        through_full_space = self.size * (2 * self.r + _ELEMENT_COST)
        return model.quadratic and self.r**2 * (self.r + _ELEMENT_COST) < through_full_space

    def surrogate(self, model: Model) -> Surrogate:
        """Build the Galerkin model du/dt = Θf(Φu), in the faster of its two forms."""
        if model.size != self.size:
            raise ValueError(f"model has {model.size} variables, but the modes have {self.size}")
        form = self.quadratic_tendency if self.prefers_quadratic(model) else self.projected_tendency
        return Surrogate(self, Model(form(model), self.r, model.dt, steps=model.steps))


def _product(matrix: Array, rows: Array) -> Array:
    """Multiply each row by ``matrix``, into the column-major storage of `Model.advance`."""
    product: Array = matrix.dot(np.asarray(rows).T).T
    return product
