"""Files in the forms that providers publish, written for these tests. None is misread silently."""

import gzip
import warnings

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from observing import counts, last, prior, reader, run, told

from mfenkf import FileError, read_observations
from mfenkf.errors import ConfigError
from mfenkf.files import yaml_text
from mfenkf.tables import sources

HERE = pd.DataFrame({"x": [0.5]})
HOURS = {"units": "hours since 2030-07-01", "standard_name": "time"}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


# Each has 16 °C at 06:00 UTC on 1 July 2030, and no other value of t that is to be used.
PUBLISHED = {
    "a date in five columns, and units in a comment": (
        "#YY  MM DD hh mm WSPD  WTMP\n#yr  mo dy hr mn  m/s  degF\n"
        "2030 07 01 07 00  4.0    MM\n2030 07 01 06 00   MM  60.8\n",
        {"columns": {"t": "WTMP"}},
    ),
    "a row of formats, and a column of zones": (
        "# A gauge\nagency_cd\tsite_no\tdatetime\ttz_cd\t7_00010\t7_00010_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\nX\t0123\t2030-07-01 02:00\tEDT\t16.0\tA\n"
        "X\t0123\t2030-07-01 02:15\tEDT\t30.0\te\n",
        {"columns": {"t": "7_00010"}, "flags": ["A"]},
    ),
    "a logger's four lines": (
        '"TOA5","mast","1"\n"TIMESTAMP","RECORD","T"\n"TS","RN","Deg F"\n"","","Avg"\n'
        '"2030-07-01 07:00:00",0,60.8\n"2030-07-01 24:00:00",1,"NAN"\n',
        {"zone": "+01:00"},
    ),
    "a zone and a unit in the names": (
        '"Pond"\n"#","Date Time, GMT-04:00","Temp, °F (S/N: 1)"\n1,07/01/30 02:00:00 AM,60.8',
        {"columns": {"t": "Temp, °F"}, "dayfirst": False},
    ),
    "digits for a local time": (
        "START,END,T\n203007010030,203007010100,16\n203007010100,203007010130,-9999\n",
        {"columns": {"time": "END"}, "zone": "-05:00", "missing": -9999},
    ),
    "patterns for names, and a flag after each value": (
        "mon/day/yr\thh:mm\tS\tQF\tT [K]\tQF\n07/01/2030\t06:00\t35\t8\t289.15\t0\n"
        "07/01/2030\t07:00\t35\t0\t300\t8\n",
        {"flags": [0]},
    ),
    "the year first, in two digits": ("Date (yy/mm/dd),hour,t\n30/07/01,6,16\n", {}),
    "units under some of the names": (
        "yyyy mm dd hh     t   sun\n               degF hours\n2030  7  1  6  60.8   ---\n",
        {},
    ),
    "a date beside the whole time": ("dateTime,date,t\n2030-07-01T06:00,2030-07-01,16\n", {}),
    "a date and an hour with names of their own": (
        "Data;Hora;T\n2030/07/01;0600 UTC;16,0\n",
        {"columns": {"date": "Data", "time": "Hora"}},
    ),
    "a pattern below the header that could be one itself": (
        "   Date     Time  WT\nyyyy mm dd hh mi\n2030/07/01 06:00  16\n",
        {"columns": {"t": "WT"}},
    ),
    "gzip": (gzip.compress(b"time,t\n2030-07-01T06:00Z,16\n"), {}),
}


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.filterwarnings("ignore:the row of units has 5 words")
def test_one_station_s_file_gives_its_one_value(read, name):
    content, settings = PUBLISHED[name]
    table = read(content, stations=HERE, error=1, **settings)
    account = told(table, prior(), start="2030-07-01", interval="6h", window=0)
    assert account.counts["assimilated"] == 1
    assert account.variables[0].values == pytest.approx((16, 16))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Time (EST/EDT),x,t\n2030-07-01 02:00,0,16", "in local time"),
        ("site,Europe/Oslo\n\ntime,x,t\n2030-07-01 02:00,0,16", "in Europe/Oslo time"),
        ("Time (Eastern),x,t\n2030-07-01 02:00,0,16", "in Eastern time"),
        ("time,x,t\n# in Kelvin\n2030-07-01,0,289", "mentions Kelvin"),
        ("# t = Temperatuur (in 0.1 graden Celsius) op 2 m\ntime,x,t\n2030-07-01,0,16", "0.1 grad"),
        ("t : mean in 0.1 &#176;C\nu (degC)\ntime,x,t\n2030-07-01,0,16", "mentions 0.1 °C"),
        ("# Unit of measure:" + 30 * " " + "degF\ntime,x,t\n2030-07-01,0,60", "mentions degF"),
        ("UTC,m,degF\ntime,x,t\n2030-07-01,0,60", "mentions degF"),
        ("time,x,t\n2030-07-01,0,60\n# t in degF", "mentions degF"),
        ("time,x,t\n2030-07-01,0,289", "values such as 289 are read as the model's degC"),
        ("time,x,t (degC*10)\n2030-07-01,0,160", "not understood"),
        ("time,x,t (K)\n,,degF\n2030-07-01,0,60", "has degF below it"),
        ("time,x,value,unit\n2030-07-01,0,60,degF\n2030-07-02,0,60,", "in degF in some rows"),
        ("time,x,t,remark\n2030-07-01,0,16,Rejected", "remark says Rejected"),
        ("time,offset,x,t\n2030-07-01 02:00,-04:00,0,16", "offset is not applied"),
        ("time,x,t\n30-07-01 06:00,0,16", "read with its year last"),
        ("time,clock,x,t\n2030-07-01 02:00,EDT,0,16", "clock is not applied"),
        ("time,gmt_off_s,x,t\n2030-07-01 02:00,3600,0,16", "gmt_off_s is not applied"),
        ("Date,Uhrzeit,x,t\n2030-07-01,02:00,0,16", "Uhrzeit is not read"),
        ("time,x,value,measure\n2030-07-01,0,60,deg F", "the column measure mentions deg F"),
        ("time,x,t,t_flag_w\n2030-07-01,0,16,4", "flags are not understood"),
        ("time,x,t\n2030-07-01,0,16\n2030-07-02,0,999.0", "such as 999"),
        ("time,x,t\n2030-07-01,0,16\n,,15", "no time, first in line 3"),
        ("time,x,station_no,t\n2030-07-01,0,1,16\n2030-07-01,0,2,15", "differ in station_no"),
    ],
)
def test_what_may_have_been_misread_warns(read, content, message):
    with warnings.catch_warnings(record=True, action="always") as caught:
        told(read(content, error=1), prior(), interval="6h", warn=True)
    assert any(message in str(each.message) for each in caught)


