"""States that come from a result, or from a bare NetCDF variable, keep their units."""

import json

import netCDF4
import numpy as np
import observing
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mfenkf

MEMBERS = np.array([[14.0, 15], [16, 18], [15, 15]])


def method(unit):
    template = xr.Dataset({"heat": ("x", np.zeros(2), {"units": unit})}, {"x": [0.0, 1]})
    return mfenkf.EnKF(mfenkf.BlackBox(lambda state: state, template))


def run(unit, ensemble):
    observations = np.full((1, 2), 15.0)
    return mfenkf.assimilate(method(unit), observations, mfenkf.Observer(), ensemble, rng=0)


@pytest.mark.parametrize("kind", ["rows", "fields", "fields without a record of units"])
def test_a_result_does_not_go_on_in_another_unit(kind):
    fields = method("degC").model.grid.unpack(MEMBERS, "member")
    result = run("degC", MEMBERS if kind == "rows" else fields)
    if "without" in kind:
        notes = json.loads(result.attrs["continuation"])
        del notes["units"]
        result.attrs["continuation"] = json.dumps(notes)

    with pytest.raises(ValueError, match="its heat is in degC, not K"):
        run("K", result)
    with pytest.raises(ValueError, match="its heat is in degC, not K"):
        mfenkf.forecast(method("K"), result, 1)
    assert_allclose(run("celsius", result).final_members_0, run("degC", result).final_members_0)


def test_a_netcdf_variable_is_converted(tmp_path):
    with netCDF4.Dataset(tmp_path / "members.nc", "w") as file:
        file.createDimension("member", 3)
        file.createDimension("x", 2)
        kelvin = file.createVariable("heat", "f8", ("member", "x"))
        kelvin.units = "K"
        kelvin[:] = MEMBERS + 273.15
        assert_allclose(run("degC", kelvin).final_members_0, run("degC", MEMBERS).final_members_0)


def in_units(**fields):
    parts = [observing.prior(mean, unit, name) for name, (mean, unit) in fields.items()]
    return xr.merge(parts)


def test_what_a_step_returns_is_never_converted():
    def step(state):
        return state.assign(level=state.rain / 1000)

    members = in_units(rain=(20, "mm"), level=(0, "m"))
    table = pd.DataFrame({"time": [1], "x": 0, "variable": "rain", "value": 20, "error": 1})
    result = observing.run(table, members, model=mfenkf.BlackBox(step, members))
    assert observing.last(result, "level") == pytest.approx(0.02)


def test_what_a_derived_field_returns_is_never_converted():
    members = in_units(t=(288.15, "K"))
    model = mfenkf.BlackBox(observing.unchanged, members, derived={"c": lambda s: s.t - 273.15})
    table = pd.DataFrame({"time": [1], "x": 0, "variable": "c", "value": 15, "error": 1})
    with pytest.warns(UserWarning, match="It is not converted"):
        result = observing.run(table.assign(unit="degC"), members, model=model)
    assert result.innovation.item() == pytest.approx(0)


def test_a_unit_that_outlived_its_arithmetic_is_warned_of():
    kelvin = xr.DataArray([[288.15]], {"time": [1], "x": [0]}, name="t", attrs={"units": "K"})
    stale = (kelvin - 273.15).assign_attrs(units="K")
    with pytest.warns(UserWarning, match="(?s)K.*degC"):
        observing.run(mfenkf.read_observations(stale, error=1))


def test_a_result_keeps_bounds_and_mapping_and_has_its_units(tmp_path):
    members = observing.prior(x=([0.5, 1.5], {"units": "km", "bounds": "edges"}))
    members["edges"] = ("x", "side"), [[0.0, 1], [1, 2]]
    members["crs"] = (), 0, {"grid_mapping_name": "latitude_longitude"}
    members.t.attrs["grid_mapping"] = "crs"
    members.to_netcdf(tmp_path / "members.nc")
    members = xr.load_dataset(tmp_path / "members.nc", decode_coords="all")
    table = pd.DataFrame({"time": [1], "x": 1, "value": 15, "error": 1})
    observing.run(table, members, lag=1).to_netcdf(tmp_path / "result.nc")
    result = xr.load_dataset(tmp_path / "result.nc")
    assert (result.x.bounds, result.t.grid_mapping) == ("edges", "crs")
    assert {"edges", "crs"} <= set(result.variables)
    assert result.t.ancillary_variables == "uncertainty"
    assert result.smoothed.ancillary_variables == "smoothed_uncertainty"
    units = [result[f"observation_{name}"].units for name in ("value", "error", "x")]
    assert units == ["degC", "degC", "km"]
