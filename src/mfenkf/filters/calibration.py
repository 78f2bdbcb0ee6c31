"""The estimate's real error, where the members' spread is not that.

Members that assimilate perturbed observations err as the estimate does, whatever the gain. Two
things make them spread wider than that. The deterministic update gives their anomalies only half
of the gain. And a multifidelity filter's α raises them until the total variate fits the
innovations, though that has less variance than they.

So we follow, for each variable, the share of the members' variance that is real error: through the
forecast, and through the analysis by Joseph's form (I - KH) P (I - KH)ᵀ + K R Kᵀ. No member moves.
"""

from dataclasses import dataclass

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Ensembles, variance
from mfenkf.filters.stages import Analysis, Change
from mfenkf.filters.total_variate import Stack, principal_share

_SHARE = "error_share"  # in a state's `carried`
_MEMBERS_FOR_A_REGRESSOR = 4


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """All its arrays are in the space of the gain.

    Attributes:
        level: The fidelity of that space.
        halved: Whether the update is the deterministic one.
        adaptive: Whether the inflation follows the innovations.
        inflated: Whether there is any.
        noisy: Whether the model draws random numbers.
    """

    level: int
    halved: bool
    adaptive: bool
    inflated: bool
    noisy: bool

    def calibrated(
        self, stack: Stack, before: Ensembles, forecast: Ensembles, analysis: Analysis
    ) -> Analysis:
        """``analysis`` with its share, which its state carries on."""
        share = before.carried.get(_SHARE)
        change = analysis.change
        if change and self.adaptive and stack.total_is_state:
            share = None  # the innovations have set the spread anew
        elif share is not None and (self.noisy or change is None):
            share = self._after_forecast(stack, before, forecast, share)
        if change:
            if self.inflated and not stack.total_is_state:
                share = _vouched_for(stack, change, share)
            share = self.after_update(stack, change.inflated, change.moved(), share)
        if share is None:
            return analysis
        state = Ensembles(analysis.state.levels, {**analysis.state.carried, _SHARE: share})
        return analysis._replace(state=state, share=share, change=None)

    def after_update(
        self, stack: Stack, members: Array, moved: Array, share: Array | None
    ) -> Array:
        """The share of the ``moved`` members, from that of the ``members`` before."""
        prior = stack.state_anomalies(members)
        posterior = stack.state_anomalies(moved)
        spread = variance(posterior)
        if not self.halved:
            return ratio(spread - _surplus(prior, posterior, share), spread)
        kept = 2 * posterior - prior  # (I - KH) A
        total, total_kept = prior, kept
        if not stack.total_is_state:
            total = stack.total_anomalies(members)
            total_kept = 2 * stack.total_anomalies(moved) - total
        # For the gain of a covariance BᵀB, K R Kᵀ = (I - KH) BᵀB (KH)ᵀ.
        noise = np.maximum(np.einsum("ij,ij->j", total_kept, total - total_kept), 0)
        return ratio(variance(kept) - _surplus(prior, kept, share) + noise, spread)

    def _after_forecast(
        self, stack: Stack, before: Ensembles, forecast: Ensembles, share: Array
    ) -> Array:
        """Noise is all real error, and so is a spread that has stopped growing in chaos."""
        start = stack.state_anomalies(stack.in_space(before.levels, self.level))
        end = stack.state_anomalies(stack.in_space(forecast.levels, self.level))
        if not self.noisy and ratio(variance(end), variance(start)).mean() > 1:
            return share
        return ratio(variance(end) - _surplus(start, end, share), variance(end))


def ratio(part: Array, whole: Array) -> Array:
    """Of two variances. Where nothing varies, it is 1."""
    shares: Array = np.divide(np.maximum(part, 0), whole, out=np.ones(len(whole)), where=whole > 0)
    return shares


def _vouched_for(stack: Stack, change: Change, share: Array | None) -> Array:
    """An α vouches only for Z. The error is no less than that, nor than it would be without α."""
    total = variance(stack.total_anomalies(change.inflated))
    fitted = ratio(total, variance(stack.state_anomalies(change.inflated)))
    of_principal, of_ancillary = change.factors()
    stretch = of_ancillary + (of_principal - of_ancillary) * principal_share(stack.sizes)
    return np.maximum(fitted, (1 if share is None else share) / stretch**2)


def _surplus(before: Array, after: Array, share: Array | None) -> Array | float:
    """The variance of the anomalies ``after`` that stems from what was no real error ``before``.

    Many members show how every variable depends on all. With few, each is regressed on itself.
    """
    if share is None:
        return 0.0
    share = np.minimum(share, 1)
    members, size = before.shape
    if size == 1 or members < _MEMBERS_FOR_A_REGRESSOR * size:
        own = variance(before)
        explained = ratio(np.einsum("ij,ij->j", before, after) ** 2, own) * (own > 0)
        return np.asarray(explained * (1 - share))
    units = np.sqrt(variance(before))
    standard = before / np.where(units > 0, units, 1)
    correlation = standard.T @ standard
    slopes = np.linalg.solve(correlation + 1e-10 * np.eye(size), standard.T @ after)
    unreal = correlation * (1 - np.sqrt(np.outer(share, share)))
    # Variables that move as one, and yet have different shares, make that regression wild.
    most = (1 - share.min()) * variance(after)
    return np.asarray(np.clip(np.einsum("ij,ij->j", slopes, unreal @ slopes), 0, most))
