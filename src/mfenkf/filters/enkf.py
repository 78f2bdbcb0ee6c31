"""The ensemble Kalman filter."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import GainFilter
from mfenkf.filters.stages import Prior
from mfenkf.observations.observer import Observer


class EnKF(GainFilter):
    """The ensemble Kalman filter: Xᵃ = Xᵇ + K (y + η - H(Xᵇ)), on full-order members alone.

    Args:
        model: The full-order model, of n variables.
        inflation: α, which multiplies the members' deviations from their mean before each
            analysis; or ``"adaptive"``, which learns it from the observations.
        localization: A `Localization`. An ensemble that is small for its model needs one.
        update: ``"perturbed"`` draws η from N(0, R). ``"deterministic"`` is the DEnKF, which draws
            nothing, and is the more accurate with few members.
        centre_perturbations: Whether to remove the sample mean of η.

    Examples:
        >>> import mfenkf
        >>> near = mfenkf.Localization(radius=7)
        >>> method = mfenkf.EnKF(mfenkf.lorenz96(), inflation="adaptive", localization=near)

        `assimilate` runs it, from members of shape (N, n).
    """

    def _innovations(
        self, prior: Prior, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        (perturbations,) = self._perturbations([prior.predicted], observer, rng)
        innovations: Array = y + perturbations - prior.predicted
        return innovations
