"""Who leads the race, who ties, and who is chosen.

Plain and multifidelity filters are two families that race apart, so that neither is given up before
it had a fair radius.
"""

from __future__ import annotations

from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.race import Track

_TIE = 0.02  # the largest excess of the forecast error that counts as none, if chance explains it


def best_of(track: Track, mixed: bool) -> Candidate | None:
    """The finisher with the lowest score, of the multifidelity or the plain ones."""
    return next(iter(_family(track, mixed)), None)


def leaders(track: Track) -> list[Candidate]:
    """Of each family, the better first."""
    return sorted(_plain_first(track), key=lambda each: track.score(each, track.end))


def close_leaders(track: Track) -> list[Candidate]:
    """Without that of a family which is clearly behind."""
    found = leaders(track)
    return found[:1] + [each for each in found[1:] if not track.behind(each, found[0], track.end)]


def stopped_but_close(track: Track, leader: Candidate) -> list[Candidate]:
    """Those of its family that were stopped early, though they were close. The closest first."""
    gaps = {
        each: track.difference(each, leader, stage)
        for each, stage in track.reached.items()
        if each.mixed == leader.mixed and track.can_go_on(each)
    }
    close = [each for each, gap in gaps.items() if gap.mean <= gap.error]
    return sorted(close, key=lambda each: gaps[each].mean)


def choose(track: Track) -> Candidate | None:
    """Ties go to the plain filter, to more principal members, and to the smaller radius.

    A surrogate may err more in other conditions than those of the record, and principal members
    guard against that. None means that no candidate finished.
    """
    found = leaders(track)
    if not found:
        return None
    best = found[0]
    leader = next(each for each in _plain_first(track) if _ties(track, each, best))
    tied = [each for each in _family(track, leader.mixed) if _ties(track, each, best)]
    return safest(track, max(tied, key=lambda each: each.principal), best)


def safest(track: Track, leader: Candidate, best: Candidate) -> Candidate:
    """``leader`` with the smallest radius at which it ties with ``best``.

    The score flatters a large radius. It does not see the harm that chance correlations do far
    from the observations, nor the loss of track that a longer record would have shown.
    """
    alike = [each for each in track.finishers() if each._replace(radius=leader.radius) == leader]
    tied = [each for each in alike if _ties(track, each, best)]
    return min(tied, key=lambda each: each.radius)


def _family(track: Track, mixed: bool) -> list[Candidate]:
    return [each for each in track.finishers() if each.mixed == mixed]


def _plain_first(track: Track) -> list[Candidate]:
    return list(filter(None, (best_of(track, mixed=False), best_of(track, mixed=True))))


def _ties(track: Track, candidate: Candidate, best: Candidate) -> bool:
    if track.behind(candidate, best, track.end):
        return False
    return track.excess(candidate, best, track.end).share <= _TIE
