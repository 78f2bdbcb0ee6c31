"""A real run, and what reruns after each kind of change."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from parts import ROOT
from project import PRODUCTS, job_counts

AFTER_CELLS = {"summary", "figure_rom_dimension", "figure_ensemble_inflation", "claims"}


def test_a_run_makes_everything_and_a_second_has_nothing_to_do(finished):
    assert all((finished.results / name).stat().st_size for name in PRODUCTS["all"])
    assert "Nothing to be done" in finished.run()


def test_the_console_is_short_and_ends_with_the_results(finished):
    assert "jobid" not in finished.console
    assert "jobs done (100%)" in finished.console
    assert finished.console.splitlines()[-1] == "The results are in results/tiny run/"


def test_every_file_describes_itself(finished):
    for path in finished.results.rglob("*.nc"):
        data = xr.load_dataset(path)
        assert set(data.dims) <= set(data.coords), path
        assert all("long_name" in variable.attrs for variable in data.variables.values()), path
        assert data.attrs["format_version"] == 1
        assert json.loads(data.attrs["settings"])


def test_summaries_hold_their_cells_and_a_shared_cell_runs_once(finished):
    assert len(finished.cells()) == (5 * 2)  # the EnKF has two inflations
    by_r, grid = finished.load("rom_dimension.nc"), finished.load("ensemble_inflation.nc")
    assert by_r.rmse.dims == ("algorithm", "r", "seed")
    assert grid.rmse.dims == ("algorithm", "n_x", "alpha", "seed")
    cell = finished.load("cells/mfenkf_pod/r10/n12/a1.05/seed1.nc")
    assert cell.rmse == pytest.approx(np.sqrt(np.mean(cell.cycle_error[10:].values ** 2)))
    for summary in (by_r, grid):
        assert summary.rmse.sel(algorithm="mfenkf_pod", seed=1).item() == cell.rmse.item()
    enkf = finished.load("cells/enkf/r0/n12/a1.07/seed0.nc")
    assert by_r.rmse.sel(algorithm="enkf", r=10, seed=0).item() == enkf.rmse.item()
    assert len(set(by_r.rmse.values.flat)) == 8


def test_an_autoencoder_worse_than_pod_is_flagged(finished):
    assert "worse than POD" in (finished.results / "logs/autoencoder_r10.log").read_text()
    assert "worse than POD" in (finished.results / "tables/energy.md").read_text()


def test_a_new_seed_runs_only_its_cells(project):
    project.configure(assimilation={"seeds": 3})
    jobs = project.pending()
    assert (jobs.pop("cell"), jobs.pop("truth")) == (5, 1)
    assert set(jobs) == AFTER_CELLS | {"save_config"}


def test_a_new_alpha_runs_only_its_cells(project):
    project.configure(experiments={"ensemble_inflation": {"alpha": [1.05, 1.1]}})
    assert project.pending() == {
        "cell": 8,
        **dict.fromkeys(["summary", "figure_ensemble_inflation", "claims", "save_config"], 1),
    }


def test_a_training_setting_reruns_no_enkf_or_pod_cell(project):
    project.configure(training={"epochs": 2})
    plan = project.run("--dry-run")
    made = {
        line.split("/")[3] for line in plan.splitlines() if "output: " in line and "/cells/" in line
    }
    assert made == {"nl_mfenkf_nn", "mfenkf_nn"}
    assert "rule autoencoder:" in plan


@pytest.mark.parametrize(
    ("source", "addition", "rules"),
    [
        ("filters/gain.py", "# a comment", set()),
        ("filters/gain.py", "EDITED = True", AFTER_CELLS | {"recipe", "cell"}),
        ("pipeline/experiments/rom_dimension.py", "EDITED = True", {"figure_rom_dimension"}),
    ],
)
def test_changed_code_reruns_its_own_stage(project, tmp_path, source, addition, rules):
    package = shutil.copytree(ROOT / "src/mfenkf", tmp_path / "src/mfenkf")
    shutil.copytree(ROOT / "workflow", tmp_path / "workflow")
    project.environment["PYTHONPATH"] = str(tmp_path / "src")
    with (package / source).open("a") as file:
        file.write(f"\n{addition}\n")
    assert set(project.pending()) == rules


def test_a_run_can_do_without_autoencoders(project):
    linear = {"algorithms": ["enkf", "mfenkf_pod"]}
    grids = {"rom_dimension": linear, "ensemble_inflation": linear}
    shutil.rmtree(project.results / "surrogates")
    project.configure(experiments={"energy": {"surrogates": "pod"}, **grids})
    assert "autoencoder" not in job_counts(project.run())
    assert "NN" not in (project.results / "tables/energy.md").read_text()


def test_cells_off_the_grid_and_variants(project):
    options = {"scores": ["crps", "rank_histogram"], "mean_adjustment": "principal", "radius": 3}
    project.configure(variants={"mine": {"base": "mfenkf_pod", "coarser_r": 6, **options}})
    cells = ["cells/mine/r9/n5/a1.1/seed7.nc", "cells/enkf/r0/n2/a1/seed0.nc"]
    project.run(*map(project.target, cells))
    scored, lost = map(project.load, cells)
    assert scored.rank_histogram.sum() == 20 * 12
    assert 0 < scored.crps < scored.rmse
    assert scored.unconverged == 0
    assert "crps" not in lost
    assert lost.diverged
    assert lost.rmse > 1


def test_extensions_and_tuning(project):
    small = {"r": 10, "n_x": [4]}
    project.configure(
        experiments={"few_members": small, "mean_adjustments": small},
        variants={"nl_telescopic": {"base": "mfenkf_pod", "coarser_r": [6]}},
        tuning={"cycles": 20, "alpha": [1.02, 1.1], "radius": [1, 3], "finalists": 2, "seeds": 2},
    )
    project.run("extensions", "tune")
    assert project.load("few_members.nc").rmse.dims == ("algorithm", "n_x", "seed")
    assert "nl_telescopic" in (project.results / "tables/mean_adjustments.md").read_text()
    tuning = project.load("tuning.nc")
    assert (tuning.rmse.notnull().sum(["candidate", "seed"]) == 4 + 2).all()
    best = tuning.rmse.mean("seed", skipna=False).argmin("candidate")
    assert (best == tuning.best).all()
    assert "search" not in project.pending("tune", "--configfile", project.target("tuning.yaml"))


def test_the_winners_of_a_walk_give_the_cells_their_weights(project):
    few = {"algorithms": "tuned_mfenkf_pod", "r": 10, "n_x": 4}
    walk = {"cycles": 20, "candidates": 12, "finalists": 2, "seeds": 2, "steady_seeds": 3}
    project.configure(experiments={"few_members": few}, tuning=walk)
    project.run("tune")
    tuning = project.load("tuning.nc").squeeze()
    assert tuning.rmse.isel(seed=0).notnull().sum() == 12
    won = tuning.isel(candidate=tuning.best)
    project.run(project.target("few_members.nc"), "--configfile", project.target("tuning.yaml"))
    options = json.loads(project.load("few_members.nc").settings)["recipes"][0]["filter"]
    for name in ("radius", "control_weight", "ancillary_alpha"):
        assert options[name] == {"4": won[name].item()}


def test_the_experiment_in_the_docs_needs_one_module_a_section_and_a_caption(project, tmp_path):
    clone = tmp_path / "clone"
    for folder in ("src", "workflow", "envs"):
        shutil.copytree(ROOT / folder, clone / folder)
    shutil.copy(ROOT / "Snakefile", clone)
    page = (ROOT / "docs/architecture.md").read_text()
    module = page.split("```python\n")[1].split("```")[0]
    (clone / "src/mfenkf/pipeline/experiments/inflations.py").write_text(module)
    (clone / "workflow/report/inflations.rst").write_text("Error against inflation.")
    section = "\nexperiments:\n  inflations: {algorithms: mfenkf_pod, r: 10, alpha: [1.02, 1.1]}\n"
    defaults = (ROOT / "config.yaml").read_text()
    (clone / "config.yaml").write_text(defaults.replace("\nexperiments:\n", section))
    project.environment["PYTHONPATH"] = str(clone / "src")
    figure = project.target("figures/inflations.png")
    console = project.run(figure, "--snakefile", str(clone / "Snakefile"))
    assert job_counts(console) == {"cell": 4, "summary": 1, "figure_inflations": 1}
    assert project.load("inflations.nc").rmse.dims == ("algorithm", "alpha", "seed")


def test_each_loss_is_trained_and_scored(project):
    small = {"r": 10, "training_seeds": 1, "epochs": 3, "seeds": 2, "n_x": 12}
    project.configure(experiments={"loss_terms": small})
    project.run("loss_terms")
    scores = project.load("loss_terms.nc").squeeze()
    assert len(set(scores.holdout_mse.values)) == scores.sizes["loss"] == 5
    recipes = json.loads(scores.settings)["recipes"]
    weights = [
        (t["left_inverse_weight"], t["trajectory_weight"]) for t in (r["training"] for r in recipes)
    ]
    assert weights == [(1000, 1), (1000, 0), (0, 1), (0, 0), (1000, 1)]
    assert (
        f"{scores.holdout_mse[1].item():.4f}"
        in (project.results / "tables/loss_terms.md").read_text()
    )
