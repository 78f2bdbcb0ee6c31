"""Which candidates `tune` opens with, and which lie near a leader."""

from __future__ import annotations

import math
from collections.abc import Sequence

from mfenkf.tuning.candidates import Candidate, Kind
from mfenkf.tuning.mixtures import Mixtures
from mfenkf.tuning.radii import Radii

_WEIGHT_STEP = 0.2
_PROMISING = 1.25  # the gain that `assess` must expect, for a surrogate to get a wide opening
_MOST_WIDENING = 3
_MOST_MIXTURES = 6  # in the opening


class Proposals:
    """The candidates within a budget of ``members`` runs of the model. It runs none of them."""

    def __init__(self, radii: Radii, mixtures: Sequence[Mixtures], members: int) -> None:
        self._radii = radii
        self._mixtures = {each.index: each for each in mixtures}
        self._members = members

    def plain(self, kind: Kind, *steps: int) -> list[Candidate]:
        """A plain filter, so many steps from the start of the ladder of radii."""
        start = Candidate(kind, self._members, self._radii.start)
        return [self.widened(start, each) for each in steps]

    def mixed(self, plain: Candidate | None) -> list[Candidate]:
        """For each surrogate the sizes that `assess` advises, and then sizes far from those.

        Their radii follow that of the best ``plain`` filter.
        """
        radius = plain.radius if plain else self._radii.start
        ranked: list[tuple[int, float, Candidate]] = []
        for mixtures in self._mixtures.values():
            if not mixtures.ancillary:
                continue
            sizes = list(mixtures.ancillary)
            advised = min(sizes, key=lambda size: abs(size - mixtures.advised))
            opening = dict.fromkeys([advised, sizes[0], sizes[len(sizes) // 2], sizes[-1]])
            for rank, size in enumerate(list(opening)[:3]):
                wider = self._radii.moved(radius, self._widening(mixtures, size))
                ranked.append((rank, -mixtures.gain, mixtures.candidate(size, wider)))
        ranked.sort(key=lambda entry: entry[:2])
        return [entry[-1] for entry in ranked[: max(_MOST_MIXTURES, len(self._mixtures))]]

    def next_radii(self, leader: Candidate) -> list[Candidate]:
        return [self.widened(leader, -1), self.widened(leader, 1)]

    def next_settings(self, leader: Candidate) -> list[Candidate]:
        """Those that have its radius, and differ by one step in another setting."""
        if leader.surrogate is None:
            return [leader._replace(kind="DEnKF" if leader.kind == "LETKF" else "LETKF")]

        neighbours = []
        mixtures = self._mixtures[leader.surrogate]
        sizes = list(mixtures.ancillary)
        place = sizes.index(leader.principal)
        for size in sizes[max(place - 1, 0) : place + 2]:
            if size != leader.principal:
                neighbours.append(mixtures.candidate(size, leader.radius))
        if leader.principal > 1 and leader.control_weight is not None:
            for step in (-_WEIGHT_STEP, _WEIGHT_STEP):
                weight = round(leader.control_weight + step, 1)
                if 0 < weight < 1:
                    neighbours.append(leader._replace(control_weight=weight))
        return neighbours

    def widened(self, candidate: Candidate, steps: int) -> Candidate:
        return candidate._replace(radius=self._radii.moved(candidate.radius, steps))

    def alone(self, radius: float) -> list[Candidate]:
        """A plain filter on each surrogate."""
        return list(filter(None, (each.alone(radius) for each in self._mixtures.values())))

    def halved(self, choice: Candidate) -> Candidate:
        """At half the budget."""
        halved = self.widened(choice, -1)._replace(
            principal=max(choice.principal // 2, 1), ancillary=choice.ancillary // 2
        )
        if halved.kind == "MFEnKF" and halved.principal == 1:
            return halved._replace(control_weight=1.0)
        return halved

    def _widening(self, mixtures: Mixtures, principal: int) -> int:
        """Steps from the plain filter's radius: one for each doubling of the members."""
        if mixtures.gain < _PROMISING:
            return 0
        doublings = math.log2((principal + mixtures.ancillary[principal]) / self._members)
        return min(round(doublings), _MOST_WIDENING)
