"""The local analysis: each patch of the model sees only the observations near its centre.

There an observation counts with R / ρ. Patches overlap, and a variable takes a weighted mean of
their increments, so that the analysis has no seams for the model to turn into noise.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ball_tree import BallTree
from mfenkf.filters.gain import Gain, Solver
from mfenkf.filters.localization import Localizer
from mfenkf.observations.observer import Observer

_OVERLAP = 1.25  # a patch has a say up to this many times its radius
_BATCH = 2**14  # observations and variables in the patches that are solved together


class _Batch(NamedTuple):
    """Patches that are solved together. Each has one row, filled up with entries of weight 0."""

    observations: Array
    roots: Array  # √ρ of those
    variables: Array
    touched: Array  # the same variables, each once
    blend: Any  # the sparse matrix from the increments of ``variables`` to those of ``touched``


class Patches(Localizer[tuple[list[_Batch], int]]):
    def gain(self, solver: Solver, observed: Array, observer: Observer) -> Gain:
        def gain(anomalies: Array, innovations: Array) -> Array:
            states = np.ascontiguousarray(anomalies.T, self.localization.precision)
            total = np.zeros(0)
            for batch, seen in self._whitened(np.concatenate([observed, innovations]), observer):
                g, d = seen[:, : len(observed)], seen[:, len(observed) :]
                moves = solver(g)(states.take(batch.variables, 0).mT, d).mT
                if not total.size:  # the solver says how many rows move
                    total = np.zeros((len(states), moves.shape[-1]), states.dtype)
                total[batch.touched] += batch.blend @ moves.reshape(-1, moves.shape[-1])
            return total.T.astype(float, copy=False)

        return gain

    def _whitened(self, rows: Array, observer: Observer) -> Iterator[tuple[_Batch, Array]]:
        """Each batch, with ``rows`` as its patches see them: (patches, rows, observations)."""
        (batches, count), present = self._layout(observer)
        columns = np.zeros((count, len(rows)))  # a missing value weighs nothing
        columns[present] = (rows if observer.correlated else observer.whiten(rows)).T
        position = np.full(count, -1)
        position[present] = np.arange(rows.shape[1])
        for batch in batches:
            seen = columns.take(batch.observations, 0)
            seen *= batch.roots[..., None]
            if observer.correlated:  # each patch has its own part of R
                nearby = np.where(batch.roots > 0, position[batch.observations], -1)
                for patch, near in zip(seen, nearby, strict=True):
                    if (used := near >= 0).any():
                        patch[used] = observer.subset(near[used]).whiten(patch[used].T).T
            yield batch, seen.mT

    @cached_property
    def _patches(self) -> tuple[BallTree, Any]:
        """The centres, and the share that each has in each variable, as (patches, n)."""
        from scipy.sparse import csr_array

        variables = np.arange(self.model.size)
        radius = (self.localization.patch or 0) * self.localization.radius
        centres = BallTree(self._to_variables, variables)
        if len(cover := centres.cover(radius)) < len(variables):
            centres = BallTree(self._to_variables, cover)
        variable, patch, gaps = centres.within(self._to_variables, variables, _OVERLAP * radius)
        shares = (1 - (gaps / (_OVERLAP * radius or 1)) ** 2) ** 2
        shares /= np.bincount(variable, shares)[variable]
        return centres, csr_array((shares, (patch, variable)), (len(cover), len(variables)))

    def _lay_out(self, places: Array) -> tuple[list[_Batch], int]:
        from scipy.sparse import csr_array

        centres, shares = self._patches
        place, patch, gaps = centres.within(self._to_variables, places, self.localization.reach)
        roots = np.sqrt(self.localization.weights(gaps))
        seen = csr_array((roots, (patch, place)), (len(centres.variables), len(places)))
        batches = []
        for patches in _alike(np.diff(seen.indptr) + np.diff(shares.indptr)):
            variables, weights = _padded(shares[patches])
            touched, rows = np.unique(variables.ravel(), return_inverse=True)
            entries = weights.ravel().astype(self.localization.precision)
            blend = csr_array((entries, (rows, np.arange(len(rows)))))
            blend.eliminate_zeros()
            batches.append(_Batch(*_padded(seen[patches]), variables, touched, blend))
        return batches, len(places)


def _alike(sizes: Array) -> Iterator[Array]:
    """Groups of patches within a factor of two in size, with at most `_BATCH` entries if it can."""
    classes = np.ceil(np.log2(sizes.max() / np.maximum(sizes, 1)) + 1e-9)
    for each in np.unique(classes):
        patches = np.flatnonzero(classes == each)
        yield from np.array_split(patches, min(sizes[patches].sum() // _BATCH + 1, len(patches)))


def _padded(matrix: Any) -> tuple[Array, Array]:
    """The columns and the values in each row of a sparse matrix, filled up with zeros."""
    counts = np.diff(matrix.indptr)
    used = np.arange(max(counts.max(), 1)) < counts[:, None]
    columns, values = np.zeros(used.shape, np.intp), np.zeros(used.shape)
    columns[used], values[used] = matrix.indices, matrix.data
    return columns, values
