"""How a model's variables are divided into patches, and the patches into batches."""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ball_tree import BallTree, Measure

_OVERLAP = 1.25  # a patch has a say up to this many times its radius
_MOST_VARIABLES = 2**14  # in one batch
_MOST_PATCHES = 2**7
# Among more patches than this, a batch is made of neighbours, which need few observations measured.
_FEW_PATCHES = 2**11
_MOST_NEIGHBOURS = 2**8


class PatchBatch(NamedTuple):
    """Patches that are solved together.

    Attributes:
        centres: The variable at the centre of each.
        variables: A row for each. A short one is filled up with entries that change nothing.
        touched: The variables that `blended` gives a row.
        blend: Where patches overlap, the sparse matrix of their shares.
    """

    centres: Array
    variables: Array
    touched: Array
    blend: Any = None

    def blended(self, values: Array) -> Array:
        """From (patches, variables, k) to this batch's part in each of ``touched``, in rows."""
        rows = values.reshape(-1, values.shape[-1])
        return rows if self.blend is None else np.asarray(self.blend @ rows)


class Division(NamedTuple):
    """The batches, and the index of their centres unless a grid has placed those."""

    batches: list[PatchBatch]
    tree: BallTree | None

    @property
    def overlaps(self) -> bool:
        return self.batches[0].blend is not None


def by_place(variables: Array, points: Array) -> Division:
    """One patch for each of the variables' distinct ``points``, such as a column of levels."""
    from scipy.spatial import cKDTree

    # Equal points have equal keys. If others do too, a place is only solved more than once.
    keys = sum(column * np.exp(axis) for axis, column in enumerate(points.T))
    order = np.argsort(keys, kind="stable")
    new = np.zeros(len(order), bool)
    new[0] = True
    for column in points.T:
        new[1:] |= np.diff(column[order]) != 0
    firsts = np.flatnonzero(new)
    counts = np.diff(firsts, append=len(order))

    tree = cKDTree(points[order[firsts]], leafsize=8, balanced_tree=False, compact_nodes=False)
    firsts = firsts[tree.indices]
    counts = counts[tree.indices]
    variables = variables[order].astype(np.min_scalar_type(-1 - variables.max()))
    batches = []
    for patches in _runs(counts, _MOST_NEIGHBOURS):
        sizes = counts[patches, None]
        members = variables[firsts[patches, None] + np.arange(sizes.max()) % sizes]
        batches.append(PatchBatch(members[:, 0], members, members.ravel()))
    return Division(batches, None)


def by_distance(measure: Measure, variables: Array, radius: float, precision: str) -> Division:
    """Patches of this ``radius`` round few centres, which share the variables between them."""
    from scipy.sparse import csr_array

    tree = BallTree(measure, variables)
    if len(cover := tree.cover(radius)) < len(variables):
        tree = BallTree(measure, cover)
    variable, patch, gaps = tree.within(measure, variables, _OVERLAP * radius)
    shares = (1 - (gaps / (_OVERLAP * radius or 1)) ** 2) ** 2
    shares /= np.bincount(variable, shares)[variable]
    shape = len(cover), variables[-1] + 1
    by_patch = csr_array((shares.astype(precision), (patch, variables[variable])), shape)

    most = _MOST_PATCHES
    if len(cover) > _FEW_PATCHES:
        most = _MOST_NEIGHBOURS
        by_patch = by_patch[np.searchsorted(cover, tree.order)]
        cover = tree.order
    batches = []
    for patches in _runs(np.diff(by_patch.indptr), most):
        part = by_patch[patches]
        members, weights = padded(np.diff(part.indptr), part.indices, part.data)
        touched, rows = np.unique(members.ravel(), return_inverse=True)
        blend = csr_array((weights.ravel(), (rows, np.arange(len(rows)))))
        blend.eliminate_zeros()
        batches.append(PatchBatch(cover[patches], members, touched, blend))
    return Division(batches, tree)


def padded(counts: Array, indices: Array, values: Array) -> tuple[Array, Array]:
    """Rows of so many ``indices`` and ``values`` each, which lie end to end, filled up with 0."""
    used = np.arange(max(counts.max(), 1)) < counts[:, None]
    index_rows = np.zeros(used.shape, indices.dtype)
    value_rows = np.zeros(used.shape, values.dtype)
    index_rows[used] = indices
    value_rows[used] = values
    return index_rows, value_rows


def _runs(counts: Array, most_patches: int) -> Iterator[slice]:
    """The patches of each batch, from the number of variables in each patch."""
    load = np.cumsum(counts / _MOST_VARIABLES + 1 / most_patches).astype(int)
    firsts = np.flatnonzero(np.diff(load, prepend=-1))
    return starmap(slice, pairwise([*firsts, len(counts)]))
