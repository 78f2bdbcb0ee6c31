"""Covariance localization: K = (ρ ∘ AᵀY) (ρ ∘ YᵀY + R)⁻¹."""

import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.gain import STIFF, Gain, add_to_diagonal, kalman
from mfenkf.filters.localization import LocalGain, Network
from mfenkf.filters.patches import Patches
from mfenkf.memory import require
from mfenkf.observations.observer import Observer

_WIDTH = 256  # variables of ρ ∘ AᵀY at a time, which stay in the processor's cache

# Beyond these, the matrices (m, m) and (m, n) deserve a warning.
_MANY_OBSERVATIONS = 1000
_MANY_PAIRS = 2**27
_SQUARE_MATRICES = 6  # (m, m), at the peak

_ROUNDING = 1e-9  # in the eigenvalues of ρ
# A variance of ρ ∘ YᵀY may be negative by this share of R. The gain is then above -0.25.
_MOST_NEGATIVE = 0.2


class _Tapers(NamedTuple):
    among: Array
    deficit: float  # by how much the least eigenvalue of ``among`` is negative
    blocks: list[Array]  # ρ between some places and each block of variables
    rows: dict[bytes, int]  # the row of each of those places
    network: Array  # the rows of the observations
    radius: float


class Tapering(LocalGain[_Tapers | None]):
    """The gain from tapered covariances, which holds matrices (m, m) and (m, n).

    No taper with several radii is a covariance. So observations whose radii differ have no layout
    here, and get a local analysis.
    """

    _warned_of_size = False
    _warned_of_taper = False
    _latest: _Tapers | None = None

    def gain(self, observed: Array, observer: Observer) -> Gain:
        tapers, present = self._layout(observer)
        if tapers is None:
            return self._patches.gain(observed, observer)
        rows = tapers.network[present]
        in_order = np.array_equal(rows, np.arange(len(tapers.rows)))
        system = observed.T.dot(observed)
        system *= tapers.among[present][:, present]
        if tapers.deficit and not self._warned_of_taper:
            self._warn_of_taper(system, tapers, observer)
        if observer.correlated:
            system += observer.covariance
        else:
            add_to_diagonal(system, observer.covariance)

        def gain(anomalies: Array, innovations: Array) -> Array:
            solved = _solve(system, innovations, observer.variances)
            precision = self.localization.precision
            solved, columns = (each.astype(precision, "C") for each in (solved, observed.T))
            states = anomalies.astype(precision, copy=False)
            increments = np.empty_like(states, shape=(len(solved), states.shape[1]))
            for variables, taper in zip(self._blocks, tapers.blocks, strict=True):
                cross = columns @ states[:, variables]
                cross *= taper if in_order else taper[rows]
                np.matmul(solved, cross, out=increments[:, variables])
            return increments.astype(float, copy=False)

        return gain

    def _summed_tapers(self, observer: Observer) -> Array:
        tapers, present = self._layout(observer)
        if tapers is None:
            return self._patches._summed_tapers(observer)
        rows = tapers.network[present]
        return np.concatenate([taper[rows].sum(axis=0) for taper in tapers.blocks])

    @cached_property
    def _blocks(self) -> list[slice]:
        return [slice(first, first + _WIDTH) for first in range(0, self.model.size, _WIDTH)]

    @cached_property
    def _patches(self) -> Patches:
        return Patches(self.model, self.localization, self._observed, kalman)

    def _lay_out(self, network: Network) -> _Tapers | None:
        """Stations come and go, so earlier places are remembered while they are not too many."""
        places, radius, _ = network
        if isinstance(radius, np.ndarray):
            return None
        count = len(places)
        entry = np.dtype(self.localization.precision).itemsize
        require(
            entry * count * self.model.size + _SQUARE_MATRICES * 8 * count**2,
            f"tapering {count:,} observations of {self.model.size:,} variables",
            "Use the LETKF, or give the localization a patch, such as patch=0.5.",
        )
        self._warn_of_size(count)
        keys = [place.tobytes() for place in places]
        blocks: list[Array] = []
        rows: dict[bytes, int] = {}
        if self._latest and self._latest.radius == radius:
            known = self._latest.rows
            if len(known) + len(set(keys) - known.keys()) <= max(2 * len(keys), len(known)):
                blocks = self._latest.blocks
                rows = known
        self._latest = None
        if new := {key: index for index, key in enumerate(keys) if key not in rows}:
            added = places[list(new.values())]
            rows = {key: row for row, key in enumerate(rows | new)}
            variables = np.arange(self.model.size)
            gaps = (self._to_variables(added, variables[block]) for block in self._blocks)
            more = [network.weights(each).astype(self.localization.precision) for each in gaps]
            blocks = list(map(np.vstack, zip(blocks, more, strict=True))) if blocks else more
        among = network.weights(self._among(places))
        order = np.array([rows[key] for key in keys])
        deficit = 0.0 if self._warned_of_taper else _deficit(among)
        self._latest = _Tapers(among, deficit, blocks, rows, order, radius)
        return self._latest

    def _warn_of_taper(self, tapered: Array, tapers: _Tapers, observer: Observer) -> None:
        """Once, when a taper that is no covariance has made ρ ∘ YᵀY harmfully negative."""
        allowed = _MOST_NEGATIVE * observer.variances
        if not (tapers.deficit * tapered.diagonal() > allowed).any():  # Schur's bound
            return
        shifted = tapered.copy()
        add_to_diagonal(shifted, allowed + _ROUNDING * tapered.diagonal())
        if _is_positive_definite(shifted) or not np.isfinite(shifted).all():
            return
        self._warned_of_taper = True
        warnings.warn(
            f"a taper of radius {tapers.radius:g} is no covariance on this domain, and has made "
            "variances negative, so the analysis may be far worse than without localization. "
            "Take a smaller radius (for gaspari_cohn at most a quarter of a periodic axis), or a "
            "local analysis: patch=0, or the LETKF",
            RuntimeWarning,
            stacklevel=2,
        )

    def _warn_of_size(self, count: int) -> None:
        """Once, and before the memory is taken."""
        size = self.model.size
        if self._warned_of_size or (count <= _MANY_OBSERVATIONS and count * size <= _MANY_PAIRS):
            return
        self._warned_of_size = True
        warnings.warn(
            f"tapering {count:,} observations of {size:,} variables takes much memory and time, "
            "for it holds every pair. A local analysis grows linearly: give the localization "
            "a patch, such as patch=0.5, or use the LETKF",
            stacklevel=2,
        )


def _deficit(taper: Array) -> float:
    """By how much its least eigenvalue is negative, as where it reaches round a periodic domain."""
    shifted = taper.copy()
    add_to_diagonal(shifted, _ROUNDING)
    if _is_positive_definite(shifted) or not np.isfinite(shifted).all():
        return 0.0
    return -float(np.linalg.eigvalsh(taper)[0])


def _is_positive_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _solve(system: Array, rows: Array, variances: Array) -> Array:
    """``rows`` times the inverse of ``system``, with each observation in units of its own."""
    diagonal = system.diagonal()
    if diagonal.max() < STIFF * variances.min():
        return np.linalg.solve(system, rows.T).T
    if not np.isfinite(diagonal).all():
        raise FloatingPointError("the predicted observations are not finite")
    scale = diagonal**-0.5
    scaled, sides = system * scale * scale[:, None], (rows * scale).T
    if (diagonal < STIFF**2 * variances).all():
        solution = np.linalg.solve(scaled, sides)
    else:  # R is lost in rounding, so observations that repeat each other leave it singular
        solution = np.linalg.lstsq(scaled, sides)[0]
    solved: Array = solution.T * scale
    return solved
