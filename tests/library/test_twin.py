import numpy as np
import pytest

import mfenkf
from mfenkf.assimilation.twin import pooled, score


@pytest.mark.parametrize("members", [5, 40], ids=["lost", "tracking"])
def test_a_limit_ends_just_the_runs_whose_rmse_would_exceed_it(members, rng):
    model, observer = mfenkf.lorenz96(), mfenkf.Observer()
    start = mfenkf.sample_snapshots(model, 1, spacing=1, burn_in=10, rng=rng)[0]
    truth, y = mfenkf.simulate(model, start, 120, observer, rng)
    method = mfenkf.EnKF(model, inflation=1.06)
    ensemble = start + rng.standard_normal((members, 40))

    def errors(**limit):
        state, stream = method.start(ensemble), np.random.default_rng(1)
        return score(method, state, truth, y, observer, stream, 20, **limit).error

    whole = errors()
    rmse = pooled(whole, 20)
    assert np.array_equal(errors(limit=1.0001 * rmse), whole)
    assert np.isnan(errors(limit=0.9999 * rmse)[-1])
    assert np.isnan(errors(limit=0.3 * rmse)[80:]).all()
