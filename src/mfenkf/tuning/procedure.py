"""A tuning from end to end: assess the surrogates, open the account, search, and report."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from mfenkf.models.traits import traits_of
from mfenkf.tuning.candidates import Candidate, build
from mfenkf.tuning.choice import best_of, choose, close_leaders, leaders, safest, stopped_but_close
from mfenkf.tuning.mixtures import Mixtures, price_of_a_snapshot
from mfenkf.tuning.moves import Proposals
from mfenkf.tuning.problem import Problem, scored_counts
from mfenkf.tuning.race import Track
from mfenkf.tuning.radii import Radii, radii_for, share_beyond
from mfenkf.tuning.report import Tuning, lost_track, table_of, verdicts
from mfenkf.tuning.runner import Runner
from mfenkf.tuning.search import Move, search
from mfenkf.tuning.versions import ChosenVersion

MOST_RUNS = 15
_ASSESSING = 1.0  # runs that all assessments should take
_MOST_ASSESSING = 5.0  # and may take, if the record is short
_SNAPSHOTS = (2, 12)
_MOST_BEYOND = 0.2  # of the variables may lie beyond the radius, without a note
_CHECKING = 4  # runs of one member, to see whether the model repeats itself


def carry_out(
    runner: Runner,
    costs: Sequence[float | None],
    show: Callable[[float], None],
    verdict: ChosenVersion | None = None,
) -> tuple[Tuning, str]:
    """The result, and what to warn of. ``show`` is told the share of the allowance spent.

    ``verdict`` is that on the versions of the model, of which the runner has the winner.
    """
    problem = runner.problem
    members = int(problem.budget)
    cycles = problem.schedule.cycles
    mixtures, assessing = _assess(problem, runner, costs)
    cost = partial(_cost, mixtures)

    # Whichever filter is chosen, it costs no less than this.
    cheapest = min([members, *(each.cheapest for each in mixtures if each.ancillary)])
    allowance = MOST_RUNS * cheapest * cycles
    counts = scored_counts(problem.schedule)
    track = Track(runner, counts, cost, allowance, assessing + _CHECKING, show)
    radii = radii_for(problem)
    proposals = Proposals(radii, mixtures, members)
    # What the filters that are run only for comparison need to reach the first stage.
    track.reserve = sum(map(track.cost, proposals.alone(radii.start))) * track.stages[0]
    track.reserve += members / 2 * track.end
    _race(track, proposals)
    choice = choose(track)
    if choice is None:
        raise ValueError(_all_diverged(track))
    references = _run_references(track, proposals, choice)

    runs = (track.spent + (verdict.spent if verdict else 0)) / (cost(choice) * cycles)
    warning = lost_track(track, choice)
    notes = [
        *verdicts(track, choice, references, problem.adaptive),
        *(verdict.notes if verdict else ()),
        *_limits(problem, mixtures, radii, choice),
        *_failures(track),
        *filter(None, [warning]),
        f"Tuning took {runs:.1f} runs of the chosen filter over the record.",
    ]
    method = build(choice, problem)
    table = table_of(track, choice)
    tuning = Tuning(method, choice.sizes, choice.surrogate, table, runs, tuple(notes))
    if verdict:
        tuning = replace(tuning, version=verdict.label, versions=verdict.table)
    return tuning, warning


def _race(track: Track, proposals: Proposals) -> None:
    """Open with the plain filter and then the mixtures. Then search round the best of each."""
    track.race(proposals.plain("LETKF", 0, 2, -2, 4))
    if not best_of(track, mixed=False):
        track.race(proposals.plain("DEnKF", -4, -6))
    track.race(proposals.mixed(best_of(track, mixed=False)))
    for leader in leaders(track):
        track.race(proposals.next_radii(leader), leader)

    def narrower(leader: Candidate) -> list[Candidate]:
        """The next smaller radius may tie, and would then be chosen."""
        return [proposals.widened(safest(track, leader, leader), -1)]

    moves = [
        Move(proposals.next_radii, track.race),
        Move(narrower, track.finish),
        Move(proposals.next_settings, track.race),
        Move(partial(stopped_but_close, track), track.finish),
    ]
    search(partial(close_leaders, track), moves)


def _run_references(track: Track, proposals: Proposals, choice: Candidate) -> list[Candidate]:
    """Each surrogate alone, and the choice at half the budget. They are only for comparison."""
    radius = (best_of(track, mixed=True) or choice).radius
    references = []
    left = track.left
    for each in [*proposals.alone(radius), proposals.halved(choice)]:
        price = track.cost(each) * track.stages[0]
        if each.sizes[-1] >= 2 and each not in track.reached and price <= left:
            references.append(each)
            left -= price
    track.reserve = 0
    track.send(references, track.stages[0])
    for each in references:
        track.compete([each], choice)
    return references


def _assess(
    problem: Problem, runner: Runner, costs: Sequence[float | None]
) -> tuple[list[Mixtures], float]:
    """The surrogates that the record is long enough for, and what it cost to assess them."""
    one_run = int(problem.budget) * problem.schedule.cycles
    mixtures = []
    spent = 0.0
    for index, stated in enumerate(costs):
        price = price_of_a_snapshot(stated)
        snapshots = int(_ASSESSING * one_run / len(costs) / price)
        snapshots = min(max(snapshots, _SNAPSHOTS[0]), _SNAPSHOTS[1], len(problem.pool))
        if spent + snapshots * price > _MOST_ASSESSING * one_run:
            break
        appraisal = runner.appraise(index, snapshots, stated)
        spent += snapshots * price_of_a_snapshot(appraisal.cost)
        mixtures.append(Mixtures(index, appraisal, problem.budget, len(problem.pool)))
    return mixtures, spent


def _cost(mixtures: Sequence[Mixtures], candidate: Candidate) -> float:
    if candidate.surrogate is None:
        return float(candidate.principal)
    return mixtures[candidate.surrogate].cost(candidate.principal, candidate.ancillary)


def _limits(
    problem: Problem, mixtures: Sequence[Mixtures], radii: Radii, choice: Candidate
) -> Iterator[str]:
    """What could not be tried or seen, and why."""
    for each in mixtures:
        cost = f"surrogate {each.index} costs {each.appraisal.cost:.2g} of the model"
        if each.short_of_members and (each.index == choice.surrogate or not each.ancillary):
            yield f"The pool is too small for some mixtures: {cost}. More members may do better."
        elif not each.ancillary:
            yield f"A multifidelity filter does not pay: {cost}, and the budget buys no mixture."
    for index in range(len(mixtures), len(problem.surrogates)):
        yield f"Surrogate {index} was not tried: the record is too short to pay for assessing it."
    if (share := share_beyond(problem, choice.radius)) > _MOST_BEYOND:
        yield (
            f"In a typical cycle about {share:.0%} of the variables lie beyond the radius of every "
            "observation, and are hardly corrected. The score sees little of their error. If they "
            "matter, take a wider radius whose excess is small."
        )
    if len(radii.steps) == 1:
        if traits_of(problem.model).distance is None:
            yield "Localization was not tried: the model has neither a grid nor a distance."
        else:
            yield "Localization was not tried: the observations have no locations, or all the same."


def _failures(track: Track) -> Iterator[str]:
    trials = [track.trial(each) for each in track.reached if track.diverged(each)]
    if complaints := [trial.complaint for trial in trials if trial.complaint]:
        yield f"An error ended {len(complaints)} of the candidates, such as {complaints[0]}"


def _all_diverged(track: Track) -> str:
    trials = [track.trial(candidate) for candidate in track.reached]
    if not all(map(track.diverged, track.reached)):
        cause = "so many candidates diverged that the allowance was spent before any finished"
    else:
        cause = f"all {len(trials)} candidates diverged"
    furthest = max(trials, key=lambda trial: trial.cycles)
    complaint = f" The furthest ended in {furthest.complaint}" if furthest.complaint else ""
    return (
        f"{cause}; none came further than {furthest.cycles} cycles. Check that the model runs "
        "freely from the members, and the units and errors of the observations. If so, give the "
        f"grid limits, or raise the budget.{complaint}"
    )
