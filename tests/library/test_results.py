"""What a result holds, and that its file keeps all of it."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mfenkf
from mfenkf import LETKF, BlackBox, EnKF, FileError, Grid, MFEnKF, Observer, assimilate

pytestmark = pytest.mark.filterwarnings("ignore:the filter seems to have lost track")


@pytest.fixture(scope="module")
def y(model, snapshots):
    return mfenkf.simulate(model, snapshots[0], 6, Observer(), rng=0)[1]


def still(template, **options):
    return BlackBox(lambda state: state, Grid(template, **options))


def members_of(model, count=6, offset=0.0):
    rows = offset + np.random.default_rng(0).standard_normal((count, model.size))
    return model.grid.unpack(rows, "member")


def line(name):
    return xr.Dataset({name: ("x", np.zeros(3))}, {"x": [0.0, 1, 2]})


def test_a_path_from_home_is_one_file(model, snapshots, y, tmp_path, monkeypatch):
    home, here = tmp_path / "home", tmp_path / "here"
    home.mkdir()
    here.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(here)
    method = EnKF(model)
    whole = assimilate(method, y, Observer(), snapshots[:8], rng=0)
    for cycles in (2, 4):
        options = {"rng": 0, "output": "~/run.nc", "resume": True}
        assimilate(method, y[:cycles], Observer(), snapshots[:8], **options).close()
    assert_array_equal(
        assimilate(method, y[4:], Observer(), "~/run.nc").analysis, whole.analysis[4:]
    )
    assert mfenkf.forecast(method, "~/run.nc", 1).cycle == 5
    mfenkf.save_coupling("~/pod.nc", mfenkf.POD.fit(snapshots, 3))
    assert mfenkf.load_coupling("~/pod.nc").modes.size == 36
    assert (sorted(os.listdir(home)), os.listdir(here)) == (["pod.nc", "run.nc"], [])


@pytest.mark.parametrize("name", ["NO3/NO2", "h ", "-h", "tab\there", "e\u0301"])
def test_a_name_that_a_file_would_lose_is_refused_before_the_run(name, tmp_path):
    model = still(line(name))
    arguments = EnKF(model), [[1.0]], Observer([0]), members_of(model)
    assert name in assimilate(*arguments)
    with pytest.raises(ValueError, match="cannot hold the name"):
        assimilate(*arguments, output=tmp_path / "out.nc")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", ["sea level", "θ", "2t", "NO3+NO2", "h{time}", "inflation"])
def test_any_other_name_is_kept(name, tmp_path):
    model = still(line(name))
    arguments = EnKF(model, inflation=1.1), [[1.0]], Observer([0]), members_of(model)
    assimilate(*arguments, rng=0, output=tmp_path / "out.nc").close()
    stored = xr.load_dataset(tmp_path / "out.nc")
    assert stored.equals(assimilate(*arguments, rng=0))
    assert stored[name].dims == ("cycle", "x")
    assert stored["filter_inflation" if name == "inflation" else "inflation"] == 1.1


def test_a_result_that_another_program_writes_is_in_use(model, snapshots, y, tmp_path):
    output = tmp_path / "out.nc"
    arguments = EnKF(model), y, Observer(), snapshots[:8]
    assimilate(*arguments, output=output).close()
    code = "import netCDF4, sys; file = netCDF4.Dataset(sys.argv[1], 'a'); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, output], **pipes) as writer:
        writer.stdout.readline()
        for call in (
            lambda: assimilate(*arguments, output=output, resume=True),
            lambda: assimilate(*arguments[:3], output),
            lambda: mfenkf.forecast(EnKF(model), output, 1),
        ):
            with pytest.raises(FileError, match="in use"):
                call()
        writer.communicate(b"\n")
    assert len(assimilate(*arguments, output=output, resume=True).cycle) == 6


def test_a_whole_result_is_a_table_by_cycle_and_variable(model, snapshots, y, tmp_path):
    result = assimilate(EnKF(model), y, Observer(), snapshots[:8])
    result.to_netcdf(tmp_path / "out.nc")
    stored = xr.load_dataset(tmp_path / "out.nc")
    assert stored.identical(result)
    assert xr.Dataset.to_dataframe.__module__.startswith("xarray")
    assert not hasattr(xr.Dataset.to_dataframe, "__wrapped__")
    written = assimilate(EnKF(model), y, Observer(), snapshots[:8], output=tmp_path / "run.nc")
    for each in (result, written, result.copy()):
        table = each.to_dataframe()
        assert table.index.names == ["cycle", "x"]
        assert_array_equal(table["analysis"], each.analysis.values.ravel())
        assert {"spread", "observed", "unconverged", "diverged"} <= set(table)
    assert result.to_dataframe(["x", "cycle"]).index.names == ["x", "cycle"]
    assert len(result[["analysis", "counts"]].to_dataframe()) == y.size * len(result.outcome)


def test_the_inflation_is_that_of_each_cycle(model, snapshots, y):
    y = np.where(np.arange(6)[:, None] == 2, np.nan, y)
    surrogate = mfenkf.POD.fit(snapshots, 8).surrogate(model)
    method = MFEnKF(model, surrogate, inflation=1.1, ancillary_inflation=1.2)
    result = assimilate(method, y, Observer(), snapshots[:8], snapshots[8:20])
    assert_array_equal(result.inflation, [1.1, 1.1, 1, 1.1, 1.1, 1.1])
    assert_array_equal(result.ancillary_inflation, [1.2, 1.2, 1, 1.2, 1.2, 1.2])
    assert "limited" not in result


def test_an_adaptive_inflation_is_the_one_that_was_applied(rng):
    """The prior's deviation is 0.9 α times that of the last analysis."""
    method = LETKF(BlackBox(lambda x: 0.9 * x, 1), inflation="adaptive")
    result = assimilate(method, rng.standard_normal(30), Observer(), rng.standard_normal((9, 1)))
    posterior = result.uncertainty.values[:, 0] ** 2
    prior = posterior[1:] / (1 - posterior[1:])
    assert result.inflation.values[1:] == pytest.approx(np.sqrt(prior / posterior[:-1]) / 0.9)


