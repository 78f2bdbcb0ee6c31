"""The ensemble Kalman filter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Ensembles, Filter
from mfenkf.filters.ensemble import anomalies, inflate, times
from mfenkf.filters.gain import kalman_gains
from mfenkf.observations.observer import Observer


class EnKF(Filter):
    """Xᵃ = Xᵇ + K (Y - H(Xᵇ)), on full-order members alone. `Filter` lists the settings."""

    def start(self, ensemble: Array, ancillary: Sequence[Array] = ()) -> Ensembles:
        if len(ancillary):
            raise ValueError("ancillary is for multifidelity filters: the EnKF takes none")
        return Ensembles.of(ensemble)

    def forecast(self, state: Ensembles) -> Ensembles:
        return Ensembles([self.model.advance(state.principal)], state.sizes)

    def analyse(
        self, state: Ensembles, y: Array | None, observer: Observer, rng: np.random.Generator
    ) -> Ensembles:
        if y is None:
            return state
        prior = inflate(state.principal, self.inflation)
        predicted = observer.observe(prior)
        states = anomalies(prior)
        observed = states if observer.observes_all else anomalies(predicted)
        (gain,) = kalman_gains([states], observed, observer, self._tapers(observer))
        (perturbations,) = self._perturbations([predicted], observer, rng)
        return Ensembles([prior + times(y + perturbations - predicted, gain)], state.sizes)
