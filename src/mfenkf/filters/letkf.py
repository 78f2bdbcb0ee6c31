"""The local ensemble transform Kalman filter of Hunt, Kostelich and Szunyogh (2007)."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.filters.gain import Gain, transform
from mfenkf.filters.stages import Posterior, Prior
from mfenkf.observations.observer import Observer


class LETKF(Filter):
    """The mean gets the Kalman gain, and Aᵃ = (I + Y R⁻¹ Yᵀ)^(-1/2) Aᵇ, in each patch.

    `Filter` lists the settings. Without a localization this is the global ETKF.
    """

    _solver = staticmethod(transform)

    def _update(
        self, prior: Prior, gain: Gain, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Posterior:
        innovation = y[None] - prior.prediction.mean
        return self._posterior([prior.members + gain(prior.state.anomalies, innovation)])
