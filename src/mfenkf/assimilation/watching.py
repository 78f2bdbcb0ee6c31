"""Warnings that need no truth: of an ensemble that is too small, and of a filter that is lost."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.traits import traits_of

_CYCLES = 15  # that are watched
_GROSS = 5.0  # standard deviations. One wild value says little about the filter.
_LARGE, _LARGE_CYCLES = 4.0, 10  # χ² of innovations twice as large as the filter expects
_LASTING, _LASTING_CYCLES = 0.4, 13
_MOST_FOLLOWED = 256  # observations, whose innovations are kept for the next cycle
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing spreads those over the network

_OBSERVATIONS_PER_MEMBER = 3
_NEGLIGIBLE = 1e-3  # of the strongest direction's variance


class Watch(NamedTuple):
    """The last cycles' innovations z, each over its expected standard deviation.

    Those of a sound filter have variance 1, and are independent from cycle to cycle. A filter that
    is lost makes them large. One that drifts, because it trusts its forecast too much, may leave
    them modest, but then makes the same miss at the same place again. Observation errors that are
    stated too small do not.

    Attributes:
        squares: The mean of z², for each of the last cycles with observations.
        products: The mean of z times the z before it at the same place, for each that has such.
        sources: For the last of these cycles, a number for what each value was of, and where.
        last: Their z.
    """

    squares: tuple[float, ...] = ()
    products: tuple[float, ...] = ()
    sources: Array = np.zeros(0, np.int64)
    last: Array = np.zeros(0)

    def after(self, standardized: Array, sources: Array) -> Watch:
        """Add a cycle's innovations, with those that the background check rejects."""
        z = np.minimum(np.maximum(standardized, -_GROSS), _GROSS)
        squares = (*self.squares[1 - _CYCLES :], float(z.dot(z)) / len(z))
        if len(z) > _MOST_FOLLOWED:
            order = sources.astype(np.uint64) * _SCRAMBLE
            followed = np.argsort(order, kind="stable")[:_MOST_FOLLOWED]
            z = z[followed]
            sources = sources[followed]

        now, before = z, self.last
        if sources.tobytes() != self.sources.tobytes():
            _, here, there = np.intersect1d(sources, self.sources, return_indices=True)
            now, before = now[here], before[there]
        product = float(now.dot(before)) / len(now) if len(now) else 0.0
        return Watch(squares, (*self.products[1 - _CYCLES :], product), sources, z)

    @property
    def lost(self) -> bool:
        return self._large or _mostly_above(self.products, _LASTING, _LASTING_CYCLES)

    @property
    def _large(self) -> bool:
        return _mostly_above(self.squares, _LARGE, _LARGE_CYCLES)

    def warning(self, cycle: int, method: Filter) -> str:
        """What to say if the filter is `lost`."""
        size = (
            f"the innovations were {median(self.squares) ** 0.5:.1f} times as large as it expects"
        )
        if self._large:
            signs = f"{size}, or more"
            cause = "Observation errors that are stated too small look the same."
        else:
            signs = f"it missed the same observations in the same direction, and {size}"
            cause = "Observations with a lasting bias look the same."
        cures = [] if method.adaptive else ['inflation="adaptive"']
        cures.append("localization" if method.localization is None else "another radius")
        return (
            f"the filter seems to have lost track by cycle {cycle}: for {_CYCLES} cycles {signs}. "
            f"Try {', '.join(cures)}, more members or model noise, and check that the times fit "
            f"the model's. {cause}"
        )

    def notes(self) -> dict[str, Any]:
        """For JSON."""
        return {
            "recent": self.squares,
            "recent_products": self.products,
            "last_sources": self.sources.tolist(),
            "last_innovations": self.last.tolist(),
        }

    @classmethod
    def of(cls, notes: Mapping[str, Any]) -> Watch:
        """Release 0.1 kept only the squares."""
        return cls(
            tuple(notes["recent"]),
            tuple(notes.get("recent_products", ())),
            np.array(notes.get("last_sources", ()), np.int64),
            np.array(notes.get("last_innovations", ()), float),
        )


def _mostly_above(values: tuple[float, ...], level: float, count: int) -> bool:
    return len(values) == _CYCLES and sorted(values)[-count] > level


def most_observations(method: Filter, state: Ensembles) -> float:
    """How many values a cycle may have before the filter needs a localization."""
    if method.localization is not None:
        return np.inf
    most = _OBSERVATIONS_PER_MEMBER * (_directions(state) + 1)
    return most if method.model.size > most else np.inf


def too_few_members(method: Filter, state: Ensembles, predicted: Array) -> str:
    """A warning for a cycle with more than `most_observations`, unless they are redundant.

    They are if the members need not all their directions to span them: the weakest is then far
    below the strongest, and below the noise.

    Args:
        predicted: The anomalies of the predicted observations, (rows, m), in units of their errors.
    """
    directions = _directions(state)
    variances = np.linalg.eigvalsh(predicted @ predicted.T)[::-1]
    if variances[max(directions - 1, 0)] < min(_NEGLIGIBLE * variances[0], 1):
        return ""
    cure = "localization=Localization(radius), or in a case filter.radius; `tune` finds the radius"
    if traits_of(method.model).distance is None:
        cure += ". For that, the model needs a grid or a distance"
    members = " + ".join(map(str, state.sizes))
    return (
        f"{members} members are too few for {predicted.shape[1]:,} observations a cycle without "
        f"localization: they can fit only {directions} patterns, so the filter will trust itself "
        f"too much. Use more members, or {cure}."
    )


def _directions(state: Ensembles) -> int:
    """The rank of the covariance. An ensemble spans no more than the space of its fidelity."""
    counts = zip(state.sizes, state.levels, strict=True)
    return sum(min(count - 1, level.shape[1]) for count, level in counts)
