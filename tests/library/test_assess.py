"""The advice of `assess`, against theory and against real runs of the example's black box."""

import runpy
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import ROOT, LinearModel
from scipy.integrate import solve_ivp

import mfenkf
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load
from mfenkf.surrogates.assessment import best_mixture

EXAMPLE = ROOT / "examples/kuramoto_sivashinsky"


@pytest.fixture(scope="module")
def build():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLE)
        return runpy.run_path(EXAMPLE / "model.py")["kuramoto_sivashinsky"]


@pytest.fixture(scope="module")
def waves(build):
    return mfenkf.sample_snapshots(build(), 200, spacing=10, burn_in=100, chains=20, rng=0)


def rotation(angle):
    return LinearModel(np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]))


def test_a_surrogate_that_turns_too_fast_has_known_scores():
    model, circle = rotation(0.3), np.array([[5.0, 0], [0, 5], [-3, 4]])
    surrogate = mfenkf.couple(model, rotation(0.4))
    found = mfenkf.assess(model, surrogate, circle, spread=1e-4, budget=8, cost=0.1)
    assert_allclose([found.correlation, found.lasting_correlation], np.cos([0.1, 0.6]))
    assert found.error * 1e-4 == pytest.approx(10 * np.sin(0.05) / np.sqrt(2), rel=1e-3)
    assert found.perturbation_error == pytest.approx(2 * np.sin(0.05))
    assert found.drift * 1e-4 == pytest.approx(10 * np.sin(0.3) / np.sqrt(2))
    assert found.principal + 0.1 * (found.principal + found.ancillary) <= 8


@pytest.mark.parametrize(("spread", "alone"), [(0.1, False), (1, True)])
def test_the_surrogate_alone_may_do_if_it_drifts_less_than_the_spread(spread, alone):
    model, circle = rotation(0.3), np.array([[5.0, 0], [0, 5], [-3, 4]])
    surrogate = mfenkf.couple(model, rotation(0.31))  # it drifts by 0.21 in six cycles
    found = mfenkf.assess(model, surrogate, circle, spread=spread, budget=8, cost=0.1)
    assert found.may_do_alone == alone == ("alone may do" in str(found))


def test_the_worth_is_that_of_a_sampled_second_moment(rng):
    principal, ancillary, weight, worth = best_mixture(0.1, 0.9, 10)
    x, other = rng.standard_normal((2, 40_000, principal))
    control, u = 0.9 * x + np.sqrt(1 - 0.81) * other, rng.standard_normal((40_000, ancillary))

    def members(w):
        return 2 / np.var((x**2 - w * control**2).mean(axis=1) + w * (u**2).mean(axis=1))

    assert members(weight) == pytest.approx(worth, rel=0.03)
    assert members(weight) > max(members(weight - 0.1), members(weight + 0.1))


@pytest.mark.parametrize("cheaper", [rotation(0.3), LinearModel(np.full((2, 2), np.inf))])
def test_a_surrogate_as_costly_as_its_model_or_unstable_does_not_pay(cheaper, rng):
    model, cost = rotation(0.3), 1 if np.isfinite(cheaper.matrix).all() else 0.01
    states, surrogate = rng.standard_normal((5, 2)), mfenkf.couple(model, cheaper)
    found = mfenkf.assess(model, surrogate, states, spread=1, budget=8, cost=cost)
    assert str(found).endswith("does not pay")


@pytest.mark.filterwarnings("ignore:.*(lost track|standing still)")
@pytest.mark.parametrize("pays", [True, False])
def test_the_advice_holds_in_real_runs(pays, build, waves, rng):
    model, observer = build(), mfenkf.Observer()
    surrogate = mfenkf.couple(model, build(80)) if pays else mfenkf.learn(model, waves, 16)
    found = mfenkf.assess(model, surrogate, waves, spread=0.15, budget=5, cost=0.1, rng=rng)
    truth, y = mfenkf.simulate(model, waves[0], 250, observer, rng)
    members = waves[0] + 0.3 * rng.standard_normal((60, 128))

    def best_error(kind, parts, ensembles, **options):
        """Both filters get the better of the same two settings."""
        errors = []
        for inflation, radius in ((1.08, 12), (1.0, 30)):
            options |= {"inflation": inflation, "localization": mfenkf.Localization(radius)}
            method = kind(*parts, update="deterministic", **options)
            errors += [mfenkf.assimilate(method, y, observer, *ensembles, truth=truth).error[50:]]
        return np.nanmin(np.mean(errors, axis=1))

    advised = members[: found.principal], members[-found.ancillary :]
    options = {"control_weight": found.control_weight, "ancillary_inflation": 1.02}
    mixed = best_error(mfenkf.MFEnKF, (model, surrogate), advised, **options)
    assert found.pays == pays == (mixed < 0.9 * best_error(mfenkf.EnKF, [model], [members[:5]]))


def test_the_examples_solver_follows_its_equation(build, waves):
    k = np.arange(65) / 16

    def tendency(_, u):
        return np.fft.irfft((k**2 - k**4) * np.fft.rfft(u) - 0.5j * k * np.fft.rfft(u**2))

    exact = solve_ivp(tendency, (0, 1), waves[0], rtol=1e-8, atol=1e-8).y[:, -1]
    assert_allclose(build().advance(waves[:1])[0], exact, atol=5e-3)


def test_the_examples_config_is_valid(monkeypatch):
    monkeypatch.chdir(EXAMPLE)
    plan = Plan(load([ROOT / "config.yaml", EXAMPLE / "config.yaml"]))
    targets.check(plan, [])
    assert plan.recipe("learned", 48).ancillary_sizes == [32]


def test_the_examples_program_gives_the_numbers_of_its_black_box():
    printed = subprocess.check_output([sys.executable, EXAMPLE / "as_program.py", "1"], text=True)
    assert float(printed.split()[-1]) < 1e-12
