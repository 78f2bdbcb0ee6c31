"""The ocean against its equation, its invariants and a plain NumPy version."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plain_ocean import laplacian, matched_tendency, plain_ocean

import mfenkf
from mfenkf.models.ocean import Basin


def waves(width, *terms):
    """Σ a sin(kπx) sin(lπy / 2) for terms (a, k, l), with its derivatives along x and y."""
    x = np.arange(1, width + 1) / (width + 1)
    y = np.arange(1, 2 * width + 2)[:, None] / (width + 1)
    total = np.zeros((3, len(y), len(x)))
    for a, k, half_waves in terms:
        p, q = k * np.pi, half_waves * np.pi / 2
        sx, sy, cx, cy = np.sin(p * x), np.sin(q * y), np.cos(p * x), np.cos(q * y)
        total += a * np.array([sx * sy, p * cx * sy, q * sx * cy])
    return total


FLOW = [(2.0, 1, 2), (1.0, 2, 1), (-0.7, 3, 3)]


def flow(width):
    return waves(width, *FLOW)[0].reshape(1, -1)


def vorticity(states, width):
    return -laplacian(states.reshape(len(states), -1, width), 1 / (width + 1)).reshape(states.shape)


@pytest.fixture(scope="module")
def spun_up():
    """Twelve flows of `ocean(31)`. They are stored, for each processor would spin up others."""
    return np.load(Path(__file__).parent / "data" / "ocean_spun_up.npy").astype(float)


@pytest.mark.parametrize("width", [3, 8, 15, 63])
def test_the_tendency_is_the_plain_one(width, rng):
    model = mfenkf.ocean(width, reynolds=200, rossby=0.01)
    states = np.asfortranarray(rng.standard_normal((3, model.size)))
    expected = plain_ocean(width, 1, 200, 0.01).tendency(states)
    assert_allclose(model.tendency(states), expected, atol=1e-11 * np.abs(expected).max())


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-11), ("float32", 1e-4)])
def test_a_day_is_the_plain_one(precision, tolerance, spun_up):
    day = mfenkf.ocean(31, steps=16, precision=precision).advance(spun_up)
    assert_allclose(day, plain_ocean(31, 16).advance(spun_up), rtol=0, atol=tolerance)


def test_the_jacobian_conserves_energy_and_enstrophy(rng):
    model = mfenkf.ocean(20)
    psi = rng.standard_normal((1, model.size))
    quadratic = (model.tendency(psi) + model.tendency(-psi)) / 2 - model.tendency(0 * psi)
    jacobian = vorticity(quadratic, 20)[0]
    assert np.abs(jacobian).max() > 1e3
    for field in (psi[0], vorticity(psi, 20)[0]):
        assert abs(field @ jacobian) < 1e-12 * np.abs(field) @ np.abs(jacobian)


def test_a_manufactured_solution_leaves_a_residual_of_second_order():
    def minus_laplacian(terms):
        return [(a * np.pi**2 * (k**2 + j**2 / 4), k, j) for a, k, j in terms]

    errors = []
    for width in (15, 31, 63):
        _, psi_x, psi_y = waves(width, *FLOW)
        _, omega_x, omega_y = waves(width, *minus_laplacian(FLOW))
        friction = -waves(width, *minus_laplacian(minus_laplacian(FLOW)))[0]
        wind = np.sin(np.pi * (np.arange(1, 2 * width + 2)[:, None] / (width + 1) - 1))
        exact = psi_x * omega_y - psi_y * omega_x + (psi_x + wind) / 0.01 + friction / 5
        rate = mfenkf.ocean(width, reynolds=5, rossby=0.01).tendency(flow(width))
        errors.append(np.abs(vorticity(rate, width) - exact.ravel()).max() / np.abs(exact).max())
    assert_allclose(np.log2(errors[:-1]) - np.log2(errors[1:]), 2, atol=0.15)
    assert errors[-1] < 0.01


def test_a_day_converges_at_second_order():
    days = []
    for width, stride in ((31, 1), (63, 2), (127, 4)):
        day = mfenkf.ocean(width, reynolds=20, precision="float64").advance(flow(width) / 4)
        days.append(day.reshape(-1, width)[stride - 1 :: stride, stride - 1 :: stride])
    coarse, fine = np.linalg.norm(np.diff(days, axis=0), axis=(1, 2))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("strength", [1, 4])
def test_the_steps_follow_the_currents(strength, spun_up):
    states = strength * spun_up
    exact = mfenkf.ocean(31, steps=256).advance(states)
    assert np.std(mfenkf.ocean(31).advance(states) - exact) < 0.003 * np.std(exact - states)


def test_the_steps_follow_a_current_that_speeds_up_during_the_day():
    """Two members of a healthy filter. They start with a need for 18 steps, and reach 28."""
    states = np.load(Path(__file__).parent / "data" / "ocean_fast_day.npy")
    exact = mfenkf.ocean(steps=64).advance(states)
    assert not (np.abs(mfenkf.ocean(steps=18).advance(states) - exact).max(axis=1) < 1).any()
    assert_allclose(mfenkf.ocean().advance(states), exact, rtol=0, atol=0.05)


@pytest.mark.parametrize(("width", "matching"), [(8, 20), (15, 31), (15, 15)])
def test_the_matched_tendency_is_the_plain_one(width, matching, rng):
    model = mfenkf.ocean(width, matching=matching)
    states = rng.standard_normal((3, model.size))
    expected = matched_tendency(states, width, matching)
    assert_allclose(model.tendency(states), expected, atol=1e-11 * np.abs(expected).max())


def terms(basin):
    """ω, and the β term and the Jacobian in ω_t, at 3 × 7 points that all the grids share."""
    psi, operators = flow(basin.width), basin.operators["float64"]
    rest, forth, back = (basin.tendency(sign * psi) for sign in (0, 1, -1))
    fields = np.reshape([psi, (forth - back) / 2, (forth + back) / 2 - rest], (3, *basin.shape))
    walled = np.pad(fields, ((0, 0), (1, 1), (1, 1)))
    omega = (walled @ operators.along_x + operators.along_y @ walled) * (basin.width + 1) ** 2
    stride = (basin.width + 1) // 4
    return omega[:, stride:-1:stride, stride:-1:stride]


def errors_against_the_fine_grid(width, **matched):
    fine = terms(Basin(2 * width + 1, 1e12, 0.01))
    coarse = terms(Basin(width, 1e12, 0.01, 2 * width + 1 if matched else None, **matched))
    return np.std(coarse - fine, axis=(1, 2)) / np.std(fine, axis=(1, 2))


@pytest.mark.parametrize(
    ("matched", "orders"),
    [({}, [2, 2, 2]), ({"sharpening": 2}, [4, 4, 2]), ({"sharpening": 2.9}, [4, 2, 2])],
    ids=["plain", "Taylor's", "fitted"],
)
def test_the_orders_of_accuracy_against_the_fine_grid(matched, orders):
    errors = [errors_against_the_fine_grid(width, **matched) for width in (31, 63)]
    assert_allclose(np.log2(errors[0] / errors[1]), orders, atol=0.15)


def test_a_matched_day_is_nearer_to_the_fine_one(spun_up):
    fine, plain, matched = mfenkf.ocean(63), mfenkf.ocean(31), mfenkf.ocean(31, matching=63)
    coupling = mfenkf.couple(fine, plain).coupling
    states = fine.advance(fine.advance(coupling.decode(spun_up)))
    wanted = coupling.encode(fine.advance(states))
    errors = [np.std(each.advance(coupling.encode(states)) - wanted) for each in (plain, matched)]
    assert errors[1] < 0.5 * errors[0]


def test_each_matched_member_takes_its_own_steps(spun_up):
    model, states = mfenkf.ocean(31, matching=63), spun_up[:2] * np.array([[0.2], [4]])
    exact = mfenkf.ocean(31, matching=63, steps=256).advance(states)
    assert np.std(model.advance(states) - exact) < 0.003 * np.std(exact - states)
    assert_array_equal(model.advance(states)[1:], model.advance(states[1:]))


def test_a_member_that_blew_up_stays_alone(spun_up):
    states = spun_up[:4] * np.array([[1], [np.nan], [1e9], [1]])
    day = mfenkf.ocean(31).advance(states)
    assert np.isnan(day[1:3]).all()
    assert_array_equal(day[[0, 3]], mfenkf.ocean(31).advance(spun_up[[0, 3]]))


def test_a_mirrored_flow_is_a_flow(spun_up):
    model = mfenkf.ocean(31, precision="float64")
    mirrored = model.symmetry(spun_up, np.random.default_rng(0))
    assert 0 < (mirrored != spun_up).any(axis=1).sum() < len(spun_up)
    later = model.symmetry(model.advance(spun_up), np.random.default_rng(0))
    assert_allclose(model.advance(mirrored), later, atol=1e-10)


def test_distances_are_in_basin_widths():
    assert mfenkf.ocean(9).distance(np.array(0), np.array(4 * 9 + 3)) == pytest.approx(0.5)


def test_a_coarser_ocean_keeps_the_leading_sines():
    coupling = mfenkf.couple(mfenkf.ocean(15), mfenkf.ocean(11)).coupling
    ripple = waves(15, (1.0, 12, 2))[0].ravel()
    assert_allclose(coupling.encode(flow(15) + ripple), flow(11), atol=1e-12)
    assert_allclose(coupling.decode(flow(11)), flow(15), atol=1e-12)


def test_the_model_survives_pickling(spun_up):
    model = mfenkf.ocean(31)
    assert_array_equal(pickle.loads(pickle.dumps(model)).advance(spun_up), model.advance(spun_up))


def test_the_kernel_compiles_where_nothing_can_be_cached():
    from mfenkf.models.compiling import compiled

    scope = {}
    exec("def twice(x): return 2 * x", scope)  # without a file, Numba finds no place for a cache
    assert compiled(scope["twice"])(4) == 8


def test_numba_waits_for_the_first_forecast():
    code = "import sys, mfenkf; mfenkf.ocean(); sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "bad",
    [
        {"width": 2},
        {"width": 31.5},
        {"steps": 0},
        {"rossby": 0},
        {"precision": "half"},
        {"matching": 31},
        {"matching": 126.5},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        mfenkf.ocean(**bad)


def test_states_of_another_grid_are_refused():
    with pytest.raises(ValueError, match="1953 columns"):
        mfenkf.ocean(31).advance(flow(15))
