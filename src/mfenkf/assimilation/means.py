"""Means over time, from a running sum of each member's analyses.

The sums are kept in the state's ``carried``, so they outlast a restart. A mean is assimilated in
its last cycle, where each member predicts its own sum plus its share of the forecast.
"""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ensemble import Ensembles
from mfenkf.observations.means import Means
from mfenkf.observations.observer import OverTime

# Which sums there are, (3, sums): where each begins, its entry of the fields, and its last cycle.
_KEYS = "mean_keys"
_SUMS = "mean_sums"


def summed(means: Means, index: int, state: Ensembles, members: Array) -> tuple[Array, Array]:
    """The keys and the sums, (members, keys), with the ``members`` that start a cycle added.

    A sum is NaN if it began before the run, and ``state`` does not carry it.
    """
    cycle = means.done + index
    keys = means.open_at(cycle)
    begins = keys.real
    sums = np.full((len(members), len(keys)), np.nan)
    sums[:, begins >= cycle - 0.5] = 0
    if _KEYS in state.carried:
        begun, entries, last = state.carried[_KEYS]
        stored = np.where(last == cycle - 1, begun + 1j * entries, np.nan)
        _, ours, theirs = np.intersect1d(keys, stored, return_indices=True)
        sums[:, ours] = state.carried[_SUMS][:, theirs]
    entries, where = np.unique(keys.imag.astype(int), return_inverse=True)
    values = means.fields.picking(entries)(members)[:, where]
    return keys, sums + np.minimum(cycle + 0.5 - begins, 1) * values


def carrying(means: Means, index: int, state: Ensembles, keys: Array, sums: Array) -> Ensembles:
    """``state`` with those of the sums that later cycles need."""
    cycle = means.done + index
    kept = np.isin(keys, means.open_at(cycle + 1)) & ~np.isnan(sums[0])
    carried = {name: each for name, each in state.carried.items() if name not in (_KEYS, _SUMS)}
    if kept.any():
        carried[_KEYS] = np.array([keys.real, keys.imag, np.full(len(keys), cycle)])[:, kept]
        carried[_SUMS] = sums[:, kept]
    return Ensembles(state.levels, carried)


def over_time(means: Means, rows: slice, keys: Array, sums: Array) -> OverTime | None:
    """How the rows of a cycle take in the sums, or None if none of them is a mean."""
    means = means.among(rows)
    if not len(means.rows):
        return None
    begins, ends = means.spans
    places = np.searchsorted(keys, means.keys).clip(max=len(keys) - 1)
    earlier = np.zeros((len(sums), rows.stop - rows.start))
    shares = np.ones(earlier.shape[1])
    ours = means.rows - rows.start
    earlier[:, ours] = np.einsum("ijk,jk->ij", sums[:, places], means.weights) / (ends - begins)
    shares[ours] = (ends - (means.spans.last - 0.5)) / (ends - begins)
    return OverTime(shares, earlier)
