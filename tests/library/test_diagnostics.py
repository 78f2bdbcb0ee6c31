"""What a result says of itself, against a linear Gaussian problem whose answers are known."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_discrete_are

import mfenkf
from mfenkf import BlackBox, EnKF, Observer, assimilate

DECAY, Q, R, SIZE = 0.9, 0.1, 1.0, 4
MODEL = BlackBox(lambda x: DECAY * x, SIZE, batch=1000, noise=Q)


@pytest.fixture(scope="module")
def y():
    return mfenkf.simulate(MODEL, np.zeros(SIZE), 1500, Observer(None, R), rng=1)[1]


def filtered(y, stated, **options):
    members = np.random.default_rng(2).standard_normal((300, SIZE))
    return assimilate(EnKF(MODEL), y, Observer(None, stated), members, rng=3, **options)


@pytest.mark.filterwarnings("ignore:the filter seems to have lost track")
@pytest.mark.parametrize("stated", [R, R / 4])
def test_chi_squared_and_desroziers_are_those_of_the_kalman_filter(y, stated):
    believed = solve_discrete_are(DECAY, 1, Q, stated).item()
    gain = believed / (believed + stated)
    real = (DECAY**2 * gain**2 * R + Q) / (1 - DECAY**2 * (1 - gain) ** 2)
    result = filtered(y, stated)
    assert result.chi_squared.mean() == pytest.approx((real + R) / (believed + stated), rel=0.06)
    assert result.desroziers_variance.mean() == pytest.approx((1 - gain) * (real + R), rel=0.06)
    assert_allclose(result.stated_variance, stated)
    assert (result.uncertainty[20:] ** 2).mean() == pytest.approx((1 - gain) * believed, rel=0.03)
    assert_allclose(result.residual, y - result.analysis.values)
    if stated < R:
        assert min(result.chi_squared.mean(), result.desroziers_variance.mean() / stated) > 2.5


def test_innovations_are_against_the_forecast(model, snapshots):
    y = mfenkf.simulate(model, snapshots[0], 5, Observer(), rng=0)[1]
    result = assimilate(EnKF(model), y, Observer(), snapshots[:20], keep_members=True)
    forecast = model.advance(result.members.values[3])
    d = y[4] - forecast.mean(axis=0)
    assert_allclose(result.innovation[4], d)
    assert_allclose(result.chi_squared[4], np.mean(d**2 / (forecast.var(axis=0, ddof=1) + 1)))


def test_withheld_observations_are_scored_and_have_no_effect(y):
    y, gappy = y[:30], y[:30].copy()
    gappy[:, 2] = np.nan
    for withheld in ([2], np.arange(SIZE) == 2, np.isnan(gappy)):
        result = filtered(y, R, withheld=withheld)
        assert_allclose(result.analysis, filtered(gappy, R).analysis, atol=1e-12)
        misses = y[:, 2] - result.analysis[:, 2]
        assert_allclose(result.withheld_error[2], np.sqrt(np.mean(misses**2)))
        assert result.counts.sel(outcome="withheld") == 30
        assert np.isnan(result.desroziers_variance[2])


def test_the_background_check_rejects_a_gross_error_alone(y):
    wild, gappy = y[:30].copy(), y[:30].copy()
    wild[10, 1], gappy[10, 1] = 40, np.nan
    result = filtered(wild, R, background_check=5)
    assert_allclose(result.analysis, filtered(gappy, R).analysis, atol=1e-12)
    assert_array_equal(np.argwhere(result.status.values), [[10, 1]])
    assert result.counts.sel(outcome="rejected") == 1


@pytest.mark.parametrize("check", [None, 3])
def test_a_filter_that_lost_track_warns_once_and_a_sound_one_never(model, snapshots, rng, check):
    truth, y = mfenkf.simulate(model, snapshots[0], 200, Observer(), rng=0)
    members = snapshots[0] + rng.standard_normal((30, 12))
    options = {"truth": truth, "rng": 0, "background_check": check}
    with pytest.warns(RuntimeWarning, match="lost track.*inflation") as caught:
        lost = assimilate(EnKF(model), y, Observer(), members[:4], **options)
    assert (len(caught), bool(lost.diverged)) == (1, False)
    assert lost.error[100:].mean() > 2
    with warnings.catch_warnings(action="error"):
        sound = assimilate(EnKF(model, inflation=1.08), y, Observer(), members, **options)
    assert sound.error[100:].mean() < 0.5
