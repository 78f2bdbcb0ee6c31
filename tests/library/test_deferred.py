"""The compiled loops give the very bits of their twins in NumPy."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf.models import deferred
from mfenkf.surrogates.tanh import tanh, tanh_tangent

EXTREMES = [0, 1e-30, -1e-4, 8, -30, 1e38, np.inf, -np.inf, np.nan]
ARGUMENTS = np.append(np.linspace(-10, 10, 200_001), EXTREMES).astype(np.float32)


@pytest.fixture
def both_ways(monkeypatch):
    mfenkf.lorenz96()
    deferred.load_all()

    def run(function):
        compiled = function()
        with monkeypatch.context() as patch:
            patch.setattr(deferred, "_SECONDS_TO_LOAD", np.inf)
            for each in deferred.ALL:
                patch.setattr(each, "compiled", None)
            assert_array_equal(function(), compiled)
        return compiled

    return run


def test_tanh_is_right_to_single_precision(both_ways):
    def value():
        z = ARGUMENTS.copy()
        tanh(z)
        return z

    assert_allclose(both_ways(value), np.tanh(ARGUMENTS.astype(float)), rtol=6e-7)


def test_its_tangent_is_too(both_ways):
    def tangent():
        change = np.full_like(ARGUMENTS, 3)
        tanh_tangent(ARGUMENTS.copy(), change)
        return change

    assert_allclose(both_ways(tangent) / 3, 1 - np.tanh(ARGUMENTS.astype(float)) ** 2, atol=1.2e-6)


@pytest.mark.parametrize("shape", [(4,), (1, 4), (0, 5), (33, 40), (2, 3, 7)])
@pytest.mark.parametrize("order", ["C", "F"])
def test_lorenz96_follows_its_equation(both_ways, shape, order, rng):
    x = np.array(5 * rng.standard_normal(shape), order=order)
    expected = (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x + 7.3
    assert_array_equal(both_ways(lambda: mfenkf.lorenz96(shape[-1], 7.3).tendency(x)), expected)


def test_numba_is_loaded_only_for_a_long_run():
    code = (
        "import sys, mfenkf, numpy as np; from mfenkf.surrogates.tanh import tanh, _TANH\n"
        "z = np.ones(1000, np.float32); tanh(z); assert 'numba' not in sys.modules\n"
        "_TANH.forgo(0.5); assert _TANH.compiled"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