def test_a_zone_that_is_set_is_not_warned_of_when_the_table_is_used(read):
    text = "Date/Time (LST),Time (LST),clock,x,t\n2030-07-01 01:00,01:00,EST,0,16"
    with warnings.catch_warnings(action="error"):
        account = told(read(text, error=1, zone="-05:00"), prior(), interval="6h", warn=True)
    assert account.span[0].hour == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("#time x t\n#h m K\n1 0 289\n#time x t\n#h m degF\n2 0 60", "begins another table"),
        ("#time x t\n1 0 16\n#time t x\n2 16 0", "begins another table"),
        ("time,x,t\n1,0,28\x009.15\n", "line 2: t = 28.9.15 is not a number"),
        ("year,month,dom,hour,x,t\n2030,7,3,6,0,16", "no column day"),
        ("time,tz,x,t\n2030-07-01 01:00,-300,0,16", "may be minutes or hours"),
        ("A station\nWann;x;t\n2030-07-01;0;16", "Line 2 has 'Wann, x, t'"),
    ],
)
def test_what_would_be_misread_is_refused(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_a_row_of_units_may_have_a_nul_in_a_column_that_is_not_used(read):
    observations = read("time,x,t,note\n,,K,\0\n2030-07-01,0,290.15,a\n", error=1)
    assert_allclose(last(run(observations, interval="6h")), 16)  # halfway from 15 °C to 17


def test_an_escape_character_in_a_unit_is_not_printed(read):
    with pytest.warns(UserWarning, match=r"t is in  \[2JK, but"):
        told(read("time,x,value,unit\n1,0,16,\x1b[2JK", error=1), prior(), warn=True)


def test_digits_that_are_read_as_numbers_warn(read):
    with pytest.warns(UserWarning, match="20300701 are read as numbers"):
        told(read("time,x,t\n20300701,0,16", error=1), prior(), warn=True)


def test_a_number_with_a_code_is_no_decimal_comma(read):
    with pytest.raises(FileError, match=r"line 2: t = \+0160,1 may be a number and a code"):
        read('time,x,t\n1,0,"+0160,1"')


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Ока"), ("gbk", "北京"), ("cp932", "東京")]
)
def test_names_in_another_code_page_warn_until_it_is_set(read, encoding, name):
    content = f"time,station,x,value\n1,{name},0,16".encode(encoding)
    with pytest.warns(UserWarning, match="Set encoding"):
        read(content)
    assert read(content, encoding=encoding)["station"].item() == name


def stations(**more):
    variables = {
        "name": ("station", ["a", "b"], {"cf_role": "timeseries_id"}),
        "lat": ("station", [1.0, 2]),
        "time": ("obs", [0, 1, 0], HOURS),
        "t": ("obs", [10.0, 11, 12]),
    }
    return xr.Dataset(variables | more)


def counting(samples, *counts, along="station"):
    return along, list(counts), {"sample_dimension": samples}


