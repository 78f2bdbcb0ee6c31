import made_up
import numpy as np
import pytest
from made_up import NOISE
from scipy import stats

from mfenkf.pipeline.reporting.claims import CLAIMS, Summaries
from mfenkf.pipeline.reporting.claims_page import page
from mfenkf.pipeline.reporting.evidence import ENKF, NL, NN, POD
from mfenkf.pipeline.reporting.statistics import deviation_ratio, mean_difference

NO, OPEN = "not reproduced", "inconclusive"
ONE = np.arange(20) == 19


def verdicts(summaries):
    return [claim.finding(summaries).verdict for claim in CLAIMS]


def test_data_that_agree_with_the_paper_reproduce_every_claim():
    assert verdicts(made_up.summaries()) == ["reproduced"] * 10
    assert "10 reproduced, 0 not reproduced, 0 inconclusive" in page(made_up.summaries())


@pytest.mark.parametrize(
    ("number", "summary", "variable", "where", "value", "verdict"),
    [
        (1, 0, "energy", {"surrogate": "pod", "r": 14}, 0.707, NO),
        (2, 0, "energy", {"surrogate": "autoencoder", "r": 35}, 0.981, NO),
        (2, 0, "energy", {"surrogate": "pod", "r": 7}, 0.6, NO),
        (2, 0, "holdout_mse", {"surrogate": "autoencoder", "r": 7}, 20, NO),
        (3, 0, "energy", {"surrogate": "autoencoder", "r": 21}, 0.87, NO),
        (4, 1, "rmse", {"algorithm": NL, "r": 21}, 0.32, NO),
        (4, 1, "rmse", {"algorithm": NL, "r": 21}, 0.299, OPEN),
        (4, 1, "diverged", {"algorithm": NL, "r": 21}, ONE, OPEN),
        (5, 1, "rmse", {"algorithm": NL, "r": 7}, 0.27, NO),
        (5, 1, "rmse", {"algorithm": NL, "r": 7}, 0.29, OPEN),
        (5, 1, "rmse", {"algorithm": NL, "r": 7}, 0.297, "reproduced"),
        (5, 1, "diverged", {"r": 7}, True, OPEN),
        (6, 1, "rmse", {"algorithm": NN, "r": 7}, 0.35, NO),
        (6, 1, "rmse", {"algorithm": NN, "r": 35}, 0.35, NO),
        (6, 1, "rmse", {"algorithm": NN, "r": 7}, 0.4, OPEN),
        (7, 1, "rmse", {"algorithm": NL, "r": 35}, 0.3 + 0.001 * NOISE[2], NO),
        (7, 1, "rmse", {"algorithm": NL, "r": 35}, 0.2 + 0.03 * NOISE[2], NO),
        (7, 1, "rmse", {"algorithm": ENKF, "r": 35}, 0.25 + 0.0031 * NOISE[0], OPEN),
        (8, 2, "rmse", {"algorithm": POD, "n_x": 32}, 0.2, NO),
        (8, 2, "rmse", {"algorithm": POD, "n_x": 32}, 0.25, OPEN),
        (8, 2, "diverged", {"algorithm": POD}, True, OPEN),
        (9, 2, "diverged", {"algorithm": NL}, False, NO),
        (9, 2, "diverged", {"algorithm": NL, "n_x": 16, "alpha": 1.01}, ONE, OPEN),
        (10, 2, "diverged", {"algorithm": NN}, False, NO),
        (10, 2, "diverged", {"algorithm": NN, "n_x": 24, "alpha": 1.01}, True, OPEN),
    ],
)
def test_made_up_data_flip_a_verdict(number, summary, variable, where, value, verdict):
    summaries = made_up.summaries()
    summaries[summary][variable].loc[where] = value
    assert verdicts(summaries)[number - 1] == verdict


def test_a_grid_without_the_needed_points_decides_nothing():
    energy, curves, heatmaps, _ = made_up.summaries()
    small = Summaries(energy.sel(r=[28]), curves.sel(r=[28]), heatmaps.isel(n_x=[1], alpha=[1]))
    assert verdicts(small) == [OPEN] * 7 + ["reproduced", OPEN, OPEN]
    assert "no test of the paper:** it has no r = 7" in page(small)


def test_one_seed_decides_no_comparison():
    energy, *others, _ = made_up.summaries()
    assert verdicts(Summaries(energy, *(each.isel(seed=[0]) for each in others)))[3:] == [OPEN] * 7


def test_another_model_or_other_settings_are_no_test_of_the_paper():
    assert "no test" not in page(made_up.summaries())
    assert "it has seeds = 3" in page(made_up.summaries(assimilation={"seeds": 3}))
    assert verdicts(made_up.summaries(model={"options": {"forcing": 10}})) == [OPEN] * 10


def test_the_paired_interval_is_students():
    expected = stats.ttest_rel(NOISE[0] + 1, NOISE[1]).confidence_interval()
    assert mean_difference(NOISE[0] + 1, NOISE[1])[1:] == pytest.approx(tuple(expected))


def test_the_interval_of_a_ratio_covers_it_95_times_in_100(rng):
    pairs = rng.multivariate_normal([0, 0], [[4, 1.4], [1.4, 1]], (3000, 20))
    intervals = [deviation_ratio(*pair.T) for pair in pairs]
    assert np.mean([each.low < 2 < each.high for each in intervals]) == pytest.approx(
        0.95, abs=0.012
    )
