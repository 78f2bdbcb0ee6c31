"""`pytest tests/slow/check_signals.py`: whatever ends the command also ends its programs."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import xarray as xr

MODEL = """
import os, mfenkf
def model():
    return mfenkf.Program(["sh", "-c", f"echo $$ >> {os.getcwd()}/started; sleep 600"], 1)
"""
COMMAND = """
import signal
from mfenkf.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores these
signal.signal(signal.SIGHUP, signal.SIG_DFL)
main(["assimilate"])
"""


def eventually(condition):
    """The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("kind", ["serial", "threads", "processes", "dask"])
@pytest.mark.parametrize("ending", ["Ctrl-C", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_process_is_left_and_no_further_member_starts(kind, ending, tmp_path):
    xr.DataArray(np.arange(8.0)[:, None], dims=("member", "x")).to_netcdf(tmp_path / "ensemble.nc")
    (tmp_path / "observations.csv").write_text("time,x,value,error\n1,0,1,1\n")
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "case.yaml").write_text(
        "model: {file: model.py, name: model}\nfilter: {base: enkf}\n"
        f"executor: {{kind: {kind}, workers: 2}}\n"
    )
    started = tmp_path / "started"
    started.touch()
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    with subprocess.Popen([sys.executable, "-c", COMMAND], process_group=0, **options) as command:
        try:
            eventually(started.read_text)
            family = psutil.Process(command.pid).children(recursive=True)
            if ending == "Ctrl-C":  # a terminal sends it to the whole group
                os.killpg(command.pid, signal.SIGINT)
            else:
                command.send_signal(getattr(signal, ending))
            assert command.wait(120)
        finally:
            command.kill()
    eventually(lambda: all(map(has_ended, family)))
    assert len(started.read_text().split()) <= 2
