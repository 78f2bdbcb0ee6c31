"""A name that the model or the stations give wins over every guess about flags, units and zones."""

import warnings

import pandas as pd
import pytest
import xarray as xr
from observing import DAY, last, prior, reader, run, unchanged

from mfenkf import BlackBox, read_observations
from mfenkf.observations.reading import read_for

WORDS = "qc status valid unit tz zone utc_offset dtime stn flagged hr"
NAMES = [
    *WORDS.split(),
    *(form.format("h") for form in ["q_{}", "f{}", "{}qc", "{}_code", "{}_unit"]),
]
NEED_THE_MODEL = ("utc_offset", "stn", "flagged")  # without it, these are what they usually are
TIMES = {"1": 1.0, "2030-01-01 06:00": pd.Timestamp("2030-01-01 06:00")}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def model_of(*names):
    return BlackBox(unchanged, xr.merge([prior(name=name, unit="") for name in names]))


def rows(table, by="variable"):
    return sorted(zip(table[by].str.lower(), table.time, table.value, table.error, strict=True))


@pytest.mark.parametrize("name", NAMES)
def test_a_station_is_a_station(read, name):
    stations = pd.DataFrame({"station": ["h", name.upper()], "x": [0, 1]})
    for text, time in TIMES.items():
        table = read(f"time;h;{name.upper()}\n{text};2;3,5", stations=stations, error=1)
        assert rows(table, "station") == sorted([("h", time, 2, 1), (name, time, 3.5, 1)])


@pytest.mark.parametrize("name", NAMES)
def test_a_field_is_a_field(tmp_path, name):
    model = model_of("h", name)
    for (text, time), value in zip(TIMES.items(), (2.7, 3), strict=True):
        wanted = sorted([("h", time, 2, 0.5), (name, time, value, 0.5)])
        path = tmp_path / "wide.csv"
        path.write_text(f"time,x,h,{name}\n{text},0,2,{value}")
        assert rows(read_for(model, path, error=0.5)) == wanted
        if name not in NEED_THE_MODEL:
            with warnings.catch_warnings(action="ignore"):  # of flags, which the model then denies
                early = read_observations(path, error=0.5)
            assert rows(read_for(model, early)) == wanted


@pytest.mark.parametrize(("name", "value"), [("qc", 3), ("qv", 0.002), ("status", 1)])
def test_the_only_numbers_are_the_values(read, name, value):
    field = xr.DataArray([[value]], {"time": [1], "x": [0]}, name=name)
    for table in (read(f"time,x,{name}\n1,0,{value}", error=1), read_observations(field, error=1)):
        assert rows(table) == [(name, 1, value, 1)]


def test_a_field_of_a_dataset_is_a_field():
    source = xr.Dataset({"h": (("time", "x"), [[2.0]]), "qc": (("time", "x"), [[3.0]])})
    source = source.assign_coords(time=[1], x=[0])
    with pytest.warns(UserWarning, match="flags are not understood"):
        early = read_observations(source, error=1)
    for table in (source, early):
        found = read_for(model_of("h", "qc"), table, error=1)
        assert rows(found) == [("h", 1, 2, 1), ("qc", 1, 3, 1)]


@pytest.mark.filterwarnings("ignore:these quality flags")
def test_a_guess_is_taken_back_in_joined_tables_and_with_its_own_error(read):
    first = read("time,x,h,h_error,q_h\n1,0,2,0.1,3\n2,0,9,0.1,9", error=1)
    second = read("time,x,h,h_error,q_h\n3,0,4,0.1,5", relative_error=0.5)
    joined = pd.concat([first[first.time < 2], second])
    wanted = [("h", 1, 2, 0.1), ("h", 3, 4, 0.1), ("q_h", 1, 3, 1), ("q_h", 3, 5, 2.5)]
    assert rows(read_for(model_of("h", "q_h"), joined)) == wanted
    assert rows(read_for(model_of("h"), joined)) == wanted[:2]


def test_the_flags_of_a_long_table_never_become_values(read):
    table = read("time,x,variable,value,qc\n1,0,qc,0.5,1", error=1, flags=[1])
    assert rows(read_for(model_of("h", "qc"), table)) == [("qc", 1, 0.5, 1)]


def test_a_station_does_not_name_a_column_of_a_long_table(read):
    stations = pd.DataFrame({"station": ["TZ"], "x": [0]})
    table = read("time,tz,station,value\n2030-01-01 01:00,EST,TZ,1", stations=stations, error=1)
    assert table.time.item().hour == 6


def test_a_field_that_was_read_as_the_hour_is_refused(read):
    text = "date,x,t,hr\n2030-01-02,0,16,12"
    with pytest.raises(ValueError, match="hr was read as the time of day"):
        read_for(model_of("t", "hr"), read(text, error=1))
    assert set(read(text, error={"t": 1, "hr": 1}).variable) == {"t", "hr"}


@pytest.mark.parametrize("label", ["A", "B", "C", "F", "S2", "N", "min", "raw", "dam", "point"])
def test_a_label_in_brackets_is_warned_of_at_most(read, label):
    table = read(f"time,x,h ({label})\n2030-01-02,0,16", error=1)
    with pytest.warns(UserWarning, match=f"h is in {label}.* the model's kg"):
        result = run(table, prior(unit="kg", name="h"), start=DAY, interval="1 day")
    assert last(result, "h") == pytest.approx(15.5)


def test_the_brackets_of_a_station_are_no_unit(read):
    stations = pd.DataFrame({"station": ["Pier (K)"], "x": [0]})
    assert last(run(read("time,Pier (K)\n1,16", stations=stations, error=1))) == pytest.approx(15.5)
