"""The ensemble Kalman filter."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Analysis, GainFilter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.observations.observer import Observer


class EnKF(GainFilter):
    """Xᵃ = Xᵇ + K (y + η - H(Xᵇ)), on full-order members alone.

    `Filter` and `GainFilter` list the settings.
    """

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        prior = self.predict(self.inflate(state), observer)
        gain = self._gain(prior.prediction.anomalies, observer)
        (perturbations,) = self._perturbations([prior.predicted], observer, rng)
        analysis = prior.members + gain(prior.state.anomalies, y + perturbations - prior.predicted)
        return self._outcome(analysis, prior.prediction)
