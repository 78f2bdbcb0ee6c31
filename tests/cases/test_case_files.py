"""A case's files mean what they say: their units, dates and calendars, and what they lack."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

PLAIN = {"base": "letkf"}
REDUCED = {"base": "mfenkf_pod", "surrogates": [], "r": 6, "n_u": 8}


def test_an_ensemble_in_kelvin_with_a_providers_names_gives_the_same_analysis(case, capsys):
    expected = case.run(filter=PLAIN, output="celsius")
    members = xr.load_dataset("ensemble.nc")
    members["temperature"] = (members.temperature + 273.15).assign_attrs(units="K")
    members = members.rename(member="number").assign_coords(number=np.arange(60))
    members.expand_dims(valid_time=[np.datetime64("2030-01-01", "ns")]).to_netcdf("kelvin.nc")
    capsys.readouterr()

    result = case.run(ensemble={"file": "kelvin.nc"}, time={"start": None}, output=".")
    assert_allclose(result.temperature, expected.temperature, atol=1e-8)
    assert result.time.equals(expected.time)
    assert "converted from K to the model's degC" in capsys.readouterr().out


@pytest.mark.parametrize("section", ["ensemble", "snapshots"])
@pytest.mark.parametrize(("fault", "message"), [("cut", "truncated"), ("unwritten", "temperature")])
def test_a_check_refuses_states_that_are_not_all_there(case, section, fault, message):
    members = xr.load_dataset("ensemble.nc")
    if fault == "unwritten":
        members.temperature[-1] = 9.969209968386869e36  # what NetCDF gives for those
    encoding = {"temperature": {"_FillValue": None}}
    members.to_netcdf("bad.nc", format="NETCDF3_CLASSIC", encoding=encoding)
    if fault == "cut":
        Path("bad.nc").write_bytes(Path("bad.nc").read_bytes()[:-2000])
    case.configure(filter=REDUCED, **{section: {"file": "bad.nc"}})
    with pytest.raises(SystemExit, match=rf"bad\.nc.*{message}"):
        case.command("assimilate", "--check")


@pytest.mark.parametrize(
    ("calendar", "start", "observed", "ahead"),
    [
        ("360_day", "2030-02-29", "2030-02-30", "2030-03-01"),
        ("standard", "2300-02-27", "2300-02-28", "2300-03-01"),
    ],
)
def test_a_models_own_dates_are_run_and_drawn(case, calendar, start, observed, ahead, capsys):
    time = ((), 0, {"units": f"days since {start}", "calendar": calendar})
    xr.load_dataset("ensemble.nc").assign_coords(time=time).to_netcdf("ensemble.nc")
    Path("observations.csv").write_text(f"time,x,value,error\n{observed} 00:00,500,17,0.001\n")
    case.configure(filter=PLAIN, time={"start": None})
    case.command("assimilate")
    case.command("forecast", "--cycles", "4")

    result = xr.load_dataset("analysis.nc", decode_times=False)
    assert result.sizes["time"] == 4
    assert result.temperature.sel(x=500)[-1] == pytest.approx(17, abs=0.001)
    assert f"degC at {ahead}." in capsys.readouterr().out
    assert {"diagnostics.png", "forecast.png"} <= set(case.files())


@pytest.mark.parametrize("change", [{"units": "degF"}, {"zone": "-06:00"}, {"flags": [1, 2]}])
def test_another_way_to_read_the_table_starts_the_run_again(case, change, capsys):
    Path("observations.csv").write_text(
        "time,x,temperature,temperature_qc\n2030-01-01 06:00,500,17,1\n2030-01-01 06:00,0,16,2\n"
    )
    first = case.run(filter=PLAIN, observations={"error": 0.1, "flags": [1]})
    assert not case.run(observations=change).temperature.equals(first.temperature)
    assert "changed" in capsys.readouterr().err
    assert xr.load_dataset("analysis.previous.nc").temperature.equals(first.temperature)


@pytest.mark.parametrize("command", ["assimilate", "tune"])
def test_no_surrogate_is_made_for_a_run_that_can_use_no_observation(case, command):
    case.edit_model("step(state):", "step(state):\n        raise SystemError")
    case.configure(filter=REDUCED, time={"start": "2031-01-01", "end": "2031-01-02"})
    with pytest.raises(SystemExit, match=r"(?i)no observation can be used"):
        case.command(command)


@pytest.mark.parametrize("start", ["2030-01-01 01:00+01:00", "2030-01-01T01:00:00+01:00"])
def test_a_start_may_have_an_offset(case, start, capsys):
    path = Path("case.yaml")
    path.write_text(path.read_text().replace("start: 2030-01-01 00:00", f"start: {start}"))
    assert f"start: {start}" in path.read_text()
    case.command("assimilate", "--check")
    printed = capsys.readouterr().out
    assert "The run starts at 2030-01-01 00:00:00 UTC" in printed
    assert "their cycle" not in printed
