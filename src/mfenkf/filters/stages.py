"""What the steps of an analysis hand to each other: a prior, an update, and the outcome."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Ensembles, LateMoments, Moments
from mfenkf.filters.gain import Gain
from mfenkf.filters.total_variate import Stack


class Prior(NamedTuple):
    """The inflated forecast, and what it expects to observe.

    Attributes:
        stack: Which rows are whose, and the way from one fidelity's space to another's.
        levels: Each fidelity in its own space.
        members: All of them in one space: X, and with surrogates φ(Û) and φ(U).
        state: The moments of X, or with surrogates of the total variate Z.
        predicted: H of each of ``members``.
        prediction: The moments of H(X), or of H(Z).
    """

    stack: Stack
    levels: Sequence[Array]
    members: Array
    state: Moments | LateMoments
    predicted: Array
    prediction: Moments


class Update(NamedTuple):
    """What one cycle's observations do to whatever the members are correlated with.

    Attributes:
        gain: K, as a function of the anomalies of what is to move, and of innovations.
        innovations: d: a row for each member, or one that all share.
        mean_innovation: y less the prior's prediction, as one row.
    """

    gain: Gain
    innovations: Array
    mean_innovation: Array

    def with_mean(self, anomalies: Array) -> Array:
        """K d for each member, and in a last row for the mean."""
        return self.gain(anomalies, np.concatenate([self.innovations, self.mean_innovation]))


class Earlier(NamedTuple):
    """An analysis that later observations go on to revise.

    Attributes:
        members: Those of all fidelities, in the space in which the gain is formed.
        estimate: In the model's space, as is its ``uncertainty``.
    """

    members: Array
    estimate: Array
    uncertainty: Array


class Posterior(NamedTuple):
    """The members after the update.

    Attributes:
        levels: Each fidelity in its own space.
        mean: Of X, or with surrogates of Z.
        members: Computes all of them in the space of the gain, before their means are adjusted.
        unconverged: How many mean adjustments missed their tolerance.
        limited: How many values were outside the model's limits, and were brought back.
    """

    levels: Sequence[Array]
    mean: Array
    members: Callable[[], Array]
    unconverged: int = 0
    limited: int = 0


class Change(NamedTuple):
    """What an analysis did to the members, all in the space of the gain.

    Attributes:
        inflated: The members before the update.
        moved: Computes them after it, whatever the model's limits.
        factors: Computes what each α came to, for all variables or for each.
    """

    inflated: Array
    moved: Callable[[], Array]
    factors: Callable[[], Sequence[Array | float]]


class Analysis(NamedTuple):
    """The outcome of one cycle. What not every run wants to pay for is left as a function.

    Attributes:
        state: What the next cycle starts from.
        estimate: The analysis mean, on which the principal members are centred.
        spread: Computes the members' standard deviation, with their variance times a share.
        states: Gives states round the estimate, with the members' patterns and a given deviation.
        unconverged: How many mean adjustments missed their tolerance.
        limited: How many values were outside the model's limits, and were brought back.
        inflation: The α of this cycle: (α,), or with surrogates (α_X, α_U). Without observations
            there is no inflation, and it is 1.
        prediction: What the prior expected of the values that were assimilated, if any were.
        update: What those values did.
        change: What they did to the members, if `Filter.calibrate` needs that.
        share: The variance of the estimate's error over that of the members, if they differ.
    """

    state: Ensembles
    estimate: Array
    spread: Callable[[Array | None], Array]
    states: Callable[[Array], Array]
    unconverged: int
    limited: int
    inflation: tuple[float, ...]
    prediction: Moments | None = None
    update: Update | None = None
    change: Change | None = None
    share: Array | None = None

    @property
    def uncertainty(self) -> Array:
        """The standard deviation of the estimate's error, for each variable."""
        return self.spread(self.share)

    def sample(self) -> Array:
        """Equally likely states, as rows, for quantiles and scores.

        Their mean is the estimate, and their deviation the uncertainty, as far as limits allow.
        """
        if len(self.state.levels) == 1 and self.share is None:
            return self.state.principal
        return self.states(self.uncertainty)
