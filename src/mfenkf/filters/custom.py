"""The base of a user's own filter."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import anomalies
from mfenkf.filters.gain import Gain
from mfenkf.filters.stages import Analysis, Earlier, Prior
from mfenkf.observations.observer import Observer


class CustomFilter(Filter):
    """The base of your own filter, on full-order members alone. You write `update`.

    The forecast, the inflation, gaps in the observations and the model's limits are taken care of.
    For settings of your own, make the subclass a frozen dataclass.

    Args:
        model: The full-order model, of n variables.
        inflation: α, which multiplies the members' deviations from their mean before `update`;
            or ``"adaptive"``, which learns it from the observations.
        localization: A `Localization`, which `gain` applies.

    Examples:
        >>> import mfenkf
        >>> class Perturbed(mfenkf.CustomFilter):
        ...     def update(self, members, y, observer, rng):
        ...         predicted = observer.observe(members)
        ...         innovations = y + observer.noise(predicted.shape, rng) - predicted
        ...         return members + self.gain(members, innovations, observer)
        >>> method = Perturbed(mfenkf.lorenz96(), inflation=1.06)

        `assimilate` runs it, from members of shape (N, n).
    """

    def update(
        self, members: Array, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        """Turn the forecast's members into those of the analysis.

        Args:
            members: The inflated forecast, (N, n). It is a copy, which you may change.
            y: This cycle's observations, (m,), without gaps.
            observer: Their H, as ``observe(members)``, and their R, as ``covariance``.
            rng: The source of all random numbers, so that a run repeats.

        Returns:
            The members, (N, n).
        """
        raise ValueError(f"{type(self).__name__} needs a method update(members, y, observer, rng)")

    def gain(self, members: Array, innovations: Array, observer: Observer) -> Array:
        """K d, with the Kalman gain K of ``members``, localized if the filter is.

        Args:
            members: (N, n).
            innovations: d, as (m,) or as any number of rows (k, m).
            observer: The one that `update` got.

        Returns:
            The moves of the state, (n,) or (k, n).
        """
        gain = super()._gain(anomalies(self._observe(members, observer)), observer)
        moves = gain(anomalies(members), np.atleast_2d(innovations))
        return moves[0] if np.ndim(innovations) == 1 else moves

    def remember(self, analysis: Analysis) -> Earlier:
        name = type(self).__name__
        raise ValueError(f"lag: {name} has its own update, which cannot revise earlier cycles")

    # To `analyse`, the user's moves are the innovations, and the gain passes them on.

    def _gain(self, observed: Array, observer: Observer) -> Gain:
        return lambda _, moves: moves

    def _innovations(
        self, prior: Prior, y: Array, observer: Observer, rng: np.random.Generator
    ) -> Array:
        if observer.over_time:
            raise ValueError(f"{type(self).__name__} cannot assimilate means over several cycles")
        members = self.update(prior.members.copy(order="K"), y.copy(), observer, rng)
        if np.shape(members) != prior.members.shape:
            found = "None" if members is None else f"shape {np.shape(members)}"
            raise ValueError(
                f"{type(self).__name__}.update must return members of shape "
                f"{prior.members.shape}, not {found}"
            )
        moves: Array = members - prior.members
        return moves
