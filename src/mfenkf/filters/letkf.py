"""The local ensemble transform Kalman filter of Hunt, Kostelich and Szunyogh (2007)."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles, LateMoments, moments
from mfenkf.filters.evidence import only_where
from mfenkf.filters.gain import transform
from mfenkf.filters.patches import Patches
from mfenkf.filters.stages import Analysis, Prior, Update
from mfenkf.memory import LARGE
from mfenkf.observations.observer import Observer


class LETKF(Filter):
    """The local ensemble transform Kalman filter, on full-order members alone.

    In each patch the mean gets the Kalman gain, and the anomalies become
    Aᵃ = (I + Y R⁻¹ Yᵀ)^(-1/2) Aᵇ, where Y are those of the predicted observations.

    Args:
        model: The full-order model, of n variables.
        inflation: α, which multiplies the members' deviations from their mean before each
            analysis; or ``"adaptive"``, which learns it from the observations.
        localization: A `Localization`. Without one this is the global ETKF.

    Examples:
        >>> import mfenkf
        >>> near = mfenkf.Localization(radius=7, patch=0.5)
        >>> method = mfenkf.LETKF(mfenkf.lorenz96(), inflation="adaptive", localization=near)

        `assimilate` runs it, from members of shape (N, n).
    """

    _solver = staticmethod(transform)

    def analyse_in_place(
        self, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Analysis:
        """A large ensemble is inflated and moved where it lies, which saves three copies of it."""
        members = state.principal
        patches = self._local
        if members.size <= LARGE or not isinstance(patches, Patches):
            return self.analyse(state, y, observer, rng)
        stack = self._stack(state)
        with self._threads(stack):
            self._inflation.apply_in_place(state, observer)
            predicted = observer.completed(self._observe(members, observer))
            prediction = moments(predicted)
            prior = Prior(stack, [members], members, LateMoments(members), predicted, prediction)
            carried, informed = self._inflation.learn(state.carried, prior, y, observer)
            innovation = self._innovations(prior, y, observer, rng)
            patches.move(members, prediction.anomalies, innovation, observer, informed)
            posterior = self._constrain(stack, self._posterior(stack, [members]))
        gain = only_where(informed, self._gain(prediction.anomalies, observer))
        update = Update(gain, innovation, innovation)
        return self._outcome(stack, posterior, carried, self.alphas(state), prediction, update)

    def _innovations(
        self, prior: Prior, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        innovation: Array = y[None] - prior.prediction.mean
        return innovation
