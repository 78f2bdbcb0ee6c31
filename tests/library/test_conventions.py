"""Results and forecasts pass a checker of the CF conventions that others wrote."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.base import BaseCheck
from compliance_checker.cf.cf_1_11 import CF1_11Check
from compliance_checker.suite import CheckSuite

import mfenkf
from mfenkf import BlackBox, EnKF, Grid, MFEnKF, Observer, assimilate
from mfenkf.assimilation.result_file import save

DATES = pd.date_range("2030-01-01", periods=3, freq="6h")
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
# The checker takes any dimension of this name for dates. CF gives names no meaning, and to call
# plain numbers a time would take a unit and an epoch that they do not have.
NO_DATES = "Coordinate variable 'time' should have standard_name='time', found: 'None'"
DEPTH = {"standard_name": "depth", "units": "m", "positive": "down", "axis": "Z"}


def faults(path):
    """All that the checker has against a file, but for what it marks as mere suggestions."""
    suite = CheckSuite()
    suite.checkers = {"cf:1.11": CF1_11Check}
    with suite.load_dataset(str(path)) as file:
        ((results, crashes),) = suite.run_all(file, ["cf:1.11"], skip_checks=[]).values()
    assert not crashes
    return list(failures(results))


def failures(results):
    for each in results:
        passed, possible = each.value
        if passed < possible and each.weight > BaseCheck.LOW:
            yield from each.msgs or [each.name]
            yield from failures(each.children)


def on_grid(template, **options):
    model = BlackBox(lambda state: state, Grid(template, **options))
    rows = 5 + np.random.default_rng(0).random((4, model.size))
    return EnKF(model, inflation="adaptive"), model.grid.unpack(rows, "member")


def rows():
    model = mfenkf.lorenz96(5)
    members = np.random.default_rng(0).standard_normal((9, 5))
    method = MFEnKF(model, mfenkf.POD.fit(members, 3).surrogate(model), inflation="adaptive")
    y = np.ones((3, 5))
    options = {"truth": y, "keep_members": True, "withheld": [1]}
    return (method, y, Observer(), members[:4], members[4:]), options


def numeric():
    template = xr.Dataset(
        {"h": ("x", np.zeros(3), {"units": "m"}), "friction": ((), 0.0, {"units": "s-1"})},
        {"x": ("x", [0.0, 1, 2], {"units": "km"})},
    )
    method, members = on_grid(template, limits={"h": (0, None)})
    table = pd.DataFrame({"time": [0.5, 1.5, np.nan], "x": 1, "variable": "h", "value": 5})
    return (method, table.assign(error=1), None, members), {"interval": 0.5}


def dated():
    method = EnKF(BlackBox(np.negative, 2))
    y = xr.DataArray(np.ones((3, 2)), {"time": DATES, "station": ["Å", "b"]}, attrs={"units": "K"})
    return (method, y, Observer(), np.eye(2)), {}


def gridded():
    about = {"standard_name": "sea_water_temperature", "units": "degC", "grid_mapping": "crs"}
    about |= {"cell_measures": "area: area", "ancillary_variables": "flag", "valid_max": 40}
    values = np.zeros((2, 2, 3))
    values[:, 0, 0] = np.nan
    template = xr.Dataset(
        {
            "temp": (("depth", "lat", "lon"), values, about),
            "depth_bnds": (("depth", "nv"), [[0.0, 5], [5, 15]]),
            "crs": ((), np.int32(0), {"grid_mapping_name": "latitude_longitude"}),
        },
        {
            "depth": ("depth", [2.5, 10], DEPTH | {"bounds": "depth_bnds"}),
            "lat": ("lat", [50.0, 51], LATITUDE | {"bounds": "gone"}),
            "lon": ("lon", [0.0, 1, 2]),
        },
    )
    method, members = on_grid(template, fields=["temp"])
    table = pd.DataFrame({"time": [*DATES[:2], None], "lat": 51, "lon": 1.5, "depth": 4})
    table = table.assign(value=5, error=1, station=["a", "b", "c"])
    options = {"interval": "6h", "withheld": ["b"], "keep_members": True}
    return (method, table, None, members), options


def staggered():
    def axis(name, values):
        about = {"standard_name": f"projection_{name[0]}_coordinate", "axis": name[0].upper()}
        return name, values, about | {"units": "m"}

    template = xr.Dataset(
        {
            "eta": (("y", "x"), np.zeros((2, 2)), {"units": "m"}),
            "u": (("y", "xu"), np.zeros((2, 3)), {"units": "m s-1"}),
        },
        {"y": axis("y", [0.5, 1.5]), "x": axis("x", [0.5, 1.5]), "xu": axis("xu", [0.0, 1, 2])},
    )
    method, members = on_grid(template)
    table = pd.DataFrame({"time": DATES, "x": 1, "y": 1, "variable": ["u", "eta", "u"]})
    return (method, table.assign(value=5, error=1), None, members), {"interval": "6h"}


@pytest.mark.parametrize("case", [rows, numeric, dated, gridded, staggered])
def test_results_and_forecasts_follow_the_conventions(case, tmp_path):
    arguments, options = case()
    path = tmp_path / "analysis.nc"
    assimilate(*arguments, **options, output=path).close()
    save(mfenkf.forecast(arguments[0], path, 2), tmp_path / "forecast.nc")
    assert set(faults(path)) == ({NO_DATES} if case is numeric else set())
    assert faults(tmp_path / "forecast.nc") == []


def test_a_result_in_memory_follows_them_too(tmp_path):
    arguments, options = dated()
    assimilate(*arguments, **options).to_netcdf(tmp_path / "analysis.nc")
    assert faults(tmp_path / "analysis.nc") == []


def test_the_checker_finds_a_fault(tmp_path):
    arguments, options = dated()
    result = mfenkf.forecast(arguments[0], assimilate(*arguments, **options), 2)
    result.lead.encoding["_FillValue"] = -1
    result.to_netcdf(tmp_path / "bad.nc")
    assert any("_FillValue" in text for text in faults(tmp_path / "bad.nc"))
