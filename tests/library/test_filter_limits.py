"""What the filters do at the limits of a field."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from parts import random_autoencoder

import mfenkf
from mfenkf.assimilation.twin import analyses
from mfenkf.models.limits import Limits

UNIT = Limits(np.array([0, 0, -np.inf, -np.inf]), np.array([1, np.inf, 1, np.inf]))


@given(arrays(float, (5, 4), elements=st.floats(-3, 3, width=32)))
def test_confining_keeps_the_order_and_any_mean_that_is_allowed(members):
    confined, count = UNIT.confine(members)
    assert not UNIT.outside(confined).any()
    assert count == UNIT.outside(members).sum()
    assert_allclose(confined.mean(axis=0), UNIT.clip(members.mean(axis=0)), atol=1e-12)
    in_order = np.take_along_axis(confined, members.argsort(axis=0), 0)
    assert (np.diff(in_order, axis=0) >= 0).all()


def test_confining_three_members_by_hand():
    members = np.array([[-2.0], [2], [6]])
    confined, count = Limits(np.zeros(1), np.full(1, np.inf)).confine(members)
    assert confined.ravel().tolist() == [0, 1.5, 4.5]
    assert count == 1


def share(size, seen):
    def step(rows):
        seen.append(rows.copy())
        return np.roll(rows, 1, axis=1)

    template = xr.Dataset({"c": ("x", np.zeros(size))}, {"x": np.arange(size) * 16 / size})
    grid = mfenkf.Grid(template, periodic=["x"], limits={"c": (0, 1)})
    return mfenkf.BlackBox(step, grid, batch=99, noise=0.01)


@pytest.mark.parametrize("inflation", [1.4, "adaptive"])
@pytest.mark.parametrize("name", ["enkf", "letkf", "coarse", "incremental", "pod", "autoencoder"])
def test_no_model_operator_or_estimate_meets_a_value_beyond_the_limits(name, inflation, rng):
    seen = []
    model = share(16, seen)
    pool = rng.uniform(size=(30, 16)).round()
    options = {"inflation": inflation, "localization": mfenkf.Localization(3)}
    if name in ("enkf", "letkf"):
        method = (mfenkf.EnKF if name == "enkf" else mfenkf.LETKF)(model, **options)
    elif name in ("coarse", "incremental"):
        coarse = mfenkf.couple(model, share(8, seen))
        method = mfenkf.MFEnKF(model, coarse, analysis_level=int(name != "coarse"), **options)
    else:
        coupling = mfenkf.POD.fit(pool, 6) if name == "pod" else random_autoencoder(16, 6, rng)
        latent = mfenkf.BlackBox(np.copy, 6, batch=99)
        method = mfenkf.MFEnKF(model, mfenkf.Surrogate(coupling, latent), **options)

    def root(states):
        seen.append(states.copy())
        return np.sqrt(states[:, ::4])

    observer = mfenkf.Observer(root, 0.01, locations=np.arange(0, 16, 4))
    state = method.start(pool[:5], [pool[5:15]] * len(method.hierarchy))
    run = list(analyses(method, state, rng.uniform(-1, 2, (8, 4)), observer, rng))
    assert len(run) == 8
    assert sum(each.limited for each in run) > 0
    for values in [
        *seen,
        *(each.estimate for each in run),
        *(each.state.principal for each in run),
    ]:
        assert 0 <= values.min() <= values.max() <= 1
