"""A case learns its surrogate, and verifies its forecasts."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from parts import ROOT

BRIEF = {"runs": 16, "steps": 4, "width": 4, "depth": 1}
LEARNED = {"base": "mfenkf", "surrogates": [{"kind": "emulator", "n_u": 6}]}


def test_a_learned_surrogate_gives_the_same_in_workers(case, capsys):
    case.configure(filter=LEARNED, ensemble={"members": 2}, emulation=BRIEF)
    with pytest.raises(SystemExit, match="Run `mfenkf emulate` first"):
        case.run()
    case.command("emulate")
    assert "Error of the differences between members" in capsys.readouterr().out
    assert {"emulator.nc", "emulator.png"} <= set(case.files())
    serial = case.run()
    case.configure(executor={"kind": "processes", "workers": 2})
    Path("analysis.nc").unlink()
    xr.testing.assert_equal(case.run().temperature, serial.temperature)


def test_emulate_asks_for_its_budget(case):
    with pytest.raises(SystemExit, match=r"emulation\.runs is missing"):
        case.command("emulate")


def test_a_hindcast_and_a_fan_are_drawn(case):
    case.observe(6)
    case.run(lag=2, hindcast={"leads": 2}, forecast={"cycles": 2, "thresholds": [15]})
    case.command("hindcast")
    case.command("forecast")
    assert xr.load_dataset("hindcast.nc").lead.values.tolist() == [1, 2]
    assert {"hindcast.png", "forecast.png"} <= set(case.files())
    assert xr.load_dataset("forecast.nc")["quantile"].size == 5


def test_the_river_example_takes_any_table(tmp_path, monkeypatch):
    """Three years of a made-up river, with gaps, that the example's model can only approach."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    days = pd.date_range("2001-01-01", "2003-07-20")
    rain = pd.Series(rng.exponential(8, len(days)) * (rng.random(len(days)) < 0.4), days)
    flow = 0.5 * rain.ewm(halflife=6).mean() * rng.lognormal(0, 0.05, len(days))
    flow.iloc[500:505] = -999
    pd.DataFrame({"P": rain, "E": 1.5, "Q": flow}).to_csv("my river.csv", sep=";")

    script = ROOT / "examples/river/run.py"
    subprocess.run([sys.executable, script, "my river.csv", "--split", "2003"], check=True)
    scores = pd.read_csv("my river/scores.csv", index_col=["forecast", "lead"])
    assert scores.crps["filter", 1] < scores.crps["persistence", 1]
    assert scores.coverage["filter"].min() > 0.7
    assert xr.load_dataset("my river/forecast.nc").flow_quantiles.min() >= 0
