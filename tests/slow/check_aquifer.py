"""`pytest tests/slow/check_aquifer.py`: examples/aquifer gives the same on every executor."""

import shutil
import subprocess
import sys

import xarray as xr
from parts import ROOT

MFENKF = [sys.executable, "-c", "from mfenkf.cli import main; main()"]


def test_every_executor_gives_the_same_choice_analysis_and_forecast(tmp_path):
    source = shutil.copytree(ROOT / "examples/aquifer", tmp_path / "source")
    sizes = ["--cells", "12", "--members", "24", "--cycles", "8"]
    subprocess.run([sys.executable, "prepare.py", *sizes], cwd=source, check=True)
    settings = (source / "case.yaml").read_text()
    settings = settings.replace("cells: 12", "cells: 6").replace("cells: 24", "cells: 12")

    for kind in ("serial", "threads", "processes", "dask"):
        folder = shutil.copytree(source, tmp_path / kind)
        executor = f"kind: {kind}\n  workers: 2"
        (folder / "case.yaml").write_text(settings.replace("kind: serial", executor))
        for words in (
            ["emulate", "--runs", "64"],
            ["tune"],
            ["assimilate", "case.tuned.yaml"],
            ["forecast"],
        ):
            subprocess.run([*MFENKF, *words], cwd=folder, check=True)

        both = (folder, tmp_path / "serial")
        assert len({(each / "tuning.png").read_bytes() for each in both}) == 1
        for name in ("analysis.nc", "forecast.nc"):
            xr.testing.assert_equal(*(xr.load_dataset(each / name) for each in both))
