"""Proper orthogonal decomposition and its Galerkin model."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_rows, check_count
from mfenkf.models.grid import as_states
from mfenkf.models.model import Forecaster, Model, check_forecaster, needs_tendency
from mfenkf.models.traits import traits_of
from mfenkf.surrogates.coupling import Map, Surrogate, induced, reduced
from mfenkf.surrogates.parameters import Parameters, find_parameters, scalars_of, separate_modes

# One element of an array operation costs about this many multiply-adds of a matrix product.
# `python benchmarks/run.py galerkin` shows the choices that follow.
_ELEMENT_COST = 20


class POD:
    """The coupling θ(x) = Θ(x - c), φ(u) = c + Φu, with ΘΦ = I. The paper has c = 0 and Φ = Θᵀ.

    Args:
        modes: Φᵀ, one mode in each row.
        centre: c, if there is one. The coupling is then affine, but not linear.
        projection: Θ, if it is not ``modes``. Under weights W it is ΦᵀW.

    Attributes:
        r: The number of modes.
        size: The number of variables.

    Examples:
        >>> pod = POD([[0.6, 0.8, 0.0]])
        >>> pod.decode(np.array([[5.0]]))
        array([[3., 4., 0.]])
    """

    affine = True

    def __init__(self, modes: Any, *, centre: Any = None, projection: Any = None) -> None:
        self.modes = np.ascontiguousarray(as_rows("modes", modes))
        self._interpolation = np.ascontiguousarray(self.modes.T)
        self.r, self.size = self.modes.shape
        self.centre = None if centre is None else as_rows("centre", [centre], self.size)[0]
        self.linear, self.weighted = centre is None, projection is not None
        self.projection = self.modes
        if self.weighted:
            self.projection = np.ascontiguousarray(as_rows("projection", projection, self.size))
        product = self.projection @ self.modes.T
        if len(product) != self.r or not np.allclose(product, np.eye(self.r), atol=1e-5):
            raise ValueError("modes must have orthonormal rows, one mode in each")

    @classmethod
    def fit(
        cls,
        snapshots: Any,
        r: int,
        *,
        centred: bool = False,
        weights: Any = None,
        model: Forecaster | None = None,
    ) -> POD:
        """Find the ``r`` leading modes of ``snapshots``.

        Args:
            snapshots: An array (count, size), or with a ``model`` its fields.
            r: The number of modes.
            centred: Whether to take the snapshots' mean out first.
            weights: W in the norm xᵀWx: a positive number for each variable, such as its cell's
                area or the inverse of its variance, or a positive definite matrix, which may be
                sparse.
            model: Give it if the state holds parameters. Each variable without a place then takes
                one of the modes, and each field that the model leaves unchanged gets its own.

        Returns:
            A `POD`, whose `surrogate` is the Galerkin model.

        Examples:
            >>> pod = POD.fit([[3.0, 4, 0], [6, 8, 0]], r=1)
            >>> pod.encode(np.array([[3.0, 4, 9]]))
            array([[5.]])
        """
        parameters = Parameters()
        if model is not None:
            check_forecaster("model", model)
            snapshots = as_states("snapshots", snapshots, model)
            parameters = find_parameters(model, snapshots)
        modes, centre, projection = separate_modes(parameters, snapshots, r, centred, weights)
        return cls(modes, centre=centre, projection=projection)

    def truncate(self, r: int) -> POD:
        """Keep the ``r`` leading modes."""
        check_count("r", r, 1, self.r)
        projection = self.projection[:r] if self.weighted else None
        return POD(self.modes[:r], centre=self.centre, projection=projection)

    def encode(self, states: Array) -> Array:
        """θ, from (members, size) to (members, r)."""
        return _product(self.projection, states if self.centre is None else states - self.centre)

    def decode(self, latent: Array) -> Array:
        """φ, from (members, r) to (members, size)."""
        states = _product(self._interpolation, latent)
        return states if self.centre is None else states + self.centre

    def quadratic_form(self, model: Model) -> tuple[Array, Array, Array]:
        """Return (a, B, C) with Θf(φ(u))_k = a_k + Σ_p B_kp u_p + Σ_pq C_kpq u_p u_q.

        A quadratic is fixed by its values at 0, at ±e_p and at e_p + e_q, so any
        quadratic model will do. C is symmetric in p and q.
        """
        needs_tendency(model, "a quadratic form")
        if not _steady_quadratic(model):
            raise ValueError(
                "model must be quadratic (quadratic=True), and have no limits and take no time, "
                "to have a quadratic form"
            )
        galerkin, unit = self.projected_tendency(model), np.eye(self.r)
        a = galerkin(np.zeros((1, self.r)))[0]
        plus = galerkin(unit)
        b = (plus - galerkin(-unit)).T / 2
        c = np.stack([galerkin(unit + unit[p]) - plus - plus[p] + a for p in range(self.r)])
        return a, b, c.transpose(2, 0, 1) / 2

    def projected_tendency(self, model: Model) -> Callable[..., Array]:
        """u ↦ Θf(φ(u)), evaluated through the full space."""
        return induced(model, self._projected)

    def _projected(self, tendency: Map, latent: Array) -> Array:
        rate: Array = self.projection.dot(tendency(self.decode(latent)).T).T
        return rate

    def quadratic_tendency(self, model: Model) -> Map:
        """u ↦ a + Bu + uᵀCu, evaluated in the reduced space."""
        return quadratic(*self.quadratic_form(model))

    def prefers_quadratic(self, model: Model) -> bool:
        """Count operations, for a timing would make the round-off depend on the machine's load."""
        through_full_space = self.size * (2 * self.r + _ELEMENT_COST)
        return (
            _steady_quadratic(model) and self.r**2 * (self.r + _ELEMENT_COST) < through_full_space
        )

    def surrogate(self, model: Model) -> Surrogate:
        """Build the Galerkin model du/dt = Θf(φ(u)), in the faster of its two forms."""
        self._check_size(model)
        needs_tendency(model, "a Galerkin model")
        check_parameters(self, model)
        form = self.quadratic_tendency if self.prefers_quadratic(model) else self.projected_tendency
        return reduced(self, model, form(model), self.r, model.dt, model.steps)

    def _check_size(self, model: Forecaster) -> None:
        if model.size != self.size:
            raise ValueError(f"model has {model.size} variables, but the modes have {self.size}")


