"""`tune` against filters that were tuned on a truth, on a tiny ring."""

import numpy as np
import pandas as pd
import pytest
from parts import ROOT
from project import Project

from mfenkf.errors import ConfigError
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import load

LONG_STEP = {"kind": "model", "options": {"dt": 0.05, "steps": 1}, "label": "a long step"}
RING = {
    "model": {"name": "lorenz96", "options": {"dt": 0.025, "steps": 2}},
    "variances": 1,
    "start": "climate",
    "burn_in": 200,
    "cycles": 80,
    "spinup": 40,
    "seeds": 3,
    "divergence_threshold": 1,
    "filters": {
        "mixed": {"base": "mfenkf", "surrogates": LONG_STEP, "n_x": 1, "n_u": 24, "radius": 6},
        "dear": {"base": "letkf", "n_x": 30},
    },
    "timing": None,
}
TRIAL = {"label": "Ring", "frontier": "ring", "budget": 4, "pool": 30, "costs": {"mixed": 0.12}}
ONLY_OURS = dict.fromkeys(["useless", "ocean", "aquifer"])


def test_the_table_has_the_defaults_the_choice_and_the_rivals_of_the_budget(tmp_path):
    project = Project(tmp_path)
    trials = ONLY_OURS | {"ring": None, "tiny": TRIAL | {"records": 1, "seeds": 2}}
    project.configure(frontiers={"ring": RING}, self_tuning=trials)
    project.run("self_tuning")

    summary = project.load("self_tuning.nc")
    assert summary.role.values.tolist() == ["defaults", "self-tuned", "truth-tuned"]
    cells = [project.load(f"ring/cells/mixed/R1/n1/seed{seed}.nc").rmse for seed in range(2)]
    defaults, chosen, rival = summary.rmse.values
    np.testing.assert_allclose(rival, cells)
    assert chosen.max() < 0.5 < defaults.min()
    assert summary.runs[1] <= 15

    (row,) = pd.read_csv(project.results / "tables/self_tuning.csv").itertuples()
    assert row.self_tuned == pytest.approx(chosen.mean(), abs=1e-3)
    assert row.excess.startswith(f"{chosen.mean() / rival.mean() - 1:+.1%} [")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frontier": "rink"}, "frontier = rink: unknown"),
        ({"costs": {"dear": 0.1}}, "must name filters of the frontier that have one surrogate"),
        ({"budget": 2}, "none of its filters costs so little"),
        ({"pool": 3}, "must be at least the budget"),
    ],
)
def test_a_trial_that_cannot_run_is_refused(changes, message):
    trials = ONLY_OURS | {"ring": None, "tiny": TRIAL | changes}
    config = load([ROOT / "config.yaml"], {"frontiers": {"ring": RING}, "self_tuning": trials})
    with pytest.raises(ConfigError, match=message):
        targets.check(Plan(config), ["self_tuning"])
