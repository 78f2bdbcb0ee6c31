"""The Kalman gain of sampled covariances."""

from collections.abc import Sequence

import numpy as np

from mfenkf.arrays import Array
from mfenkf.observations.observer import Observer


def kalman_gains(
    spaces: Sequence[Array],
    observed: Array,
    observer: Observer,
    tapers: tuple[Array, Array] | None = None,
) -> list[Array]:
    """Kᵀ for K = Σ(x, y) (Σ(y, y) + R)⁻¹, so that a row of innovations d moves x by d Kᵀ.

    ``spaces`` holds the anomalies A of each x that needs a gain, and ``observed`` the anomalies
    Y, with Σ(x, y) = AᵀY and Σ(y, y) = YᵀY. All gains share one linear system, which has the size
    of the ensemble or of the observations, whichever is less. ``tapers`` are for the first x.
    """
    members, count = observed.shape
    if tapers is None and members < count:
        # Woodbury: (YᵀY + R)⁻¹ Yᵀ = R⁻¹Yᵀ (Y R⁻¹Yᵀ + I)⁻¹
        weighed = observer.weigh(observed)
        system = weighed.dot(observed.T)
        system.flat[:: members + 1] += 1
        return list(map(weighed.T.dot(np.linalg.inv(system)).dot, spaces))
    rows = observed.copy("C")  # BLAS takes twice as long over an array and its own transpose
    crosses = [space.T.dot(rows).T for space in spaces]
    system = crosses[0].copy() if observed is spaces[0] else observed.T.dot(rows)
    if tapers is not None:
        crosses[0] *= tapers[0]
        system *= tapers[1]
    observer.add_covariance(system)
    return list(map(np.linalg.inv(system).dot, crosses))
