"""Adaptive inflation: its likelihood against the literal one, and what it does in a run."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel, random_covariance

import mfenkf
from mfenkf.assimilation.twin import analyses
from mfenkf.filters.adaptation import Adaptation, _scoring_step
from mfenkf.filters.ensemble import anomalies
from mfenkf.filters.likelihood import Neighbourhoods, global_fit


def literal_fit(b, r, d):
    z = np.linalg.solve(b + r, d)
    j = np.linalg.solve(b + r, b)
    return len(d), np.trace(j), np.trace(j @ j), z @ b @ z, z @ d


@pytest.mark.parametrize("members", [5, 30])
@pytest.mark.parametrize("correlated", [False, True])
def test_the_sums_of_the_likelihood_are_those_of_the_matrices(members, correlated, rng):
    y, d = anomalies(rng.standard_normal((members, 12))), rng.standard_normal(12)
    r = random_covariance(12, rng) if correlated else np.diag(rng.uniform(0.5, 2, 12))
    observer = mfenkf.Observer(covariance=r if correlated else r.diagonal())
    assert_allclose(global_fit(y, d, observer), literal_fit(y.T @ y, r, d))

    model, localization = mfenkf.lorenz96(12), mfenkf.Localization(2)
    tapered = y.T @ y * localization.weights(model.distance(*np.ogrid[:12, :12]))
    near = Neighbourhoods(model, localization, model)
    assert_allclose(near.fit(y, d, observer), literal_fit(tapered, r, d))
    kept = np.arange(12) % 3 > 0
    both = np.ix_(kept, kept)
    with_gaps = near.fit(y[:, kept], d[kept], observer.subset(kept))
    assert_allclose(with_gaps, literal_fit(tapered[both], r[both], d[kept]))


def test_groups_of_neighbours_lose_nothing_where_clusters_are_apart(rng):
    model, localization = mfenkf.lorenz96(4000), mfenkf.Localization(20)
    places = rng.permutation((np.array([[0], [200], [1000], [1200]]) + np.arange(32)).ravel())
    y, d = anomalies(rng.standard_normal((8, 128))), rng.standard_normal(128)
    tapered = y.T @ y * localization.weights(model.distance(places[:, None], places))
    fit = Neighbourhoods(model, localization, model).fit(y, d, mfenkf.Observer(places))
    assert_allclose(fit, literal_fit(tapered, np.eye(128), d))


@pytest.mark.parametrize(("p", "r"), [(1, 1), (2, 1), (0.5, 1.25), (1, 0.8)])
def test_the_two_factors_are_told_apart(p, r, rng):
    y = anomalies(rng.standard_normal((8, 40)))
    draws = p**0.5 * rng.standard_normal((3000, 8)) @ y + r**0.5 * rng.standard_normal((3000, 40))
    estimates = [_scoring_step(global_fit(y, d, mfenkf.Observer()))[:2] for d in draws]
    assert_allclose(np.mean(estimates, axis=0), (p, r), atol=0.06)


def test_a_run_without_spread_teaches_nothing():
    fit = global_fit(np.zeros((4, 6)), np.ones(6), mfenkf.Observer())
    assert Adaptation().after(fit, 0, 0) == Adaptation()


@pytest.mark.parametrize("stated", [0.8, 1, 1.25])
def test_inflation_stands_in_for_noise_that_the_model_lacks(stated, rng):
    """A random walk, whose B has no pattern. The Kalman filter's P solves P² + qP - q = 0."""
    q, size = 0.04, 10
    truth = np.cumsum(q**0.5 * rng.standard_normal((1000, size)), axis=0)
    y = truth + rng.standard_normal(truth.shape)
    method = mfenkf.LETKF(LinearModel(0.9999 * np.eye(size)), inflation="adaptive")
    state = method.start(rng.standard_normal((12, size)))
    run = list(analyses(method, state, y, mfenkf.Observer(covariance=stated), rng))[400:]
    best = (np.sqrt(q**2 + 4 * q) - q) / 2
    error = np.mean(np.square([each.estimate for each in run] - truth[400:]))
    assert np.sqrt(error / best) == pytest.approx(1, abs=0.1)


def ring(size):
    """Each variable changes its sign, and keeps its spread."""
    return mfenkf.BlackBox(np.negative, size, batch=99, distance=mfenkf.lorenz96(size).distance)


