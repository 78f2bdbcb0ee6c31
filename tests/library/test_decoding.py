"""Units, gaps and damaged files: what a source says of its numbers is heeded."""

import subprocess
import sys

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from mfenkf import FileError
from mfenkf.arrays import as_floats
from mfenkf.decoding import date_of, decoded, load_netcdf, open_netcdf
from mfenkf.units import conversion, field_conversion, same_unit


@pytest.mark.parametrize(
    ("value", "given", "wanted", "right"),
    [
        (289.15, "Kelvin", "degC", 16),
        *((16, each, "K", 289.15) for each in ("deg C", "C", "°C", "℃", "degrees Celsius", "ºC")),
        (50, "F", "degree_Celsius", 10),
        (160, "0.1 degC", "K", 289.15),
        *((160, each, "degC", 16) for each in ("0,1 °C", "0.1*degC", "1e-1 degC", "0.1 Grad C")),
        (50, "˚F", "degC", 10),
        (2, "KM", "m", 2000),
        (2, "ms-1", "cm s-1", 200),
        (2, "mgm-3", "ugm-3", 2000),
        (6, "mm/3h", "mm/h", 2),
        (2, "1e-3 m", "1e3 m", 2e-6),
        (500, "mb", "Pa", 50_000),
        (1, "nmi", "m", 1852),
        (3600, "mph", "m s⁻¹", 1609.344),
        (180, "degT", "rad", np.pi),
        (20, "degrees_west", "degrees_east", -20),
        (50, "%", "1", 0.5),
        (8, "g/kg", "kg kg**-1", 0.008),
        *((35, "PSU", each, 35) for each in ("psu", "1e-3", "1", "ppt", "g/kg")),
        (7, "furlongs of ale", "furlongs of ale", 7),
        (7, None, "K", 7),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_stated_unit_is_converted(value, given, wanted, right):
    assert_allclose(conversion("it", given, wanted).values(value), right, rtol=1e-13)


def test_errors_and_anomalies_are_differences():
    assert conversion("it", "K", "degC").differences(0.5) == 0.5
    assert_allclose(conversion("it", "degF", "K").differences(9), 5)
    anomaly = {"units": "K", "units_metadata": "temperature: difference"}
    assert field_conversion("it", anomaly, {"units": "degC"}).values(2) == 2


def test_spellings_of_one_unit_are_the_same():
    assert same_unit("kelvin", "K")
    assert same_unit("m/s", "m s-1")
    assert not same_unit("cm", "m")
    assert not same_unit("K", "m")


@pytest.mark.parametrize(("given", "wanted"), [("m", "K"), ("s", "Hz"), ("degree", "1")])
def test_another_quantity_is_refused_with_both_units(given, wanted):
    with pytest.raises(ValueError, match=f"sst is in {given}, .* {wanted}"):
        conversion("sst", given, wanted)


@pytest.mark.parametrize(
    ("given", "wanted"), [("NTU", "kg m-3"), ("1e-3", "1"), ("10^-2 degC", "degC"), ("NM", "m")]
)
def test_what_is_not_understood_is_taken_as_it_is_with_a_warning(given, wanted):
    with pytest.warns(UserWarning, match="not understood"):
        assert conversion("it", given, wanted).values(35) == 35


@pytest.mark.parametrize("kind", ["f4", "f8", "i2", "i4", "u2"])
@pytest.mark.parametrize("packed", [False, True])
def test_what_was_never_written_is_a_gap_however_it_arrives(kind, packed, tmp_path):
    path = tmp_path / "half.nc"
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("t", 2)
        file.createDimension("x", 2)
        variable = file.createVariable("u", kind, ("t", "x"))
        if packed:
            variable.setncatts({"scale_factor": 0.5, "add_offset": 1.0})
        variable[:, 0] = [1, 2]
    with netCDF4.Dataset(path) as file:
        variable = file["u"]
        forms = [variable, variable[:], list(variable[:]), [list(row) for row in variable[:]]]
        forms += [xr.load_dataset(path).u, xr.load_dataset(path, decode_cf=False).u]
        for form in (*forms, load_netcdf(path).u.values):
            assert_array_equal(as_floats("u", form), [[1, np.nan], [2, np.nan]])


@pytest.mark.parametrize("mark", [{"FillValue": -88.8}, {"missing_value": "-88.8"}])
def test_attributes_count_also_if_they_are_not_spelled_as_in_cf(mark):
    raw = xr.DataArray(np.float32([5, -88.8]), dims="x", attrs={"Units": "K", **mark})
    assert decoded(raw).attrs["units"] == "K"
    assert_array_equal(decoded(raw), [5, np.nan])
    assert_array_equal(as_floats("members", raw), [5, np.nan])


def test_unsigned_bytes_keep_their_upper_half():
    notes = {"_Unsigned": "true", "_FillValue": np.int8(-1), "valid_range": np.int8([0, -6])}
    raw = xr.DataArray(np.int8([5, -56, -3, -1]), dims="x", attrs=notes)
    assert_array_equal(decoded(raw), [5, 200, np.nan, np.nan])


def test_a_range_that_computed_members_inherited_is_not_applied():
    members = xr.DataArray([1.0, -1.0], dims="x", attrs={"valid_min": 0})
    assert_array_equal(as_floats("members", members), [1, -1])
    assert_array_equal(decoded(members, state=True), [1, -1])
    assert_array_equal(decoded(members), [1, np.nan])


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("records", [0, 1, 2])
def test_a_file_that_lost_its_end_is_refused(form, records, tmp_path):
    path = tmp_path / "cut.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "odd"
        file.createDimension("t", None)
        file.createDimension("x", 3)
        file.createVariable("fixed", "f8", "x")[:] = 1
        for name in "ab"[:records]:
            file.createVariable(name, "i2", ("t", "x"))[:] = np.ones((5, 3))
    whole = path.read_bytes()
    assert load_netcdf(path).fixed.sum() == 3
    for kept in (len(whole) - 3, len(whole) - 16, 30):
        path.write_bytes(whole[:kept])
        with pytest.raises(FileError, match="truncated"):
            open_netcdf(path)


def test_a_file_in_use_is_not_called_damaged(tmp_path):
    path = tmp_path / "open.nc"
    hold = "import sys, netCDF4; f = netCDF4.Dataset(sys.argv[1], 'w'); print(flush=True); input()"
    command = [sys.executable, "-c", hold, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(FileError, match="in use"):
            open_netcdf(path)
        writer.communicate(b"\n")
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(FileError, match="damaged"):
        open_netcdf(path)


def test_fields_beyond_the_memory_are_refused_before_they_are_loaded(tmp_path):
    with netCDF4.Dataset(tmp_path / "vast.nc", "w") as file:
        file.createDimension("x", 10**7)
        file.createDimension("member", 10**6)
        file.createVariable("u", "f4", ("member", "x"), chunksizes=(1, 1000))
    with pytest.raises(FileError, match="GB of memory"):
        load_netcdf(tmp_path / "vast.nc")


@pytest.mark.parametrize(
    ("units", "calendar", "date"),
    [
        ("hours since 2030-01-01", "standard", np.datetime64("2030-01-01T06")),
        ("hours since 2030-01-01 00:00 UTC-5", "standard", np.datetime64("2030-01-01T11")),
        ("hours since 2030-1-1 0:0:0 -6:00", "standard", np.datetime64("2030-01-01T12")),
        ("hours since 2030-02-30 00:00:00 +1", "360_day", cftime.Datetime360Day(2030, 2, 30, 5)),
    ],
)
def test_members_and_time_are_known_by_their_attributes(units, calendar, date, tmp_path):
    about = {"standard_name": "time", "units": units, "calendar": calendar}
    coords = {
        "number": ("number", [0, 1], {"standard_name": "realization"}),
        "valid_time": ("valid_time", [6], about),
    }
    fields = xr.Dataset({"t": (("number", "valid_time", "x"), np.ones((2, 1, 3)))}, coords)
    fields.to_netcdf(tmp_path / "members.nc")
    loaded = load_netcdf(tmp_path / "members.nc")
    assert loaded.t.dims == ("member", "time", "x")
    assert date_of(loaded) == date_of(fields) == date