GEOMETRIES = {
    "contiguous": stations(size=counting("obs", 2, 1)),
    "indexed": stations(index=("obs", [0, 0, 1], {"instance_dimension": "station"})),
    "incomplete": stations(
        time=(("station", "obs"), [[0, 1], [0, np.nan]], HOURS),
        t=(("station", "obs"), [[10, 11], [12, np.nan]]),
    ),
    "profiles at stations": stations(
        time=("profile", [0, 1, 0], HOURS),
        index=("profile", [0, 0, 1], {"instance_dimension": "station"}),
        size=counting("obs", 1, 1, 1, along="profile"),
    ),
    "samples of each variable": stations(
        size=counting("obs", 2, 1),
        t=("t_obs", [10.0, 11, 12]),
        t_size=counting("t_obs", 2, 1),
        s=("s_obs", [35.0]),
        s_size=counting("s_obs", 0, 1),
    ),
    "a position on a dimension of its own": xr.Dataset(
        {"t": ("TIME", [10.0, 11, 12])}, {"TIME": ("TIME", [0, 1, 0], HOURS), "LAT": [1.0, 1, 2]}
    ),
}


@pytest.mark.parametrize("name", GEOMETRIES)
def test_each_sampling_geometry_gives_the_same_rows(name, tmp_path):
    GEOMETRIES[name].to_netcdf(tmp_path / "stations.nc")
    table = read_observations(tmp_path / "stations.nc").dropna(subset="value")
    rows = table[table["variable"] == "t"]
    assert_array_equal(rows[["latitude", "value"]], [[1, 10], [1, 11], [2, 12]])
    assert list(rows["time"].dt.hour) == [0, 1, 0]
    assert list(table["latitude"][table["variable"] == "s"]) in ([], [2])


def test_a_float_s_flags_are_characters_and_that_of_its_position_is_the_whole_profile_s(tmp_path):
    levels = ("N_PROF", "N_LEVELS")
    variables = {
        "JULD": ("N_PROF", [6, 6], HOURS),
        "x": ("N_PROF", [0.0, 1]),
        "POSITION_QC": ("N_PROF", np.array([b"1", b"4"])),
        "PRES": (levels, [[5.0, 10], [5, 10]], {"axis": "Z", "units": "decibar"}),
        "TEMP": (levels, [[16.0, 30], [30, 30]]),
        "TEMP_QC": (levels, np.array([[b"1", b"4"], [b"1", b"1"]])),
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "float.nc", format="NETCDF3_CLASSIC")
    table = read_observations(tmp_path / "float.nc", error=1, flags=[1, 2], columns={"t": "TEMP"})
    result = run(table, prior(x=[0.0, 1], pres=([0, 2e5], {"units": "Pa"})), interval="6h")
    assert counts(result) == {"assimilated": 1, "flagged": 3}
    assert_allclose([last(result), result.observation_pres[0]], [15.5, 5e4])


def test_observations_and_stations_that_are_cut_short_or_never_written_are_no_zeros(tmp_path):
    path = tmp_path / "cut.nc"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("obs", 4)
        for name in ("time", "station", "x"):
            file.createVariable(name, "f8", "obs")[:] = range(4)
        file.createVariable("value", "f8", "obs")[:2] = 16
    assert_array_equal(read_observations(path)["value"], [16, 16, np.nan, np.nan])
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(FileError, match="truncated"):
        read_observations(path)
    with pytest.raises(FileError, match="truncated"):
        read_observations(pd.DataFrame({"time": [1], "station": [0], "value": 1}), stations=path)


def test_too_many_rows_or_fields_are_refused_before_they_are_loaded(read, monkeypatch):
    field = (("time", "x"), np.broadcast_to(0.0, (1000, 19_000)))
    with pytest.raises(ValueError, match="570,000,000 values, over 20,000,000"):
        read_observations(xr.Dataset({f"t{k}": field for k in range(30)}, {"time": range(1000)}))
    monkeypatch.setattr(sources, "MOST_ROWS", 10)
    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(FileError, match="over 1,010 lines"):
        read("time,x,value\n" + "1,0,1\n" * 2000)


def test_stray_quotes_are_refused_by_their_line(read):
    rows = ["1,a,0,16"] * 2000
    rows[1] = '1,"a,0,16'
    rows[-1] = '1,a",0,16'
    with pytest.raises(FileError, match=r"line 3 has a stray quotation mark, .* 1,999 rows"):
        read("\n".join(["time,station,x,value", *rows]))


def test_nested_aliases_are_refused_and_plain_ones_read(tmp_path):
    path = tmp_path / "case.yaml"
    nested = [f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]" for k in range(12)]
    path.write_text("\n".join(["a0: &a0 [1]", *nested]))
    with pytest.raises(ConfigError, match="aliases written out it is over 500 kB"):
        yaml_text.read_file(path)
    path.write_text("\n".join(["a0: &a0 [1]", nested[0]]))
    assert yaml_text.read_file(path)["a1"] == [["1"]] * 9