def adaptive_filters(model, **options):
    options["inflation"] = "adaptive"
    same = mfenkf.couple(model, model)
    return {
        "enkf": (mfenkf.EnKF(model, **options), 0),
        "letkf": (mfenkf.LETKF(model, **options), 0),
        "mfenkf": (mfenkf.MFEnKF(model, same, **options), 1),
    }


@pytest.mark.parametrize("name", ["enkf", "letkf", "mfenkf"])
def test_what_no_observation_reaches_is_not_inflated(name, rng):
    method, surrogates = adaptive_filters(ring(40), localization=mfenkf.Localization(2))[name]
    members = rng.standard_normal((8, 40))
    state = method.start(members, [rng.standard_normal((8, 40))] * surrogates)
    y = 5 * rng.standard_normal((100, 3))
    y[::2, 2] = np.nan
    *_, last = analyses(method, state, y, mfenkf.Observer([0, 1, 2]), rng)
    assert last.inflation[0] > 1.005
    assert_allclose(last.state.principal.std(axis=0)[10:30], members.std(axis=0)[10:30])


def test_a_fixed_inflation_applies_everywhere(rng):
    method = mfenkf.LETKF(ring(40), inflation=1.1, localization=mfenkf.Localization(2))
    members = rng.standard_normal((8, 40))
    *_, last = analyses(method, method.start(members), np.zeros((3, 1)), mfenkf.Observer([0]), rng)
    assert_allclose(last.uncertainty[20], 1.1**3 * members[:, 20].std(ddof=1))


def test_innovations_are_known_again_in_a_network_that_changes():
    def repetition(*networks):
        method = mfenkf.LETKF(mfenkf.lorenz96(), inflation="adaptive")
        signs = np.where(np.arange(40) % 2, 1.0, -1.0)
        state = method.start(1e-3 * np.outer([1, -1], signs) / 2**0.5)
        carried = {}
        for places in networks:
            given = state._replace(carried=carried), signs[places], mfenkf.Observer(places), None
            carried = method.analyse(*given).state.carried
        return Adaptation(*carried["inflation"]).repetition

    whole = repetition([1, 2, 3, 3], [1, 2, 3, 3])
    assert whole == pytest.approx(0.1, rel=1e-4)
    assert repetition([1, 2, 3, 3], [3, 2, 3, 1]) == pytest.approx(whole)
    assert repetition([1, 2, 3], [2, 1, 8, 9]) == pytest.approx(whole / 2)
    assert repetition([1, 2], [3, 4]) == 0


def test_a_cycle_without_observations_leaves_the_rule_alone(rng):
    method = mfenkf.EnKF(mfenkf.lorenz96(), inflation="adaptive")
    y = 8 + rng.standard_normal((3, 40))
    y[2] = np.nan
    state = method.start(8 + rng.standard_normal((10, 40)))
    _, observed, coasted = analyses(method, state, y, mfenkf.Observer(), rng)
    assert coasted.inflation == (1,)
    assert_array_equal(coasted.state.carried["inflation"], observed.state.carried["inflation"])


def test_the_ancillary_inflation_adapts_with_the_principal_one_unless_it_is_set():
    model = mfenkf.lorenz96()
    same = mfenkf.couple(model, model)
    assert mfenkf.MFEnKF(model, same).ancillary_inflation == 1
    assert mfenkf.MFEnKF(model, same, inflation="adaptive").ancillary_inflation == "adaptive"


@pytest.mark.parametrize(("old", "new"), [("adaptive", 1.05), (1.05, "adaptive")])
def test_a_copy_with_another_inflation_is_the_filter_that_one_would_build(old, new):
    model = mfenkf.lorenz96()
    build = partial(mfenkf.MFEnKF, model, mfenkf.couple(model, model))
    assert replace(build(inflation=old), inflation=new) == build(inflation=new)
    for given in ("adaptive", 1.0):
        copy = replace(build(inflation=old, ancillary_inflation=given), inflation=new)
        assert copy.ancillary_inflation == given


@pytest.mark.parametrize("value", ["auto", "1.05", 0.9, np.nan, [1.1]])
def test_another_inflation_is_refused(value):
    with pytest.raises(ValueError, match="at least 1, or 'adaptive'"):
        mfenkf.EnKF(mfenkf.lorenz96(), inflation=value)
