"""Models, time stepping, POD and the NumPy autoencoder."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import random_autoencoder
from scipy.integrate import solve_ivp

import mfenkf
from mfenkf.surrogates import quality


@pytest.mark.parametrize(("size", "forcing"), [(4, 8), (7, -2.5), (40, 8)])
def test_lorenz96_is_its_equation(size, forcing, rng):
    x = rng.standard_normal((3, size))
    expected = [
        [(s[(k + 1) % size] - s[k - 2]) * s[k - 1] - s[k] + forcing for k in range(size)] for s in x
    ]
    assert_allclose(mfenkf.lorenz96(size, forcing).tendency(x), expected, atol=1e-13)


def test_rk4_converges_at_fourth_order(model, snapshots):
    start = snapshots[:1]
    exact = solve_ivp(
        lambda _, x: model.tendency(x[None])[0],
        (0, 0.2),
        start[0],
        "DOP853",
        rtol=1e-13,
        atol=1e-13,
    ).y[:, -1]
    errors = [
        np.linalg.norm(replace(model, dt=0.2 / steps, steps=steps).advance(start) - exact)
        for steps in (16, 32, 64)
    ]
    assert_allclose(-np.diff(np.log2(errors)), 4, atol=0.1)


def test_the_symmetry_commutes_with_the_dynamics(model, snapshots):
    def shifted(states):
        return model.symmetry(states, np.random.default_rng(3))

    assert_allclose(model.advance(shifted(snapshots)), shifted(model.advance(snapshots)))
    assert len(set(shifted(np.tile(np.arange(12.0), (200, 1)))[:, 0])) == 12


def test_one_chain_is_one_run(model):
    run = mfenkf.sample_snapshots(model, 3, spacing=0.1, burn_in=1, chains=1, rng=0)
    assert_allclose(model.advance(model.advance(run[:2])), run[1:])


def test_an_unstable_step_is_named():
    with pytest.raises(ValueError, match="smaller dt"):
        mfenkf.sample_snapshots(mfenkf.lorenz96(dt=1), 3, spacing=5, burn_in=5, rng=0)


@pytest.mark.parametrize("shape", [(50, 12), (300, 700)], ids=["full SVD", "leading modes only"])
def test_pod_keeps_the_largest_eigenvalues(shape, rng):
    states = 1 + rng.standard_normal(shape) / np.arange(1, shape[1] + 1)
    energies = np.linalg.eigvalsh(states.T @ states)[::-1]
    pod = mfenkf.POD.fit(states, 6)
    for r in (1, 3, 6):
        kept = quality.preserved_energy(pod.truncate(r), states)
        assert kept == pytest.approx(energies[:r].sum() / energies.sum(), abs=1e-10)


@pytest.mark.parametrize("r", [1, 5, 12])
def test_both_forms_of_the_galerkin_model_are_the_projection(model, snapshots, r):
    pod = mfenkf.POD.fit(snapshots, r)
    u = pod.encode(snapshots[:9])
    expected = model.tendency(u @ pod.modes) @ pod.modes.T
    a, b, c = pod.quadratic_form(model)
    assert_allclose(a, 8 * pod.modes.sum(axis=1), atol=1e-12)
    assert_allclose(b, -np.eye(r), atol=1e-12)
    assert_allclose(a + u @ b.T + np.einsum("kpq,ep,eq->ek", c, u, u), expected, atol=1e-10)
    assert_allclose(pod.quadratic_tendency(model)(u), expected, atol=1e-10)
    assert_allclose(pod.projected_tendency(model)(u), expected, atol=1e-10)


def test_the_quadratic_form_serves_small_bases_of_quadratic_models(rng):
    model, pod = mfenkf.lorenz96(), mfenkf.POD.fit(rng.standard_normal((50, 40)), 35)
    assert pod.truncate(7).prefers_quadratic(model)
    assert not pod.prefers_quadratic(model)
    assert not pod.truncate(7).prefers_quadratic(replace(model, quadratic=False))


def test_a_complete_basis_forecasts_like_the_model(model, snapshots):
    surrogate = mfenkf.POD.fit(snapshots, 12).surrogate(model)
    assert quality.forecast_error(surrogate, model, snapshots, 5).max() < 1e-10


def test_the_induced_model_is_the_time_derivative_of_the_encoder(model, rng):
    network, u = random_autoencoder(12, 5, rng), rng.standard_normal((4, 5))
    x = network.decode(u)
    step = 1e-6 * model.tendency(x)
    derivative = (network.encode(x + step) - network.encode(x - step)) / 2e-6
    assert_allclose(network.surrogate(model).model.tendency(u), derivative, atol=1e-7)


def test_integer_states_advance_as_floats():
    decay = mfenkf.Model(lambda x: np.full_like(x, -0.5) * x, 2, 0.1)
    assert_allclose(decay.advance(np.array([[1, 1]])), np.exp(-0.05))
