"""Large ensembles against the exact Kalman filter and control-variate theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import LinearModel, random_covariance

import mfenkf
from mfenkf.assimilation.twin import analyses
from mfenkf.control_variates import optimal_gain, total_variate
from mfenkf.filters.total_variate import Stack

MANY = 100_000
M = np.array([[0.9, 0.3, 0.0], [-0.3, 0.9, 0.2], [0.0, -0.2, 1.0]])
H = np.array([[1.0, 0.0, 0.5], [0.0, 1.0, 0.0]])
R = np.array([[0.5, 0.2], [0.2, 0.8]])
Y = np.array([[1.0, -0.5], [0.3, np.nan], [np.nan, np.nan], [0.8, 0.1], [-0.4, 1.2]])


def kalman_filter(covariance):
    state = np.zeros(3)
    for y in Y:
        state, covariance = M @ state, M @ covariance @ M.T
        seen = ~np.isnan(y)
        h, r = H[seen], R[np.ix_(seen, seen)]
        gain = covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + r)
        state, covariance = state + gain @ (y[seen] - h @ state), covariance - gain @ h @ covariance
    return state, covariance


def test_enkf_approaches_the_kalman_filter(rng):
    method, initial = mfenkf.EnKF(LinearModel(M)), rng.standard_normal((MANY, 3))
    result = mfenkf.assimilate(
        method, Y, mfenkf.Observer(H, R), initial, keep_members=True, rng=rng
    )
    state, covariance = kalman_filter(np.eye(3))
    assert_allclose(result.analysis[-1], state, atol=0.01)
    assert_allclose(np.cov(result.members[-1].T), covariance, atol=0.01)


def test_total_variate_of_a_perfect_surrogate_follows_the_kalman_filter(rng):
    """Z = (X + U) / 2 starts with half the covariance, and s = 3 gives it exactly R of noise."""
    model, observer = LinearModel(M), mfenkf.Observer(H, R)
    perfect = mfenkf.Surrogate(mfenkf.POD(np.eye(3)), model)
    method = mfenkf.MFEnKF(model, perfect, perturbation_scale=3)
    state = method.start(rng.standard_normal((MANY, 3)), [rng.standard_normal((MANY, 3))])
    *_, last = analyses(method, state, Y, observer, rng)
    mean, covariance = kalman_filter(np.eye(3) / 2)
    assert_allclose(last.estimate, mean, atol=0.01)
    anomalies = Stack([], last.state.sizes, (0.5,)).total_anomalies(np.vstack(last.state.levels))
    assert_allclose(anomalies.T @ anomalies, covariance, atol=0.01)


def test_total_mean_is_unbiased_and_varies_less_in_the_resolved_directions(rng):
    projector, stack, means = np.diag([1.0, 1.0, 0.0]), Stack([], (10, 10), (0.5,)), []
    for _ in range(4000):
        x, u = 2 + rng.standard_normal((2, 10, 3))
        means.append(stack.total_mean(np.concatenate([x, x @ projector, u @ projector])))
    assert_allclose(np.mean(means, axis=0), 2, atol=0.02)
    assert_allclose(10 * np.var(means, axis=0), [0.5, 0.5, 1], rtol=0.08)


@pytest.mark.parametrize(("members", "radius"), [(4, 4.5), (32, 11)])
def test_the_uncertainty_of_a_tuned_filter_is_its_error(members, radius, rng):
    model, observer = mfenkf.lorenz96(), mfenkf.Observer()
    snapshots = mfenkf.sample_snapshots(model, 1000, spacing=2, burn_in=20, rng=rng)
    method = mfenkf.MFEnKF(
        model,
        mfenkf.POD.fit(snapshots[1:], 35).surrogate(model),
        inflation=1.03,
        ancillary_inflation=1.01,
        update="deterministic",
        localization=mfenkf.Localization(radius, "gaussian"),
    )
    truth, y = mfenkf.simulate(model, snapshots[0], 500, observer, rng)
    initial = (snapshots[0] + rng.standard_normal((count, 40)) for count in (members, 32))
    result = mfenkf.assimilate(method, y, observer, *initial, truth=truth).isel(
        cycle=slice(100, None)
    )
    assert 0.8 < np.sqrt((result.uncertainty**2).mean() / (result.error**2).mean()) < 1.25


def gaussian(covariance, rng):
    return rng.multivariate_normal(np.ones(len(covariance)), covariance, MANY)


def test_lemma_the_gain_minimizes_the_variance(rng):
    joint, other = random_covariance(5, rng), random_covariance(2, rng)
    samples, u = gaussian(joint, rng), gaussian(other, rng)
    x, control = samples[:, :3], samples[:, 3:]
    gain = optimal_gain(x, control, u)
    assert_allclose(gain, joint[:3, 3:] @ np.linalg.inv(joint[3:, 3:] + other), atol=0.01)
    best = total_variate(x, control, u, gain)
    assert_allclose(best.mean(axis=0), 1, atol=0.02)
    for _ in range(10):
        worse = total_variate(x, control, u, gain + 0.05 * rng.standard_normal(gain.shape))
        assert worse.var(axis=0).sum() > best.var(axis=0).sum()


def test_theorem_the_gain_is_half_the_interpolation(rng):
    covariance = random_covariance(4, rng)
    phi = np.linalg.eigh(covariance)[1][:, 2:]  # the residual is then uncorrelated
    x, other = gaussian(covariance, rng), gaussian(covariance, rng)
    assert_allclose(optimal_gain(x, x @ phi, other @ phi), phi / 2, atol=0.01)


def test_theorem_transformed_gaussians_have_half_the_regression_gain(rng):
    control, u = rng.standard_normal((2, MANY, 1))
    x = 0.8 * control + 0.6 * rng.standard_normal((MANY, 1))
    gain = optimal_gain(x, control, u, h=np.square, g=np.square)
    assert gain.item() == pytest.approx(0.8**2 / 2, abs=0.015)  # cov(x², û²) = 2ρ², var û² = 2
    total = total_variate(x, control, u, gain, h=np.square, g=np.square)
    assert total.mean() == pytest.approx(1, abs=0.015)
    assert total.var() == pytest.approx(2 - 0.8**4, rel=0.04)


def test_theorem_the_nonlinear_gain_is_half_the_identity(rng):
    def phi(u):
        return np.column_stack([np.tanh(u[:, 0]), u[:, 0] * u[:, 1]])

    control, u, residual = rng.standard_normal((3, MANY, 2))
    x = phi(control) + 0.3 * residual
    assert_allclose(optimal_gain(x, control, u, g=phi), np.eye(2) / 2, atol=0.015)
    halved = phi(u).var(axis=0) / 2 + 0.09
    assert_allclose(total_variate(x, control, u, 0.5, g=phi).var(axis=0), halved, rtol=0.04)


def test_control_variates_name_a_bad_argument():
    x = np.ones((5, 2))
    with pytest.raises(ValueError, match="control needs one row"):
        optimal_gain(x, x[:4], x)
    with pytest.raises(ValueError, match="gain must have shape"):
        total_variate(x, x[:, :1], x[:, :1], 0.5)


@pytest.mark.parametrize(("members", "alpha", "recorded"), [(40, 1.06, 0.22), (28, 1.08, 0.24)])
def test_enkf_meets_the_benchmarks_that_dapper_records(members, alpha, recorded, rng):
    model, observer, errors = mfenkf.lorenz96(), mfenkf.Observer(), []
    for start in mfenkf.sample_snapshots(model, 3, spacing=1, burn_in=20, rng=rng):
        truth, y = mfenkf.simulate(model, start, 1100, observer, rng)
        initial = start + rng.standard_normal((members, 40))
        method = mfenkf.EnKF(model, inflation=alpha)
        errors.append(mfenkf.assimilate(method, y, observer, initial, truth=truth, rng=rng).error)
    assert np.sqrt(np.mean(np.square(errors)[:, 100:])) == pytest.approx(recorded, abs=0.02)
