"""What the observations do not inform comes to no harm, and a run says when not to trust it."""

import warnings

import numpy as np
import pytest
import xarray as xr

import mfenkf
from mfenkf import LETKF, BlackBox, Grid, Localization, Observer, assimilate

RING = mfenkf.lorenz96()


def said(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, progress=False, **options)
    return result, " ".join(str(each.message) for each in caught)


def beside_a_pool(states):
    return np.hstack([RING.advance(states[:, :40]), 100 + 0.999 * (states[:, 40:] - 100)])


@pytest.mark.parametrize(("seed", "cycles"), [(0, 200), (1, 200), (2, 1500)])
def test_a_pool_that_nothing_observes_is_neither_inflated_nor_dragged(seed, cycles):
    rng = np.random.default_rng(seed)
    fields = dict.fromkeys(["u", "pool"], ("x", np.zeros(40)))
    grid = Grid(xr.Dataset(fields, {"x": np.arange(40.0)}), periodic="x")
    model, observer = BlackBox(beside_a_pool, grid, batch=99), Observer(np.arange(40))
    start = mfenkf.sample_snapshots(RING, 1, spacing=1, burn_in=10, rng=rng, progress=False)
    first, *members = np.append(start, np.full(40, 100)) + rng.standard_normal((21, 80))
    truth, y = mfenkf.simulate(model, first, cycles, observer, rng)
    method = LETKF(model, inflation="adaptive", localization=Localization(7))
    result = assimilate(method, y, observer, np.array(members), progress=False)
    errors = (result.analysis - truth).values
    left = 0.999**cycles  # of the first error and spread, which were 1
    assert np.sqrt(np.mean(errors[-1, 40:] ** 2)) == pytest.approx(left, rel=0.4)
    assert result.uncertainty[-1, 40:].mean() == pytest.approx(left, rel=0.4)
    assert errors[50:, :40].std() < 0.4


def noisy_record(cycles, rng, variance=0.01):
    noisy = BlackBox(lambda x: 0.9 * x, 1, batch=99, noise=1)
    observer = Observer(covariance=variance)
    return noisy, observer, mfenkf.simulate(noisy, [0.0], cycles, observer, rng)[1]


def test_a_forecast_that_leaves_out_model_error_says_so(rng):
    noisy, observer, y = noisy_record(300, rng)
    for model, warned in ((BlackBox(lambda x: 0.9 * x, 1, batch=99), True), (noisy, False)):
        method = LETKF(model, inflation="adaptive")
        result, _ = said(assimilate, method, y, observer, rng.standard_normal((40, 1)), rng=rng)
        _, words = said(mfenkf.forecast, method, result, 3)
        assert ("Give the model noise" in words) == warned


@pytest.mark.parametrize(("drift", "warned"), [(0, True), (1e-4, False)])
def test_parameters_that_have_stopped_learning_are_named(drift, warned, rng):
    def step(states):
        return np.column_stack([0.5 * states[:, 0] + states[:, 1], states[:, 1]])

    grid = Grid(xr.Dataset({"level": 0.0, "inflow": 0.0}))
    model = BlackBox(step, grid, batch=99, noise=[0.01, drift])
    observer = Observer([0], 0.01)
    _, y = mfenkf.simulate(model, [0.0, 1], 1000, observer, rng)
    _, words = said(assimilate, LETKF(model), y, observer, rng.normal(0, 2, (20, 2)), rng=rng)
    assert ("parameters inflow has collapsed" in words) == warned


def test_gross_errors_are_warned_of_until_they_are_checked(rng):
    model, observer, y = noisy_record(400, rng, 1)
    arguments = LETKF(model), y, observer, rng.standard_normal((40, 1))
    assert said(assimilate, *arguments, rng=0)[1] == ""
    y[50::100] += 40
    assert "background_check" in said(assimilate, *arguments, rng=0)[1]
    assert said(assimilate, *arguments, rng=0, background_check=4)[1] == ""


def test_ties_share_their_ranks_and_land_has_none(rng):
    truth, *members = np.maximum(rng.standard_normal((5, 40_000)), 0)
    truth[:10_000] = np.nan
    counts = mfenkf.rank_histogram(members, truth)
    assert counts.sum() == 30_000
    np.testing.assert_allclose(counts, 6000, rtol=0.05)
