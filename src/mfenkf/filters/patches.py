"""The local analysis: each patch of the model sees only the observations near its centre.

There an observation counts with R / ρ. Wide patches overlap, and a variable takes a weighted mean
of their increments, so that the analysis has no seams for the model to turn into noise.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.division import Division, by_distance, by_place
from mfenkf.filters.extents import Extents, measured_extents
from mfenkf.filters.gain import Gain, Solver
from mfenkf.filters.localization import LocalGain, Localization, Network
from mfenkf.filters.neighbours import InReach, Neighbours, Search
from mfenkf.filters.threads import mapped
from mfenkf.observations.observer import Observer

_VALUES_FOR_A_THREAD = 2**15  # of the ensemble. With fewer, it does not earn its start.
_MEMBERS_OF_A_SEARCH = 4  # a search takes about as long as the analysis of so many


class Patches(LocalGain[Neighbours]):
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
        neighbours, present = self._layout(observer)

        def gain(anomalies: Array, innovations: Array) -> Array:
            seen_by = _views(observed, innovations, observer, neighbours.size, present)
            moves = partial(
                self._moves, anomalies.T.__getitem__, seen_by, neighbours, len(observed)
            )
            return self._blended(moves, neighbours, len(anomalies)).astype(float, copy=False)

        return gain

    def move(
        self,
        members: Array,
        observed: Array,
        innovations: Array,
        observer: Observer,
        weights: Array | None,
    ) -> None:
        """Add to ``members`` their gain times the ``innovations``, times each variable's weight."""
        neighbours, present = self._layout(observer)
        seen_by = _views(observed, innovations, observer, neighbours.size, present)

        def anomalies(variables: Array) -> Array:
            values: Array = members.T[variables]
            values -= values.mean(axis=-1, keepdims=True)
            values *= (len(members) - 1) ** -0.5
            return values if weights is None else values * weights[variables, None]

        moves = partial(self._moves, anomalies, seen_by, neighbours, len(observed))
        if self._division.overlaps:  # a patch must not see what its neighbour has moved
            members += self._blended(moves, neighbours, len(members))
        else:
            self._blended(moves, neighbours, len(members), onto=members.T)

    def _moves(
        self,
        anomalies: Callable[[Array], Array],
        seen_by: Callable[[InReach], Array],
        neighbours: Neighbours,
        members: int,
        batch: int,
    ) -> Array:
        """Of a batch's variables, (patches, variables, k), from their ``anomalies`` in rows."""
        variables = self._division.batches[batch].variables
        states = np.ascontiguousarray(anomalies(variables), self.localization.precision)
        parts = []
        for part in neighbours.of(batch):
            seen = seen_by(part)
            solved = self._solver(seen[:, :members])
            parts.append(solved(states[part.patches].mT, seen[:, members:]).mT)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def most_threads(self, members: int) -> int:
        worthwhile: int = members * self.model.size // _VALUES_FOR_A_THREAD
        return min(len(self._division.batches), worthwhile)

    def _summed_tapers(self, observer: Observer) -> Array:
        neighbours, present = self._layout(observer)
        there = np.zeros(neighbours.size)
        there[present] = 1

        def summed(parts: Iterable[InReach]) -> Array:
            sums = [(part.roots**2 * there[part.observations]).sum(axis=1) for part in parts]
            return np.concatenate(sums)

        def of_batch(index: int) -> Array:
            sums = np.zeros(1)
            if neighbours.is_dense(index) and not self._division.overlaps:
                sums = summed([neighbours.sample(index)])
            if sums.min() < 1:
                sums = summed(neighbours.of(index))
            return sums[:, None, None].repeat(self._division.batches[index].variables.shape[1], 1)

        total: Array = self._blended(of_batch, neighbours, _MEMBERS_OF_A_SEARCH)[0]
        return total

    def _blended(
        self,
        of_batch: Callable[[int], Array],
        neighbours: Neighbours,
        rows: int,
        onto: Array | None = None,
    ) -> Array:
        """From each batch's (patches, variables, k) to (k, n), added ``onto`` (n, k)."""
        batches = self._division.batches
        reached = [index for index in range(len(batches)) if neighbours.reach_any(index)] or [0]

        def blended(index: int) -> Array:
            return batches[index].blended(of_batch(index))

        # The batches, and the order of their sum, are the same for any number of threads.
        total = np.zeros(0) if onto is None else onto
        with mapped(blended, reached, self.most_threads(rows)) as results:
            for index, values in zip(reached, results, strict=True):
                if not total.size:  # the solver says how many rows move
                    total = np.zeros((self.model.size, values.shape[-1]), values.dtype)
                total[batches[index].touched] += values
        return total.T

    @cached_property
    def _division(self) -> Division:
        _keep_freed_memory()
        variables = np.flatnonzero(~self.extents.spanning)  # the others are `Spanning`'s
        radius = (self.localization.patch or 0) * self.localization.radius
        grid = self._grid
        if not radius and grid and grid.boxsize.size and self._distance == grid.distance:
            return by_place(variables, grid.points()[variables])
        return by_distance(self._to_variables, variables, radius, self.localization.precision)

    @cached_property
    def _search(self) -> Search:
        return Search(self._division, self._to_variables, self._from_variables)

    def _lay_out(self, network: Network) -> Neighbours:
        return Neighbours(self._search, network)


def _keep_freed_memory() -> None:
    """Keep glibc from returning each batch's arrays to the system: page faults double the time.

    It holds on to twice as much as the largest block that was ever freed, up to 32 MB. This block
    is never touched, so it costs nothing, and other allocators pass it over.
    """
    np.empty(2**24, np.uint8)


def _views(
    observed: Array, innovations: Array, observer: Observer, size: int, present: Array | slice
) -> Callable[[InReach], Array]:
    """From some patches to what they see of Y above d, whitened by R / ρ: (patches, rows, m)."""
    columns = np.zeros((size, len(observed) + len(innovations)))  # a missing value weighs nothing
    for rows, part in ((observed, np.s_[: len(observed)]), (innovations, np.s_[len(observed) :])):
        columns[present, part] = (rows if observer.correlated else observer.whiten(rows)).T
    position = np.full(size, -1)
    position[present] = np.arange(observed.shape[1])

    def seen_by(part: InReach) -> Array:
        seen = columns.take(part.observations, 0)
        seen *= part.roots[..., None]
        if observer.correlated:  # each patch has its own part of R
            nearby = np.where(part.roots > 0, position[part.observations], -1)
            for patch, near in zip(seen, nearby, strict=True):
                if (used := near >= 0).any():
                    patch[used] = observer.subset(near[used]).whiten(patch[used].T).T
        return seen.mT

    return seen_by
