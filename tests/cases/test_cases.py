"""`mfenkf new` and `mfenkf assimilate`, as a user meets them."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from parts import ROOT

import mfenkf
from mfenkf.cases.config import load_case
from mfenkf.cases.summary import summary
from mfenkf.cli import main

FILES = ["case.yaml", "ensemble.nc", "model.py", "observations.csv"]


def test_new_writes_four_files_and_overwrites_nothing(new, tmp_path):
    assert sorted(path.name for path in new.iterdir()) == FILES
    (tmp_path / "model.py").write_text("mine")
    with pytest.raises(SystemExit, match=r"model\.py exists already"):
        main(["new", str(tmp_path)])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_new_case_is_consistent_described_and_drawn(case, capsys):
    case.observe(40)
    result = case.run(observations={"withheld": ["s3"]})
    said = capsys.readouterr()
    assert "320 assimilated, 40 withheld" in said.out
    assert "Inflation: " in said.out
    assert "by Desroziers" in said.out
    assert "40/40" in said.err
    assert np.ptp(result.inflation.values) > 0
    assert result.chi_squared.mean() == pytest.approx(1, abs=0.25)
    assert result.withheld_error < 0.6 * result.observation_value.std()
    assert result.temperature.standard_name == "sea_water_temperature"
    assert (result.uncertainty.units, result.x.units, result.time.axis) == ("degC", "km", "T")
    assert result.Conventions.startswith("CF-")
    assert Path("diagnostics.png").read_bytes().startswith(b"\x89PNG")


def test_added_rows_go_on_and_other_changes_are_named(case, capsys):
    case.run()
    case.observe(5)
    continued = case.run()
    assert "3 of 5 cycles are done already" in capsys.readouterr().out
    assert_array_equal(continued.temperature, case.run(output="unbroken").temperature)

    case.lines[1] = case.lines[1].replace(",0.2", ",0.3")
    for change, name in (
        (lambda: case.observe(5), "observations of the 5 finished cycles changed"),
        (lambda: case.edit_model("speed=5.0", "speed=4.0"), "the model changed"),
        (lambda: case.configure(filter={"alpha": 1.1}), "inflation is 1.01, not 'adaptive'"),
    ):
        change()
        assert not case.run(output=".").temperature.equals(continued.temperature)
        assert name in capsys.readouterr().err


REDUCED = {"r": 6, "n_u": 8}


@pytest.mark.parametrize(
    ("settings", "kind", "sizes"),
    [
        ({"base": "enkf"}, "EnKF", [128]),
        ({"base": "letkf"}, "LETKF", [128]),
        ({"base": "mfenkf_pod", "surrogates": [], **REDUCED}, "MFEnKF", [128, 6]),
        (
            {
                "surrogates": [
                    {"kind": "model", "options": {"points": 64}, "n_u": 8},
                    {"kind": "learned_pod", **REDUCED},
                ]
            },
            "MFEnKF",
            [128, 64, 6],
        ),
    ],
)
def test_filters_and_surrogates_can_be_chosen(case, settings, kind, sizes, capsys):
    result = case.run(filter=settings, snapshots={"file": "ensemble.nc"})
    assert f'"filter": "{kind}"' in result.settings
    assert [n for dim, n in result.sizes.items() if dim.startswith("final_entry")] == sizes
    assert np.square(result.residual).mean() < 0.5 * np.square(result.innovation).mean()
    capsys.readouterr()
    case.run()
    said = capsys.readouterr().out
    assert "3 of 3 cycles" in said
    assert "Making" not in said


def test_a_built_in_model_without_a_grid_is_run_and_drawn(case, snapshots):
    xr.DataArray(snapshots[:20], dims=("member", "x")).to_netcdf("ensemble.nc")
    Path("observations.csv").write_text("time,x,value\n0.05,3,1\n0.15,4,2\n")
    Path("case.yaml").write_text(
        "model: {name: lorenz96, options: {size: 12}}\nobservations: {error: 1}\n"
        "filter: {base: mfenkf_pod, r: 8}\nsnapshots: {count: 50}\n"
    )
    result = case.run()
    assert_array_equal(result.time, [0.05, 0.1, 0.15])
    assert result.final_members_0.shape == (15, 12)


def test_an_error_in_the_model_is_placed_and_loses_nothing(case):
    case.edit_model("step(state):", "step(state, time):\n        1 / (time - 12)")
    with pytest.raises(
        SystemExit, match=r"(?s)ZeroDivision.*model.py, line \d+.*cycle 3.*2 finished"
    ):
        case.run()
    assert xr.load_dataset("analysis.nc").sizes["time"] == 2


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"filter": {"radios": 3}}, "filter.radios: unknown key. Did you mean radius"),
        ({"filter": {"alpha": "1,05"}}, "filter.alpha = 1,05: .*decimal point"),
        ({"filter": {"base": "mfenkf_pod", "surrogates": []}}, "filter.r is missing"),
        ({"filter": {"inflation": 1.1}}, "filter.inflation and filter.alpha are the same setting"),
        ({"filter": {"ancillary_inflation": 3}}, "filter.ancillary_inflation = 3: must be from 1"),
        ({"filter": {"localization": {"tapir": 1}}}, "tapir: unknown key. Did you mean taper"),
        ({"filter": None}, "filter.base is missing.*mfenkf tune"),
        ({"executor": {"kind": "mpi"}}, "executor.kind = mpi: must be"),
        ({"ensemble": {"members": 31}}, r"has 60 members, but .* need 31 \+ 30"),
        ({"ensemble": {"file": "model.py"}}, "cannot read model.py"),
        ({"observations": {"file": "lost.csv"}}, "lost.csv: No such file"),
        ({"time": {"interval": None}}, "interval needs a unit"),
    ],
)
def test_bad_settings_get_a_short_message_and_write_nothing(case, sections, message):
    with pytest.raises(SystemExit, match=message):
        case.run(**sections)
    assert case.files() == FILES


def test_the_manuals_case_runs(case):
    page = (ROOT / "docs/cases.md").read_text()
    for name, language in (("model.py", "python"), ("case.yaml", "yaml")):
        Path(name).write_text(page.split(f"```{language}\n")[1].split("```")[0])
    result = case.run()
    assert abs(result.residual).mean() < abs(result.innovation).mean()


def test_a_result_is_not_taken_for_an_ensemble(case):
    case.run()
    with pytest.raises(SystemExit, match="is a result, not an ensemble"):
        case.run(ensemble={"file": "analysis.nc"}, output="next")


def test_a_program_on_a_region_across_greenwich_is_run_and_drawn(case):
    coords = {"lat": [0.0, 5], "lon": [350.0, 355, 0, 5]}
    members = np.random.default_rng(0).standard_normal((3, 2, 4))
    xr.Dataset({"h": (("member", "lat", "lon"), members)}, coords).to_netcdf("ensemble.nc")
    Path("observations.csv").write_text("time,lat,lon,value,error\n1,5,-5,9,1e-6\n")
    Path("model.py").write_text(
        "import mfenkf, xarray\n"
        "def model():\n"
        "    template = xarray.load_dataset('ensemble.nc')\n"
        "    return mfenkf.Program(['cp', '{input}', '{output}'], template)\n"
    )
    Path("case.yaml").write_text("model: {file: model.py, name: model}\nfilter: {base: letkf}\n")
    result = case.run(executor={"kind": "threads"})
    assert result.h.sel(time=1, lat=5, lon=355) == pytest.approx(9)
    assert Path("diagnostics.png").exists()


def test_pythons_names_mean_the_same_as_the_cases_own(case):
    shared = "model: {name: ocean}\nfilter: {base: MFEnKF, surrogates: [{kind: pod, r: 9}], "
    Path("ours.yaml").write_text(
        shared + "alpha: 1.1, ancillary_alpha: 1.2, radius: 3, taper: gaussian, patch: 0}\nseed: 4"
    )
    Path("theirs.yaml").write_text(
        shared + "inflation: 1.1, ancillary_inflation: 1.2, "
        "localization: {radius: 3, taper: gaussian, patch: 0}}\nrng: 4"
    )
    assert load_case(Path("ours.yaml")) == load_case(Path("theirs.yaml"))


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ({"alpha": "adaptive"}, "adaptive"),
        ({"alpha": "adaptive", "ancillary_alpha": 1.05}, 1.05),
        ({"alpha": 1.1}, 1.01),
    ],
)
def test_the_ancillary_inflation_adapts_with_the_principal_one(case, given, used):
    case.observe(1)
    assert json.loads(case.run(filter=given).settings)["ancillary_inflation"] == used


def test_the_settings_for_reading_reach_the_reader(case):
    Path("observations.csv").write_text(
        "time,x,temperature,temperature_qc\n"
        "2030-01-01 01:00,500,290.15,1\n"
        "2030-01-01 01:00,0,400,2\n"
    )
    reading = {"error": 0.01, "units": {"temperature": "K"}, "zone": "-05:00", "flags": [1]}
    result = case.run(observations=reading, time={"window": "1h"}, filter={"base": "letkf"})
    assert result.counts.sel(outcome=["assimilated", "flagged"]).values.tolist() == [1, 1]
    assert result.temperature.sel(time="2030-01-01 06:00", x=500) == pytest.approx(17, abs=0.01)


def test_the_start_is_the_date_of_the_ensembles_file(case):
    members = xr.load_dataset("ensemble.nc")
    members.assign_coords(time=np.datetime64("2029-12-31T12", "ns")).to_netcdf("ensemble.nc")
    with pytest.raises(SystemExit, match="2029-12-31"):
        case.run()
    assert case.run(time={"start": None}).sizes["time"] == 2 + 3


def test_a_check_tells_how_the_files_are_read_and_runs_no_model(case, capsys):
    case.edit_model("step(state):", "step(state):\n        raise SystemError")
    case.lines[1] = case.lines[1].replace("temperature", "salt")
    case.observe(3)
    case.command("assimilate", "--check")
    said = capsys.readouterr()
    assert "ensemble.nc: 60 members of 128 values (temperature)" in said.out
    assert "observations.csv: 27 rows" in said.out
    assert "salt" in said.out + said.err
    assert case.files() == FILES

    case.configure(time={"start": "2031-01-01", "end": "2031-01-02"})
    with pytest.raises(SystemExit, match=r"(?i)no observation can be used"):
        case.command("assimilate", "--check")


def test_a_lost_filter_says_so_and_gives_no_advice_on_the_errors(case, capsys):
    case.observe(20)
    case.edit_model(", noise=weather", "")
    case.run(ensemble={"members": 2}, filter={"base": "enkf", "alpha": 1, "radius": None})
    said = capsys.readouterr().out
    assert "lost track" in said
    assert "Desroziers" not in said


def test_users_text_stays_text_when_it_is_printed_and_drawn(case, capsys):
    name = "\x1b[2J$\\no{0}$"
    case.lines = [line.replace("S1", name) for line in case.lines]
    case.lines[2] = case.lines[2].replace("temperature", name)
    case.observe(3)
    case.edit_model('"long_name": "distance", "units": "km"', r'"units": "$\\no{$"')
    members = xr.load_dataset("ensemble.nc")
    members.x.attrs.clear()
    members.to_netcdf("ensemble.nc")
    assert name in case.run().observation_station.values
    with pytest.raises(SystemExit) as stopped:
        case.run(observations={"file": name})
    assert r"\x1b[2J$\no{0}$" in str(stopped.value)
    assert "\x1b[2J" not in "".join(capsys.readouterr())


def test_an_inflation_at_its_limit_is_said_and_gives_no_advice_on_the_errors(case, capsys):
    case.observe(20)
    result = case.run()
    assert "upper limit" not in capsys.readouterr().out
    gridded = mfenkf.BlackBox(lambda state: state, result.temperature.isel(time=0, drop=True))
    rising = result.inflation.copy(data=np.linspace(1.05, 1.5, result.inflation.size))
    said = " ".join(summary(result.assign(inflation=rising), gridded))
    assert "upper limit" in said
    assert "Desroziers" not in said
