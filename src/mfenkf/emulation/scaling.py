"""From the user's units to numbers near 1, in which all fields count alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.emulation.pairs import Group

_SINGLE_PRECISION = 2e-7
_FAINT_PATTERN = 0.25  # of the variance in time. A weaker mean pattern is taken for chance.
_LEAST_SPREAD = 1e-3  # of the scale. Single precision cannot resolve much finer differences.


class Scaling(NamedTuple):
    """What the pairs say of each variable. All arrays are (size,).

    Attributes:
        centre: Its typical value.
        scale: How far its layer varies about that. It is 0 for one that has a single value.
        spread: How far the members of one ensemble differ in its layer, in units of ``scale``.
        share: Its weight in a mean in which each layer counts alike.
        changes: Whether the model ever changes it.
    """

    centre: Array
    scale: Array
    spread: Array
    share: Array
    changes: Array

    @classmethod
    def of(cls, groups: Sequence[Group], layers: Array) -> Scaling:
        """``layers`` numbers the variables that share a unit."""
        counts = np.bincount(layers)

        def by_layer(values: Array) -> Array:
            return np.asarray(np.bincount(layers, values) / counts)[layers]

        ensembles = [members for group in groups for members in (group.before, group.after)]
        means = np.array([members.mean(axis=0) for members in ensembles])
        within = np.mean([members.var(axis=0) for members in ensembles], axis=0)
        centre = means.mean(axis=0)
        variance = within + means.var(axis=0)
        varies = variance > (_SINGLE_PRECISION * centre) ** 2
        if not within[varies].any():
            raise ValueError("the members of every ensemble are alike: there is nothing to learn")

        # One centre for a whole layer lets a convolution see that the model is the same everywhere.
        level = by_layer(centre)
        faint = by_layer((centre - level) ** 2) < _FAINT_PATTERN * by_layer(variance)
        centre = np.where(faint & varies, level, centre)
        scale = np.where(varies, np.sqrt(by_layer(variance)), 0)
        spread = np.sqrt(by_layer(within)) / np.where(varies, scale, 1)
        spread = np.where(spread > _LEAST_SPREAD**2, np.maximum(spread, _LEAST_SPREAD), 1)

        stays = [np.isclose(g.after, g.before, _SINGLE_PRECISION, 0).all(axis=0) for g in groups]
        share = varies / counts[layers]
        return cls(centre, scale, spread, share / share.sum(), ~np.all(stays, axis=0))

    def standard(self, states: Array) -> Array:
        inverse = np.divide(1, self.scale, out=np.zeros_like(self.scale), where=self.scale > 0)
        standard = np.empty(np.shape(states), np.float32)
        np.subtract(states, self.centre, out=standard, casting="same_kind")
        standard *= inverse.astype(np.float32)
        return standard

    def physical(self, standard: Array) -> Array:
        states = standard * self.scale
        states += self.centre
        return np.asarray(states)

    def norm(self, differences: Array) -> float:
        """The RMS of some standard differences, in units of a typical ensemble's spread."""
        return float(np.sqrt(np.mean((differences / self.spread) ** 2 @ self.share)))
