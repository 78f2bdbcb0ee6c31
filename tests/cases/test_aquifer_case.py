"""examples/aquifer, on a small grid. tests/slow/check_aquifer.py has it on every executor."""

import os
import runpy
import shutil
import sys

import pytest
import xarray as xr
from parts import ROOT


def test_the_aquifer_is_emulated_tuned_assimilated_and_forecast(case, monkeypatch, capsys):
    pytest.importorskip("landlab")
    shutil.copytree(ROOT / "examples/aquifer", ".", dirs_exist_ok=True)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(".")
        patch.setattr(sys, "argv", ["", "--cells", "8", "--members", "12", "--cycles", "4"])
        patch.delitem(sys.modules, "model", raising=False)
        runpy.run_path("prepare.py", run_name="__main__")
        del sys.modules["model"]
    surrogates = [{"kind": "emulator"}, {"kind": "model", "options": {"cells": 6}}]
    case.configure(model={"options": {"cells": 8}}, tuning={"budget": 3, "surrogates": surrogates})
    case.configure(executor={"kind": "threads", "workers": 2})
    case.configure(emulation={"runs": 24, "steps": 40, "width": 8})
    case.command("emulate")
    case.command("tune")
    case.command("assimilate", "case.tuned.yaml")
    case.command("forecast")
    runpy.run_path("score.py", run_name="__main__")
    assert "two answers" not in capsys.readouterr().err

    threaded = xr.load_dataset("analysis.nc")
    assert threaded.h.min() >= 0
    assert abs(threaded.residual).mean() < abs(threaded.innovation).mean()
    shutil.copy("case.tuned.yaml", "case.yaml")
    os.remove("analysis.nc")
    serial = case.run(executor={"kind": "serial"})
    xr.testing.assert_equal(threaded[["h", "logK"]], serial[["h", "logK"]])
