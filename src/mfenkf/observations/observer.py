"""What is observed, and how well: y = H(x) + η with η ~ N(0, R)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.arrays import Array, as_floats, as_rows, check_row_function


class Observer:
    """An observation operator H and its error covariance R.

    Args:
        operator: The indices of the observed variables, a matrix (m, n), or a function from
            states (members, n) to observations (members, m). None observes every variable.
        covariance: R, as one variance, m variances, or a matrix (m, m).
        locations: Where each observation lies, in the terms of the model's ``distance``.
            Localization needs them, and indices are their own locations.
    """

    def __init__(self, operator: Any = None, covariance: Any = 1.0, *, locations: Any = None):
        self.covariance = as_floats("covariance", covariance)
        self._root = _square_root(self.covariance)
        self._precision = (np.linalg.inv if self._correlated else np.reciprocal)(self.covariance)
        self._white = not self._correlated and bool(np.all(self.covariance == 1))
        self.observes_all = operator is None
        self.locations = None if locations is None else _signed(locations)
        self._operator: Callable[[Array], Array]
        if operator is None or callable(operator):
            self._operator = operator
        elif np.ndim(operator) == 2:
            matrix = as_rows("operator", operator)
            self._operator = lambda states: states @ matrix.T
        else:
            indices = _signed(operator)
            if indices.ndim != 1 or indices.dtype.kind != "i" or not indices.size:
                raise ValueError("operator must be a list of indices, a matrix or a function")
            self._operator = lambda states: states[:, indices]
            self.locations = indices if locations is None else self.locations

    @property
    def _correlated(self) -> bool:
        return self.covariance.ndim == 2

    def observe(self, states: Array) -> Array:
        """H, row by row."""
        return states if self.observes_all else self._operator(states)

    def noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Rows drawn from N(0, R)."""
        draws = rng.standard_normal(shape[::-1]).T  # column-major, like the ensembles
        if self._white:
            return draws
        return draws @ self._root.T if self._correlated else draws * self._root

    def weigh(self, rows: Array) -> Array:
        """Multiply by R⁻¹."""
        if self._white:
            return rows
        weighed: Array = rows @ self._precision if self._correlated else rows * self._precision
        return weighed

    def add_covariance(self, matrix: Array) -> None:
        """Add R to a contiguous matrix, in place."""
        if self._correlated:
            matrix += self.covariance
        else:
            diagonal = matrix.ravel("K")[:: len(matrix) + 1]
            diagonal += self.covariance

    def subset(self, present: Array) -> Observer:
        """Keep the observations that a boolean mask marks."""
        covariance = self.covariance[np.ix_(*[present] * self.covariance.ndim)]
        locations = self.locations
        if locations is None and self.observes_all:
            locations = np.arange(len(present))
        return Observer(
            lambda states: self.observe(states)[:, present],
            covariance,
            locations=None if locations is None else locations[present],
        )

    def count(self, states: Array) -> int:
        """Return m, having checked that H, R and the locations fit ``states`` and each other."""
        count = check_row_function("operator", self.observe, states)
        for name, value in (("covariance", self.covariance), ("locations", self.locations)):
            if value is not None and value.ndim and len(value) != count:
                raise ValueError(
                    f"{name} has shape {value.shape}, but operator gives {count} observations"
                )
        return count


def _signed(values: Any) -> Array:
    """Differences of unsigned indices would wrap round."""
    array = np.asarray(values)
    return array.astype(np.intp) if array.dtype.kind == "u" else array


def _square_root(covariance: Array) -> Array:
    shape = covariance.shape
    if covariance.ndim > 2 or len(set(shape)) > 1 or not np.isfinite(covariance).all():
        raise ValueError(
            f"covariance must be a finite number, vector or square matrix, but has shape {shape}"
        )
    if covariance.ndim < 2:
        if (covariance <= 0).any():
            raise ValueError("covariance must be positive definite, but a variance is not positive")
        root: Array = np.sqrt(covariance)
        return root
    if np.abs(covariance - covariance.T).max() > 1e-8 * np.abs(covariance).max():
        raise ValueError("covariance must be symmetric and positive definite, but is not symmetric")
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise ValueError("covariance is not positive definite") from None
