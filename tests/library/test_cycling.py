"""One cycle: what it gives, what it shows before the update, and how it diverges."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel, random_autoencoder

import mfenkf
from mfenkf.assimilation.loop import Observed, cycles
from mfenkf.errors import DivergenceError
from mfenkf.filters.ensemble import Ensembles
from mfenkf.models.forecast import Step

OBSERVER = mfenkf.Observer([0, 3, 4, 9], 0.5)
Y = np.array([1.0, np.nan, 2.0, 3.0])


@pytest.fixture(params=["enkf", "letkf", "pod", "network", "tapered network", "pod in patches"])
def started(request, model, snapshots, rng):
    kind, options = request.param, {"inflation": 1.1}
    if kind == "letkf" or " " in kind:
        options["localization"] = mfenkf.Localization(2, patch=0.5 if "patches" in kind else None)
    if kind.endswith("kf"):
        method = (mfenkf.EnKF if kind == "enkf" else mfenkf.LETKF)(model, **options)
        return method, method.start(snapshots[:5])
    coupling = mfenkf.POD.fit(snapshots, 7) if "pod" in kind else random_autoencoder(12, 7, rng)
    method = mfenkf.MFEnKF(model, coupling.surrogate(model), **options)
    return method, method.start(snapshots[:5], [snapshots[5:14]])


def cycle(method, state, y, screen=None):
    observed = Observed(y, OBSERVER)
    observed.screen = screen
    (record,) = cycles(method, state, [observed], [Step(rng=np.random.default_rng(0))])
    return record.analysis


def test_a_screen_sees_the_prediction_and_its_rejections_are_gaps(started):
    seen = []
    screened = cycle(*started, Y, lambda prediction: seen.append(prediction) or Y != 2)
    gapped = cycle(*started, np.where(Y == 2, np.nan, Y))
    assert_array_equal(screened.state.principal, gapped.state.principal)
    for whole, assimilated in zip(seen[0], gapped.prediction, strict=True):
        assert_allclose(whole[..., [0, 3]], assimilated, atol=1e-12)


def test_the_estimate_is_the_principal_mean_and_observations_make_it_surer(started):
    analysis, coasted = cycle(*started, Y), cycle(*started, None)
    for outcome in (analysis, coasted):
        assert_allclose(outcome.estimate, outcome.state.principal.mean(axis=0), atol=1e-12)
    assert coasted.prediction is None
    assert analysis.uncertainty[[0, 4, 9]].sum() < coasted.uncertainty[[0, 4, 9]].sum()
    assert_array_equal(cycle(*started, Y * np.nan).estimate, coasted.estimate)


def test_plain_arrays_are_the_whole_state(started):
    method, state = started
    state = cycle(method, state, Y).state
    stored = Ensembles([np.array(level.tolist()) for level in state.levels])
    fresh = replace(method)
    assert_allclose(cycle(fresh, stored, Y).estimate, cycle(method, state, Y).estimate, atol=1e-10)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_members_that_are_not_finite_are_a_divergence(started, value, capfd):
    method, state = started
    members = state.principal.copy()
    members[1, 3] = value
    with pytest.raises(DivergenceError, match="in cycle 1: member 1 returned"):
        cycle(method, Ensembles([members, *state.levels[1:]]), Y)
    assert capfd.readouterr() == ("", "")


def test_one_principal_member_takes_the_covariance_of_the_ancillary_ones(rng):
    model, members = LinearModel(np.eye(12)), rng.normal(1, 1, (9, 12))
    perfect = mfenkf.Surrogate(mfenkf.POD(np.eye(12)), model)
    method = mfenkf.MFEnKF(model, perfect, control_weight=1, update="deterministic")
    plain = mfenkf.EnKF(model, update="deterministic")
    ours = cycle(method, method.start(members[:1] + 5, [members]), Y)
    theirs = cycle(plain, plain.start(members), Y)
    assert_allclose(ours.estimate, theirs.estimate, atol=1e-12)
    assert_allclose(ours.uncertainty, theirs.uncertainty, atol=1e-12)


def test_each_level_may_have_a_weight_of_its_own(rng):
    model, (x, u, v) = LinearModel(np.eye(12)), rng.normal(1, 1, (3, 6, 12))
    perfect = mfenkf.Surrogate(mfenkf.POD(np.eye(12)), model)
    method = mfenkf.MFEnKF(model, [perfect, perfect], control_weight=[0.8, 0.25])
    coasted = cycle(method, method.start(x, [u, v]), None)
    assert_allclose(coasted.estimate, (0.2 * x + 0.6 * u + 0.2 * v).mean(axis=0), atol=1e-12)
    with pytest.raises(ValueError, match="one for each surrogate"):
        mfenkf.MFEnKF(model, perfect, control_weight=[0.8, 0.25])
