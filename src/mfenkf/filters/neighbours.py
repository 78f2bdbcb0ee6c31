"""Which observations each patch has in reach, in memory that does not grow with their pairs.

A batch of patches lies in a ball. The observations that can reach that ball are its candidates,
and only they are measured. Where they are many, the batch is halved, and each half sifts them.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.ball_tree import FEW_PAIRS, SLACK, BallTree, Measure, in_parts, middles
from mfenkf.filters.division import Division, padded
from mfenkf.filters.localization import Network

_PAIRS_AT_ONCE = 2**16
_PLACES_AT_ONCE = 2**15
_BATCHES_AT_ONCE = 2**8
_SAMPLE = 2**10  # of a batch's candidates
# Pairs are kept for later analyses in so many bytes. The others are found again each time.
_KEPT_BYTES = 2**26
_KEPT_BYTES_FOR_A_PATCH = 2**7


class InReach(NamedTuple):
    """What some ``patches`` of a batch see. Each has a row, filled up with entries of weight 0.

    Attributes:
        observations: Their indices in the network.
        roots: The square root of their ρ.
    """

    patches: slice
    observations: Array
    roots: Array


class Search:
    """What is known of the patches before any observation.

    Args:
        measure: From places to variables.
        table: From variables, in rows, to places.
    """

    def __init__(
        self, division: Division, measure: Measure, table: Callable[[Array, Array], Array]
    ) -> None:
        self.centres = [batch.centres for batch in division.batches]
        self.count = sum(map(len, self.centres))
        self.measure = measure
        self.table = table
        self._patches = division.tree
        self._batches: BallTree | None = None

    def can_prune(self, network: Network) -> bool:
        """Whether balls pay, and can be trusted. A grid's distance obeys their inequality."""
        if len(network.places) * self.count <= FEW_PAIRS:
            return False
        if self._patches is None:
            return True
        return self._patches.can_prune(self.measure, network.places, network.reach())

    def candidates(self, network: Network) -> list[Array]:
        """For each batch, the observations that reach its ball, in their order."""
        from scipy.sparse import csr_array, hstack

        if self._batches is None:
            self._batches = BallTree(self.measure, *self._balls())
        parts = []
        for first in range(0, len(network.places), _PLACES_AT_ONCE):
            rows = slice(first, first + _PLACES_AT_ONCE)
            places = network.places[rows]
            place, batch, _ = self._batches.pruned(self.measure, places, network.reach(rows))
            pairs = batch.astype(np.int32), place.astype(np.int32)
            parts.append(csr_array((np.ones(len(place), bool), pairs), (len(self), len(places))))
        near = hstack(parts, format="csr")
        return np.split(near.indices, near.indptr[1:-1])

    def __len__(self) -> int:
        return len(self.centres)

    def _balls(self) -> list[Array]:
        """The variable in the middle of each batch, and its distance to the farthest centre."""
        width = max(map(len, self.centres))
        hubs = []
        radii = []
        for first in range(0, len(self), _BATCHES_AT_ONCE):
            some = self.centres[first : first + _BATCHES_AT_ONCE]
            rows = np.array([np.resize(each, width) for each in some])
            hubs.append(middles(self.measure, rows)[0])
            radii.append(in_parts(self.measure, hubs[-1], rows).max(axis=1))
        return [np.concatenate(hubs), np.concatenate(radii)]


class Neighbours:
    """The pairs of the patches and one network of observations. Threads may share it."""

    def __init__(self, search: Search, network: Network) -> None:
        self.size = len(network.places)
        self._search = search
        self._network = network
        self._prunes = search.can_prune(network)
        if self._prunes:
            self._candidates = search.candidates(network)
        else:
            self._candidates = [np.arange(self.size, dtype=np.int32)] * len(search)
        self._kept: dict[int, list[InReach]] = {}
        self._found: set[int] = set()
        self._room = max(_KEPT_BYTES, _KEPT_BYTES_FOR_A_PATCH * search.count)

    def reach_any(self, batch: int) -> bool:
        """Whether an observation may be in reach of one of its patches."""
        return len(self._candidates[batch]) > 0

    def of(self, batch: int) -> Iterable[InReach]:
        """The pairs of a batch, in parts of a bounded size."""
        if batch in self._kept:
            return self._kept[batch]
        # A swath never comes again, so many pairs are kept only when they are wanted once more.
        if batch in self._found or not self.is_dense(batch):
            return self._find_and_keep(batch)
        self._found.add(batch)
        return self._find(batch)

    def is_dense(self, batch: int) -> bool:
        return len(self._candidates[batch]) > _SAMPLE

    def sample(self, batch: int) -> InReach:
        """The pairs of a batch with some of its candidates."""
        candidates = self._candidates[batch]
        some = np.random.default_rng(0).choice(candidates, _SAMPLE, replace=False)
        return InReach(slice(None), *self._pairs(self._search.centres[batch], some))

    def _find_and_keep(self, batch: int) -> Iterator[InReach]:
        parts = []
        for part in self._find(batch):
            self._room -= part.observations.nbytes + part.roots.nbytes
            if self._room >= 0:
                parts.append(part)
            yield part
        if self._room >= 0:
            self._kept[batch] = parts

    def _find(self, batch: int) -> Iterator[InReach]:
        centres = self._search.centres[batch]
        among = None
        waiting = [(slice(0, len(centres)), self._candidates[batch])]
        while waiting:
            patches, candidates = waiting.pop()
            count = patches.stop - patches.start
            if count == 1 or count * len(candidates) <= _PAIRS_AT_ONCE:
                yield InReach(patches, *self._pairs(centres[patches], candidates))
                continue
            if self._prunes and among is None:
                among = self._search.measure(centres, centres)
            middle = patches.start + count // 2
            for half in (slice(middle, patches.stop), slice(patches.start, middle)):
                if among is None:
                    waiting.append((half, candidates))
                else:
                    radii = among[half, half].max(axis=1)
                    hub = centres[half][radii.argmin(keepdims=True)]
                    waiting.append((half, self._sifted(candidates, hub, radii.min())))

    def _sifted(self, candidates: Array, hub: Array, radius: float) -> Array:
        """The ``candidates`` that reach a ball."""
        gaps = self._search.table(hub, self._network.places.take(candidates, 0))[0]
        return np.compress(gaps <= (self._network.reach(candidates) + radius) * SLACK, candidates)

    def _pairs(self, centres: Array, candidates: Array) -> tuple[Array, Array]:
        network = self._network
        if not len(candidates):
            return padded(np.zeros(len(centres), int), candidates, np.zeros(0))
        gaps = self._search.table(centres, network.places.take(candidates, 0))
        near = gaps <= network.reach(candidates)
        pairs = np.flatnonzero(near)
        observations = np.tile(candidates, len(centres)).take(pairs)
        roots = np.sqrt(network.weights(gaps.take(pairs), observations))
        if not roots.all():  # at the very end of the reach
            felt = roots > 0
            pairs = pairs[felt]
            observations = observations[felt]
            roots = roots[felt]
        ends = np.searchsorted(pairs, len(candidates) * np.arange(len(centres) + 1))
        return padded(np.diff(ends), observations, roots)
