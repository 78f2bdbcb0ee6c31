"""What is observed, and how well: y = H(x) + η with η ~ N(0, R)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array, as_floats, as_rows, check_row_function
from mfenkf.memory import LARGE


class OverTime(NamedTuple):
    """For means over time, each member predicts ``shares`` H(x) + ``earlier``.

    Attributes:
        shares: Of the present cycle in each observation, (m,).
        earlier: What the cycles before it add, (members of all fidelities, m).
    """

    shares: Array
    earlier: Array


class Observer:
    """An observation operator H and its error covariance R.

    Args:
        operator: The indices of the observed variables, a dense or sparse matrix (m, n), or a
            function from states (members, n) to observations (members, m). None observes every
            variable.
        covariance: R, as one variance, m variances, or a matrix (m, m).
        locations: Where each observation lies: m values in the terms of the model's ``distance``,
            or coordinates (m, dimensions) on its ``grid``. Localization needs them, and indices
            are their own locations. A coordinate that is NaN stands for all of its axis,
            such as the height of a column's total.
        radius: A radius of localization for these observations, in place of the filter's: one
            number, or m. Where it is NaN, the filter's holds.

    Attributes:
        radii: That, as an array of shape () or (m,); or None.

    Examples:
        >>> import numpy as np
        >>> observer = Observer([0, 2], covariance=0.25)
        >>> observer.observe(np.array([[1.0, 2.0, 3.0]])).tolist()
        [[1.0, 3.0]]
    """

    def __init__(
        self,
        operator: Any = None,
        covariance: Any = 1.0,
        *,
        locations: Any = None,
        radius: Any = None,
    ) -> None:
        self.radius = radius
        self.radii = None if radius is None else _radii(radius)
        self.arguments = operator, covariance, locations
        self.covariance = as_floats("covariance", covariance)
        self._root = _square_root(self.covariance)
        self.correlated = self.covariance.ndim == 2
        self.variances = self.covariance.diagonal() if self.correlated else self.covariance
        self._white = not self.correlated and bool(np.all(self.covariance == 1))
        self.observes_all = operator is None
        self.linear = not callable(operator)
        self.locations = None if locations is None else _signed(locations)
        self.indices: Array | None = None
        self.over_time: OverTime | None = None
        self._part_of: tuple[Observer, Array] | None = None
        self._operator: Callable[[Array], Array]
        if operator is None:
            self._operator = lambda states: states
        elif callable(operator):
            self._operator = operator
        elif np.ndim(operator) == 2:
            matrix = _matrix(operator)
            self._operator = lambda states: states @ matrix.T
            if hasattr(matrix, "tocsr"):
                self._operator = partial(_sparse_product, matrix)
        else:
            indices = self.indices = _signed(operator)
            if indices.ndim != 1 or indices.dtype.kind != "i" or not indices.size:
                raise ValueError("operator must be a list of indices, a matrix or a function")
            self._operator = lambda states: states[:, indices]
            self.locations = indices if locations is None else self.locations

    def observe(self, states: Array) -> Array:
        """H, row by row."""
        return np.asarray(self._operator(states))

    def completed(self, predicted: Array) -> Array:
        """H of all members, with what the earlier cycles add to means over time."""
        if self.over_time is None:
            return predicted
        return np.asarray(self.over_time.shares * predicted + self.over_time.earlier)

    @cached_property
    def touched(self) -> Array | None:
        """For each observation of a list or a matrix, the variable that weighs most in it."""
        operator = self.arguments[0]
        if self.indices is not None or np.ndim(operator) != 2:
            return self.indices
        return np.asarray(abs(_matrix(operator)).argmax(axis=1)).ravel()

    def noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Rows drawn from N(0, R)."""
        draws = rng.standard_normal(shape[::-1]).T  # column-major, like the ensembles
        if self._white:
            return draws
        return draws @ self._root.T if self.correlated else draws * self._root

    def whiten(self, rows: Array) -> Array:
        """Change to units in which the errors are independent and have variance 1."""
        if self._white:
            return rows
        whitened: Array = rows @ self._whitener if self.correlated else rows / self._root
        return whitened

    @cached_property
    def _whitener(self) -> Array:
        """W with WᵀRW = I. Precise observations come last, so that they enter no other column."""
        order = np.argsort(-self.variances, kind="stable")
        upper = np.linalg.cholesky(self.covariance[np.ix_(order, order)]).T
        whitener: Array = np.linalg.inv(upper)[np.argsort(order)]  # by substitution alone
        return whitener

    def subset(self, kept: Array) -> Observer:
        """Keep the observations that a boolean mask marks, or that indices name."""
        rows = np.flatnonzero(kept) if kept.dtype == bool else kept
        part = Observer(
            lambda states: self.observe(states)[:, rows],
            self.covariance[np.ix_(*[rows] * self.covariance.ndim)],
        )
        part.linear = self.linear
        if self.over_time:
            part.over_time = OverTime(self.over_time.shares[rows], self.over_time.earlier[:, rows])
        whole, present = self.whole()
        part._part_of = whole, rows if isinstance(present, slice) else present[rows]
        return part

    def whole(self) -> tuple[Observer, Array | slice]:
        """The observer before any `subset`, and which of its rows remain."""
        return self._part_of or (self, slice(None))

    def places(self, size: int) -> Array:
        """The locations, in a model of ``size`` variables."""
        if self.locations is None:
            if not self.observes_all:
                raise ValueError("localization needs the observer's locations")
            return np.arange(size)
        # A negative index counts from the end.
        return self.locations % size if self.arguments[2] is None else self.locations

    def count(self, states: Array) -> int:
        """Return m, having checked that H, R and the locations fit ``states`` and each other."""
        count = check_row_function("operator", self.observe, states)
        parts = {"covariance": self.covariance, "locations": self.locations, "radius": self.radii}
        for name, value in parts.items():
            if value is not None and value.ndim and len(value) != count:
                raise ValueError(
                    f"{name} has shape {value.shape}, but operator gives {count} observations"
                )
        return count


def _matrix(operator: Any) -> Any:
    if not hasattr(operator, "tocsr"):
        return as_rows("operator", operator)
    sparse = operator.tocsr()
    if not np.isfinite(sparse.data).all():
        raise ValueError("operator holds NaN or infinite values")
    return sparse


def _sparse_product(matrix: Any, states: Array) -> Array:
    """SciPy would transpose the matrix in each call, and a copy of all states."""
    if states.size > LARGE:
        return np.array([matrix @ state for state in states])
    return np.asarray((matrix @ states.T).T)


def _radii(radius: Any) -> Array:
    radii = as_floats("radius", radius)
    if radii.ndim > 1 or (radii <= 0).any() or np.isinf(radii).any():
        raise ValueError("radius must be a positive number, or one for each observation")
    return radii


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
