"""A model's parameters pass through its surrogates."""

import numpy as np
import pytest
import torch
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import POD, BlackBox, Grid, Model
from mfenkf.surrogates.parameters import find_parameters
from mfenkf.training.module import PhysicsInformedAutoencoder

UNIT = 1e-7  # of the drag, which is far smaller than the other variables
SOURCE_UNIT = 1e4
U, SOURCE = slice(1, 17), slice(17, 33)
TRAINING = mfenkf.TrainingSettings(hidden=30, warmup_epochs=60, epochs=2, batch_size=100)


def dragged(points=16):
    """u decays at the rate drag / UNIT, and is fed by a source. The drag and the source stay."""
    x = ("x", np.arange(points) / points, {"period": 1})
    field = ("x", np.zeros(points))
    grid = Grid(xr.Dataset({"drag": 0.0, "u": field, "source": field}, {"x": x}))

    def tendency(states):
        drag, u, source = np.split(states, [1, 1 + points], axis=1)
        return np.hstack([0 * drag, source / SOURCE_UNIT - drag / UNIT * u, 0 * source])

    return Model(tendency, grid.size, 0.1, grid=grid, quadratic=True)


def solution(states):
    """u after one cycle."""
    rate = states[:, :1] / UNIT
    steady = states[:, SOURCE] / SOURCE_UNIT / rate
    return steady + (states[:, U] - steady) * np.exp(-0.1 * rate)


@pytest.fixture(scope="module")
def snapshots():
    """A drag, three waves of u, and two of the source."""
    rng = np.random.default_rng(0)
    waves = np.cos(2 * np.pi * np.outer([0, 1, 2], np.arange(16) / 16))
    drag = UNIT * rng.uniform(0.5, 1.5, (200, 1))
    source = SOURCE_UNIT * rng.standard_normal((200, 2)) @ waves[:2]
    return np.hstack([drag, rng.standard_normal((200, 3)) @ waves, source])


def galerkin(model, snapshots, **options):
    return POD.fit(snapshots, 6, model=model, **options).surrogate(model)


def telescoped(model, snapshots):
    """The second level, with its coupling to the first."""
    first, second = mfenkf.telescope(mfenkf.couple(model, dragged(8)), galerkin(model, snapshots))

    class Both:
        linear = True

        def encode(self, states):
            return second.coupling.encode(first.coupling.encode(states))

        def decode(self, latent):
            return first.coupling.decode(second.coupling.decode(latent))

    return mfenkf.Surrogate(Both(), second.model)


def trained(model, snapshots):
    return mfenkf.train_autoencoder(model, snapshots, 6, TRAINING, progress=False).surrogate(model)


def as_box(model):
    return BlackBox(model.advance, model.grid, 0.1, batch=200)


SURROGATES = {
    "coarser": lambda model, _: mfenkf.couple(model, dragged(8)),
    "Galerkin": galerkin,
    "weighted": lambda model, x: galerkin(
        model, x, centred=True, weights=np.diag(np.arange(1.0, 34))
    ),
    "learned": lambda model, x: mfenkf.learn(as_box(model), x, 6, progress=False),
    "lifted": lambda model, x: mfenkf.lift(galerkin(model, x), model),
    "telescope": telescoped,
    "autoencoder": trained,
    "learned autoencoder": lambda model, x: trained(as_box(model), x),
}


@pytest.mark.parametrize("name", SURROGATES)
def test_a_surrogate_keeps_the_parameters_and_feels_them(name, snapshots):
    model = dragged()
    surrogate = SURROGATES[name](model, snapshots)
    states = snapshots[:20].copy()
    states[:, 0] = UNIT * np.linspace(0.2, 2, 20)
    later = surrogate.coupling.decode(surrogate.model.advance(surrogate.coupling.encode(states)))
    assert_allclose(later[:, 0], states[:, 0], rtol=1e-5)
    assert_allclose(later[:, SOURCE], states[:, SOURCE], atol=1e-5 * SOURCE_UNIT)

    start = surrogate.coupling.decode(surrogate.coupling.encode(states))
    change = solution(start) - start[:, U]
    tolerance = 0.25 if "autoencoder" in name else 0.01
    assert np.std(later[:, U] - solution(start)) < tolerance * np.std(change)
    found = mfenkf.assess(model, surrogate, snapshots, spread={"u": 0.1}, budget=4, rng=0)
    assert found.perturbation_error < tolerance


def test_the_parameters_are_found_despite_noise(snapshots):
    noisy = BlackBox(dragged().advance, dragged().grid, 0.1, batch=9, noise={"source": 1.0})
    scalars, (field,) = find_parameters(noisy, snapshots)
    assert_array_equal(scalars, [0])
    assert_array_equal(field, np.arange(33)[SOURCE])


@torch.no_grad()
def test_the_folded_bypass_equals_the_one_that_is_trained(snapshots):
    module = PhysicsInformedAutoencoder(dragged(), snapshots, 6, TRAINING).double()
    exported = mfenkf.Autoencoder(module.folded_weights(), dtype=np.float64)
    latent = module.network.encode(torch.tensor(module.snapshots))
    assert_allclose(exported.encode(snapshots), latent, atol=1e-6)
    decoded = module.units.standard(exported.decode(latent.numpy()))
    assert_allclose(decoded, module.network.decode(latent), atol=1e-5)
    rate = exported.surrogate(dragged()).model.tendency(latent.numpy())
    assert_allclose(rate, module.trajectories.tendency(module.network, latent), atol=1e-5)


@pytest.mark.parametrize("centred", [False, True])
def test_parameters_that_never_vary_pass_too(centred, snapshots):
    fixed = np.tile(snapshots[0], (200, 1))
    fixed[:, U] = snapshots[:, U]
    pod = POD.fit(dragged().grid.unpack(fixed, "member"), 5, centred=centred, model=dragged())
    assert_allclose(pod.decode(pod.encode(fixed)), fixed, rtol=1e-9)


def test_modes_that_lose_a_parameter_get_a_warning(snapshots):
    with pytest.warns(UserWarning, match="model=model"):
        POD.fit(snapshots, 3).surrogate(dragged())
    with pytest.raises(ValueError, match="each parameter takes a mode"):
        POD.fit(snapshots, 2, model=dragged())


def test_their_modes_survive_a_file_and_truncation(snapshots, tmp_path):
    mfenkf.save_coupling(tmp_path / "pod.nc", POD.fit(snapshots, 6, model=dragged()))
    pod = mfenkf.load_coupling(tmp_path / "pod.nc").truncate(3)
    assert_allclose(pod.decode(pod.encode(snapshots))[:, 0], snapshots[:, 0], rtol=1e-12)
    assert pod.modes[:, U].any()
    assert pod.modes[:, SOURCE].any()
