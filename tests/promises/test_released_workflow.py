"""The released config, commands and target paths keep working, on the files of a released run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
import yaml

ROOT, STORED = Path(__file__).parents[2], Path(__file__).with_name("format1")
MFENKF = [sys.executable, "-c", "from mfenkf.cli import main; main()"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
SMALL = ["--configfile", STORED / "small.yaml"]
FIGURES = ["rom_dimension", "ensemble_inflation", "training_loss", "forecast_error", "few_members"]
DRAWN = [
    f"figures/{name}.{kind}" for name in (*FIGURES, "mean_adjustments") for kind in ("png", "pdf")
]
RUN = STORED / "run"
FILES = sorted(str(path.relative_to(RUN)) for path in RUN.rglob("*") if path.is_file())


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def stored_run(folder, *kept):
    """A user's folder with the released config, and those of the run's files that are named."""
    shutil.copy(STORED / "defaults.yaml", folder / "config.yaml")
    results = folder / "results/small"
    for name in FILES:
        if name.startswith(kept):
            (results / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(RUN / name, results / name)
            os.utime(results / name, (1e9, 1e9))
    return results


def assert_as_stored(results):
    for name in FILES:
        assert (results / name).exists(), name
        if name.endswith(".nc") and "cost" not in name:
            ours, stored = (xr.load_dataset(home / name) for home in (results, RUN))
            for variable in stored.data_vars:
                xr.testing.assert_allclose(ours[variable], stored[variable], rtol=2e-3, atol=1e-6)


def test_a_stored_run_is_reduced_without_remaking_its_files(tmp_path):
    inputs = ("snapshots", "surrogates/", "truth/", "recipes/", "cells/", "tuning/")
    results = stored_run(tmp_path, *inputs)
    run(tmp_path, *SNAKEMAKE, "all", "extensions", "tune", *SMALL)
    assert_as_stored(results)
    assert all((results / name).stat().st_size for name in DRAWN)
    assert {(results / name).stat().st_mtime for name in FILES if name.startswith(inputs)} == {1e9}


def test_stored_summaries_give_the_stored_tables(tmp_path):
    results = stored_run(tmp_path, *(name for name in FILES if name.endswith((".nc", ".json"))))
    texts = [name for name in FILES if name.endswith(".csv") or name == "tuning.yaml"]
    run(tmp_path, *SNAKEMAKE, *(f"results/small/{name}" for name in [*texts, "claims.md"]), *SMALL)
    for name in texts:
        assert (results / name).read_text() == (RUN / name).read_text()


def test_every_target_path_gives_its_stored_numbers(tmp_path):
    results = stored_run(tmp_path, "snapshots", "surrogates/autoencoder")
    targets = [f"results/small/{name}" for name in FILES]
    run(tmp_path, *MFENKF, "reproduce", *targets, "--cores", "2", *SMALL)
    assert_as_stored(results)
    (results / "snapshots.nc").unlink()
    run(tmp_path, *MFENKF, "reproduce", "-c", "1", "results/small/snapshots.nc", *SMALL)
    assert_as_stored(results)


@pytest.mark.parametrize(
    ("arguments", "planned"),
    [
        (["--quick"], "results/quick/cells/mfenkf_nn/r14/n32/a1.05/seed2.nc"),
        (
            ["--configfiles", RUN / "config.yaml", RUN / "tuning.yaml"],
            "results/small/cells/enkf/r0/n12/a1.05/seed0.nc",
        ),
        ([*SMALL, "--profile", "slurm"], "rule bundle:"),
        (
            [*SMALL, "--profile", "slurm", "--config", "bundle_seeds=false", "run=other"],
            "results/other/cells/enkf",
        ),
    ],
    ids=["quick", "saved configs", "slurm_profile", "slurm_profile with overrides"],
)
def test_the_released_flags_keep_their_meaning(tmp_path, arguments, planned):
    assert planned in run(tmp_path, *MFENKF, "reproduce", *arguments, "--dry-run")


def keys(section, above=""):
    for name, value in section.items():
        yield f"{above}{name}"
        if isinstance(value, dict) and name not in ("radius", "alpha"):
            yield from keys(value, f"{above}{name}.")


def test_init_writes_every_released_key(tmp_path):
    run(tmp_path, *MFENKF, "init", "mine.yaml")
    ours, released = (
        set(keys(yaml.safe_load(path.read_text())))
        for path in (tmp_path / "mine.yaml", STORED / "defaults.yaml")
    )
    assert released <= ours
    assert run(tmp_path, *MFENKF, "--version").startswith("mfenkf ")


def test_the_released_make_targets_are_there():
    targets = (
        "reproduce quick extensions tune report publish setup test test-install test-slurm "
        "test-scale lint format benchmark training-seeds"
    )
    assert "reproduce" in run(ROOT, "make", "--dry-run", *targets.split())
