"""Forecasts from a result, against linear models whose moments are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import LETKF, BlackBox, EnKF, Grid, MFEnKF, Observer, assimilate, forecast

DECAY = 0.8
LEADS = np.arange(1, 5)[:, None]


def decaying(size=3, **options):
    return BlackBox(lambda x: DECAY * x, size, batch=10_000, **options)


def test_the_moments_are_the_kalman_filters(rng):
    noise = 0.3
    method = EnKF(decaying(noise=noise))
    result = assimilate(method, [[4.0] * 3], Observer(), rng.standard_normal((8000, 3)), rng=1)
    prior = DECAY**2 + noise
    gain = prior / (prior + 1)
    variance = DECAY ** (2 * LEADS) * gain + noise * (1 - DECAY ** (2 * LEADS)) / (1 - DECAY**2)
    ahead = forecast(method, result, 4)
    assert_allclose(ahead.forecast, np.tile(4 * gain * DECAY**LEADS, 3), atol=0.08)
    assert_allclose(ahead.uncertainty**2, np.tile(variance, 3), rtol=0.07)
    assert_array_equal(ahead.lead, [1, 2, 3, 4])
    assert_array_equal(ahead.cycle, [2, 3, 4, 5])


def test_with_surrogates_they_are_the_total_variates(rng):
    """One principal member has no spread at all, and all that is known comes from the others."""
    model = decaying()
    surrogate = mfenkf.couple(model, decaying())
    method = MFEnKF(model, surrogate, control_weight=1, update="deterministic")
    members = rng.standard_normal((30, 3))
    result = assimilate(method, [[4.0] * 3], Observer(), members[:1], members[1:])
    ahead = forecast(method, result, 4)
    assert (result.uncertainty > 0.3).all()
    assert_allclose(ahead.forecast, DECAY**LEADS * result.analysis.values)
    assert_allclose(ahead.uncertainty, DECAY**LEADS * result.uncertainty.values)


@pytest.mark.parametrize("kind", [EnKF, LETKF, MFEnKF])
def test_it_is_a_run_without_observations_and_leaves_the_result(kind, rng, tmp_path):
    def step(x, time, rng):
        x *= DECAY
        return x + np.sin(time) + rng.random(3)

    model = BlackBox(step, 3, cycle_length=0.3)
    lower = [mfenkf.couple(model, BlackBox(step, 3, cycle_length=0.3))] if kind is MFEnKF else []
    method = kind(model, *lower, inflation="adaptive")
    y = rng.standard_normal((7, 3))
    y[4:] = np.nan
    members = rng.standard_normal((1 + len(lower), 6, 3))
    whole = assimilate(method, y, Observer(), *members, rng=1)
    result = assimilate(method, y[:4], Observer(), *members, rng=1)
    result.to_netcdf(tmp_path / "analysis.nc")
    for start in (result, result, tmp_path / "analysis.nc"):
        ahead = forecast(method, start, 3)
        assert_array_equal(ahead.forecast, whole.analysis[4:])
        assert_array_equal(ahead.uncertainty, whole.uncertainty[4:])
    assert not forecast(method, result, 3, rng=5).equals(ahead)


@pytest.mark.parametrize(
    ("times", "options", "following"),
    [
        ("2030-01-01 00:00, 2030-01-01 06:00", {}, "2030-01-01 12:00, 2030-01-01 18:00"),
        ("2030-01-31", {"interval": "1 day"}, "2030-02-01, 2030-02-02"),
        ("2030-01-15", {"interval": "1 month"}, "2030-02-15, 2030-03-15"),
        ("2029-12-01, 2030-01-01", {}, "2030-02-01, 2030-03-01"),
        ("2029-11-30, 2029-12-31, 2030-01-31", {}, "2030-02-28, 2030-03-31"),
        ("2030-01-30, 2030-01-31, 2030-02-01", {}, "2030-02-02, 2030-02-03"),
    ],
)
def test_the_dates_go_on(times, options, following):
    dates = pd.to_datetime(times.split(", "))
    method = EnKF(decaying(1))
    result = assimilate(method, pd.Series(1.0, dates), Observer(), [[0.0], [1.0]], **options)
    ahead = forecast(method, result, 2)
    assert_array_equal(ahead.time, pd.to_datetime(following.split(", ")))
    assert ahead.forecast_reference_time == dates[-1]


def test_times_without_an_even_step_are_not_guessed():
    method = EnKF(decaying(1))
    with pytest.warns(UserWarning, match="row"):
        result = assimilate(method, pd.Series(1.0, [0.5, 1, 4]), Observer(), [[0.0], [1.0]])
    assert "time" not in forecast(method, result, 2).coords


def test_fields_keep_their_names_units_and_land(rng):
    template = xr.Dataset(
        {"h": ("x", [0, np.nan, 0], {"units": "m"}), "drag": ((), 0.0, {"units": "s-1"})},
        {"x": ("x", [0.0, 5, 10], {"units": "km"})},
    )
    grid = Grid(template)
    method = EnKF(BlackBox(lambda state: state.assign(h=2 * state.h), grid))
    members = grid.unpack(rng.random((5, 3)), "member")
    result = assimilate(method, [1.0], Observer([0]), members)
    ahead = forecast(method, result, 2)
    assert set(ahead) == {"h", "h_uncertainty", "drag", "drag_uncertainty", "diverged"}
    assert_allclose(ahead.h_uncertainty, [[2], [4]] * result.h_uncertainty.values)
    assert_allclose(ahead.drag, result.drag.item())
    assert ahead.h.sel(x=5).isnull().all()
    assert (ahead.h_uncertainty.units, ahead.drag.units, ahead.x.units) == ("m", "s-1", "km")


def test_one_that_overflows_keeps_its_first_leads():
    method = EnKF(BlackBox(lambda x: x * 1e60, 1))
    result = assimilate(method, [np.nan], Observer(), [[1e-60], [2e-60]])
    with pytest.warns(RuntimeWarning, match="non-finite at lead 3 of 4"):
        ahead = forecast(method, result, 4)
    assert_allclose(ahead.forecast[:, 0], [1.5e60, 1.5e120, np.nan, np.nan])
    assert ahead.diverged


def test_bad_input_names_its_cause(tmp_path):
    method = EnKF(decaying())
    result = assimilate(method, np.ones((3, 3)), Observer(), np.eye(3))
    ahead = forecast(method, result, 1)
    for arguments, message in [
        ((method.model, result, 1), "method must be a filter"),
        ((method, np.eye(3), 1), "result must be a Dataset that `assimilate` gave"),
        ((method, result, 0), "cycles must be"),
        ((method, result, 1.5), "cycles must be"),
        ((method, ahead, 1), "a forecast keeps no members"),
        ((method, result.isel(cycle=[0]), 1), "cut or joined"),
        ((EnKF(decaying(4)), result, 1), "does not fit the model: its size is 3, not 4"),
        ((EnKF(decaying(cycle_length=2)), result, 1), "differ in cycle_length"),
    ]:
        with pytest.raises(ValueError, match=message):
            forecast(*arguments)
    with pytest.raises(mfenkf.FileError, match="not there"):
        forecast(method, tmp_path / "analysis.nc", 1)