@pytest.mark.parametrize("kind", [EnKF, LETKF, MFEnKF])
def test_no_value_lies_outside_the_limits(kind, rng, tmp_path):
    grid = Grid(line("h"), limits={"h": (0, 1)})
    model = BlackBox(lambda state: state - 0.1, grid, noise=0.04)
    members = grid.unpack(rng.random((6, 3)), "member")
    lower = [mfenkf.couple(model, BlackBox(lambda state: state, grid))] if kind is MFEnKF else []
    method = kind(model, *lower, inflation=1.3)
    y = np.repeat([-1.0, np.nan, 2.0], 3)
    ancillary = rng.random((9, 3)) if lower else None
    options = {"keep_members": True, "rng": 0, "output": tmp_path / "out.nc"}
    result = assimilate(method, y, Observer([0], 0.01), members, ancillary, **options)
    states = [result[name] for name in result if name.startswith(("h", "members", "final_members"))]
    for values in [*states, mfenkf.forecast(method, result, 12).h]:
        assert 0 <= values.min() <= values.max() <= 1
    assert result.limited[[0, -1]].all()


def test_initial_members_outside_the_limits_are_refused():
    model = still(line("h"), limits={"h": (0, None)})
    good, bad = members_of(model, offset=9), members_of(model)
    with pytest.raises(ValueError, match=r"ensemble must be within .* h is -.* lower limit 0"):
        assimilate(EnKF(model), [1.0], Observer([0]), bad)
    method = MFEnKF(model, mfenkf.couple(model, model))
    with pytest.raises(ValueError, match=r"ancillary must be within .* h is -"):
        assimilate(method, [1.0], Observer([0]), good, bad)


def test_members_that_were_never_written_are_refused(tmp_path):
    model = still(line("h"))
    with netCDF4.Dataset(tmp_path / "members.nc", "w") as file:
        file.createDimension("member", 4)
        file.createDimension("x", 3)
        file.createVariable("x", "f8", "x")[:] = [0, 1, 2]
        file.createVariable("h", "f8", ("member", "x"))[:3] = np.eye(3)
    with pytest.raises(ValueError, match=r"never written.* h of state 3"):
        assimilate(EnKF(model), [1.0], Observer([0]), tmp_path / "members.nc")


def test_a_truncated_result_is_not_continued_from(model, snapshots, y, tmp_path):
    path = tmp_path / "out.nc"
    result = assimilate(EnKF(model, inflation="adaptive"), y, Observer(), snapshots[:8])
    result.to_netcdf(path, format="NETCDF3_64BIT")
    assert assimilate(EnKF(model), y, Observer(), path).cycle[0] == 7
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(FileError, match="truncated"):
        assimilate(EnKF(model), y, Observer(), path)


def test_an_option_that_a_stored_run_lacks_reads_as_its_default(model, snapshots, y, tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Newer(EnKF):
        relaxation: float = 0.5

    Newer.__name__ = "EnKF"
    arguments = Observer(), snapshots[:8]
    options = {"rng": 0, "output": tmp_path / "out.nc", "resume": True}
    assimilate(EnKF(model), y[:3], *arguments, **options).close()
    with assimilate(Newer(model), y, *arguments, **options) as result:
        assert json.loads(result.settings)["relaxation"] == 0.5
    assert os.listdir(tmp_path) == ["out.nc"]

    os.remove(options["output"])
    assimilate(EnKF(model), y[:3], *arguments, **options).close()
    with pytest.warns(UserWarning, match="relaxation is 0.7, not 0.5"):
        assimilate(Newer(model, relaxation=0.7), y, *arguments, **options)


def test_a_hidden_state_is_reported_once(rng):
    calls = []

    def step(state):
        calls.append(state)
        return state + len(calls)

    method = EnKF(BlackBox(step, 1))
    with pytest.warns(RuntimeWarning, match="hidden state") as caught:
        first = assimilate(method, np.zeros(3), Observer(), rng.standard_normal((2, 1)))
    assimilate(method, np.zeros(3), Observer(), first)
    assert len(caught) == 1
    assert len(calls) == 2 * 6 + 2


def test_a_table_of_stations_is_a_table_by_time_and_place():
    model = still(line("h"))
    table = pd.DataFrame({"time": [1, 2], "x": 1, "value": 0.5, "error": 1})
    result = assimilate(EnKF(model), table, None, members_of(model))
    assert result.to_dataframe().index.names == ["time", "x"]
