"""The parts of the ocean experiment: its twin runs, its search, its checks and its savings."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from parts import ROOT

from mfenkf.pipeline.config.ocean import Fidelity, Knobs, Method, Reducing
from mfenkf.pipeline.config.schema import load
from mfenkf.pipeline.experiments.ocean import OceanPlan
from mfenkf.pipeline.jobs import ocean_pod, ocean_truth
from mfenkf.pipeline.jobs.ocean_tuning import descend
from mfenkf.pipeline.jobs.ocean_twin import Twin, read_truth
from mfenkf.pipeline.reporting import ocean_figures, ocean_tables


def planned(**changes):
    return OceanPlan(load([ROOT / "config.yaml"], {"experiments": {"ocean": changes}}), "run")


REDUCTION = {"snapshots": 300, "modes": 30, "latent": 20}
TINY = planned(width=23, observed=80, cycles=50, spinup=20, reduction=REDUCTION)


def setting(n_x, **method):
    return replace(TINY.settings["letkf/R0.01/n16"], n_x=n_x, method=Method(**method))


def made_truth(folder, purpose):
    stage, path = TINY.truth(purpose, 0), str(folder / f"{purpose}.nc")
    ocean_truth.run(stage.json(), path)
    return read_truth(path, stage)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return made_truth(tmp_path_factory.mktemp("ocean"), "seed")


def test_the_tuning_has_truths_of_its_own(truth, tmp_path):
    other = made_truth(tmp_path, "tuning")
    assert np.std(other["truth"][0] - truth["truth"][0]) > 0.5


@pytest.mark.parametrize(
    "filtered",
    [
        setting(16),
        setting(24, base="letkf", width=19, patch=0.5),
        setting(1, levels=[Fidelity(width=19, n_u=24)]),
        setting(2, levels=[Fidelity(width=19, n_u=12), Fidelity(width=15, n_u=24)]),
        setting(8, levels=[Fidelity(kind="pod", n_u=24)]),
    ],
    ids=lambda each: ocean_tables.label(each.method),
)
def test_each_kind_of_filter_tracks_the_truth(filtered, truth, tmp_path):
    files = [str(tmp_path / f"{kind}.nc") for kind in filtered.method.reductions]
    for file in files:
        ocean_pod.run(TINY.stage(Reducing).json(), file, str(tmp_path / "record.nc"))
    outcome = Twin(filtered, *files).run(replace(filtered.first_guess, alpha=1.15), 0, truth)
    assert outcome.rmse < 0.1 * truth["truth"].std()
    assert 0.2 < outcome.uncertainty / outcome.rmse < 2


def test_a_lost_filter_has_no_score(truth):
    wild = truth | {"noise": 1e4 * truth["noise"]}
    outcome = Twin(setting(4)).run(Knobs(alpha=1.1, radius=0.2), 0, wild)
    assert np.isnan([outcome.rmse, outcome.seconds, *outcome.analysis_map]).all()


def test_a_coarser_grid_is_observed_where_the_truth_is(truth, rng):
    twin, stations = Twin(setting(4, width=11)), truth["stations"]
    states = rng.standard_normal((3, twin.model.size))
    seen = twin._observer(stations, 1).observe(states)
    assert_allclose(seen, twin.own.decode(states)[:, stations], atol=1e-12)


@pytest.mark.parametrize("trials", [1, 5, 20])
def test_the_search_spends_its_trials_and_has_no_edge(trials):
    def score(knobs):
        tried.append(knobs)
        return math.log((knobs.alpha - 1) / 0.3) ** 2 + math.log(knobs.radius / 0.1) ** 2

    tried, start = [], Knobs(alpha=1.02, radius=0.4)
    best = descend(score, start, ["alpha", "radius", "control_weight"], trials)[0]
    assert len(set(tried)) == len(tried) == trials
    if trials == 20:
        assert (best.alpha, best.radius) == pytest.approx((1.3, 0.1), abs=0.04)


def test_every_default_cell_is_tuned():
    plan = planned()
    for each in plan.settings.values():
        assert each.n_x in plan.ocean.tuned[each.algorithm][each.variance]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": "lektf"}, "Did you mean letkf?"),
        ({"width": 31, "algorithms": "mfenkf_grid"}, "must fall"),
        ({"spinup": 200}, "spinup = 200: must be below"),
        ({"reduction": {"latent": 99}}, "reduction.latent = 99"),
        ({"filters": {"letkf": {"n_x": 1}}}, "n_x must be at least 2"),
        ({"filters": {"mfenkf_grid": {"base": "letkf"}}}, "takes no base"),
        ({"filters": {"mfenkf_pod": {"levels": {"kind": "grid"}}}}, "needs either a width"),
    ],
)
def test_settings_that_cannot_work_are_named(change, message):
    (problem,) = planned(**change).ocean.problems(None)
    assert message in problem


def test_savings_count_only_filters_that_match_the_error_and_never_diverge():
    runs = {  # RMSE of two seeds, and seconds
        "local_denkf": ([0.22, 0.22], 0.03),
        "letkf": ([0.19, 0.21], 0.04),
        "mfenkf_grid": ([0.195, 0.215], 0.01),
        "mfenkf_grid_more": ([0.2, 0.214], 0.005),
        "letkf_31": ([0.1, np.nan], 0.001),
    }
    rmse, seconds = (xr.DataArray(list(each)) for each in zip(*runs.values(), strict=True))
    summary = xr.Dataset({"rmse": rmse, "uncertainty": rmse, "seconds": seconds + 0 * rmse})
    summary = summary.rename(dim_0="algorithm", dim_1="seed").assign_coords(algorithm=list(runs))
    summary = summary.assign(diverged=summary.rmse.isnull(), ran=True)
    summary = summary.expand_dims(variance=[1.0], n_x=[16]).assign(training_seconds=0)
    summary.attrs["settings"] = json.dumps(planned().ocean.plain())

    full, coarse, grids, _ = ocean_tables.savings(summary).rows
    assert (full[2], coarse[2]) == ("LETKF", "none reaches it")
    assert (grids[5].estimate, grids[-1]) == pytest.approx((0.025, 4))
    assert "16 ✕1" in [text.get_text() for text in ocean_figures.frontier(summary).axes[0].texts]
