"""Further realizations and other networks decide verdicts, and the config alone sizes them."""

from collections import Counter

import made_up
import numpy as np
import pandas as pd
import pytest
from made_up import NOISE
from parts import ROOT

from mfenkf.pipeline.experiments import verdicts
from mfenkf.pipeline.planning.further_runs import FurtherRuns
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.reporting.claims import CLAIMS
from mfenkf.pipeline.reporting.evidence import ENKF, NL, NN, POD
from mfenkf.pipeline.schema import load

CURVES = {"experiment": "rom_dimension", "n_x": 32, "alpha": 1.05}
GRID = {"experiment": "ensemble_inflation", "r": 28}


def as_runs(*frames):
    table = pd.concat(frames, ignore_index=True).rename_axis("run")
    return table.assign(diverged=~(table.rmse <= 1)).to_xarray().drop_vars("run")


def later(rmse, **point):
    return pd.DataFrame({"rmse": rmse, "seed": 20 + np.arange(len(rmse)), **point})


def runs_of_the_networks(summaries):
    curves, grid = (each.rmse.sel(algorithm=[NL, NN]).to_series() for each in summaries.figures)
    return as_runs(curves.reset_index().assign(**CURVES), grid.reset_index().assign(**GRID))


@pytest.mark.parametrize(
    ("deviation", "verdict"), [(0.001, "reproduced"), (0.01, "not reproduced")]
)
def test_further_seeds_decide_claim_7(deviation, verdict, rng):
    summaries = made_up.summaries()
    summaries.rom_dimension.rmse.loc[ENKF, 35] = 0.25 + 0.0031 * NOISE[0]
    assert CLAIMS[6].finding(summaries).verdict == "inconclusive"
    runs = as_runs(
        later(rng.normal(0.22, deviation, 80), algorithm=NL, r=35, **CURVES),
        later(rng.normal(0.25, 0.003, 80), algorithm=ENKF, r=0, **CURVES),
    )
    finding = CLAIMS[6].finding(summaries._replace(further_runs=runs))
    assert (finding.verdict, finding.numbers[:14]) == (verdict, "Over 100 seeds")


def test_further_seeds_decide_claim_9_and_keep_its_correction():
    summaries, point = made_up.summaries(), {"n_x": 16, "alpha": 1.01}
    summaries.ensemble_inflation.diverged.loc[{"algorithm": NL, **point}] = np.arange(20) < 3
    assert CLAIMS[8].finding(summaries).verdict == "inconclusive"
    runs = as_runs(
        later([np.nan] * 5 + [0.3] * 35, algorithm=NL, **point, **GRID),
        later([0.3] * 40, algorithm=POD, **point, **GRID),
    )
    finding = CLAIMS[8].finding(summaries._replace(further_runs=runs))
    assert finding.verdict == "reproduced"
    assert finding.numbers.endswith(f"8 against 0 of 60, p = {3 * 0.5**8:.2g}")


def test_a_verdict_that_another_network_overturns_depends_on_the_network():
    own, other = made_up.summaries(), made_up.summaries(training={"seed": 1})
    other.rom_dimension.rmse.loc[NL, 21] += 0.05
    other.energy.energy.loc["autoencoder", 35] = 0.98
    runs = runs_of_the_networks(other)
    energy = other.energy.sel(surrogate=["autoencoder"])
    table = verdicts.table(*own.figures, own.energy, runs.isel(run=[]), energy, runs)
    differing = {row[0]: row[2:] for row in table.rows if row[-1] != "reproduced"}
    overturned = ["reproduced", "not reproduced", "depends on the network"]
    assert differing == {2: overturned, 4: overturned}


def count_runs(network, **overrides):
    counts = Counter()
    for batch in FurtherRuns(Plan(load([ROOT / "config.yaml"], overrides))).batches(network):
        counts[batch.configuration.algorithm] += len(batch.seeds)
    return counts


def test_the_number_of_runs_follows_from_the_config():
    assert count_runs(0) == {ENKF: 80, NL: 80 + 8 * 40, POD: 8 * 40}
    assert count_runs(1) == {NL: (5 + 48) * 20 + 80 + 8 * 40, NN: (5 + 2 * 6) * 20}


def test_runs_that_no_claim_could_use_are_not_made():
    assert not count_runs(0, model={"options": {"forcing": 10}})
    elsewhere = {"rom_dimension": {"r": 28}, "ensemble_inflation": {"alpha": 1.05}}
    assert not count_runs(0, experiments=elsewhere)
