"""Forecasts as distributions, their scores, and the choice among versions of a model."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import norm

import mfenkf
from mfenkf import LETKF, BlackBox, Grid, MFEnKF, Observer, assimilate, forecast, hindcast
from mfenkf.assimilation.scores import crps_of_each, scaled_crps

OBSERVER = Observer(covariance=0.25)


def damped(noise=1.0, size=1):
    return BlackBox(lambda x: 0.9 * x, size, batch=10**6, noise=noise)


def record(cycles, rng):
    return mfenkf.simulate(damped(), [0.0], cycles, OBSERVER, rng)[1]


def kalman(y):
    mean, variance = 0, 1
    for (value,) in y:
        mean, variance = 0.9 * mean, 0.81 * variance + 1
        gain = variance / (variance + 0.25)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
        yield mean, variance


def test_the_scores_are_those_of_scoringrules(rng):
    errors = rng.standard_normal((12, 30))
    theirs = scoringrules.crps_ensemble(np.zeros(30), errors.T, estimator="nrg", backend="numpy")
    assert_allclose(crps_of_each(errors), theirs)


@pytest.mark.parametrize("every", [1, 3])
def test_a_hindcast_scores_as_the_kalman_filters_forecasts_do(every, rng):
    y = record(300, rng)
    members = rng.standard_normal((500, 1))
    method = mfenkf.EnKF(damped())
    scores = hindcast(method, y, OBSERVER, members, leads=4, every=every, spinup=10, rng=rng)
    means, variances = np.array(list(kalman(y))).T
    for lead in (1, 4):
        origins = np.arange(10, 300 - lead, every)
        later, ours = y[origins + lead, 0], scores.sel(lead=lead).squeeze()
        mean = 0.9**lead * means[origins]
        deviation = np.sqrt(0.81**lead * variances[origins] + (1 - 0.81**lead) / 0.19 + 0.25)
        exact = scoringrules.crps_normal(later, mean, deviation, backend="numpy").mean()
        assert ours["count"] == len(origins)
        assert ours.rmse == pytest.approx(np.sqrt(np.mean((later - mean) ** 2)), rel=0.02)
        assert ours.crps == pytest.approx(exact, rel=0.02)
        assert ours.coverage == pytest.approx(np.mean(abs(later - mean) < 1.645 * deviation), 0.04)
        assert ours.persistence_crps == pytest.approx(abs(later - y[origins, 0]).mean())
        assert ours.free_rmse == pytest.approx(np.sqrt(np.mean(later**2)), rel=0.03)


def test_a_table_is_scored_by_its_fields_and_gaps_are_not(rng):
    grid = Grid(xr.Dataset({"flow": ((), 0.0, {"units": "m3 s-1"}), "store": 0.0}))
    model = BlackBox(lambda x: 0.9 * x, grid, batch=99, noise=1)
    table = pd.DataFrame({"time": [1, 2, 3, 5, 6], "value": [1, 2, np.nan, 1, 0]})
    table = mfenkf.read_observations(table.assign(variable="flow"), error=0.5)
    scores = hindcast(LETKF(model), table, None, rng.standard_normal((9, 2)), leads=2)
    assert scores["count"].sel(variable="flow").values.tolist() == [3, 2]
    assert (scores["variable"].size, scores.rmse.units) == (1, "m3 s-1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"leads": 9}, "beyond the record"), ({"leads": 0}, "leads"), ({"every": 0}, "every")],
)
def test_a_bad_hindcast_is_named(options, cause, rng):
    with pytest.raises(ValueError, match=cause):
        hindcast(LETKF(damped()), record(9, rng), OBSERVER, [[0], [1]], **{"leads": 1} | options)


@pytest.mark.parametrize("principal", [None, 1, 2000])
def test_quantiles_and_chances_are_those_of_the_kalman_filter(principal, rng):
    model, y = damped(), record(10, rng)
    method, ensembles = mfenkf.EnKF(model), [rng.standard_normal((4000, 1))]
    if principal:
        method = MFEnKF(model, mfenkf.couple(model, model), control_weight=1)
        ensembles.insert(0, rng.standard_normal((principal, 1)))
    result = assimilate(method, y, OBSERVER, *ensembles, rng=rng)
    ahead = forecast(method, result, 2, quantiles=[0.05, 0.5], thresholds=1, keep_members=True)
    *_, (mean, variance) = kalman(y)
    exact = norm(0.81 * mean, np.sqrt(0.81**2 * variance + 1.81))
    assert_allclose(ahead.quantiles[-1, :, 0], exact.ppf([0.05, 0.5]), atol=0.15)
    assert ahead.exceedance[-1].item() == pytest.approx(exact.sf(1), abs=0.04)
    assert_allclose(ahead.members.mean("member"), ahead.forecast)


def test_quantiles_keep_the_limits_and_each_field_has_its_thresholds(rng):
    grid = Grid(xr.Dataset({"rain": 0.0, "wind": 0.0}), limits={"rain": (0, None)})
    model = BlackBox(lambda x: 0.5 * x, grid, batch=99, noise=1)
    method = MFEnKF(model, mfenkf.couple(model, model), control_weight=1)
    ensembles = (grid.unpack(rng.exponential(1, (n, 2)), "member") for n in (2, 50))
    result = assimilate(method, [[0.0, 0.0]], Observer(), *ensembles, rng=rng)
    ahead = forecast(method, result, 3, quantiles=[0, 0.5], thresholds={"wind": [-99, 99]})
    assert ahead.rain_quantiles.min() >= 0
    assert ahead.wind_exceedance[-1].to_series().to_dict() == {-99: 1, 99: 0}
    assert "rain_exceedance" not in ahead
    for options, cause in (({"quantiles": 95}, "from 0 to 1"), ({"thresholds": {"u": 1}}, "u")):
        with pytest.raises(ValueError, match=cause):
            forecast(method, result, 1, **options)


def test_the_score_of_versions_is_least_for_the_true_spread(rng):
    truth = rng.standard_normal(4000)
    members = rng.standard_normal((100, 4000))
    scores = [scaled_crps(width * members - truth).mean() for width in (0.7, 1, 1.4)]
    assert np.argmin(scores) == 1


def test_tune_finds_the_size_of_the_noise(rng):
    versions = {"calm": damped(0.1), "right": damped(1), "wild": damped(10)}
    pool = rng.standard_normal((30, 1))
    options = {"budget": 30, "leads": 3, "rng": 0, "progress": False}
    tuned = mfenkf.tune(versions, record(300, rng), OBSERVER, pool, **options)
    assert tuned.version == "right"
    assert tuned.method.model is versions["right"]
    assert "100% below" not in str(tuned)
    with pytest.raises(ValueError, match="same grid and cycle, but 'calm' and 'wide' differ"):
        mfenkf.tune(versions | {"wide": damped(1, 2)}, record(9, rng), OBSERVER, pool, **options)
