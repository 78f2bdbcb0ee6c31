"""What one cycle's innovations d say about the size of the forecast's covariance.

If the filter is right, d ~ N(0, B + R), where B = ρ ∘ YᵀY is the covariance of the predicted
observations. The likelihood of d ~ N(0, p B + r R) tells by how much the factors p and r differ
from 1. They can be told apart because B has other patterns than R.
"""

from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ball_tree import BallTree
from mfenkf.filters.gain import add_to_diagonal
from mfenkf.filters.localization import Localizer
from mfenkf.observations.observer import Observer

_LARGEST_GROUP = 48  # observations
# Added to the diagonal of B + R, as a share of it: R may be lost in rounding, and B singular.
_JITTER = 1e-12


class Fit(NamedTuple):
    """The sums from which the likelihood's derivatives follow, with z = (B + R)⁻¹ d.

    Attributes:
        size: m, the number of observations.
        signal: tr J, for J = (B + R)⁻¹ B: how many of them are worth more than the forecast.
        squared_signal: tr J².
        explained: zᵀ B z, whose expectation is ``signal``.
        total: zᵀ d, whose expectation is ``size``.
    """

    size: int
    signal: float
    squared_signal: float
    explained: float
    total: float


def global_fit(anomalies: Array, innovation: Array, observer: Observer) -> Fit:
    """Without localization. ``anomalies`` are Y, (members, m), and ``innovation`` is d, (m,)."""
    g = observer.whiten(anomalies)
    d = observer.whiten(innovation[None])[0]
    members, count = g.shape
    if members >= count:
        return _fit(g.T.dot(g), None, d, count)
    # In the space of the members, G Gᵀ has the eigenvalues of B that are not zero.
    gram = g.dot(g.T)
    inverse = _inverse(gram, None)
    projected = g.dot(d)
    weights = inverse.dot(projected)
    total = d.dot(d) - projected.dot(weights)
    return Fit(count, *_traces(inverse.dot(gram)), weights.dot(weights), total)


class _Groups(NamedTuple):
    """Groups of neighbouring observations, one in each row, filled up with the index m."""

    observations: Array
    tapers: Array  # ρ within each group
    size: int  # m


class Neighbourhoods(Localizer[_Groups]):
    """With localization, groups of neighbours count as independent: the cost is linear in m."""

    def fit(self, anomalies: Array, innovation: Array, observer: Observer) -> Fit:
        """As `global_fit`."""
        groups, present = self._layout(observer)
        count = len(innovation)
        # A missing value, and a slot that fills up a group, has no spread and no innovation.
        columns = np.zeros((groups.size + 1, len(anomalies) + 1))
        deviations = np.sqrt(observer.variances)
        columns[:-1][present] = (np.vstack([anomalies, innovation]) / deviations).T
        grouped = columns[groups.observations]
        g = np.ascontiguousarray(grouped[..., :-1])
        covariance = groups.tapers * (g @ g.mT.copy())

        correlation = None
        if observer.correlated:
            position = np.full(groups.size + 1, count)
            position[:-1][present] = np.arange(count)
            rows = position[groups.observations]
            padded = np.pad(observer.covariance / np.outer(deviations, deviations), (0, 1))
            correlation = padded[rows[:, :, None], rows[:, None, :]]
            add_to_diagonal(correlation, (rows == count).astype(float))
        return _fit(covariance, correlation, grouped[..., -1], count)

    def _lay_out(self, places: Array) -> _Groups:
        count = len(places)

        def measure(these: Array, those: Array) -> Array:
            return self._between(places[these, None], places[those], places.ndim > 1)

        order = np.arange(count)
        if count > _LARGEST_GROUP:
            order = BallTree(measure, order).order
        # Halving keeps to the tree's own balls.
        parts = 1
        while count > parts * _LARGEST_GROUP:
            parts *= 2
        observations = np.full((parts, -(-count // parts)), count)
        for row, neighbours in zip(observations, np.array_split(order, parts), strict=True):
            row[: len(neighbours)] = neighbours
        located = np.minimum(observations, count - 1)
        width = located.shape[1]
        distances = measure(located.ravel(), located.repeat(width, axis=0))
        tapers = self.localization.weights(distances).reshape(parts, width, width)
        return _Groups(observations, tapers, count)


def _fit(covariance: Array, correlation: Array | None, d: Array, count: int) -> Fit:
    """From B, R and d in units of the observations' errors, for one group or a batch of them."""
    inverse = _inverse(covariance, correlation)
    z = inverse @ d[..., None]
    explained = np.vdot(z, covariance @ z)
    return Fit(count, *_traces(inverse @ covariance), float(explained), float(np.vdot(z, d)))


def _inverse(covariance: Array, correlation: Array | None) -> Array:
    """(B + R)⁻¹. Without a ``correlation``, R is the identity."""
    system = covariance.copy() if correlation is None else covariance + correlation
    diagonal = _JITTER * covariance.diagonal(axis1=-2, axis2=-1).reshape(-1, system.shape[-1])
    add_to_diagonal(system, diagonal + 1 if correlation is None else diagonal)
    return np.linalg.inv(system)


def _traces(j: Array) -> tuple[float, float]:
    """tr J and tr J², summed over a batch."""
    return float(j.trace(axis1=-2, axis2=-1).sum()), float(np.vdot(j, j.mT))
