"""The whole workflow on a user's model that has three variables and no symmetry."""

import numpy as np

MODEL = """
import numpy as np
from constants import SIGMA

import mfenkf


def lorenz63(rho):
    def tendency(s):
        x, y, z = s.T
        return np.column_stack([SIGMA * (y - x), x * (rho - z) - y, x * y - 8 / 3 * z])

    return mfenkf.Model(tendency, size=3, dt=0.01, steps=5)


def sensors(model):
    return mfenkf.Observer(lambda s: np.abs(s[:, ::2]), [[1, 0.3], [0.3, 2]])
"""


def test_the_dag_runs_on_it_and_follows_its_files(empty):
    (empty.folder / "my model.py").write_text(MODEL)
    (empty.folder / "constants.py").write_text("SIGMA = 10\n")
    empty.configure(
        model={"file": "my model.py", "name": "lorenz63", "options": {"rho": 28}},
        observations={"observer": "sensors"},
        filter={"n_u": 6},
        assimilation={"seeds": 1},
        experiments={name: {"r": 2} for name in ("energy", "rom_dimension", "ensemble_inflation")},
    )
    empty.run()
    assert np.isfinite(empty.load("rom_dimension.nc").rmse.sel(algorithm="enkf")).all()
    assert empty.load("truth/seed0.nc").observations.shape == (30, 2)
    assert "paper" not in (empty.results / "tables/energy.md").read_text()
    assert "10 inconclusive" in (empty.results / "claims.md").read_text()

    for file, text in (("constants.py", "SIGMA = 11\n"), ("my model.py", MODEL + "# edited\n")):
        original = (empty.folder / file).read_text()
        (empty.folder / file).write_text(text)
        assert {"snapshots", "autoencoder", "truth", "cell"} <= set(empty.pending())
        (empty.folder / file).write_text(original)
    assert not empty.pending()


BLACK_BOX = """
import numpy as np
import xarray as xr

import mfenkf


def waves(size, noise=0.05):
    x = xr.Variable("x", np.arange(size) / size, {"period": 1})
    turn = 0.97 * np.exp(-0.2j * np.arange(size // 2 + 1))

    def step(states):
        return np.fft.irfft(np.fft.rfft(states) * turn, size)

    def smooth(states, rng):
        return noise * np.fft.irfft(size * rng.standard_normal((len(states), 3)), size)

    template = xr.Dataset({"u": ("x", np.zeros(size))}, {"x": x})
    return mfenkf.BlackBox(step, template, batch=256, noise=smooth)
"""


def test_a_black_box_runs_with_every_kind_of_surrogate(empty):
    (empty.folder / "box.py").write_text(BLACK_BOX)
    coarse = {"kind": "model", "options": {"size": 8}}
    variants = {
        "coarse": {"base": "mfenkf", "surrogates": [coarse]},
        "three": {"base": "mfenkf", "surrogates": [coarse, {"kind": "pod", "r": 5, "n_u": 20}]},
        "local": {"base": "letkf", "radius": 0.3},
    }
    names = [*variants, "mfenkf_pod", "nl_mfenkf_nn"]
    empty.configure(
        model={"file": "box.py", "name": "waves", "options": {"size": 16}},
        snapshots={"spacing": 3, "burn_in": 200},
        assimilation={"seeds": 1, "burn_in": 200, "initial_spread": 0.2},
        filter={"n_u": 16},
        variants=variants,
        experiments={
            "energy": {"r": 5},
            "rom_dimension": {"algorithms": names, "r": 5},
            "ensemble_inflation": {"r": 5},
        },
    )
    empty.run(*map(empty.target, ["figures/rom_dimension.png", "tables/energy.md"]))
    assert (empty.results / "cells/coarse/r0/n12/a1.05/seed0.nc").exists()
    assert (empty.results / "surrogates/learned_pod_r5.nc").exists()
    # The climate deviates by 0.46, and the Kalman filter's error is 0.23.
    assert (empty.load("rom_dimension.nc").rmse < 0.35).all()
