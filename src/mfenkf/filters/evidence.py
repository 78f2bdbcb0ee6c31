"""Which variables the observations inform, each by its own evidence.

N members make any variable correlate with an observation, with a mean square of 1 / (N - 1). A
variable that shows no more than that would only be dragged about by the update, and blown up by an
inflation that was meant for others. So an adaptive filter leaves it to the model.

A field that is itself observed needs no evidence: there the radius says what is informed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Carried, deviation
from mfenkf.filters.gain import Gain, global_gain
from mfenkf.filters.localization import Localization
from mfenkf.filters.patches import Patches
from mfenkf.filters.stages import Prior
from mfenkf.models.grid import grid_of
from mfenkf.models.traits import traits_of
from mfenkf.observations.observer import Observer

# What it keeps in a state's `carried`.
_SUMS = "evidence"  # running means of Σ ρ r² over the observations, and of what chance gives
_COUNTS = "evidence_counts"  # of analyses, of those looked at, and of the last one's values

_FEWEST_MEMBERS = 8  # below these, chance explains any correlation
_FIRST_CYCLES = 5  # are all looked at, but for the first, whose members may be white noise
_LOOKED_AT = 0.2  # of the later ones. The golden ratio keeps them out of step with any period.
_GOLDEN = (5**0.5 - 1) / 2
_LEAST_WEIGHT = 0.03  # of a look in the running means
_ENOUGH = 0.5  # of Σ ρ r² above chance. One observation of the variable itself gives 1.
_DECISIVE = 0.75  # in a single cycle with more observations than the one before
_PATCH = 1.0


class Evidence:
    """For the variables of ``gained``, the model in whose space the gain is formed."""

    def __init__(self, model: Any, gained: Any, localization: Localization | None) -> None:
        self._grids = grid_of(model), grid_of(gained)
        self._one_field = _is_one_field(model)
        self._size = gained.size
        self._same_space = gained is model
        self._patches = None
        if localization:
            wide = Localization(localization.radius, localization.taper, _PATCH, "float32")
            self._patches = Patches(gained, wide, model, _squared_correlations)

    def informed(self, carried: Carried, observer: Observer) -> Array | None:
        """How far each variable is to be inflated and updated, from 0 to 1. None is all in full."""
        if _SUMS not in carried or (observed := self._observed(observer)) is None:
            return None
        found, chance = carried[_SUMS]
        with np.errstate(all="ignore"):
            weights = np.clip(2 * (found - chance) / np.minimum(chance, _ENOUGH) - 1, 0, 1)
        weights[observed | np.isnan(weights)] = 1
        return None if weights.min() == 1 else weights

    def after(
        self, carried: Carried, prior: Prior, observer: Observer
    ) -> tuple[Carried, Array | None]:
        """Take in a prior. Returns what to carry on, and what is `informed` in this analysis."""
        freedom = _degrees_of_freedom(prior)
        if freedom < _FEWEST_MEMBERS - 1 or self._observed(observer) is None:
            return carried, None
        count = prior.predicted.shape[1]
        cycles, looks, before = carried.get(_COUNTS, (0, 0, count))
        due = 0 < cycles < _FIRST_CYCLES or (cycles > 0 and cycles * _GOLDEN % 1 < _LOOKED_AT)
        if not (due or count > before):
            carried = {**carried, _COUNTS: np.array([cycles + 1.0, looks, count])}
            return carried, self.informed(carried, observer)

        sums = self._sums(prior, observer) / [[1], [freedom]]
        weight = max(1 / (looks + 1), _LEAST_WEIGHT)
        means = (1 - weight) * carried.get(_SUMS, sums) + weight * sums
        carried = {**carried, _SUMS: means, _COUNTS: np.array([cycles + 1.0, looks + 1, count])}
        informed = self.informed(carried, observer)
        if informed is not None and count > before:  # a rare kind of observation may have come
            informed[sums[0] - sums[1] > _DECISIVE] = 1
        return carried, informed

    def _sums(self, prior: Prior, observer: Observer) -> Array:
        """Σ ρ r² and Σ ρ over the observations, (2, variables). Both are 0 where nothing varies."""
        states = _standardized(prior.state.anomalies)
        predicted = _standardized(prior.prediction.anomalies) * np.sqrt(observer.variances)
        nothing = np.zeros((1, predicted.shape[1]))
        everywhere = global_gain(_squared_correlations, predicted, observer)
        if self._patches is None:
            sums = everywhere(states, nothing)
        else:
            sums = self._patches.gain(predicted, observer)(states, nothing)
            spanning = self._patches.extents.spanning
            sums[:, spanning] = everywhere(states[:, spanning], nothing)
        return np.asarray(sums * states.any(axis=0))

    def _observed(self, observer: Observer) -> Array | None:
        """Marks what is observed itself, field by field if there are fields. None if all is."""
        whole, present = observer.whole()
        grid, gained = self._grids
        if whole.observes_all or self._one_field:
            return None
        observed = np.zeros(self._size, bool)
        if whole.touched is None:
            return observed
        if grid and gained:
            touched = whole.touched[present] % grid.size
            for name, field in grid.fields.items():
                ours = (touched >= field.entries.start) & (touched < field.entries.stop)
                if name in gained.fields and ours.any():
                    observed[gained.fields[name].entries] = True
        elif self._same_space:
            observed[whole.touched[present]] = True
        return None if observed.all() else observed


def only_where(informed: Array | None, gain: Gain) -> Gain:
    """The gain, with each variable's moves times its weight. Further columns are latent ones."""
    if informed is None:
        return gain

    def weighted(anomalies: Array, innovations: Array) -> Array:
        moves = gain(anomalies, innovations)
        moves[:, : len(informed)] *= informed
        return moves

    return weighted


def _is_one_field(model: Any) -> bool:
    """Without a grid, that shows by each variable having a place to itself."""
    traits = traits_of(model)
    if traits.grid:
        return len(traits.grid.fields) == 1
    if traits.distance is None:
        return False
    few = np.unique(np.linspace(0, model.size - 1, 8).astype(int))
    return bool(np.sum(traits.distance(few[:, None], np.arange(model.size)) == 0) == len(few))


def _degrees_of_freedom(prior: Prior) -> float:
    """Of the total variate's covariance, whose groups of members may weigh very differently."""
    sizes = prior.stack.sizes
    if len(sizes) == 1:
        return sizes[0] - 1
    squares = (_standardized(prior.prediction.anomalies) ** 2).sum(axis=1)
    shares = np.add.reduceat(squares, np.cumsum([0, *sizes[:-1]])) / (squares.sum() or np.nan)
    return float(np.nan_to_num(1 / np.sum(shares**2 / np.maximum(np.subtract(sizes, 1), 1))))


def _standardized(anomalies: Array) -> Array:
    spread = deviation(anomalies)
    return np.asarray(anomalies / np.where(spread > 0, spread, np.inf))


def _squared_correlations(g: Array) -> Callable[[Array, Array], Array]:
    """In the place of a solver: ``g`` has the standardized predictions, times the root of ρ."""

    def sums(states: Array, _: Array) -> Array:
        seen = g.astype(states.dtype).mT
        if seen.shape[-2] > 2 * seen.shape[-1]:  # fewer rows that span the same will do
            seen = np.linalg.qr(seen).R
        correlations = states.mT @ seen.mT
        found = np.einsum("...ij,...ij->...i", correlations, correlations)
        reach = np.square(g).sum(axis=(-2, -1))[..., None]
        return np.stack(np.broadcast_arrays(found, reach), axis=-2)

    return sums
