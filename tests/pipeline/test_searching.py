"""The search for a filter's settings, on made-up errors whose best point is known."""

import math

import pytest
from parts import ROOT

from mfenkf.pipeline.jobs.frontier_search import narrowed
from mfenkf.pipeline.jobs.tuning import choose, explored
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load
from mfenkf.tuning.leaderboard import is_steady

PLAN = Plan(load([ROOT / "config.yaml"]))


def bowl(*centre, tried=None):
    def rmse(candidate, seed):
        if tried is not None:
            tried.add(candidate)
        return 0.2 + 0.01 * sum(
            abs(math.log(c / b)) for c, b in zip(candidate, centre, strict=True)
        )

    return rmse


@pytest.mark.parametrize(
    ("algorithm", "best"),
    [
        ("local_denkf", (1.2, 0.4)),
        ("local_letkf", (1, 63)),
        ("tuned_nl_mfenkf_nn", (1.02, 6.3, 0.7, 1.03)),
    ],
)
def test_a_walk_finds_a_distant_best_with_the_same_number_of_candidates(algorithm, best):
    tried = set()
    assert choose(PLAN.search(algorithm, 4), bowl(*best, tried=tried)) == best
    assert len(tried) == PLAN.config.tuning.candidates


def test_a_filter_with_only_an_inflation_gets_as_many_candidates():
    tried = set()
    assert choose(PLAN.search("enkf", 32), bowl(1.06, tried=tried)) == pytest.approx([1.06], 0.005)
    assert len(tried) == PLAN.config.tuning.candidates


def test_a_walk_offers_no_candidate_from_its_edge(capsys):
    scales = [lambda steps: max(1, 1 + steps)] * 2
    tried = set()
    offered = explored(bowl(5, 5, tried=tried), scales, 30)
    assert (offered[0], capsys.readouterr().out) == ((5, 5), "")
    assert len(offered) < len(tried)
    for x, y in offered:
        assert {(x + 1, y), (x, y + 1), (max(x - 1, 1), y), (x, max(y - 1, 1))} <= tried
    explored(bowl(99, 99), scales, 30)
    assert "More tuning.candidates" in capsys.readouterr().out


def test_halving_steps_reach_a_best_between_the_rungs():
    found = narrowed(bowl(2**2.25, 2**-0.5), [lambda steps: 2**steps] * 2, 20)
    assert found[0] == (2**2.25, 2**-0.5)
    assert len(found) == 20


@pytest.mark.parametrize("lapse", [0.3, 4, math.inf])
def test_the_least_error_loses_if_it_loses_track_on_one_late_truth(lapse):
    def rmse(candidate, seed):
        return lapse if seed == 17 and candidate[1] > 5 else bowl(1.03, 6.3)(candidate, seed)

    assert choose(PLAN.search("local_denkf", 8), rmse) == (1.03, 5)


def test_a_filter_that_always_diverges_is_not_steady():
    assert not is_steady(lambda candidate, seed: 4.0, (1.0,), 5, threshold=1)


def test_adopting_the_winners_leaves_the_search_as_it_was():
    winners = {"radius": {4: 9}, "control_weight": {4: 0.9}, "ancillary_alpha": {4: 1.2}}
    adopted = Plan(load([ROOT / "config.yaml"], {"variants": {"tuned_mfenkf_pod": winners}}))
    assert adopted.search("tuned_mfenkf_pod", 4) == PLAN.search("tuned_mfenkf_pod", 4)
    options = adopted.recipe("tuned_mfenkf_pod", 35).filter.sized(32)
    assert (options.radius, options.control_weight, options.ancillary_alpha) == (9, 0.9, 1.2)
