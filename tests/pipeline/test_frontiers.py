"""The parts of a frontier: its twin runs, its checks, its tables and its figure."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from parts import ROOT

import mfenkf
from mfenkf.assimilation.twin import observer_through
from mfenkf.errors import ConfigError, FileError
from mfenkf.files import netcdf
from mfenkf.pipeline.config.frontier import Knobs, Reducing
from mfenkf.pipeline.jobs import frontier_cell, frontier_pod, frontier_summary, frontier_truth
from mfenkf.pipeline.jobs.rivals import options_of, rival_twin, run_rival
from mfenkf.pipeline.planning import frontier_checks
from mfenkf.pipeline.planning.frontier import FrontierPlan
from mfenkf.pipeline.reporting import frontier_banner, frontier_figures, frontier_tables
from mfenkf.pipeline.reporting.frontier_results import Results
from mfenkf.pipeline.reporting.frontier_words import ALONE, FULL, MULTIFIDELITY
from mfenkf.pipeline.schema import load


def planned(name="ocean", section="frontiers", **changes):
    return FrontierPlan(name, load([ROOT / "config.yaml"], {section: {name: changes}}), "run")


def grid(width, **keys):
    return {"kind": "model", "options": {"width": width, "matching": 23}, **keys}


KINDS = {
    "plain": {"base": "enkf", "n_x": 16},
    "alone": {"base": "letkf", "n_x": 24, "alone": grid(19), "patch": 0.5},
    "two": {"base": "mfenkf", "n_x": 1, "surrogates": grid(19, n_u=24), "analysis_level": 1},
    "three": {"base": "mfenkf", "n_x": 2, "surrogates": [grid(19, n_u=12), grid(15, n_u=24)]},
    "reduced": {"base": "mfenkf", "n_x": 8, "surrogates": {"kind": "pod", "n_u": 24}},
}
TINY = planned(
    model={"options": {"width": 23}},
    observed=80,
    cycles=20,
    spinup=10,
    algorithms=list(KINDS),
    filters=KINDS,
    reduction={"snapshots": 200, "modes": 30},
)


def made_truth(folder, purpose):
    stage = replace(TINY.truth(purpose, 0), cycles=20)
    path = str(folder / f"{purpose}.nc")
    frontier_truth.run(stage.json(), path)
    return frontier_truth.read_truth(path, stage)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return made_truth(tmp_path_factory.mktemp("ocean"), "seed")


def test_the_tuning_has_truths_of_its_own(truth, tmp_path):
    other = made_truth(tmp_path, "tuning")
    assert np.std(other["truth"][0] - truth["truth"][0]) > 0.2


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_filter_does_far_better_than_the_climate(name, truth, tmp_path):
    cell = TINY.cell(f"{name}/R0.01/n{KINDS[name]['n_x']}", 0)
    files = [str(tmp_path / f"{kind}.nc") for kind in cell.method.reductions]
    for file in files:
        frontier_pod.run(TINY.stage(Reducing).json(), file, str(tmp_path / "record.nc"))
    twin = rival_twin(cell, *files)
    outcome = run_rival(twin, cell.n_x, replace(cell.knobs, alpha=1.15), 0, truth)
    climate_error = np.std(truth["truth"] - truth["pool"].mean(axis=0))
    assert outcome.rmse < 0.4 * climate_error
    assert outcome.rmse == pytest.approx(np.sqrt(np.mean(outcome.scores.misses[10:] ** 2)))
    assert 0 < outcome.scores.uncertainty[10:].mean() < climate_error


def test_an_analysis_brings_a_stray_latent_member_back_into_the_trained_range(truth, tmp_path, rng):
    files = [str(tmp_path / name) for name in ("pod.nc", "network.nc", "record.nc")]
    frontier_pod.run(TINY.stage(Reducing).json(), files[0], files[2])
    first, second, zeros = np.eye(30) / 1000, 1000 * np.eye(30), np.zeros(30)
    layers = {"w1": first, "b1": zeros, "w2": second, "b2": zeros}  # flat beyond a few thousand
    weights = {f"{half}_{k}": v for half in ("encoder", "decoder") for k, v in layers.items()}
    mfenkf.save_coupling(files[1], mfenkf.Autoencoder(weights))
    trained = {"lower": np.full(30, -500.0), "upper": np.full(30, 500.0)}
    variables = {name: netcdf.Variable(("latent",), ends, name) for name, ends in trained.items()}
    netcdf.write(files[2], "ocean_record", variables, {})

    twin = rival_twin(TINY.setting("nl_mfenkf_nn/R1/n4"), *files)
    method = twin.method(4, alpha=1, radius=0.3)
    _, observations, (principal, ancillary), _ = twin.realize(truth, twin.sizes(4), 0)
    state = method.start(principal, [ancillary])
    state.ancillary[0][0, 0] = 1e4
    analysis = method.analyse(state, observations[0], twin.observer, rng)
    assert np.abs(analysis.state.ancillary[0]).max() <= 500


def test_a_lost_filter_has_no_score(truth):
    wild = truth | {"noise": 1e4 * truth["noise"]}
    twin = rival_twin(TINY.setting("plain/R0.01/n4"))
    outcome = run_rival(twin, 4, Knobs(alpha=1.1, radius=0.2), 0, wild)
    assert outcome.diverged
    assert np.isnan([outcome.rmse, twin.seconds(outcome), *outcome.scores.misses[-1]]).all()


def test_a_coarser_grid_is_observed_where_the_truth_is(rng):
    twin = rival_twin(TINY.setting("alone/R1/n4"))
    states = rng.standard_normal((3, twin.alone.model.size))
    seen = observer_through(twin.observer, twin.model, twin.alone.coupling).observe(states)
    assert_allclose(seen, twin.alone.coupling.decode(states)[:, twin.observer.indices], atol=1e-12)


def test_the_gradient_norm_sums_squared_differences(rng):
    model = mfenkf.ocean(5)
    state = rng.standard_normal(model.size)
    walled = np.pad(state.reshape(11, 5), 1)
    expected = sum(np.sum(np.diff(walled, axis=axis) ** 2) for axis in (0, 1))
    assert state @ frontier_pod.gradient_norm(model.grid) @ state == pytest.approx(expected)


def test_the_released_keys_give_the_released_filters():
    plan = planned(section="experiments", seeds=2)
    assert len(plan.places) == 52
    cell = plan.cell("mfenkf_three_grids/R1/n1", 0)
    assert cell.knobs == Knobs(alpha=1.026, radius=0.762, control_weight=0.3)
    method = rival_twin(cell).method(1, **options_of(cell.knobs, cell.sizes))
    assert [model.size for model in method.models] == [63 * 127, 31 * 63, 19 * 39]
    assert (method.update, method.analysis_level) == ("deterministic", 1)
    assert (method.ancillary_inflation, method.control_weight) == (1.026, [1, 0.3])
    assert all(map(planned().rival, plan.places))  # their paths need no such section


def test_the_summary_gives_each_filter_its_own_cells_and_refuses_others(tmp_path):
    filters = {name: {"base": "enkf", "n_x": 4} for name in ("zebra", "aardvark")}  # not sorted
    world = {"model": {"name": "lorenz96"}, "variances": 1, "divergence_threshold": 9}
    plan = planned("mine", **world, cycles=2, seeds=1, filters=filters)
    cells = [str(tmp_path / f"{name}.nc") for name in filters]
    for error, path, place in zip((1.0, 2.0), cells, plan.places, strict=True):
        scores = {name: netcdf.Variable((), error, name) for name in frontier_cell.SCORES}
        netcdf.write(path, "mine_cell", scores, plan.cell(place, 0).plain())

    arguments = "mine", plan.summary().json(), str(tmp_path / "mine.nc")
    frontier_summary.run(*arguments, *cells)
    rmse = xr.load_dataset(tmp_path / "mine.nc").rmse
    assert [rmse.sel(algorithm=name).item() for name in filters] == [1, 2]
    with pytest.raises(FileError, match="is not the run of zebra/R1/n4 on truth 0"):
        frontier_summary.run(*arguments, *reversed(cells))


def test_a_label_reruns_no_cell():
    relabelled = planned(filters={"matched_32": {"surrogates": {"label": "another"}}})
    assert relabelled.cell("matched_32/R1/n1", 0) == planned().cell("matched_32/R1/n1", 0)


def only(**keys):
    return {"algorithms": "mine", "filters": {"mine": {"base": "enkf", "n_x": 8} | keys}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": "lektf"}, "Did you mean letkf?"),
        ({"spinup": 200}, "spinup = 200: must be below"),
        ({"observed_field": "phi"}, "Did you mean psi?"),
        ({"observed": 9000}, "at most the 8001"),
        ({"algorithms": "nl_mfenkf_nn", "reduction": {"latent": 99}}, "reduction.latent = 99"),
        (only(n_x=1), "n_x must be at least 2"),
        (only(variances=3), "none of them runs"),
        (only(base="mfenkf_pod"), "must be enkf, letkf, or mfenkf"),
        (only(surrogates={"kind": "pod", "n_u": 9}), "write `alone`"),
        (only(base="mfenkf", surrogates={"kind": "pod"}), "n_u is missing"),
        (only(alone={"kind": "model", "options": {"width": 99}}), "must be the coarser"),
        (only(alone={"kind": "pod"}, radius=1), "needs a model with a distance"),
        (only() | {"start": "prior", "pool": 6}, "needs 8 members, but the pool has 6"),
    ],
)
def test_settings_that_cannot_work_are_named(change, message):
    (problem,) = frontier_checks.problems(planned(**change))
    assert problem.startswith("frontiers.ocean.")
    assert message in problem


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"widht": 3}, "experiments.ocean.widht: unknown key. Did you mean width?"),
        ({"filters": {"mfenkf_grid": {"base": "letkf"}}}, "takes no base"),
        ({"filters": {"mfenkf_pod": {"levels": {"kind": "grid"}}}}, "needs either a width"),
    ],
)
def test_a_released_key_is_named_as_it_was_written(keys, message):
    with pytest.raises(ConfigError, match=message):
        planned(section="experiments", **keys)


@pytest.mark.parametrize("name", ["energy", "all", "cells", "ocean_maps", "my-model"])
def test_a_frontier_cannot_take_the_name_of_another_target(name):
    with pytest.raises(ConfigError, match="choose another name"):
        planned(name, **planned().frontier.plain())


RUNS = {  # the filter; the RMSE on two truths; the seconds in two rounds
    "slow": ({"base": "enkf"}, [0.22, 0.22], [0.03, 0.03]),
    "plain": ({"base": "letkf"}, [0.19, 0.21], [0.04, 0.08]),
    "close": (KINDS["two"], [0.195, 0.215], [0.01, 0.02]),
    "far": (KINDS["two"], [0.2, 0.214], [0.005, 0.005]),
    "lost": (KINDS["alone"], [0.1, np.nan], [0.001, 0.001]),
    "rough": (KINDS["alone"], [0.29, 0.31], [0.002, 0.002]),
}


@pytest.fixture(scope="module")
def summary():
    filters = {name: keys | {"n_x": 16} for name, (keys, _, _) in RUNS.items()}
    headline = {"variance": 1, "filter": "close", "n_x": 16}
    headline |= {"reference": "plain", "reference_n_x": 16}
    plan = planned(algorithms=list(RUNS), filters=filters, variances=1, headlines=headline)
    _, errors, seconds = zip(*RUNS.values(), strict=True)
    rmse = xr.DataArray(list(errors), {"algorithm": list(RUNS)}, ["algorithm", "seed"])
    made = xr.Dataset({"rmse": rmse, "uncertainty": rmse, "seconds": 1 + 0 * rmse})
    made = made.assign(diverged=rmse.isnull(), timed_seconds=(("algorithm", "round"), [*seconds]))
    made = made.expand_dims(variance=[1.0], n_x=[16]).assign(training_seconds=0)
    return made.assign_attrs(settings=json.dumps(plan.frontier.plain()))


def test_savings_count_only_filters_that_match_the_error_and_never_diverge(summary):
    full, coarse, grids, _ = frontier_tables.savings(summary).rows
    assert (full[2], coarse[2]) == ("LETKF", "none reaches it")
    assert (grids[5].estimate, grids[-1]) == pytest.approx((0.025, 4))


def test_a_headline_is_paired_and_meets_the_best_surrogate_alone(summary):
    reference, alone = frontier_tables.headlines(summary).rows
    # Both vary from truth to truth, but their difference and their ratio do not.
    assert reference[3] == pytest.approx([0.025] * 3)
    assert reference[4] == pytest.approx([4] * 3)
    assert alone[3].estimate == pytest.approx(0.205 / 0.3 - 1)


def test_a_family_wins_only_where_its_lead_is_clear(summary):
    budgets = np.array([1.5, 3, 5.1, 10, 70])
    found = frontier_banner.standings(Results(summary).all, None, budgets)
    # At 70 ms the plain filter leads by 0.005 on both truths, and so clearly.
    assert found == [
        None,
        (ALONE, True),
        (MULTIFIDELITY, False),
        (MULTIFIDELITY, False),
        (FULL, False),
    ]
    # With the truths of one filter swapped, its mean stays, but it no longer leads on both.
    swapped = summary.copy(deep=True)
    swapped.rmse.loc[{"algorithm": "plain"}] = summary.rmse.sel(algorithm="plain").values[..., ::-1]
    assert frontier_banner.standings(Results(swapped).all, None, budgets)[-1] == (None, False)


def test_the_frontier_has_intervals_and_words_for_each_stretch(summary):
    panel, banner = frontier_figures.frontier(summary).axes
    assert "16 ✕1" in [text.get_text() for text in panel.texts]
    assert len(panel.containers) == len(RUNS)
    words = [text.get_text() for text in banner.texts]
    assert len(words) == len(banner.collections)
    assert {"Surrogate alone: no rival", "Multifidelity wins"} <= set(words)
