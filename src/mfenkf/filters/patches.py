"""The local analysis: each patch of the model sees only the observations near its centre.

There an observation counts with R / ρ. Patches overlap, and a variable takes a weighted mean of
their increments, so that the analysis has no seams for the model to turn into noise.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ball_tree import BallTree
from mfenkf.filters.extents import Extents, measured_extents
from mfenkf.filters.gain import Gain, Solver
from mfenkf.filters.localization import LocalGain, Localization
from mfenkf.filters.threads import mapped
from mfenkf.observations.observer import Observer

_OVERLAP = 1.25  # a patch has a say up to this many times its radius
_MOST_VARIABLES, _MOST_PATCHES = 2**14, 2**7  # in one batch
_VALUES_FOR_A_THREAD = 2**15  # of the ensemble. With fewer, it does not earn its start.


class _Batch(NamedTuple):
    """Patches that are solved together. Each has one row, filled up with entries of weight 0."""

    patches: slice
    variables: Array
    touched: Array  # the same variables, each once
    blend: Any  # the sparse matrix from the increments of ``variables`` to those of ``touched``


class _InReach(NamedTuple):
    """What each patch sees of a network of ``size`` observations.

    For each batch there are two arrays with a row for each patch: the indices of the observations
    in its reach, and the square root of their ρ.
    """

    observations: list[Array]
    roots: list[Array]
    size: int


class Patches(LocalGain[_InReach]):
    """``solver`` gives the gain of each patch."""

    def __init__(
        self, model: Any, localization: Localization, observed: Any, solver: Solver
    ) -> None:
        super().__init__(model, localization, observed)
        self._solver = solver

    @cached_property
    def extents(self) -> Extents:
        """A variable that is near all others would join all patches into one."""
        return measured_extents(self.model)

    def gain(self, observed: Array, observer: Observer) -> Gain:
        def gain(anomalies: Array, innovations: Array) -> Array:
            states = np.ascontiguousarray(anomalies.T, self.localization.precision)
            seen_by = self._views(np.concatenate([observed, innovations]), observer)
            batches = self._patches[1]

            def increments(index: int) -> Array:
                batch, seen = batches[index], seen_by(index)
                g, d = seen[:, : len(observed)], seen[:, len(observed) :]
                moves = self._solver(g)(states.take(batch.variables, 0).mT, d).mT
                blended: Array = batch.blend @ moves.reshape(-1, moves.shape[-1])
                return blended

            # The batches, and the order of their sum, are the same for any number of threads.
            total = np.zeros(0)
            most_threads = self.most_threads(len(anomalies))
            with mapped(increments, range(len(batches)), most_threads) as results:
                for batch, moves in zip(batches, results, strict=True):
                    if not total.size:  # the solver says how many rows move
                        total = np.zeros((len(states), moves.shape[-1]), states.dtype)
                    total[batch.touched] += moves
            return total.T.astype(float, copy=False)

        return gain

    def most_threads(self, members: int) -> int:
        worthwhile: int = members * self.model.size // _VALUES_FOR_A_THREAD
        return min(len(self._patches[1]), worthwhile)

    def _summed_tapers(self, layout: _InReach, observer: Observer) -> Array:
        there = np.zeros(layout.size)
        there[observer.whole()[1]] = 1
        total = np.zeros(self.model.size)
        for batch, observations, roots in self._batches(layout):
            of_patches = (roots**2 * there[observations]).sum(axis=1)
            total[batch.touched] += batch.blend @ of_patches.repeat(batch.variables.shape[1])
        return total

    def _batches(self, layout: _InReach) -> Iterator[tuple[_Batch, Array, Array]]:
        return zip(self._patches[1], layout.observations, layout.roots, strict=True)

    def _views(self, rows: Array, observer: Observer) -> Callable[[int], Array]:
        """From a batch's index to ``rows``, whitened by R / ρ: (patches, rows, observations)."""
        layout, present = self._layout(observer)
        columns = np.zeros((layout.size, len(rows)))  # a missing value weighs nothing
        columns[present] = (rows if observer.correlated else observer.whiten(rows)).T
        position = np.full(layout.size, -1)
        position[present] = np.arange(rows.shape[1])

        def seen_by(index: int) -> Array:
            observations, roots = layout.observations[index], layout.roots[index]
            seen = columns.take(observations, 0)
            seen *= roots[..., None]
            if observer.correlated:  # each patch has its own part of R
                nearby = np.where(roots > 0, position[observations], -1)
                for patch, near in zip(seen, nearby, strict=True):
                    if (used := near >= 0).any():
                        patch[used] = observer.subset(near[used]).whiten(patch[used].T).T
            return seen.mT

        return seen_by

    @cached_property
    def _patches(self) -> tuple[BallTree, list[_Batch]]:
        """The centres, and the share that each has in each variable."""
        from scipy.sparse import csr_array

        variables = np.flatnonzero(~self.extents.spanning)  # the others are `Spanning`'s
        radius = (self.localization.patch or 0) * self.localization.radius
        centres = BallTree(self._to_variables, variables)
        if len(cover := centres.cover(radius)) < len(variables):
            centres = BallTree(self._to_variables, cover)
        variable, patch, gaps = centres.within(self._to_variables, variables, _OVERLAP * radius)
        shares = (1 - (gaps / (_OVERLAP * radius or 1)) ** 2) ** 2
        shares /= np.bincount(variable, shares)[variable]
        shares = shares.astype(self.localization.precision)
        by_patch = csr_array((shares, (patch, variables[variable])), (len(cover), self.model.size))

        load = np.cumsum(np.diff(by_patch.indptr) / _MOST_VARIABLES + 1 / _MOST_PATCHES)
        firsts, batches = np.unique(load.astype(int), return_index=True)[1], []
        for patches in starmap(slice, pairwise([*firsts, len(cover)])):
            members, weights = _padded(by_patch[patches])
            touched, rows = np.unique(members.ravel(), return_inverse=True)
            blend = csr_array((weights.ravel(), (rows, np.arange(len(rows)))))
            blend.eliminate_zeros()
            batches.append(_Batch(patches, members, touched, blend))
        return centres, batches

    def _lay_out(self, places: Array) -> _InReach:
        from scipy.sparse import csr_array

        centres, batches = self._patches
        place, patch, gaps = centres.within(self._to_variables, places, self.localization.reach)
        roots = np.sqrt(self.localization.weights(gaps))
        seen = csr_array((roots, (patch, place)), (len(centres.variables), len(places)))
        seen.eliminate_zeros()
        padded = [_padded(seen[batch.patches]) for batch in batches]
        return _InReach([each[0] for each in padded], [each[1] for each in padded], len(places))


def _padded(matrix: Any) -> tuple[Array, Array]:
    """The columns and the values in each row of a sparse matrix, filled up with zeros."""
    counts = np.diff(matrix.indptr)
    used = np.arange(max(counts.max(), 1)) < counts[:, None]
    columns, values = np.zeros(used.shape, np.intp), np.zeros(used.shape, matrix.dtype)
    columns[used], values[used] = matrix.indices, matrix.data
    return columns, values
