"""The Kalman gain of sampled covariances."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.observer import Observer


def kalman_gain(
    states: Array, observed: Array, observer: Observer, tapers: tuple[Array, Array] | None = None
) -> Array:
    """Kᵀ for K = Σ(x, y) (Σ(y, y) + R)⁻¹, so that a row of innovations d moves by d Kᵀ.

    ``states`` and ``observed`` are anomalies A and Y, with Σ(x, y) = AᵀY and Σ(y, y) = YᵀY.
    The one linear system has the size of the ensemble or of the observations, whichever is less.
    """
    members, count = observed.shape
    if tapers is None and members < count:
        # Woodbury: (YᵀY + R)⁻¹ Yᵀ = R⁻¹Yᵀ (Y R⁻¹Yᵀ + I)⁻¹
        weighed = observer.weigh(observed)
        system = weighed.dot(observed.T)
        system.flat[:: members + 1] += 1
        weights: Array = weighed.T.dot(np.linalg.inv(system))
        return weights @ states
    cross, system = observed.T.dot(states), observed.T.dot(observed)
    if tapers is not None:
        cross *= tapers[0]
        system *= tapers[1]
    observer.add_covariance(system)
    gain: Array = np.linalg.inv(system).dot(cross)
    return gain
