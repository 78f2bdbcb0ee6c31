"""Which candidates race, in which order, and which one is chosen."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.mixtures import Mixtures
from mfenkf.tuning.race import Track
from mfenkf.tuning.radii import Radii

_OPENING = (0, 2, -2, 4)  # steps on the ladder of radii
_WEIGHT_STEP = 0.2
_TIE = 0.02  # the largest excess of the forecast error that counts as none, if chance explains it
_PROMISING = 1.25  # the gain that `assess` must expect, for a surrogate to get a wide opening
_MOST_WIDENING = 3
_MOST_MIXTURES = 6  # in the opening


class Strategy:
    """Open with the plain filter and then the mixtures. Then race the neighbours of the best.

    The two families race apart, so that neither is given up before it had a fair radius.

    Attributes:
        references: The filters that run only for comparison.
    """

    def __init__(
        self, track: Track, radii: Radii, mixtures: Sequence[Mixtures], members: int
    ) -> None:
        self._track = track
        self._radii = radii
        self._mixtures = {each.index: each for each in mixtures}
        self._members = members
        self.references: list[Candidate] = []
        # What the filters that are run only for comparison need to reach the first stage.
        alone = filter(None, (each.alone(radii.start) for each in mixtures))
        self._reserve = sum(map(track.cost, alone)) * track.stages[0]
        self._reserve += members / 2 * track.end

    def search(self) -> Candidate | None:
        """The choice, or None if no candidate finishes."""
        radii = [self._radii.moved(self._radii.start, steps) for steps in _OPENING]
        self._race(Candidate("LETKF", self._members, radius) for radius in radii)
        if not self.best(mixed=False):
            radii = [self._radii.moved(self._radii.start, steps) for steps in (-4, -6)]
            self._race(Candidate("DEnKF", self._members, each) for each in radii)
        self._race(self._opening_mixtures())

        for mixed in self._families():
            self._move_radius(mixed)
        # After any step that ran something, the steps before it may have more to do.
        steps = self._move_radius, self._shrink, self._move_others, self._reconsider
        while any(step(mixed) for step in steps for mixed in self._families(close_only=True)):
            pass
        choice = self._choose()
        if choice:
            self._run_references(choice)
        return choice

    def best(self, mixed: bool) -> Candidate | None:
        """The finisher with the lowest score, of the multifidelity or the plain ones."""
        return next(iter(self._finishers(mixed)), None)

    def _finishers(self, mixed: bool) -> list[Candidate]:
        contenders = (each for each in self._track.finishers() if each not in self.references)
        return [each for each in contenders if (each.kind == "MFEnKF") == mixed]

    def _race(self, candidates: Iterable[Candidate], leader: Candidate | None = None) -> bool:
        """Whether any was new, and could be afforded."""
        track = self._track
        new = [each for each in dict.fromkeys(candidates) if each not in track.reached]
        track.race(new, leader, self._reserve)
        return any(each in track.reached for each in new)

    def _opening_mixtures(self) -> list[Candidate]:
        """For each surrogate the sizes that `assess` advises, and then sizes far from those."""
        plain = self.best(mixed=False)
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

    def _widening(self, mixtures: Mixtures, principal: int) -> int:
        """Steps from the plain filter's radius: one for each doubling of the members."""
        if mixtures.gain < _PROMISING:
            return 0
        doublings = math.log2((principal + mixtures.ancillary[principal]) / self._members)
        return min(round(doublings), _MOST_WIDENING)

    def _families(self, close_only: bool = False) -> list[bool]:
        """Whether each is the multifidelity one, the leading family first."""
        track = self._track
        leaders = [each for each in map(self.best, (False, True)) if each]
        leaders.sort(key=lambda each: track.score(each, track.end))
        if close_only and len(leaders) == 2 and track.behind(leaders[1], leaders[0], track.end):
            leaders.pop()
        return [each.kind == "MFEnKF" for each in leaders]

    def _move_radius(self, mixed: bool) -> bool:
        """Race a family's leader against the next radii. Return whether any was new."""
        leader = self.best(mixed)
        assert leader is not None
        radii = [self._radii.moved(leader.radius, steps) for steps in (-1, 1)]
        return self._race([leader._replace(radius=radius) for radius in radii], leader)

    def _move_others(self, mixed: bool) -> bool:
        """Likewise against its neighbours in the other settings."""
        leader = self.best(mixed)
        assert leader is not None
        return self._race(self._neighbours(leader), leader)

    def _shrink(self, mixed: bool) -> bool:
        """Let the next smaller radius finish, for it may tie. Return whether that was new."""
        leader = self.best(mixed)
        assert leader is not None
        radius = self._radii.moved(self._safest(leader, leader).radius, -1)
        return self._track.finish(leader._replace(radius=radius), self._reserve)

    def _reconsider(self, mixed: bool) -> bool:
        """Let one finish that was stopped early, though it was close. Return whether any was."""
        track = self._track
        leader = self.best(mixed)
        assert leader is not None
        gaps = {
            each: track.difference(each, leader, stage)
            for each, stage in track.reached.items()
            if (each.kind == "MFEnKF") == mixed and track.can_go_on(each)
        }
        close = [each for each, gap in gaps.items() if gap.mean <= gap.error]
        close.sort(key=lambda each: gaps[each].mean)
        return any(track.finish(each, self._reserve) for each in close)

    def _neighbours(self, leader: Candidate) -> list[Candidate]:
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

    def _choose(self) -> Candidate | None:
        """Ties go to the plain filter, to more principal members, and to the smaller radius.

        A surrogate may err more in other conditions than those of the record, and principal
        members guard against that.
        """
        leaders = [each for each in map(self.best, (False, True)) if each]
        if not leaders:
            return None
        best = min(leaders, key=lambda each: self._track.score(each, self._track.end))
        leader = next(each for each in leaders if self._ties(each, best))
        family = self._finishers(leader.kind == "MFEnKF")
        tied = [each for each in family if self._ties(each, best)]
        return self._safest(max(tied, key=lambda each: each.principal), best)

    def _safest(self, leader: Candidate, best: Candidate) -> Candidate:
        """``leader`` with the smallest radius at which it ties with ``best``.

        The score flatters a large radius. It does not see the harm that chance correlations do far
        from the observations, nor the loss of track that a longer record would have shown.
        """
        finishers = self._finishers(leader.kind == "MFEnKF")
        alike = [each for each in finishers if each._replace(radius=leader.radius) == leader]
        tied = [each for each in alike if self._ties(each, best)]
        return min(tied, key=lambda each: each.radius)

    def _ties(self, candidate: Candidate, best: Candidate) -> bool:
        track = self._track
        if track.behind(candidate, best, track.end):
            return False
        return track.excess(candidate, best, track.end).share <= _TIE

    def _run_references(self, choice: Candidate) -> None:
        """Each surrogate alone, and the choice at half the budget. They are never chosen."""
        track = self._track
        radius = (self.best(mixed=True) or choice).radius
        alone = (each.alone(radius) for each in self._mixtures.values())
        references = [*filter(None, alone), self._halved(choice)]
        left = track.left
        for each in references:
            price = track.cost(each) * track.stages[0]
            if each.sizes[-1] >= 2 and each not in track.reached and price <= left:
                self.references.append(each)
                left -= price
        track.send(self.references, track.stages[0])
        for each in self.references:
            track.race([each], choice)

    def _halved(self, choice: Candidate) -> Candidate:
        halved = choice._replace(
            principal=max(choice.principal // 2, 1),
            ancillary=choice.ancillary // 2,
            radius=self._radii.moved(choice.radius, -1),
        )
        if halved.kind == "MFEnKF" and halved.principal == 1:
            return halved._replace(control_weight=1.0)
        return halved
