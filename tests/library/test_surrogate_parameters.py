"""A model's parameters pass through its surrogates."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import POD, Grid, Model

UNIT = 1e-7  # of the drag, which is far smaller than the other variables


def dragged(points):
    """u decays at the rate drag / UNIT, and the drag stays."""
    x = ("x", np.arange(points) / points, {"period": 1})
    grid = Grid(xr.Dataset({"drag": 0.0, "u": ("x", np.zeros(points))}, {"x": x}))

    def tendency(states):
        return np.hstack([0 * states[:, :1], -states[:, :1] / UNIT * states[:, 1:]])

    return Model(tendency, grid.size, 0.1, grid=grid, quadratic=True)


@pytest.fixture
def snapshots(rng):
    """Three waves, and a drag."""
    waves = np.cos(2 * np.pi * np.outer([0, 1, 2], np.arange(16) / 16))
    return np.hstack([UNIT * rng.uniform(0.5, 1.5, (80, 1)), rng.standard_normal((80, 3)) @ waves])


SURROGATES = {
    "coarser": lambda model, _: mfenkf.couple(model, dragged(8)),
    "Galerkin": lambda model, x: POD.fit(x, 4, keep=model.grid.placeless).surrogate(model),
    "weighted": lambda model, x: POD.fit(
        x, 4, centred=True, weights=np.diag(np.arange(1.0, 18)), keep=model.grid.placeless
    ).surrogate(model),
    "learned": lambda model, x: mfenkf.learn(model, x, 4, progress=False),
}


@pytest.mark.parametrize("name", SURROGATES)
def test_a_surrogate_keeps_a_parameter_and_feels_it(name, snapshots):
    model = dragged(16)
    surrogate = SURROGATES[name](model, snapshots)
    states = snapshots[:5].copy()
    states[:, 0] = UNIT * np.linspace(0.2, 2, 5)
    later = surrogate.coupling.decode(surrogate.model.advance(surrogate.coupling.encode(states)))
    assert_allclose(later[:, 0], states[:, 0], rtol=1e-6)
    assert_allclose(later[:, 1:], states[:, 1:] * np.exp(-0.1 * states[:, :1] / UNIT), atol=1e-3)
    found = mfenkf.assess(model, surrogate, snapshots, spread={"u": 0.1}, budget=4, rng=0)
    assert found.perturbation_error < 0.01


def test_modes_that_lose_a_parameter_get_a_warning(snapshots):
    with pytest.warns(UserWarning, match="keep=model.grid.placeless"):
        POD.fit(snapshots, 3).surrogate(dragged(16))
    with pytest.raises(ValueError, match="counts the 1 variables"):
        POD.fit(snapshots, 1, keep=dragged(16).grid.placeless)


def test_kept_modes_survive_a_file_and_truncation(snapshots, tmp_path):
    mfenkf.save_coupling(tmp_path / "pod.nc", POD.fit(snapshots, 4, keep=np.arange(17) == 0))
    pod = mfenkf.load_coupling(tmp_path / "pod.nc").truncate(2)
    assert_allclose(pod.decode(pod.encode(snapshots))[:, 0], snapshots[:, 0], rtol=1e-12)
    assert_array_equal(pod.modes[1:, 0], 0)
