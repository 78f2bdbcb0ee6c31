"""The local ensemble transform Kalman filter of Hunt, Kostelich and Szunyogh (2007)."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.filters.gain import transform
from mfenkf.filters.stages import Prior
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

    def _innovations(
        self, prior: Prior, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        innovation: Array = y[None] - prior.prediction.mean
        return innovation
