"""One analysis step of each filter against the paper's equations."""

from types import SimpleNamespace

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import LinearModel, random_autoencoder, random_covariance

import mfenkf
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.forecast import Step

N, R = 12, 7
ALPHAS = {"inflation": 1.1, "ancillary_inflation": 1.04}


def columns(function):
    return lambda e: function(e.T).T


def assert_same(state, expected):
    levels = [e for pair in zip(state.control, state.ancillary, strict=True) for e in pair]
    for ours, theirs in zip([state.principal, *levels], expected, strict=True):
        assert_allclose(ours, theirs.T, rtol=0, atol=1e-10)


@pytest.fixture(params=["all", "partial", "nonlinear"])
def seen(request, rng):
    """An observer, and its H and R for the literal equations."""
    operator, h, m = {
        "all": (None, lambda e: e, N),
        "partial": ([0, 3, 4, 9], lambda e: e[[0, 3, 4, 9]], 4),
        "nonlinear": (lambda x: x[:, 1:] * np.sin(x[:, :-1]), lambda e: e[1:] * np.sin(e[:-1]), 11),
    }[request.param]
    r = np.eye(m) if operator is None else random_covariance(m, rng)
    observer = mfenkf.Observer(operator, 1.0 if operator is None else r)
    return SimpleNamespace(observer=observer, h=h, r=r, y=rng.standard_normal(m))


@pytest.fixture(
    params=[(4, 3), (15, 9), (130, 9)], ids=["few members", "many", "too many to tabulate"]
)
def sizes(request):
    return request.param


def perturbed(seen, counts, scale=1.0):
    """The perturbed observations that a filter draws from the generator with seed 0."""
    rng, root = np.random.default_rng(0), np.linalg.cholesky(seen.r)
    noises = [root @ rng.standard_normal((len(root), count)) for count in counts]
    return [seen.y[:, None] + (scale**0.5 if i else 1) * e for i, e in enumerate(noises)]


def analyse(method, seen, x, *latent):
    state = Ensembles.of(x.T, [e.T for e in latent[::2]], [e.T for e in latent[1::2]])
    return method.analyse(state, seen.y, seen.observer, np.random.default_rng(0)).state


def prior(rng, sizes, r=R):
    return [rng.normal(1, 1, shape) for shape in ((N, sizes[0]), (r, sizes[0]), (r, sizes[1]))]


def test_enkf(model, seen, sizes, rng):
    x = prior(rng, sizes)[0]
    expected = literal.enkf(x, *perturbed(seen, sizes[:1]), seen.h, seen.r, 1.1)
    assert_same(analyse(mfenkf.EnKF(model, inflation=1.1), seen, x), [expected])


@pytest.mark.parametrize(("weight", "scale"), [(0.5, 1), (0.2, 3)])
def test_mfenkf_pod(model, snapshots, seen, sizes, rng, weight, scale):
    pod, ensembles = mfenkf.POD.fit(snapshots, R), prior(rng, sizes)
    options = {"control_weight": weight, "perturbation_scale": scale, **ALPHAS}
    ys = [seen.y[:, None], *perturbed(seen, sizes, scale)]
    expected = literal.mfenkf(*ensembles, *ys, seen.h, seen.r, pod.modes, 1.1, 1.04, weight)
    method = mfenkf.MFEnKF(model, pod.surrogate(model), **options)
    assert_same(analyse(method, seen, *ensembles), expected)


@pytest.mark.parametrize(
    ("weight", "scale", "adjustment"),
    [(0.5, 1, "control"), (0.2, 3, "control"), (0.5, 1, "kalman")],
)
def test_nl_mfenkf(model, seen, sizes, rng, weight, scale, adjustment):
    network, ensembles = random_autoencoder(N, R, rng), prior(rng, sizes)
    maps = columns(network.encode), columns(network.decode)
    ys, kalman = perturbed(seen, sizes, scale), adjustment == "kalman"
    expected = literal.nl_mfenkf(*ensembles, *ys, seen.h, seen.r, *maps, 1.1, 1.04, weight, kalman)
    options = {"control_weight": weight, "perturbation_scale": scale, "mean_adjustment": adjustment}
    method = mfenkf.MFEnKF(model, network.surrogate(model), **options, **ALPHAS)
    assert_same(analyse(method, seen, *ensembles), expected)


def test_mfenkf_nn(model, seen, sizes, rng):
    network, ensembles = random_autoencoder(N, R, rng), prior(rng, sizes, r=N)
    surrogate = network.surrogate(model)
    method = mfenkf.MFEnKF(model, mfenkf.lift(surrogate, model), **ALPHAS)
    ys = [seen.y[:, None], *perturbed(seen, sizes)]
    expected = literal.mfenkf(*ensembles, *ys, seen.h, seen.r, np.eye(N), 1.1, 1.04)
    state = analyse(method, seen, *ensembles)
    assert_same(state, expected)
    by_hand = network.decode(surrogate.model.advance(network.encode(state.ancillary[0])))
    assert_allclose(method.forecast(state, Step()).ancillary[0], by_hand, atol=1e-10)


