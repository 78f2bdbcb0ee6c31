"""The local analysis at size: its compiled kernel and its threads."""

from dataclasses import replace

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mfenkf
from mfenkf import LETKF, Localization, Observer
from mfenkf.filters.gain import STIFF
from mfenkf.filters.localization import gaspari_cohn
from mfenkf.filters.root_kernel import inverse_root_times


def analyse(method, members, y, observer):
    return method.analyse(method.start(members), y, observer, np.random.default_rng(0))


@pytest.mark.parametrize("size", [2, 3, 13, 40])
@pytest.mark.parametrize("largest", [1, 1 + 1e-9, 30, 1e4, 40 * STIFF])
def test_the_kernel_applies_the_inverse_root_of_a_known_spectrum(size, largest, rng):
    bases = np.linalg.qr(rng.standard_normal((9, size, size)))[0]
    bases[0] = np.eye(size)  # nothing to reflect
    spectra = largest ** rng.uniform(0, 1, (9, 1, size))
    spectra[..., 0], spectra[..., -1] = largest, 1
    spectra[1, :, 1:] = 1  # a single observation
    vectors = rng.standard_normal((9, 3, size))
    found = inverse_root_times((bases * spectra) @ bases.mT, vectors)
    expected = vectors @ (bases / np.sqrt(spectra)) @ bases.mT
    assert_allclose(found, expected, rtol=0, atol=3e-14 + 2e-15 * largest)


def test_a_system_that_is_not_finite_gives_nan(rng):
    systems = np.tile(np.eye(4) + 1, (3, 1, 1))
    systems[1, 2] = systems[1, :, 2] = np.nan
    assert np.isnan(inverse_root_times(systems, rng.standard_normal((3, 1, 4)))[1]).all()


@pytest.mark.parametrize(("variance", "tolerance"), [(1e200, 1e-13), (1, 1e-13), (1e-4, 1e-9)])
@pytest.mark.parametrize("fields", [1, 3, 12])
def test_the_letkf_is_the_literal_one_with_many_members(fields, variance, tolerance, rng):
    """Several fields share each place of a line, whose far end has no observation in reach."""
    size, observed = 30 * fields, np.arange(20) * fields

    def distance(i, j):
        return np.abs(i // fields - j // fields)

    model = replace(mfenkf.lorenz96(size), distance=distance)
    x, y = rng.normal(1, 1, (size, 16)), rng.standard_normal(20)
    rho = gaspari_cohn(distance(np.arange(size)[:, None], observed) / 3)
    expected = literal.letkf(x, y[:, None], lambda e: e[observed], variance * np.eye(20), rho)
    method = LETKF(model, localization=Localization(3))
    found = analyse(method, x.T, y, Observer(observed, variance)).state.principal
    assert_allclose(found, expected.T, rtol=0, atol=tolerance)
