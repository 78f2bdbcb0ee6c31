"""Cells that are handed over to the fork server, against cells that start by themselves."""

import os
import secrets
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from mfenkf.pipeline.jobs.handover import SERVER_VARIABLE
from mfenkf.pipeline.planning.commands import JOB_COMMAND

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")

CELL = "cells/nl_mfenkf_nn/r10/n12/a1.05/seed1.nc"


def wait_for(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.01)
    pytest.fail("waited for a minute")


def listens(name):
    return name in Path("/proc/net/unix").read_text()


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def name():
    return f"mfenkf-test-{secrets.token_hex(8)}"


@pytest.fixture
def server(name):
    with subprocess.Popen([*JOB_COMMAND, "fork_server", name, str(os.getpid())]) as running:
        try:
            wait_for(lambda: listens(name))
            yield psutil.Process(running.pid)
        finally:
            running.terminate()


def start_cell(project, name):
    """Its console lists the imports of the process that the command starts."""
    (project.results / CELL).unlink()
    recipe = project.target("recipes/nl_mfenkf_nn/r10.json")
    return subprocess.Popen(
        [*JOB_COMMAND, "cells", "1", recipe, "nl_mfenkf_nn", "10", "12", "1.05"],
        cwd=project.folder,
        env=os.environ | {SERVER_VARIABLE: name, "PYTHONPROFILEIMPORTTIME": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def held_up(project):
    """Make cells wait as they open their truth, and return what lets one of them go on."""
    path = project.results / "truth/seed1.nc"
    content = path.read_bytes()
    path.unlink()
    os.mkfifo(path)
    return lambda: path.write_bytes(content)


@pytest.mark.parametrize("served", [True, False], ids=["handed over", "no such server"])
def test_a_cell_is_the_same_wherever_it_runs(project, finished, server, name, served):
    cell = start_cell(project, name if served else f"{name}-gone")
    log, console = cell.communicate()
    assert cell.returncode == 0
    assert ("numpy" not in console) == served
    assert log.startswith("seed 1: RMSE")
    assert project.load(CELL).identical(finished.load(CELL))


SNOOPING_MODEL = """
import os, random, tempfile
import numpy as np
import mfenkf

def model():
    print("-", os.environ.get("TMPDIR"), tempfile.gettempdir(), np.random.rand(), random.random())
    return mfenkf.lorenz96(12)
"""


def test_a_fork_has_its_jobs_environment_and_its_own_random_numbers(empty, server, name, tmp_path):
    (empty.folder / "model.py").write_text(SNOOPING_MODEL)
    empty.configure(model={"file": "model.py", "name": "model"})
    recipe = empty.target("recipes/enkf/r0.json")
    empty.run(recipe, empty.target("truth/seed0.nc"))
    environment = {SERVER_VARIABLE: name, "TMPDIR": str(tmp_path), "PYTHONPROFILEIMPORTTIME": "1"}
    seen = []
    for _ in range(2):
        done = subprocess.run(
            [*JOB_COMMAND, "cells", "0", recipe, "enkf", "0", "12", "1.05"],
            cwd=empty.folder,
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        assert "numpy" not in done.stderr
        seen.append(done.stdout.split()[1:5])
    assert seen[0][:2] == seen[1][:2] == [str(tmp_path)] * 2
    assert not set(seen[0][2:]) & set(seen[1][2:])


def test_a_failure_reaches_the_log_the_console_and_the_status(project, server, name):
    (project.results / "truth/seed1.nc").write_text("not NetCDF")
    cell = start_cell(project, name)
    log, console = cell.communicate()
    assert cell.returncode == 1
    assert "numpy" not in console
    assert all(text.count("seed1.nc is truncated") == 1 for text in (log, console))


def test_a_cancelled_job_takes_its_fork_along(project, server, name):
    held_up(project)
    with start_cell(project, name) as cell:
        (fork,) = wait_for(server.children)
        wait_for(lambda: fork.cwd() == str(project.folder))
        cell.kill()
    wait_for(lambda: ended(fork))
    assert not (project.results / CELL).exists()


def test_a_job_whose_fork_dies_runs_by_itself(project, finished, server, name):
    release = held_up(project)
    cell = start_cell(project, name)
    (fork,) = wait_for(server.children)
    fork.send_signal(signal.SIGKILL)
    wait_for(lambda: ended(fork))
    release()
    cell.communicate()
    assert cell.returncode == 0
    assert project.load(CELL).identical(finished.load(CELL))


def test_the_server_ends_when_its_owner_is_killed(name):
    code = (
        "import os, subprocess, sys; subprocess.Popen([*sys.argv[1:], str(os.getpid())]); input()"
    )
    command = [sys.executable, "-c", code, *JOB_COMMAND, "fork_server", name]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as owner:
        wait_for(lambda: listens(name))
        (running,) = psutil.Process(owner.pid).children()
        owner.kill()
    wait_for(lambda: ended(running))
    assert not listens(name)


def test_a_local_run_forks_its_cells_and_leaves_no_server(project):
    (project.results / "rom_dimension.nc").unlink()
    for cell in project.cells():
        (project.results / cell).unlink()
    command = project.command(project.target("rom_dimension.nc"))
    with psutil.Popen(command, cwd=project.folder, stderr=subprocess.DEVNULL) as snakemake:
        (running,) = wait_for(lambda: servers_of(snakemake))
        wait_for(running.children)
    assert snakemake.returncode == 0
    wait_for(lambda: ended(running))


def servers_of(process):
    try:
        return [child for child in process.children() if "fork_server" in child.cmdline()]
    except psutil.Error:
        return []
