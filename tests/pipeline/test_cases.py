"""`mfenkf new` and `mfenkf assimilate`, as a user meets them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_array_equal

from mfenkf.cli import main
from mfenkf.files.yaml_text import merge
from mfenkf.settings import loading

FILES = ["case.yaml", "ensemble.nc", "model.py", "observations.csv"]
ROWS_A_CYCLE = 9


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases") / "my case"
    main(["new", str(folder)])
    return folder


class Case:
    """A copy of the new case, cut to three cycles."""

    def __init__(self, new):
        self.lines = (new / "observations.csv").read_text().splitlines(keepends=True)
        self.observe(3)

    def observe(self, cycles):
        Path("observations.csv").write_text("".join(self.lines[: 1 + ROWS_A_CYCLE * cycles]))

    def configure(self, **sections):
        settings = merge(yaml.safe_load(Path("case.yaml").read_text()), sections)
        Path("case.yaml").write_text(yaml.safe_dump(settings))

    def edit_model(self, old, new):
        Path("model.py").write_text(Path("model.py").read_text().replace(old, new))

    def run(self, **sections):
        self.configure(**sections)
        loading._run_file.cache_clear()
        main(["assimilate"])
        return xr.load_dataset(Path(sections.get("output", "."), "analysis.nc"))


@pytest.fixture
def case(new, tmp_path, monkeypatch, request):
    monkeypatch.chdir(shutil.copytree(new, tmp_path / "case"))
    if "drawn" not in request.node.name:  # most of a short run's time
        monkeypatch.setattr("mfenkf.cases.figure.draw", lambda *_: None)
    return Case(new)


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
    assert "40/40" in said.err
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
        (lambda: case.configure(filter={"alpha": 1.1}), "inflation is 1.1, not 1.02"),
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
    assert capsys.readouterr().out.startswith("3 of 3 cycles")  # and no surrogate is made again


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_no_executor_changes_a_number(case, kind):
    case.observe(1)
    pooled = case.run(executor={"kind": kind, "workers": 1})
    assert_array_equal(
        pooled.temperature, case.run(executor={"kind": "serial"}, output="b").temperature
    )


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
    assert sorted(path.name for path in Path().glob("[!_]*")) == FILES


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
