"""The same model from Python: three full-order members, and observations with gaps."""

import numpy as np
from model import model_ii

import mfenkf

rng = np.random.default_rng(0)
model = model_ii()
snapshots = mfenkf.sample_snapshots(model, 1000, spacing=2, burn_in=15, rng=rng)
surrogate = mfenkf.POD.fit(snapshots, r=40).surrogate(model)

observer = mfenkf.Observer(np.arange(0, 240, 6), covariance=1.0)
(start,) = mfenkf.sample_snapshots(model, 1, spacing=2, burn_in=15, rng=rng)
truth, observations = mfenkf.simulate(model, start, 400, observer, rng)
observations[rng.random(observations.shape) < 0.1] = np.nan

method = mfenkf.MFEnKF(
    model,
    surrogate,
    inflation=1.02,
    ancillary_inflation=1.01,
    update="deterministic",
    localization=mfenkf.Localization(20, "gaussian"),
)
ensemble, ancillary = (start + rng.standard_normal((count, 240)) for count in (3, 32))
result = mfenkf.assimilate(method, observations, observer, ensemble, ancillary)

print(result)
print(f"RMSE after spin-up: {np.sqrt(np.mean((result.analysis.values - truth)[100:] ** 2)):.2f}")
