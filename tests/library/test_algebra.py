"""Ensemble algebra, scores and the principal-space adjustment."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose
from parts import random_autoencoder, random_covariance
from scipy.optimize import least_squares

import mfenkf
from mfenkf.filters.ensemble import anomalies, inflate, recentre
from mfenkf.filters.principal_adjustment import match_decoded_mean

ensembles = arrays(
    float, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.floats(-50, 50)
)


@given(ensembles, st.floats(1, 2))
def test_inflation_keeps_the_mean_and_scales_the_spread(members, alpha):
    inflated = inflate(members, alpha)
    assert_allclose(inflated.mean(axis=0), members.mean(axis=0), atol=1e-10)
    assert_allclose(inflated.std(axis=0), alpha * members.std(axis=0), atol=1e-10)


@given(ensembles, st.floats(-50, 50))
def test_recentring_keeps_the_anomalies(members, centre):
    moved = recentre(members, np.full(members.shape[1], centre))
    assert_allclose(moved - centre, members - members.mean(axis=0), atol=1e-10)


@given(ensembles)
def test_anomalies_factor_the_covariance(members):
    assert_allclose(anomalies(members).T @ anomalies(members), np.cov(members.T), atol=1e-8)


@given(ensembles)
def test_crps_is_its_definition(states):
    members, truth = states[1:], states[0]
    pairs = np.abs(members[:, None] - members).mean()
    expected = np.abs(members - truth).mean() - pairs / 2
    assert mfenkf.crps(members, truth) == pytest.approx(expected, abs=1e-9)


def test_rank_histogram_counts_the_members_below():
    members = np.tile([[1.0], [2.0], [3.0]], 4)
    assert mfenkf.rank_histogram(members, [0, 2.5, 2.7, 9]).tolist() == [1, 0, 2, 1]


@pytest.mark.parametrize("form", ["scalar", "vector", "matrix"])
def test_every_form_of_covariance_acts_as_its_matrix(form, rng):
    given = {"scalar": 2.0, "vector": [1, 2, 3], "matrix": random_covariance(3, rng)}[form]
    matrix = given if form == "matrix" else np.eye(3) * given
    observer = mfenkf.Observer(None, given)
    assert_allclose(observer.whiten(observer.whiten(matrix).T), np.eye(3), atol=1e-12)
    assert_allclose(np.cov(observer.noise((100_000, 3), rng).T), matrix, atol=0.05)


def test_principal_adjustment_finds_the_least_squares_solution(rng):
    decode = random_autoencoder(12, 5, rng).decode
    control, ancillary = rng.normal(1, 1, (6, 5)), rng.normal(0, 2, (9, 5))

    def residual(centre):
        return decode(recentre(ancillary, centre)).mean(axis=0) - decode(control).mean(axis=0)

    centre, converged = match_decoded_mean(decode, control, ancillary, 1e-8, 30)
    exact = least_squares(residual, np.zeros(5), xtol=1e-12, ftol=1e-12).x
    assert converged
    assert_allclose(centre, exact, atol=2e-3)
    assert np.abs(exact - control.mean(axis=0)).max() > 0.05


@pytest.mark.parametrize(("iterations", "missed"), [(1, 1), (30, 0)])
def test_principal_adjustment_records_when_it_does_not_converge(
    model, snapshots, rng, iterations, missed
):
    method = mfenkf.MFEnKF(
        model,
        random_autoencoder(12, 5, rng).surrogate(model),
        mean_adjustment="principal",
        adjustment_tolerance=1e-7,
        adjustment_iterations=iterations,
    )
    result = mfenkf.assimilate(
        method, snapshots[:1], mfenkf.Observer(), snapshots[:6], snapshots[6:20], rng=rng
    )
    assert result.unconverged.values.tolist() == [missed]


def test_networks_keep_nothing_of_one_call_in_the_next(rng):
    """Results outlive later calls, and threads, batch sizes and networks do not mix."""
    networks = [random_autoencoder(12, 5, rng) for _ in range(2)]
    tasks = [(each, rng.standard_normal((rows, 12))) for each in networks for rows in (300, 20_000)]

    def literal(network, x):
        w1, b1, w2, b2 = (network.weights[f"encoder_{part}"] for part in ("w1", "b1", "w2", "b2"))
        return np.tanh(x @ w1.T + b1) @ w2.T + b2

    tasks = tasks + tasks[::2] * 200
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda task: task[0].encode(task[1]), tasks))
    for task, result in zip(tasks, results, strict=True):
        assert_allclose(result, literal(*task), atol=1e-12)


def test_an_autoencoder_survives_a_copy(rng):
    network, x = random_autoencoder(12, 5, rng), rng.standard_normal((7, 12))
    expected = network.encode(x)
    assert_allclose(copy.deepcopy(network).encode(x), expected, atol=1e-14)
