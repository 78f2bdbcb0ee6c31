"""`pytest -s tests/slow/check_kills.py`: one case, killed twenty times at random moments."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import xarray as xr

# It rewrites its output far more often than usual, so that kills also fall into that.
COMMAND = """
import sys
from mfenkf.assimilation import output
from mfenkf.cli import main
from mfenkf.cases import figure, running
output.REWRITE_SECONDS, output._REWRITE_SHARE = 0.05, 0.5
print(flush=True)
main(sys.argv[1:])
"""


def start(*arguments):
    command = [sys.executable, "-c", COMMAND, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    process.stdout.readline()  # the imports are done
    return process


def finish(*arguments):
    process = start(*arguments)
    said, complaints = process.communicate()
    assert process.returncode == 0, complaints
    return said


def test_twenty_kills_change_no_number(tmp_path):
    killed, unbroken = tmp_path / "killed", tmp_path / "unbroken"
    for folder in (killed, unbroken):
        finish("new", folder)
        case = folder / "case.yaml"
        case.write_text(case.read_text().replace("end: null", "end: 2030-04-01"))
    began = time.perf_counter()
    finish("assimilate", unbroken)
    longest = (time.perf_counter() - began) / 12
    expected, published = xr.load_dataset(unbroken / "analysis.nc"), [0]

    for wait in np.random.default_rng(0).uniform(0, longest, 20):
        process = start("assimilate", killed)
        time.sleep(wait)
        process.kill()
        assert "Warning" not in process.communicate()[1]
        assert process.returncode == -signal.SIGKILL
        if (killed / "analysis.nc").exists():
            so_far = xr.load_dataset(killed / "analysis.nc").temperature
            assert len(so_far) >= published[-1]
            xr.testing.assert_identical(so_far, expected.temperature[: len(so_far)])
            published.append(len(so_far))
        print(
            published[-1], "cycles;", *sorted(set(os.listdir(killed)) - set(os.listdir(unbroken)))
        )

    assert int(finish("assimilate", killed).split()[0]) >= published[-1] > 0
    xr.testing.assert_allclose(xr.load_dataset(killed / "analysis.nc"), expected, rtol=1e-13)
    xr.testing.assert_identical(
        xr.load_dataset(killed / "analysis.nc").temperature, expected.temperature
    )
    assert set(os.listdir(killed)) == set(os.listdir(unbroken))
