"""`mfenkf tune` and `mfenkf forecast`, as a user meets them."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf.assimilation.settings import settings
from mfenkf.cases import tuned
from mfenkf.cases.config import load_case
from mfenkf.cases.fidelities import Fidelities
from mfenkf.cases.inputs import Inputs
from mfenkf.cases.models import forget_models
from mfenkf.cases.ownership import check_ours
from mfenkf.cases.tuning import tuning_plan

SMALL = ("tune", "--budget", "3")


def counting_steps(case, fatal=None):
    """Each step adds a byte to a file. While the file `armed` exists, one of them is Ctrl-C."""
    case.edit_model(
        "step(state):\n",
        "step(state):\n"
        "        with open('steps', 'ab') as log:\n"
        "            log.write(b'.')\n"
        f"            if log.tell() == {fatal} and __import__('os').path.exists('armed'):\n"
        "                raise KeyboardInterrupt\n",
    )
    return lambda: Path("steps").stat().st_size


def test_a_tuned_case_runs_forecasts_and_is_drawn(case, capsys, monkeypatch):
    monkeypatch.setattr("mfenkf.cases.figures.diagnostics.draw", lambda *_: None)
    case.observe(4)
    case.configure(tuning={"costs": [0.25]})
    before = {name: Path(name).read_bytes() for name in case.files()}
    case.command(*SMALL)
    said = capsys.readouterr()
    assert "chosen" in said.out
    assert "tuning: " in said.err
    assert all(Path(name).read_bytes() == content for name, content in before.items())

    case.command("assimilate", "case.tuned.yaml")
    case.command("forecast", "--cycles", "2")
    assert "that of case.tuned.yaml" in capsys.readouterr().out
    assert xr.load_dataset("forecast.nc").sizes["lead"] == 2
    for name in ("tuning.png", "forecast.png"):
        assert Path(name).read_bytes().startswith(b"\x89PNG")
    check_ours(*map(Path, ("case.tuned.yaml", "tuning.png", "forecast.nc", "forecast.png")))


def test_a_stopped_tuning_goes_on_to_the_same_choice(case):
    case.observe(6)
    case.configure(filter=None)
    steps = counting_steps(case, fatal=100)
    Path("armed").touch()
    with pytest.raises(SystemExit, match="130"):
        case.command(*SMALL)
    assert not Path("case.tuned.yaml").exists()
    case.command(*SMALL)
    resumed, in_two_parts = Path("case.tuned.yaml").read_text(), steps()

    Path("tuning.journal").rename("old")
    case.command(*SMALL)
    assert Path("case.tuned.yaml").read_text() == resumed
    unbroken = steps() - in_two_parts
    assert in_two_parts <= unbroken + 3 * 6  # at most one candidate's run was lost


def test_whoever_forgets_to_name_the_tuned_case_is_told(case, capsys):
    Path("case.yaml").rename("case.tuned.yaml")
    Path("case.yaml").write_text("model: {file: model.py, name: model}")
    with pytest.raises(SystemExit, match=r"filter\.base is missing"):
        case.command("assimilate")
    assert "For the tuned filter, name case.tuned.yaml" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["LETKF", "EnKF", "MFEnKF"])
def test_the_written_case_is_the_chosen_filter_with_the_same_model(case, kind):
    options = {"label": "1e3", "flag": "no", "large": 1e20, "list": ["1", 1, 1.0, None]}
    case.edit_model("diffusivity=4.0", "diffusivity=4.0, **others")
    case.configure(time={"window": "2h"}, observations={"missing": ["-999", "null"]})
    given = load_case(Path("case.yaml"))
    given = replace(given, model=replace(given.model, options=options))
    inputs = Inputs(given)
    plan = tuning_plan(inputs, None)
    surrogate = Fidelities(inputs, None).surrogate(plan.surrogates[0])
    local = mfenkf.Localization(np.float64(75.5), "gaussian", 0.5, "float32")
    shared = {"inflation": "adaptive", "localization": local}
    method = {
        "LETKF": mfenkf.LETKF(inputs.model, **shared),
        "EnKF": mfenkf.EnKF(inputs.model, inflation="adaptive", update="deterministic"),
        "MFEnKF": mfenkf.MFEnKF(
            inputs.model, surrogate, control_weight=1, analysis_level=1, **shared
        ),
    }[kind]
    mixed = kind == "MFEnKF"
    sizes = (1, 17) if mixed else (5,)
    choice = SimpleNamespace(
        method=method, sizes=sizes, surrogate=0 if mixed else None, version=None, notes=[]
    )
    tuned.write(Path("tuned.yaml"), given, plan, choice)

    read = Inputs(load_case(Path("tuned.yaml")))
    assert settings(Fidelities(read, None).filter()) == settings(method)
    assert tuple(map(len, read.shared_out())) == sizes
    assert repr(read.case.model) == repr(given.model)
    assert (read.case.time, read.case.observations) == (given.time, given.observations)
    assert tuning_plan(read, None) == plan
    forget_models()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("tune", "case.tuned.yaml"),
        ("tune", "tuning.png"),
        ("forecast", "forecast.nc"),
        ("forecast", "forecast.png"),
    ],
)
def test_nothing_of_the_users_is_replaced(case, command, name):
    mine = Path("ensemble.nc").read_bytes()
    if name.endswith("yaml"):
        mine = tuned.marked("seed: 1\n").replace("1", "2", 1).encode()
    Path(name).write_bytes(mine)
    with pytest.raises(SystemExit, match=f"{name} would be replaced"):
        case.command(command)
    assert Path(name).read_bytes() == mine


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"budget": 1}, "too small"),
        ({"budget": 61}, "has 60 members"),
        ({"costs": [1, 2]}, "one for each of the 1 surrogates"),
        ({"surrogates": [{"kind": "pod"}]}, "needs its dimension r"),
    ],
)
def test_a_tuning_that_cannot_work_is_refused(case, section, message):
    case.configure(tuning=section)
    with pytest.raises(SystemExit, match=message):
        case.command("tune")


def test_a_forecast_is_the_analysis_carried_on_by_the_model(case, capsys):
    """Without noise and diffusion, the water moves four points a cycle."""
    case.edit_model(", noise=weather", "")
    options = {"speed": 4 * 1000 / 128 / 6, "diffusivity": 0}
    analysis = case.run(model={"options": options}, filter={"base": "letkf"}).isel(time=-1)
    stored = Path("analysis.nc").read_bytes()
    case.command("forecast")
    forecast = xr.load_dataset("forecast.nc")
    assert_allclose(forecast.temperature[-1], np.roll(analysis.temperature, 40), atol=1e-9)
    assert_allclose(forecast.uncertainty[-1], np.roll(analysis.uncertainty, 40), atol=1e-9)
    assert_array_equal(forecast.time - analysis.time, np.arange(1, 11) * np.timedelta64(6, "h"))
    assert "degC at 2030-01-04 06:00" in capsys.readouterr().out
    assert Path("analysis.nc").read_bytes() == stored


def test_a_forecast_needs_the_cases_own_analysis(case, capsys):
    with pytest.raises(SystemExit, match="Run `mfenkf assimilate` first"):
        case.command("forecast")
    case.run(filter={"base": "letkf"})
    case.configure(model={"options": {"speed": 6}})
    case.command("forecast", "--cycles", "1")
    assert "the model has changed" in capsys.readouterr().err

    case.edit_model("LENGTH, HOURS = 1000.0, 6.0", "LENGTH, HOURS = 1000.0, 3.0")
    with pytest.raises(SystemExit, match="does not fit the model: they differ in cycle_length"):
        case.command("forecast")
    for change, message in (({"radius": 9}, "radius is 120"), ({"base": "enkf"}, "is 'letkf'")):
        case.configure(filter=change)
        with pytest.raises(SystemExit, match=f"made by another filter.*{message}"):
            case.command("forecast")
