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
