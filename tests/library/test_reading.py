"""Observations as people save them give the table of the clean file, or a message."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from mfenkf import FileError, read_observations

CLEAN = """time,station,latitude,longitude,value,error
2030-04-03 06:00,Tromsø,69.65,18.96,1234.5,0.5
2030-04-13 06:00,Brest,48.39,-4.49,-2.25,1
2030-04-13 18:00,Brest,48.39,-4.49,,1
"""
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")


def dated(first, second):
    return CLEAN.replace("2030-04-03", first).replace("2030-04-13", second)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "observations.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, **options)

    return read


def assert_clean(table):
    times = np.array(["2030-04-03T06", "2030-04-13T06", "2030-04-13T18"], "M8[s]")
    assert_array_equal(table["time"], times)
    assert list(table["station"]) == ["Tromsø", "Brest", "Brest"]
    assert_array_equal(
        table[["latitude", "longitude", "value", "error"]],
        [[69.65, 18.96, 1234.5, 0.5], [48.39, -4.49, -2.25, 1], [48.39, -4.49, np.nan, 1]],
    )


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": SEMICOLONS,
    "decimal commas": COMMAS,
    "thousands": COMMAS.replace("1234,5", "1.234,5"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted commas": "".join('"' + '","'.join(x.split(";")) + '"\n' for x in COMMAS.splitlines()),
    "names": "Date,SITE,Lat (°N),Lon [°E],Value (K),Sigma\n" + CLEAN.split("\n", 1)[1],
    "title": "Export, by time, of 2030\n\nsep=,\n" + CLEAN,
    "units": CLEAN.replace("\n", "\nUTC,,degrees_north,degrees_east,1e-3,m s-1\n", 1),
    "comments": "# from the archive\n" + CLEAN + "# end, at last\n",
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "last separator": CLEAN.replace("\n", ",\n"),
    "header twice": CLEAN.replace("0.5\n", "0.5\n" + CLEAN.splitlines()[0] + "\n"),
    "minus sign": CLEAN.replace("-2.25", "−2.25"),
    "words for nothing": CLEAN.replace(",,1", ",N/A,1"),
    "letter case": CLEAN.replace("18:00,Brest", "18:00,BREST "),
    "date and time": CLEAN.replace("time", "date,time").replace("3 ", "3,"),
    "day first": dated("03/04/2030", "13/04/2030"),
    "month first": dated("4/3/30", "4/13/30"),
    "dots": dated("3.4.2030", "13.4.2030"),
    "month names": dated("3 Apr 2030", "13-Apr-2030"),
    "twelve hours": CLEAN.replace("06:00", "6:00 AM").replace("18:00", "6:00 PM"),
    "zones": CLEAN.replace(" 06:00", "T08:00+02:00").replace("18:00", "18:00 UTC"),
}


@pytest.mark.parametrize("name", SAVED)
def test_any_way_to_save_it_gives_the_same_table(read, name):
    assert_clean(read(SAVED[name]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dated("03/04/2030", "05/04/2030"), "line 2: time = 03/04/2030 .* Set dayfirst"),
        (dated("13/04/2030", "04/13/2030"), "line 2: time = 13/04/2030 has the day first"),
        (dated("2030-04-03", "2030-02-30"), "line 3: time = 2030-02-30 06:00 is not a date"),
        ("time;x;value\n1;2;1,234\n", "line 2: value = 1,234 .* Set decimal"),
        (CLEAN.replace("-2.25", "-2.25 K"), "line 3: value = -2.25 K is not a number"),
        (COMMAS.replace("-2,25", "-2.25"), "line 3: value = -2.25 is not a number"),
        (CLEAN.replace("-2.25", "inf"), "line 3: value = inf is infinite"),
        (CLEAN.replace("0.5", "0"), "line 2: error = 0.0 must be positive"),
        (CLEAN.replace("-2.25", "-2,25"), "line 3 has more fields"),
        (CLEAN.replace("1234.5,0.5", "1234,5,0,5"), "line 2 has more fields"),
        (CLEAN.replace("Brest", '"Brest', 1), "quotation mark"),
        (CLEAN.replace("time", "Zeit"), "a column time.* set columns"),
        (CLEAN.replace("error", "obs"), "value and obs both mean value"),
        ("time,A,B\n1,2,3\n", "give stations"),
        ("", "no header"),
        (CLEAN.splitlines()[0], "no rows"),
        (b"PK\3\4", "workbook"),
    ],
)
def test_what_is_unclear_is_refused_by_line_and_cause(read, content, message):
    with pytest.raises(FileError, match=f"observations.csv: .*{message}"):
        read(content)


def test_the_settings_that_the_messages_name_decide(read):
    unclear = dated("03/04/2030", "05/04/2030")
    assert list(read(unclear, dayfirst=True)["time"].dt.month) == [4, 4, 4]
    assert list(read(unclear, dayfirst=False)["time"].dt.month) == [3, 5, 5]
    assert read("time;x;value\n1;2;1,234\n", decimal=",")["value"].item() == 1.234
    assert read("time;x;value\n1;2;1,234\n", decimal=".")["value"].item() == 1234
    assert_clean(read(CLEAN.replace("time", "Zeit"), columns={"time": "zeit"}))
    assert_clean(read(CLEAN.encode("cp850"), encoding="cp850"))
    assert_clean(read(CLEAN.replace(",,1", ",-999,1"), missing=-999))
    assert_clean(read(CLEAN.replace(",,1", ",-4.49,1"), missing=-4.49))
    assert_clean(read(CLEAN.replace(",,1", ",broken,1"), missing=["broken"]))
    with pytest.warns(UserWarning, match="-999.*set missing"):
        read(CLEAN.replace(",,1", ",-999,1"))


def test_pandas_xarray_and_netcdf_give_that_table_too(read, tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"])
    untouched = frame.copy()
    frame.to_xarray().to_netcdf(tmp_path / "points.nc")
    for source in (frame, frame.set_index("time"), frame.to_xarray(), tmp_path / "points.nc"):
        assert_clean(read_observations(source))
    assert frame.equals(untouched)
    assert read_observations(read(CLEAN)).equals(read(CLEAN))


def test_errors_come_from_the_row_the_station_or_the_variable(read):
    stations = pd.DataFrame({"station": ["a", "b"], "x": [1, 2], "error": [np.nan, 2]})
    text = "time,station,variable,value,variance\n1,A,u,0,9\n1,b,u,0,\n1,a,U,0,\n1,a,v,0,\n"
    table = read(text, stations=stations, error={"U": 4, "v": 5})
    assert list(table["error"]) == [3, 2, 4, 5]
    assert list(table["x"]) == [1, 2, 1, 1]
    with pytest.raises(FileError, match="line 3: station = c is not among the stations"):
        read(text.replace("1,b", "1,c"), stations=stations)


def test_packed_values_and_their_gaps_are_read_by_the_cf_conventions():
    marks = {"_FillValue": -1, "scale_factor": 0.5, "add_offset": 10.0, "valid_max": 100}
    raw = xr.Dataset({"sst": (("t", "x"), np.array([[4, -1, 101]], "i2"), marks)}, {"x": [0, 1, 2]})
    raw["t"] = ("t", [36], {"units": "hours since 2030-01-01", "axis": "T"})
    for source in (raw, xr.decode_cf(raw)):
        table = read_observations(source)
        assert_array_equal(table["value"], [12, np.nan, np.nan])
        assert (table["time"] == "2030-01-02 12:00").all()


def test_too_much_is_refused_before_it_is_read(tmp_path):
    huge = xr.DataArray(np.broadcast_to(0.0, (10**5, 10**5)), dims=("time", "x"))
    with pytest.raises(ValueError, match="10,000,000,000 values"):
        read_observations(huge)
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(FileError, match="larger than 2 GB"):
        read_observations(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("valid", "packing"),
    [
        (np.array([-1000, 1000], "i2"), {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280}),
        (np.array([270, 290], "f4"), {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280}),
        (np.array([279.3, 290]), {"dtype": "f8", "scale_factor": 1.0}),
    ],
)
def test_a_valid_range_is_in_the_units_that_its_type_says(valid, packing, tmp_path):
    coords = {"time": [1, 2, 3], "x": [0]}
    field = xr.DataArray([[279.4], [290], [290.2]], coords, attrs={"valid_range": valid})
    field.to_dataset(name="t").to_netcdf(
        tmp_path / "t.nc", encoding={"t": packing | {"_FillValue": -32767}}
    )
    for source in (tmp_path / "t.nc", xr.load_dataset(tmp_path / "t.nc")):
        assert_array_equal(read_observations(source)["value"].round(3), [279.4, 290, np.nan])


def test_a_range_left_over_from_other_units_warns():
    field = xr.DataArray([[7.0]], {"time": [1], "x": [0]}, attrs={"valid_min": 270})
    with pytest.warns(UserWarning, match="outside its valid range"):
        read_observations(field)


def test_stations_may_be_bytes_and_either_table_may_withhold():
    rows = {"time": [1, 1, 1], "station": [b"a", b"b", b"c"], "value": 0, "withheld": [1, 0, 0]}
    stations = pd.DataFrame({"station": [*"abc"], "x": 0, "withheld": [0, 1, 0]})
    table = read_observations(pd.DataFrame(rows), stations=stations)
    assert list(table["withheld"]) == [True, True, False]


def test_a_dimension_that_numbers_the_rows_is_neither_value_nor_time():
    columns = {"time": [1, 2], "lat": [3, 4], "lon": [5, 6], "sst": [7, 8]}
    points = xr.Dataset({name: ("obs", values) for name, values in columns.items()})
    for source in (points, points.assign_coords(obs=[0, 1]), points.rename(sst="value")):
        assert_array_equal(read_observations(source)["value"], [7, 8])
    with pytest.raises(ValueError, match="none of its columns is time"):
        read_observations(xr.DataArray(np.ones((2, 3)), dims=("time", "x")))
