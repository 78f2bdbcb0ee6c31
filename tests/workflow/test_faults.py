"""Interruptions, and files that are not what they should be."""

import os
import shutil
import signal
import subprocess
import sys

import netCDF4
import pytest

CELL = "cells/enkf/r0/n12/a1.07/seed1.nc"


def remake_summary(project, succeeds):
    (project.results / "rom_dimension.nc").unlink()
    return project.run(project.target("rom_dimension.nc"), succeeds=succeeds)


# Python runs this at the start of each process, if it lies on the path as sitecustomize.py.
INTERRUPTER = """
import fnmatch, glob, os, sys

def interrupt(event, arguments):
    if event == "os.rename" and fnmatch.fnmatch(str(arguments[1]), "*{pattern}"):
        if len(glob.glob("results/**/{pattern}", recursive=True)) == {written}:
            os.killpg(os.getsid(0), {signal})
            raise KeyboardInterrupt

sys.addaudithook(interrupt)
"""


def interrupt(project, targets, interruption, pattern, written):
    """Signal Snakemake and its jobs, as a terminal does, at a moment that no clock decides.

    It is when ``written`` files like ``pattern`` exist, and the next is about to get its name.
    """
    folder = project.folder / "interrupter"
    folder.mkdir()
    code = INTERRUPTER.format(pattern=pattern, written=written, signal=int(interruption))
    (folder / "sitecustomize.py").write_text(code)
    path = os.pathsep.join([str(folder), project.environment.get("PYTHONPATH", "")])
    done = subprocess.run(
        project.command(*targets, "--cores", "1"),
        cwd=project.folder,
        env=project.environment | {"PYTHONPATH": path.rstrip(os.pathsep)},
        start_new_session=True,  # so that the signal reaches nothing else
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert done.returncode != 0
    if interruption == signal.SIGKILL:
        project.run("--unlock")


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_an_interrupted_run_finishes_with_the_same_numbers(project, finished, interruption):
    shutil.rmtree(project.results / "cells")
    (project.results / "rom_dimension.nc").unlink()
    targets = [project.target(name) for name in ("rom_dimension.nc", "ensemble_inflation.nc")]
    interrupt(project, targets, interruption, "cells/*/*/*/*/seed?.nc", 4)
    before = project.times()
    assert len(before) == 4 < len(finished.cells())
    project.run(*targets)
    assert before.items() <= project.times().items()
    project.assert_same_numbers(finished, "rom_dimension.nc", "ensemble_inflation.nc")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda results: (results / CELL).read_bytes()[:5000], "is truncated"),
        (lambda results: (results / CELL.replace("seed1", "seed0")).read_bytes(), "was made with"),
    ],
    ids=["truncated", "other settings"],
)
def test_no_summary_is_built_from_a_bad_cell(project, content, message):
    (project.results / CELL).write_bytes(content(project.results))
    console = remake_summary(project, succeeds=False)
    assert f"{CELL} {message}" in console
    assert "Delete it and make it again" in console
    assert "Traceback" not in console
    assert "... (12 in all)" in console
    assert not (project.results / "rom_dimension.nc").exists()


def test_files_that_another_process_holds_open_are_read_and_replaced(project, finished):
    code = (
        "import sys, netCDF4; held = [netCDF4.Dataset(path, 'r+') for path in sys.argv[1:]]; "
        "print(flush=True); sys.stdin.read()"
    )
    held = [project.results / name for name in (CELL, "rom_dimension.nc")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, *held], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(OSError, match="HDF error"):
            netCDF4.Dataset(held[0])
        project.run(project.target("rom_dimension.nc"), "--force")
        assert project.load("rom_dimension.nc").identical(finished.load("rom_dimension.nc"))


def test_a_wild_observation_ends_as_diverged_cells_and_the_figure_draws(project):
    with netCDF4.Dataset(project.results / "truth/seed0.nc", "r+") as file:
        file["observations"][15, 3] = 1e6
    project.run(project.target("figures/rom_dimension.png"))
    assert project.load("rom_dimension.nc").diverged.sel(seed=0).all()
    errors = project.load("cells/enkf/r0/n12/a1.07/seed0.nc").cycle_error
    assert errors[:15].notnull().all()
    assert errors[-1].isnull()


def test_bad_input_stops_snakemake_in_a_few_lines_before_any_job(empty):
    for arguments, message in (
        (["--config", "assimilation={cycels: 5}"], "Did you mean cycles?"),
        ([empty.target("cells/enkf/r0/n12/a1.10/seed0.nc")], "shortest form, a1.1"),
    ):
        console = empty.run(*arguments, succeeds=False)
        assert message in console
        assert len(console.splitlines()) <= 4
    assert not (empty.folder / "results").exists()


def test_a_killed_training_resumes(project):
    project.configure(training={"warmup_epochs": 10})
    target = project.target("surrogates/autoencoder_r10.nc")
    interrupt(project, [target], signal.SIGKILL, "*.ckpt", 1)
    project.run(target)
    assert "Resuming after epoch 1 " in (project.results / "logs/autoencoder_r10.log").read_text()
    assert project.load("surrogates/autoencoder_r10.nc").sizes["epoch"] == 11
    assert not any(project.results.rglob("*.ckpt"))