def test_three_fidelities(model, seen, rng):
    networks = random_autoencoder(N, R, rng), random_autoencoder(R, 4, rng)
    ensembles = [rng.normal(1, 1, shape) for shape in ((N, 5), (R, 5), (R, 6), (4, 6), (4, 8))]
    maps = [(columns(each.encode), columns(each.decode)) for each in networks]
    inflated = map(literal.inflate, ensembles, (1.1, 1.1, 1.04, 1.04, 1.04))
    ys = perturbed(seen, (5, 6, 8))
    expected = literal.three_fidelities(*inflated, ys, seen.h, seen.r, *maps)
    levels = [mfenkf.Surrogate(each, LinearModel(np.eye(each.r))) for each in networks]
    assert_same(analyse(mfenkf.MFEnKF(model, levels, **ALPHAS), seen, *ensembles), expected)


def test_latent_gains_of_a_linear_hierarchy_are_projections_of_the_gain(
    model, snapshots, seen, rng
):

    pod = mfenkf.POD.fit(snapshots, R)
    ensembles = [rng.normal(1, 1, shape) for shape in ((N, 5), (R, 5), (R, 6), (4, 6), (4, 8))]
    levels = mfenkf.telescope(pod.surrogate(model), pod.truncate(4).surrogate(model))
    assert_allclose(levels[1].coupling.encode(np.eye(R)), np.eye(R)[:, :4], atol=1e-12)
    linear = analyse(mfenkf.MFEnKF(model, levels), seen, *ensembles)
    levels[1].coupling.linear = False
    general = analyse(mfenkf.MFEnKF(model, levels), seen, *ensembles)
    for ours, theirs in zip(linear.ancillary, general.ancillary, strict=True):
        assert_allclose(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0), atol=1e-10)


def test_denkf_gives_the_anomalies_half_the_gain(model, seen, sizes, rng):
    x = prior(rng, sizes)[0]
    hx = seen.h(x)
    k = literal.cov(x, hx) @ np.linalg.inv(literal.cov(hx, hx) + seen.r)
    expected = x + k @ (seen.y[:, None] - literal.mean(hx)) - k @ (hx - literal.mean(hx)) / 2
    assert_same(analyse(mfenkf.EnKF(model, update="deterministic"), seen, x), [expected])


def test_centred_perturbations_leave_the_mean_to_the_kalman_formula(model, snapshots, seen, rng):
    ensembles = prior(rng, (6, 5))
    surrogate = mfenkf.POD.fit(snapshots, R).surrogate(model)
    for build, members in (
        (lambda **options: mfenkf.EnKF(model, **options), ensembles[:1]),
        (lambda **o: mfenkf.MFEnKF(model, surrogate, mean_adjustment="kalman", **o), ensembles),
    ):
        centred, exact, plain = (
            analyse(build(**options), seen, *members)
            for options in ({"centre_perturbations": True}, {"update": "deterministic"}, {})
        )
        means = [[s.principal, *s.ancillary][-1].mean(axis=0) for s in (centred, exact, plain)]
        assert_allclose(means[0], means[1], atol=1e-10)
        assert not np.allclose(means[2], means[1], atol=1e-3)


@pytest.mark.parametrize("kind", ["enkf", "pod", "network"])
def test_localized_deterministic_update(model, snapshots, rng, kind):
    places, y = np.array([0, 3, 4, 11]), rng.standard_normal(4)
    seen = SimpleNamespace(observer=mfenkf.Observer(places, 0.5), y=y)
    gap = np.abs(np.arange(N)[:, None] - places)
    rho = np.exp(-0.5 * (np.minimum(gap, N - gap) / 2) ** 2)
    options = {"update": "deterministic", "localization": mfenkf.Localization(2, "gaussian")}
    coupling = mfenkf.POD.fit(snapshots, R) if kind == "pod" else random_autoencoder(N, R, rng)
    theta, phi = columns(coupling.encode), columns(coupling.decode)

    x, uh, u = prior(rng, (4, 6))
    full, w = (x, phi(uh), phi(u)), 0 if kind == "enkf" else 0.5
    cross = literal.five_terms(full, [e[places] for e in full], w)
    k = (rho * cross) @ np.linalg.inv((rho * cross)[places] + 0.5 * np.eye(4))
    moved = [e + k @ (y[:, None] - (e[places] + literal.mean(e[places])) / 2) for e in full]
    if kind == "enkf":
        assert_same(analyse(mfenkf.EnKF(model, **options), seen, x), moved[:1])
        return
    uha, ua = uh + theta(moved[1]) - theta(full[1]), u + theta(moved[2]) - theta(full[2])
    control, ancillary = moved[1:] if kind == "pod" else (phi(uha), phi(ua))
    xa = moved[0] - w * (literal.mean(control) - literal.mean(ancillary))
    expected = xa, theta(xa), ua - literal.mean(ua) + literal.mean(theta(xa))
    method = mfenkf.MFEnKF(model, coupling.surrogate(model), **options)
    assert_same(analyse(method, seen, x, uh, u), expected)
