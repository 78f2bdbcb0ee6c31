"""The localized gain of variables that have no one place, such as a parameter or a zonal mean."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.gain import Gain, Solver
from mfenkf.filters.localization import LocalGain, Localization, Network
from mfenkf.observations.observer import Observer

# Of a parameter's variance, the most that chance may take in one cycle.
LARGEST_SHARE = 0.5


class Spanning(LocalGain[Array]):
    """Each such variable has an analysis of its own, in which an observation counts with R / ρ.

    For a parameter ρ is 1, so it gets the gain of a filter without localization, unless that needs
    `restraint`. ``local`` gives the gain of all other variables. The layout is ρ, for each group
    of variables and observation.
    """

    def __init__(
        self,
        model: Any,
        localization: Localization,
        observed: Any,
        solver: Solver,
        local: LocalGain[Any],
    ) -> None:
        super().__init__(model, localization, observed)
        self._solver = solver
        self._local = local
        self.extents = local.extents

    def gain(self, observed: Array, observer: Observer) -> Gain:
        tapers, present = self._layout(observer)
        local = self._local.gain(observed, observer)
        weights = tapers[:, present].copy()
        placeless = self.extents.placeless[[variables[0] for variables in self._groups]]
        if placeless.any():
            weights[placeless] *= restraint(observer.whiten(observed))

        def gain(anomalies: Array, innovations: Array) -> Array:
            increments = local(anomalies, innovations)
            for variables, roots in zip(self._groups, np.sqrt(weights), strict=True):
                own = self._solver(observer.whiten(observed * roots))
                moves = own(anomalies[:, variables], observer.whiten(innovations * roots))
                increments[:, variables] = moves
            return increments

        return gain

    def most_threads(self, members: int) -> int:
        return self._local.most_threads(members)

    def _summed_tapers(self, observer: Observer) -> Array:
        layout, present = self._layout(observer)
        reached = self._local.reached(observer)
        total = np.ones(self.model.size) if reached is None else reached.copy()
        for variables, tapers in zip(self._groups, layout, strict=True):
            total[variables] = tapers[present].sum()
        return total

    def _lay_out(self, network: Network) -> Array:
        firsts = np.array([variables[0] for variables in self._groups])
        tapers = network.weights(self._to_variables(network.places, firsts).T)
        tapers[self.extents.placeless[firsts]] = 1
        return tapers

    @cached_property
    def _groups(self) -> list[Array]:
        """The variables that are equally far from everything."""
        variables = np.flatnonzero(self.extents.spanning)
        if self._grid is None or not self._grid.axes:
            return [variables]
        places = np.where(self._grid.everywhere, np.inf, self._grid.coordinates)[variables]
        group = np.unique(places, axis=0, return_inverse=True)[1].ravel()
        return [variables[group == each] for each in range(group.max() + 1)]


def restraint(g: Array) -> float:
    """The weight ρ that keeps f within its bound, for the whitened anomalies G of the observations.

    With more precise observations than members, a gain without localization fits them all, and
    leaves a parameter no spread that could be restored. They then count with R / ρ.
    """
    signals = np.linalg.svd(g, compute_uv=False) ** 2
    most = max(LARGEST_SHARE * (len(g) - 1), 1)  # one observation always counts in full

    def excess(log_weight: float) -> float:
        weighted = np.exp(log_weight) * signals
        return float((weighted / (1 + weighted)).sum()) - most

    if not excess(0) > 0:
        return 1.0
    from scipy.optimize import brentq

    return float(np.exp(brentq(excess, np.log(0.5 / signals.sum()), 0)))
