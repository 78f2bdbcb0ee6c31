"""The local ensemble transform Kalman filter of Hunt, Kostelich and Szunyogh (2007)."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Analysis, Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.filters.gain import Gain, global_gain, transform
from mfenkf.filters.patches import Patches
from mfenkf.observations.observer import Observer


class LETKF(Filter):
    """The mean gets the Kalman gain, and Aᵃ = (I + Y R⁻¹ Yᵀ)^(-1/2) Aᵇ, in each patch.

    `Filter` lists the settings. Without a localization this is the global ETKF.
    """

    def analyse(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        prior = self.predict(self.inflate(state), observer)
        gain = self._gain(prior.prediction.anomalies, observer)
        analysis = prior.members + gain(prior.state.anomalies, y[None] - prior.prediction.mean)
        return self._outcome(analysis, prior.prediction)

    @cached_property
    def _gain(self) -> Callable[[Array, Observer], Gain]:
        if self.localization is None:
            return partial(global_gain, transform)
        return partial(Patches(self.model, self.localization, self.model).gain, transform)
