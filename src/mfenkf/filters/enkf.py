"""The ensemble Kalman filter."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import GainFilter
from mfenkf.filters.gain import Gain
from mfenkf.filters.stages import Posterior, Prior
from mfenkf.observations.observer import Observer


class EnKF(GainFilter):
    """Xᵃ = Xᵇ + K (y + η - H(Xᵇ)), on full-order members alone.

    `Filter` and `GainFilter` list the settings.
    """

    def _update(
        self, prior: Prior, gain: Gain, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Posterior:
        (perturbations,) = self._perturbations([prior.predicted], observer, rng)
        innovations = y + perturbations - prior.predicted
        return self._posterior([prior.members + gain(prior.state.anomalies, innovations)])
