"""Outside programs: their files, their arguments and their failures."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from mfenkf import Program
from mfenkf.models.forecast import Step, advance, forecast

COPY = ["cp", "{input}", "{output}"]
SHIFT = """
import shutil, sys, netCDF4
shutil.copy("input.nc", "output.nc")
with netCDF4.Dataset("output.nc", "a") as file:
    assert file["h"].units == "m" and file["h"][:].mask.tolist() == [False, True]
    file["h"][:] += float(sys.argv[1].removeprefix("--time="))
    file["u"][:] = int(sys.argv[2])
"""


def python(code, *arguments):
    return [sys.executable, "-S", "-c", code, *arguments]


def test_a_program_gets_fields_the_time_and_its_partners_seed(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my model.py").write_text(SHIFT)
    state = xr.Dataset({"h": ("x", [0, np.nan], {"units": "m"}), "u": ("x", [0.0, 0.0])})
    command = [sys.executable, "my model.py", "--time={time}", "{seed}"]
    program = Program(command, state, folder="runs")
    monkeypatch.chdir(tmp_path.parent)
    levels = [np.ones((1, 3)), np.ones((2, 3))]
    x, (control, ancillary) = forecast([program] * 2, levels, (1, 1), Step(1, 2.5, rng))
    assert x[0, 0] == 3.5
    assert_array_equal(control, x[0])
    assert ancillary[1] != control[1]
    assert not list((tmp_path / "runs").iterdir())


def test_members_on_threads_keep_their_own_files(rng):
    states = rng.standard_normal((12, 4))
    with ThreadPoolExecutor(4) as executor:
        assert_array_equal(advance(Program(COPY, 4), states, Step(executor=executor)), states)


def test_a_failure_names_the_member_shows_the_output_and_keeps_the_folder(tmp_path):
    text = "$(touch made); `touch made` {x} *"
    code = "import sys; print('early', 'line\\n' * 900, sys.argv[1], '\\033[2J'); sys.exit(3)"
    with pytest.raises(RuntimeError, match=r"member 0 in cycle 9: .* exited with 3") as caught:
        advance(Program(python(code, text), 2, folder=tmp_path), np.ones((2, 2)), Step(9))
    (folder,), message = tmp_path.iterdir(), str(caught.value)
    assert str(folder) in message
    assert text in message
    assert "early" not in message
    assert "\033" not in message
    assert sorted(path.name for path in folder.iterdir()) == ["input.nc", "log.txt"]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (None, "wrote no output.nc"),
        ("text", "of no use"),
        (xr.Dataset({"other": ("x", [1, 2])}), "lacks the field state"),
        (xr.Dataset({"state": ("x", [1, np.nan])}), "NaN"),
        (xr.Dataset({"state": (("time", "x"), np.ones((3, 2)))}), "wrote 3 states"),
    ],
)
def test_a_useless_output_is_named(written, message, tmp_path):
    source = tmp_path / "written.nc"
    source.write_text(written) if isinstance(written, str) else source.touch()
    if isinstance(written, xr.Dataset):
        written.to_netcdf(source)
    command = ["true"] if written is None else ["cp", source, "{output}"]
    with pytest.raises(RuntimeError, match=message):
        Program(command, 2, folder=tmp_path).advance(np.ones((1, 2)))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_an_output_that_was_partly_written_is_refused(form, tmp_path):
    source = tmp_path / "written.nc"
    with netCDF4.Dataset(source, "w", format=form) as file:
        file.createDimension("x", 4)
        file.createVariable("state", "f8", "x")[:2] = 1
    program = Program(["cp", source, "{output}"], 4, folder=tmp_path)
    with pytest.raises(RuntimeError, match=r"member 0 in cycle 1: .* left 2 of 4 values unwritten"):
        advance(program, np.ones((1, 4)), Step())
    source.write_bytes(source.read_bytes()[:-16])
    with pytest.raises(RuntimeError, match=r"member 0 in cycle 1: .* (truncated|damaged)"):
        advance(program, np.ones((1, 4)), Step())


def test_the_time_limit_ends_the_program_and_its_children(tmp_path):
    command = ["sh", "-c", "sleep 60 & echo $!; wait"]
    with pytest.raises(RuntimeError, match="time limit of 1 s") as caught:
        Program(command, 1, timeout=1, folder=tmp_path).advance(np.ones((1, 1)))
    try:
        child = psutil.Process(int(str(caught.value).split()[-1]))
        psutil.wait_procs([child], timeout=1)
        assert child.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        pass


@pytest.mark.parametrize(
    ("command", "message"), [("cp a b", "must be a list"), (["no-such-model"], "no program")]
)
def test_a_bad_command_is_refused_at_once(command, message):
    with pytest.raises(ValueError, match=message):
        Program(command, 1)


def test_braces_in_a_path_stay_text(tmp_path, monkeypatch):
    home = tmp_path / "case{seed}"
    home.mkdir()
    monkeypatch.chdir(home)
    (home / "copy.sh").write_text('cp "$1" "$2"')
    program = Program(["sh", "copy.sh", "{input}", "{output}"], 2, folder="run{time}")
    assert_array_equal(program.advance(np.ones((1, 2))), 1)  # it asks for no time and no seed
    assert (home / "run{time}").is_dir()


def test_a_program_and_its_children_end_when_we_are_killed(tmp_path):
    """They hold a pipe, which ends when the last of them does."""
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    code = (
        "import pathlib; from mfenkf.models.processes import execute\n"
        "here = pathlib.Path()\n"
        "execute(['sh', '-c', 'exec > pipe; sleep 100 & echo up; wait; echo late'], "
        "here, here / 'log', 200)"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as run, open(pipe) as said:
        assert said.readline() == "up\n"
        run.kill()
        assert said.read() == ""
