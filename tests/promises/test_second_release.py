"""The second release's program keeps its results, its files open, and its stopped runs go on."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import second_program
import xarray as xr
from numpy.testing import assert_allclose
from second_program import COMMAND, PARTS, STORED, written_run

import mfenkf

RECORD = json.loads((STORED / "program.json").read_text())
# That release understated a multifidelity filter's error. tests/library/test_uncertainty.py has the
# right values, so only the estimates of these filters are compared here.
MULTIFIDELITY = ("one member", "hierarchy")


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_the_program_gives_its_recorded_results(part):
    found = part()
    for name, recorded in RECORD[part.__name__].items():
        tolerance = 1e-4 if name == "single" else 1e-6
        ours = np.array(found[name], float)
        assert ours.shape == np.shape(recorded)
        if name in MULTIFIDELITY:
            ours, recorded = ours[0], recorded[0]
        assert_allclose(ours, recorded, tolerance, tolerance, err_msg=name)


def test_the_programs_use_every_released_name():
    folder = Path(second_program.__file__).parent
    source = "".join(path.read_text() for path in folder.glob("*_program.py"))
    assert [name for name in RECORD["names"] if f"mfenkf.{name}" not in source] == []
    assert set(RECORD["names"]) <= set(mfenkf.__all__)


def assert_holds(ours, stored):
    """Of a multifidelity run. ``ours`` may have more variables, and more of ``outcome``."""
    ours = ours.sel(outcome=stored.outcome.values)
    for name in stored.variables:
        assert ours[name].dims == stored[name].dims
        if not name.endswith("uncertainty"):
            xr.testing.assert_allclose(ours[name].variable, stored[name].variable, 1e-8, 1e-10)


def test_a_result_holds_all_that_a_stored_one_does():
    assert_holds(second_program.first_part(), xr.load_dataset(STORED / "first_part.nc"))


def test_a_stopped_case_goes_on_to_the_numbers_of_an_unbroken_run(tmp_path):
    case = shutil.copytree(STORED / "case", tmp_path / "case")
    done = subprocess.run(COMMAND, cwd=case, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "7 of 12 cycles are done already" in done.stdout
    assert set(np.loadtxt(case / "times.log")) == {42, 48, 54, 60, 66}
    result = xr.load_dataset(case / "analysis.nc")
    assert_holds(result, xr.load_dataset(STORED / "unbroken_case.nc"))


@pytest.mark.parametrize(("journal", "left"), [(True, {5, 6, 7}), (False, {3, 4, 5, 6, 7})])
def test_a_killed_run_goes_on_from_its_journal_or_its_file(tmp_path, journal, left):
    folder = shutil.copytree(STORED / "killed", tmp_path / "killed")
    if not journal:
        shutil.rmtree(folder / "run.nc.journal")
    times = set()
    with written_run(folder / "run.nc", before_step=times.add) as result:
        assert times == left
        xr.testing.assert_allclose(result, written_run(tmp_path / "unbroken.nc"))


def test_a_stored_ocean_run_gives_its_summary_tables_and_figures(tmp_path):
    stored = STORED / "ocean/run"
    results = shutil.copytree(stored, tmp_path / "results/tiny")
    shutil.rmtree(results / "tables")

    def make(*names):
        targets = [f"results/tiny/{name}" for name in names]
        options = ["--cores", "1", "--configfile", STORED / "ocean/config.yaml"]
        command = [*COMMAND[:-1], "reproduce", *targets, *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def times():
        return {path: path.stat().st_mtime_ns for path in results.rglob("*.nc")}

    for path in results.rglob("*.nc"):
        os.utime(path, (1e9, 1e9))
    before = times()
    tables = ["tables/ocean.csv", "tables/ocean_savings.csv"]
    figures = ["figures/ocean_frontier.png", "figures/ocean_maps.png"]
    make(*tables, *figures)
    assert times() == before
    assert all((results / name).stat().st_size for name in figures)
    for name in tables:
        ours, theirs = (pd.read_csv(home / name) for home in (results, stored))
        pd.testing.assert_frame_equal(ours[theirs.columns], theirs)

    (results / "ocean.nc").unlink()
    make("ocean.nc")
    ours, theirs = (xr.load_dataset(home / "ocean.nc") for home in (results, stored))
    xr.testing.assert_equal(ours[list(theirs)], theirs)
