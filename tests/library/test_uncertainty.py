"""What a filter states of its error, against the error that its gains really leave."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from parts import LinearModel

import mfenkf


@pytest.mark.parametrize("sizes", [(12,), (12, 5), (1, 12), (3, 12), (2, 4, 12)])
def test_a_sample_has_the_estimate_and_the_uncertainty(sizes, rng):
    model = LinearModel(0.9 * np.eye(4))
    cheaper = [mfenkf.POD(np.eye(4)[:r]).surrogate(mfenkf.lorenz96(4)) for r in (3, 2)]
    method = mfenkf.EnKF(model)
    if len(sizes) > 1:
        method = mfenkf.MFEnKF(model, mfenkf.telescope(*cheaper[: len(sizes) - 1]))
    principal, *ancillary = (rng.standard_normal((size, 4)) for size in sizes)
    state = method.start(principal, ancillary)
    for analysis in method.analyse(state, np.ones(4), mfenkf.Observer(), rng), method.coast(state):
        sample = analysis.sample()
        assert sample.shape == (12, 4)
        assert_allclose(sample.mean(axis=0), analysis.estimate, atol=1e-12)
        assert_allclose(sample.std(axis=0, ddof=1), analysis.uncertainty, atol=1e-12)


def test_a_sample_keeps_the_limits(rng):
    grid = mfenkf.Grid(xr.Dataset({"rain": ("x", np.zeros(3))}), limits={"rain": (0, None)})
    model = mfenkf.BlackBox(np.copy, grid, batch=99)
    method = mfenkf.MFEnKF(model, mfenkf.couple(model, model), control_weight=1)
    analysis = method.coast(method.start(np.full((1, 3), 0.5), [rng.exponential(2, (30, 3))]))
    assert analysis.sample().min() >= 0
    assert_allclose(analysis.sample().mean(axis=0), analysis.estimate)
