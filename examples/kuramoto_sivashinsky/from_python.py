"""Four full-order members: alone, with a coarser grid, and with a learned model."""

from functools import partial

import numpy as np
from model import kuramoto_sivashinsky

import mfenkf

CYCLES, SPINUP, TRUTHS = 600, 100, 4

model, observer = kuramoto_sivashinsky(), mfenkf.Observer(covariance=1.0)
snapshots = mfenkf.sample_snapshots(model, 4000, spacing=10, burn_in=150, rng=0)
coarse = mfenkf.couple(model, kuramoto_sivashinsky(80))
learned = mfenkf.learn(model, snapshots, r=48)

narrow, wide = mfenkf.Localization(12), mfenkf.Localization(40)
denkf = partial(mfenkf.EnKF, model, update="deterministic")
mixed = partial(mfenkf.MFEnKF, model, update="deterministic", localization=wide, control_weight=1)
filters = {  # with their principal and ancillary members
    "DEnKF, 4": (denkf(inflation=1.11, localization=narrow), 4, 0),
    "LETKF, 4": (mfenkf.LETKF(model, inflation=1.11, localization=narrow), 4, 0),
    "DEnKF, 16": (denkf(inflation=1.015, localization=wide), 16, 0),
    "LETKF, 16": (mfenkf.LETKF(model, inflation=1.02, localization=wide), 16, 0),
    "MFEnKF, 4 + 32 on 80 points": (mixed(coarse, ancillary_inflation=1.015), 4, 32),
    "MFEnKF, 4 + 32 learned": (mixed(learned, ancillary_inflation=1.015), 4, 32),
}

rng, errors = np.random.default_rng(1), {name: [] for name in filters}
for start in mfenkf.sample_snapshots(model, TRUTHS, spacing=10, burn_in=150, rng=rng):
    truth, y = mfenkf.simulate(model, start, CYCLES, observer, rng)
    members = start + 0.3 * rng.standard_normal((48, model.size))
    for name, (method, n_x, n_u) in filters.items():
        ensembles = members[:n_x], members[-n_u:] if n_u else None
        result = mfenkf.assimilate(method, y, observer, *ensembles, truth=truth, progress=False)
        errors[name].append(result.error.values[SPINUP:].mean())

for name, found in errors.items():
    print(f"{name:28} {np.mean(found):.3f}")