def fit_separately(parameters: Parameters, snapshots: Array, r: int) -> POD:
    """`POD.fit`, for parameters that are known already."""
    modes, _, projection = separate_modes(parameters, snapshots, r, False, None)
    return POD(modes, projection=projection)


def check_parameters(pod: POD, model: Forecaster) -> None:
    """Warn if the model has variables without a place that the modes do not keep."""
    scalars = scalars_of(model)
    through = pod.modes[:, scalars].T @ pod.projection  # their rows of ΦΘ
    through[np.arange(len(scalars)), scalars] -= 1
    if np.abs(through).max(initial=0) > 1e-6:
        warnings.warn(
            "these modes change the model's parameters: use POD.fit(snapshots, r, model=model)",
            stacklevel=3,
        )


def quadratic(a: Array, b: Array, c: Array) -> Map:
    """The function u ↦ a + Bu + uᵀCu, for a symmetric C. It forms each u_p u_q once."""
    p, q = np.triu_indices(len(a))
    pairs, b = np.ascontiguousarray(c[:, p, q] * np.where(p == q, 1, 2)), np.ascontiguousarray(b)

    def tendency(latent: Array) -> Array:
        u = latent.T
        products = u.take(p, axis=0)
        products *= u.take(q, axis=0)
        rate: Array = pairs.dot(products) + b.dot(u)
        return rate.T + a

    return tendency


def _steady_quadratic(model: Model) -> bool:
    traits = traits_of(model)
    return traits.quadratic and "time" not in traits.takes


def _product(matrix: Array, rows: Array) -> Array:
    """Multiply each row by ``matrix``, into the column-major storage of `Model.advance`."""
    product: Array = matrix.dot(np.asarray(rows).T).T
    return product
