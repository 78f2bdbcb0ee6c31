"""What one cycle's innovations d say about the size of the forecast's covariance.

If the filter is right, d ~ N(0, B + R), where B = ρ ∘ YᵀY is the covariance of the predicted
observations. The likelihood of d ~ N(0, p B + r R) tells by how much the factors p and r differ
from 1. They can be told apart because B has other patterns than R.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ball_tree import BallTree
from mfenkf.filters.gain import add_to_diagonal
from mfenkf.filters.localization import Localizer, Network
from mfenkf.observations.observer import Observer

_LARGEST_GROUP = 48  # observations
_GROUPS_AT_ONCE = 64
_KEPT_BATCHES = 16  # of so many groups. The tapers of further ones are measured in each cycle.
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
    network: Network
    tapers: list[Array]  # ρ within each group, for the first few batches of them


class Neighbourhoods(Localizer[_Groups]):
    """With localization, groups of neighbours count as independent: the cost is linear in m."""

    def fit(self, anomalies: Array, innovation: Array, observer: Observer) -> Fit:
        """As `global_fit`."""
        groups, present = self._layout(observer)
        size = len(groups.network.places)
        count = len(innovation)
        # A missing value, and a slot that fills up a group, has no spread and no innovation.
        columns = np.zeros((size + 1, len(anomalies) + 1))
        deviations = np.sqrt(observer.variances)
        columns[:-1][present, :-1] = anomalies.T
        columns[:-1][present, -1] = innovation
        position = np.full(size + 1, count)
        position[:-1][present] = np.arange(count)
        columns /= np.append(np.broadcast_to(deviations, count), 1)[position, None]
        if observer.correlated:
            padded = np.pad(observer.covariance / np.outer(deviations, deviations), (0, 1))

        fits = []
        for index, observations in enumerate(_batches(groups.observations)):
            kept = index < len(groups.tapers)
            tapers = groups.tapers[index] if kept else self._tapers(observations, groups.network)
            grouped = columns[observations]
            g = np.ascontiguousarray(grouped[..., :-1])
            correlation = None
            if observer.correlated:
                rows = position[observations]
                correlation = padded[rows[:, :, None], rows[:, None, :]]
                add_to_diagonal(correlation, (rows == count).astype(float))
            fits.append(_fit(tapers * (g @ g.mT.copy()), correlation, grouped[..., -1], count)[1:])
        return Fit(count, *map(sum, zip(*fits, strict=True)))

    def _lay_out(self, network: Network) -> _Groups:
        count = len(network.places)
        order = np.arange(count)
        if count > _LARGEST_GROUP:
            order = BallTree(partial(self._measure, network.places), order).order
        # Halving keeps to the tree's own balls.
        parts = 1
        while count > parts * _LARGEST_GROUP:
            parts *= 2
        observations = np.full((parts, -(-count // parts)), count)
        for row, neighbours in zip(observations, np.array_split(order, parts), strict=True):
            row[: len(neighbours)] = neighbours
        tapers = [self._tapers(each, network) for each in _batches(observations)[:_KEPT_BATCHES]]
        return _Groups(observations, network, tapers)

    def _tapers(self, observations: Array, network: Network) -> Array:
        """ρ within each group. It takes the largest of their radii, and so stays a covariance."""
        located = np.minimum(observations, len(network.places) - 1)
        groups, width = located.shape
        gaps = self._measure(network.places, located.ravel(), located.repeat(width, axis=0))
        radii = np.broadcast_to(network.radii_of(located), located.shape)
        widest = np.take_along_axis(located, radii.argmax(axis=1)[:, None], 1)
        return network.weights(gaps.reshape(groups, width, width), widest[..., None])

    def _measure(self, places: Array, these: Array, those: Array) -> Array:
        return self._between(places.take(these[:, None], 0), places.take(those, 0), places.ndim > 1)


def _batches(groups: Array) -> list[Array]:
    firsts = range(0, len(groups), _GROUPS_AT_ONCE)
    return [groups[first : first + _GROUPS_AT_ONCE] for first in firsts]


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
