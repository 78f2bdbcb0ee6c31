"""`pytest -s tests/slow/check_kills.py`: one case, killed twenty times while it stores its work.

No clock decides where. A run counts the lines that it executes in the files that write, and kills
itself at a given one, so a failure can be repeated on any machine.
"""

import os
import re
import signal
import subprocess
import sys

import numpy as np
import xarray as xr

KILLS = 20
COMMAND = """
import itertools, os, signal, sys, types
from mfenkf.assimilation import output, result_file
from mfenkf.cases.figures import diagnostics
from mfenkf.cli import main
from mfenkf.files import atomic, journal

# It rewrites its output every few cycles, so that kills also fall into that.
output.time = types.SimpleNamespace(monotonic=itertools.count().__next__)
output.REWRITE_SECONDS, output._REWRITE_SHARE = 3, 1
diagnostics.draw = lambda *_: None

fatal, lines = int(sys.argv[1]), itertools.count()
writing = {module.__file__ for module in (output, result_file, atomic, journal)}

def count(frame, event, argument):
    if next(lines) == fatal:
        os.kill(os.getpid(), signal.SIGKILL)
    return count

sys.settrace(lambda frame, *_: count if frame.f_code.co_filename in writing else None)
main(sys.argv[2:])
print(next(lines))
"""


def run(fatal, *arguments):
    command = [sys.executable, "-c", COMMAND, str(fatal), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def finish(*arguments):
    done = run(-1, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_twenty_kills_change_no_number(tmp_path):
    killed, unbroken = tmp_path / "killed", tmp_path / "unbroken"
    for folder in (killed, unbroken):
        finish("new", folder)
        case = folder / "case.yaml"
        case.write_text(case.read_text().replace("end: null", "end: 2030-02-01"))
    lines = int(finish("assimilate", unbroken).split()[-1])
    expected, published = xr.load_dataset(unbroken / "analysis.nc"), [0]

    for fatal in np.random.default_rng(0).integers(lines // KILLS, size=KILLS):
        done = run(fatal, "assimilate", killed)
        assert done.returncode == -signal.SIGKILL
        assert "starts again" not in done.stderr
        if (killed / "analysis.nc").exists():
            so_far = xr.load_dataset(killed / "analysis.nc").temperature
            assert len(so_far) >= published[-1]
            xr.testing.assert_identical(so_far, expected.temperature[: len(so_far)])
            published.append(len(so_far))
        left = set(os.listdir(killed)) - set(os.listdir(unbroken))
        print(published[-1], "cycles;", *sorted(left))

    kept = re.search(r"(\d+) of \d+ cycles are done", finish("assimilate", killed))
    assert int(kept[1]) >= published[-1] > 0
    result = xr.load_dataset(killed / "analysis.nc")
    xr.testing.assert_allclose(result, expected, rtol=1e-13)
    xr.testing.assert_identical(result.temperature, expected.temperature)
    assert set(os.listdir(killed)) == set(os.listdir(unbroken))
