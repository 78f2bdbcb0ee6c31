"""The analysis against exact fractions, with variances of any size, and its memory."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import LinearModel, random_covariance

import mfenkf
from mfenkf.filters.localization import gaspari_cohn
from mfenkf.surrogates.coupling import Identity

N = 12
exact = np.vectorize(Fraction, otypes=[object])


def solve(matrix, sides):
    """Gauss-Jordan, for a positive definite matrix."""
    both = np.column_stack([matrix, sides])
    for k in range(len(both)):
        both[k] /= both[k, k]
        others = np.arange(len(both)) != k
        both[others] -= np.outer(both[others, k], both[k])
    return both[:, len(both) :]


def exact_analysis(members, places, y, r, rho=1.0):
    """The Kalman mean and covariance, from the sample covariance times ``rho``."""
    x = exact(members)
    mean = x.sum(axis=0) / len(x)
    p = (x - mean).T @ (x - mean) / (len(x) - 1) * exact(rho)
    solved = solve(p[places][:, places] + exact(r), np.c_[exact(y) - mean[places], p[places]])
    moves = p[:, places] @ solved
    return (mean + moves[:, 0]).astype(float), (p - moves[:, 1:]).astype(float)


def analyse(method, members, y, observer, *ancillary):
    state = method.start(members, ancillary)
    return method.analyse(state, y, observer, np.random.default_rng(0))


def ring_taper(radius):
    gap = np.abs(np.arange(N)[:, None] - np.arange(N))
    return gaspari_cohn(np.minimum(gap, N - gap) / radius)


VARIANCES = {
    "one precise": [1] * 5 + [1e-20] + [1] * 6,
    "the first precise": [1e-30] + [1] * 11,
    "graded": np.geomspace(1e6, 1e-16, N),
    "all precise": [1e-20] * N,
    "mildly precise": [1e-4] + [1] * 11,
    "one useless": [1e20] + [1] * 11,
}


@pytest.fixture(params=VARIANCES)
def variances(request):
    return np.array(VARIANCES[request.param])


@pytest.fixture(params=["independent", "correlated"])
def errors(request, variances, rng):
    """R as a matrix, and as it is given to an observer."""
    if request.param == "independent":
        return np.diag(variances), variances
    matrix = random_covariance(N, rng) * np.sqrt(np.outer(variances, variances))
    return matrix, matrix


def on_a_lattice(count, rng):
    """Members whose first lies at their mean, which defeats a QR that does not pivot."""
    members = rng.integers(-40, 40, (count, N)) / 16
    members[1] -= members[1:].sum(axis=0) - (count - 1) * members[0]
    return members


@pytest.mark.parametrize("count", [8, 12, 20])
def test_global_filters_give_the_exact_kalman_analysis(model, errors, count, rng):
    members, y, (r, given) = on_a_lattice(count, rng), rng.normal(1, 1, N), errors
    mean, covariance = exact_analysis(members, np.arange(N), y, r)
    observer, perfect = mfenkf.Observer(None, given), mfenkf.POD(np.eye(N)).surrogate(model)
    for method, *ancillary in (
        (mfenkf.EnKF(model, update="deterministic"),),
        (mfenkf.EnKF(model, centre_perturbations=True),),
        (mfenkf.MFEnKF(model, perfect, control_weight=0), members[:3]),
    ):
        estimate = analyse(method, members, y, observer, *ancillary).estimate
        assert_allclose(estimate, mean, atol=1e-8)
    analysis = analyse(mfenkf.LETKF(model), members, y, observer)
    assert_allclose(analysis.estimate, mean, atol=1e-8)
    assert_allclose(np.cov(analysis.state.principal.T), covariance, atol=1e-8)


def test_the_tapered_filter_gives_the_exact_kalman_mean(model, errors, rng):
    members, y, (r, given) = on_a_lattice(8, rng), rng.normal(1, 1, N), errors
    method = mfenkf.EnKF(model, update="deterministic", localization=mfenkf.Localization(3))
    mean = exact_analysis(members, np.arange(N), y, r, ring_taper(3))[0]
    estimate = analyse(method, members, y, mfenkf.Observer(None, given)).estimate
    assert_allclose(estimate, mean, atol=1e-8)


@pytest.mark.parametrize("count", [4, 8])
def test_local_filters_give_the_exact_kalman_mean_of_each_variable(model, errors, count, rng):
    members, y, (r, given) = on_a_lattice(count, rng), rng.normal(1, 1, N), errors
    mean = []
    for variable, rho in enumerate(ring_taper(1.4)):
        near = np.flatnonzero(rho)
        local = r[near][:, near] / np.sqrt(np.outer(rho[near], rho[near]))
        mean.append(exact_analysis(members, near, y[near], local)[0][variable])
    localization = mfenkf.Localization(1.4, patch=0)
    for method in (
        mfenkf.EnKF(model, update="deterministic", localization=localization),
        mfenkf.LETKF(model, localization=localization),
    ):
        estimate = analyse(method, members, y, mfenkf.Observer(None, given)).estimate
        assert_allclose(estimate, mean, atol=1e-8)


@pytest.mark.parametrize("radius", [None, 3])
def test_a_precise_observation_may_be_repeated(model, radius, rng):
    places = np.array([2, 0, 2, 7, 5])
    members, y = rng.normal(1, 1, (8, N)), rng.normal(1, 1, N)[places]
    r, rho = np.array([1e-20, 1, 1e-20, 1, 1]), ring_taper(radius) if radius else 1.0
    localization = radius and mfenkf.Localization(radius)
    method = mfenkf.EnKF(model, update="deterministic", localization=localization)
    estimate = analyse(method, members, y, mfenkf.Observer(places, r)).estimate
    assert_allclose(estimate, exact_analysis(members, places, y, np.diag(r), rho)[0], atol=1e-8)


@pytest.mark.parametrize("localization", [None, mfenkf.Localization(3)])
def test_the_units_of_a_variable_do_not_matter(model, localization, rng):
    members, y, units = rng.normal(1, 1, (8, N)), rng.normal(1, 1, N), np.geomspace(1e-12, 1e12, N)
    method = mfenkf.EnKF(model, localization=localization)
    scaled = analyse(method, members * units, y * units, mfenkf.Observer(None, units**2))
    plain = analyse(method, members, y, mfenkf.Observer())
    assert_allclose(scaled.state.principal / units, plain.state.principal, atol=1e-10)


def test_a_spread_that_dwarfs_the_errors_is_no_divergence():
    members = 2.0**40 * np.array([[1.0, 1.0], [0.0, 0.0], [-1.0, -1.0]])
    method = mfenkf.EnKF(LinearModel(np.eye(2)), update="deterministic")
    result = mfenkf.assimilate(method, [[3.0, 5.0]], mfenkf.Observer(), members)
    assert_allclose(result.analysis, 4, atol=1e-2)


@pytest.mark.parametrize("variance", [1, 1e-12])
@pytest.mark.parametrize(("count", "size"), [(20, 6000), (6000, 20)])
@pytest.mark.parametrize("kind", ["EnKF", "LETKF", "MFEnKF"])
def test_memory_is_a_few_times_the_ensembles(kind, count, size, variance, rng):
    model, ensembles = mfenkf.lorenz96(size), [rng.normal(1, 1, (count, size))]
    if kind == "MFEnKF":
        method = mfenkf.MFEnKF(model, mfenkf.Surrogate(Identity(), model))
        ensembles *= 2
    else:
        method = getattr(mfenkf, kind)(model)
    held = sum(level.nbytes for level in method.start(ensembles[0], ensembles[1:]).levels)
    observer = mfenkf.Observer(np.arange(size), np.full(size, variance))
    tracemalloc.start()
    analyse(method, ensembles[0], np.ones(size), observer, *ensembles[1:])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * held
