"""What a filter states of its error, against the error that its gains really leave."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from parts import LinearModel

import mfenkf
from mfenkf.assimilation.loop import UNOBSERVED, Observed, cycles, steps_of
from mfenkf.assimilation.smoother import smooth

TURN = 0.97 * np.array([[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]])
# M, the variance of its noise, and that of the observations, which are of the first variable.
SYSTEMS = {
    "damped": ([[0.9]], 1, 1),
    "precise": ([[0.9]], 1, 0.01),
    "slow": ([[1.0]], 0.01, 1),
    "turning": (TURN, 0.3, 0.5),
    "growing": ([[1.1]], 0, 1),
}
LAG = 3


def linear(matrix, noise):
    matrix = np.array(matrix)
    return mfenkf.BlackBox(lambda x: x @ matrix.T, len(matrix), batch=10**6, noise=noise or None)


def filter_of(model, weight, update, **options):
    if weight is None:
        return mfenkf.EnKF(model, update=update, **options)
    perfect = mfenkf.couple(model, model)
    return mfenkf.MFEnKF(model, perfect, control_weight=weight, update=update, **options)


def gains(method, cycle, window, observer):
    """Those that this cycle applied to its own state and to the earlier ones, newest first."""
    stack = method._stack(cycle.forecast)
    members = [stack.in_space(cycle.forecast.levels, 0), *(each.members for each in window[::-1])]
    gain = cycle.analysis.update.gain
    return np.vstack([gain(stack.total_anomalies(each), np.eye(1)).T for each in members])


@pytest.mark.parametrize("update", ["perturbed", "deterministic"])
@pytest.mark.parametrize("weight", [None, 0.2, 0.5, 1])
@pytest.mark.parametrize("system", SYSTEMS)
def test_it_is_the_error_that_the_gains_leave(system, weight, update, rng):
    """Joseph's form gives that exactly, for any gain: here on the state and its last three."""
    matrix, noise, variance = SYSTEMS[system]
    model, observer, n = linear(matrix, noise), mfenkf.Observer([0], variance), len(matrix)
    method = filter_of(model, weight, update)
    _, y = mfenkf.simulate(model, rng.standard_normal(n), 50, observer, rng)
    principal, *ancillary = rng.standard_normal((len(method.models), 1500, n))
    observed = [Observed(values, observer) for values in y] + [UNOBSERVED] * 30

    exact, window, ratios = np.eye(n), (), {"analysis": [], "smoothed": [], "forecast": []}
    for cycle in cycles(method, method.start(principal, ancillary), observed, steps_of(model, rng)):
        shift = np.eye(min(len(exact) + n, (LAG + 1) * n), len(exact), -n)
        shift[:n, :n] = matrix
        exact = shift @ exact @ shift.T
        exact[:n, :n] += noise * np.eye(n)
        if not cycle.analysis.update:
            ratios["forecast"].append(cycle.analysis.uncertainty / exact.diagonal()[:n] ** 0.5)
            continue
        gain = np.zeros((len(exact), 1))
        gain[: n * (len(window) + 1)] = gains(method, cycle, window, observer)
        kept = np.eye(len(exact)) - gain @ np.eye(1, len(exact))
        exact = kept @ exact @ kept.T + variance * gain @ gain.T
        window, smoothed = smooth(method, window, cycle, LAG)
        if cycle.step.cycle > 20:
            ratios["analysis"].append(cycle.analysis.uncertainty / exact.diagonal()[:n] ** 0.5)
            ratios["smoothed"].append(smoothed.uncertainty / exact.diagonal()[-n:] ** 0.5)
    assert_allclose(np.mean(ratios["analysis"], axis=0), 1, atol=0.1)
    assert_allclose(np.mean(ratios["smoothed"], axis=0), 1, atol=0.1)
    assert_allclose(ratios["forecast"], 1, atol=0.1)


def test_the_default_multifidelity_filter_states_its_real_error(rng):
    """Far ahead, that is the climate's, 1 / sqrt(1 - 0.9²); and no filter beats Kalman's 0.773."""
    model, observer = linear([[0.9]], 1), mfenkf.Observer()
    method = mfenkf.MFEnKF(model, mfenkf.couple(model, model))
    truth, y = mfenkf.simulate(model, [0.0], 1500, observer, rng)
    ensembles = rng.standard_normal((2, 1000, 1))
    result = mfenkf.assimilate(method, y, observer, *ensembles, rng=rng, progress=False)
    real = float((result.analysis - truth).std())
    assert real > 0.773 * 0.95
    assert float(result.uncertainty[20:].mean()) == pytest.approx(real, rel=0.1)
    far = mfenkf.forecast(method, result, 30).uncertainty[-1].item()
    assert far == pytest.approx(0.19**-0.5, rel=0.1)


@pytest.mark.parametrize("sizes", [(12,), (12, 5), (1, 12), (3, 12), (2, 4, 12)])
def test_a_sample_has_the_estimate_and_the_uncertainty(sizes, rng):
    model = LinearModel(0.9 * np.eye(4))
    cheaper = [mfenkf.POD(np.eye(4)[:r]).surrogate(mfenkf.lorenz96(4)) for r in (3, 2)]
    method = mfenkf.EnKF(model)
    if len(sizes) > 1:
        method = mfenkf.MFEnKF(model, mfenkf.telescope(*cheaper[: len(sizes) - 1]))
    principal, *ancillary = (rng.standard_normal((size, 4)) for size in sizes)
    state = method.start(principal, ancillary)
    for analysis in method.analyse(state, np.ones(4), mfenkf.Observer(), rng), method.coast(state):
        sample = analysis.sample()
        assert sample.shape == (12, 4)
        assert_allclose(sample.mean(axis=0), analysis.estimate, atol=1e-12)
        assert_allclose(sample.std(axis=0, ddof=1), analysis.uncertainty, atol=1e-12)


def test_a_sample_keeps_the_limits(rng):
    grid = mfenkf.Grid(xr.Dataset({"rain": ("x", np.zeros(3))}), limits={"rain": (0, None)})
    model = mfenkf.BlackBox(np.copy, grid, batch=99)
    method = mfenkf.MFEnKF(model, mfenkf.couple(model, model), control_weight=1)
    analysis = method.coast(method.start(np.full((1, 3), 0.5), [rng.exponential(2, (30, 3))]))
    assert analysis.sample().min() >= 0
    assert_allclose(analysis.sample().mean(axis=0), analysis.estimate)
