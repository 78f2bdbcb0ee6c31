"""States that come from a result, or from a bare NetCDF variable, keep their units."""

import json

import netCDF4
import numpy as np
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
