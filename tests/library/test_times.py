"""Zones, calendars, intervals and the date of the ensemble."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from observing import DAY, counts, last, prior, reader, run, unchanged

from mfenkf import LETKF, BlackBox, FileError, Observer, assimilate, read_observations
from mfenkf.decoding import date_of
from mfenkf.tables.durations import span


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def one(time, **attributes):
    coords = {"time": ("time", [time], attributes), "x": [0]}
    return read_observations(xr.DataArray([[16.0]], coords, name="t"), error=1)


NOON = [
    ("time", "2030-07-01 07:00 UTC-5"),
    ("time", "2030-07-01 07:00 GMT-05:00"),
    ("time", "2030-07-01 17:30 UTC+5:30"),
    ("time", "2030-07-01T07:00-0500"),
    ("time", "2030-07-01 07:00 EST"),
    ("time", "1 Jul 2030 2:00 PM CEST"),
    ("time", "2030-07-01 14:00 Europe/Oslo"),
    ("time", "Mon Jul 01 2030 08:00:00 GMT-0400 (Eastern Daylight Time)"),
    ("time,tz_cd", "2030-07-01 08:00,EDT"),
    ("time,utc_offset", "2030-07-01 08:00,-4"),
    ("date,time,timezone", "2030-07-01,05:00,America/Los_Angeles"),
    ("time (UTC+1)", "2030-07-01 13:00"),
    ("time_est", "2030-07-01 07:00"),
    ('"Date Time, GMT-05:00"', "07/01/30 07:00:00 AM"),
    ("time", "PDT,,\n2030-07-01 05:00"),
    ("year,month,day,hour", "2030,7,1,12"),
    ("YY,MM,DD,hh,mm", "30,07,01,12,00"),
    ("year,doy,hhmm", "2030,182,1200"),
    ("date,hour", "2030-07-01,12"),
    ("date,time", "20300701,1200"),
    ("date,time", "2030/07/01,1200 UTC"),
    ("time", "2030-07-01_12:00:00"),
    ("time", "2030-07-01 17:30 UTC+5.30"),
    ("time,utc_offset (min)", "2030-07-01 07:00,-300"),
    ("date,time,half,tz", "2030-07-01,09:00,PM,JST"),
    ("year,jday,hour_utc", "2030,182,12"),
    ("LST_DATE,LST_TIME,UTC_DATE,UTC_TIME", "20300701,0700,20300701,1200"),
]


@pytest.mark.parametrize(("header", "cells"), NOON)
def test_each_spelling_of_noon_is_noon(read, header, cells):
    table = read(f"{header},x,value\n{cells},0,16\n", dayfirst=False)
    assert table["time"].item() == pd.Timestamp("2030-07-01 12:00")


def test_an_ambiguous_zone_is_refused_until_the_setting_decides(read):
    for text in (
        "time,x,value\n2030-01-01 06:00 CST,0,1",
        "time,tz,x,value\n2030-01-01 06:00,CST,0,1",
    ):
        with pytest.raises(FileError, match=r"line 2: .*CST is the name of several zones"):
            read(text)
        assert read(text, zone="America/Chicago")["time"].item().hour == 12
    with pytest.warns(UserWarning, match="local time, but are read as UTC"):
        read("time (local),x,value\n2030-01-01 06:00,0,1")


def test_a_zone_counts_in_cf_units_and_in_the_start():
    table = one(7, units="hours since 2030-01-01 00:00 UTC-5")
    assert table["time"].item().hour == 12
    assert run(table, start="2029-12-31 19:00 UTC-5", interval="6h").sizes["time"] == 2


def test_an_interval_is_read_as_it_is_written_or_refused():
    hours = {"1,5h": 1.5, "1.5 hours": 1.5, "1h 30min": 1.5, "1 day, 6:00:00": 30, "2d": 48}
    assert {text: span("interval", text)[0] / 3600 for text in hours} == hours
    for text in ("1,500 s", "1 5h", "1/2 h", "1.5.2h", "6-12h", "1M", "1,5 months", ""):
        with pytest.raises(ValueError, match="interval"):
            span("interval", text)


def test_the_date_of_the_ensemble_is_the_start(tmp_path):
    dated = prior().assign_coords(time=DAY)
    dated.expand_dims("time").to_netcdf(tmp_path / "members.nc")
    table = one(DAY + np.timedelta64(1, "D"))
    model = BlackBox(unchanged, dated)
    for ensemble in (dated, tmp_path / "members.nc"):
        assert run(table, ensemble, model=model, interval="6h").sizes["time"] == 4
    assert run(table, dated, interval="6h", start="2030-01-01").sizes["time"] == 4
    with pytest.raises(ValueError, match="start is 2030-01-01 18:00:00 UTC, but the ensemble is"):
        run(table, dated, interval="6h", start="2030-01-01 18:00")
    assert run(one(3), dated).sizes["time"] == 1


def test_members_and_time_are_known_by_their_standard_names(tmp_path):
    era = prior().rename(member="number").expand_dims(valid_time=[DAY])
    era["number"] = ("number", [0, 1, 2], {"standard_name": "realization"})
    era.valid_time.attrs["standard_name"] = "time"
    result = run(one(DAY + np.timedelta64(12, "h")), era, interval="6h")
    assert result.t.dims == ("time", "x")
    assert list(result.t[:, 0]) == pytest.approx([15, 15.5])


def test_julian_dates_are_converted(read):
    stored = one(0, units="days since 2030-01-01", calendar="julian")
    written = read("time,x,value\n2030-01-01,0,1", calendar="julian")
    assert stored["time"].item() == written["time"].item() == pd.Timestamp("2030-01-14")


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 4), ("noleap", 2), ("all_leap", 3)])
@pytest.mark.filterwarnings("ignore:.*they have no time")
def test_a_run_in_a_model_calendar_has_its_days_and_goes_on(read, tmp_path, calendar, days):
    dated = prior().assign_coords(time=cftime.datetime(2032, 2, 27, calendar=calendar))
    model = BlackBox(unchanged, dated)
    stored = one(0, units="days since 2032-03-01", calendar=calendar)
    for table in (stored, read("time,x,t\n01.03.2032,0,16", error=1)):
        result = run(table, dated, interval="1 day")
        assert result.sizes["time"] == days
        assert result.time.values[-1] == cftime.datetime(2032, 3, 1, calendar=calendar)
    gaps = read("time,x,t\n2032-03-01,0,16\n,0,16", error=1, calendar=calendar)
    run(gaps, dated, interval="1 day", output=tmp_path / "first.nc").close()
    later = run(
        one(2, units="days since 2032-03-01", calendar=calendar), tmp_path / "first.nc", model=model
    )
    assert list(later.t[:, 0]) == pytest.approx([15.5, 15 + 2 / 3])


def test_months_of_thirty_days_are_counted_over_centuries():
    table = one(360 * 100, units="days since 2030-02-30", calendar="360_day")
    result = run(table, start="2030-02-30", interval="120 months", window=0)
    assert result.sizes["time"] == 10


def test_days_that_a_calendar_lacks_are_told_and_calendars_do_not_mix(read, tmp_path):
    dated = prior().assign_coords(time=cftime.datetime(2030, 1, 29, calendar="360_day"))
    with pytest.warns(UserWarning, match="360_day has no such day as 2030-01-31"):
        run(read("time,x,t\n2030-01-30,0,16\n2030-01-31,0,16", error=1), dated, interval="1d")
    (tmp_path / "february.csv").write_text("time,x,t,error\n2030-02-30,0,16,1")
    assert run(tmp_path / "february.csv", dated, interval="31d").sizes["time"] == 1
    with pytest.raises(ValueError, match="calendar noleap, but the run is in 360_day"):
        run(one(40, units="days since 2030-01-01", calendar="noleap"), dated, interval="1d")


def test_an_array_may_have_the_dates_of_a_model_calendar():
    times = xr.date_range("2030-02-28", periods=2, freq="2D", calendar="360_day")
    series = xr.DataArray([[16.0], [16.0]], {"time": times}, ("time", "station"))
    method = LETKF(BlackBox(unchanged, prior()))
    result = assimilate(method, series, Observer([0]), prior(), interval="1d")
    assert [date.day for date in result.time.values] == [28, 29, 30]


def test_the_year_2300_runs_to_a_file_and_goes_on(read, tmp_path):
    model = BlackBox(unchanged, prior())
    first = run(read("time,x,t\n2300-01-01,0,16", error=1), interval="1d", output=tmp_path / "a.nc")
    first.close()
    later = run(one(2, units="days since 2300-01-01"), tmp_path / "a.nc", model=model)
    assert str(later.time.values[-1]).startswith("2300-01-03")
    assert last(later) == pytest.approx(15 + 2 / 3)


def test_numbers_since_a_date_are_dates_if_the_interval_is_a_duration(read):
    table = read("time,x,t\nhours since 2030-01-01,,\n12,0,16", error=1)
    assert run(table, interval="6h").time.values[-1] == np.datetime64("2030-01-01T12")
    assert counts(run(table, start=0, interval=6)) == {"assimilated": 1}


@pytest.mark.parametrize("zone", ["(UTC-4)", "-4", "utc-04:00"])
def test_the_zone_of_an_epoch_may_be_spelled_in_many_ways(zone):
    assert one(2, units=f"hours since 2030-07-01 00:00:00 {zone}")["time"].item().hour == 6


@pytest.mark.parametrize("epoch", ["00:00:00.0 0:00", "00:00 UTC", "00:00:00Z", "0:0:0", "00"])
def test_an_epoch_in_utc_stays(epoch):
    assert one(6, units=f"hours since 2030-07-01 {epoch}")["time"].item().hour == 6


@pytest.mark.parametrize(
    "epoch",
    [
        *(f"2030-07-01 00:00 {zone}" for zone in ("edt", "Europe/Oslo", "local", "+5.5")),
        "01-07-2030",
    ],
)
def test_an_epoch_that_would_be_misread_is_refused(epoch):
    with pytest.raises(ValueError, match=r"time is in hours since .*Write"):
        one(2, units=f"hours since {epoch}")


@pytest.mark.parametrize(
    ("year", "calendar"), [(2030, "noleap"), (2030, "julian"), (2300, "standard")]
)
@pytest.mark.parametrize("gap", [np.nan, -1])
@pytest.mark.filterwarnings("error")
def test_a_missing_time_is_not_the_epoch(year, calendar, gap):
    about = {"units": f"hours since {year}-07-01", "calendar": calendar, "_FillValue": -1}
    rows = {"time": ("row", [6, gap], about), "x": ("row", [0, 1]), "t": ("row", [16.0, 30])}
    assert list(read_observations(xr.Dataset(rows))["time"].isna()) == [False, True]


def test_the_times_of_an_array_may_still_be_counted_from_an_epoch():
    hours = ("time", [6, 12], {"units": "hours since 2030-01-01"})
    series = xr.DataArray([[16.0], [16.0]], {"time": hours}, ("time", "station"))
    method = LETKF(BlackBox(unchanged, prior()))
    result = assimilate(method, series, Observer([0]), prior(), interval="6h")
    assert list(result.time.dt.hour) == [6, 12]


def test_the_date_of_the_ensemble_may_be_text_or_its_valid_time():
    began = DAY - np.timedelta64(1, "D")
    for coords in ({"time": "2030-01-01 00:00"}, {"time": began, "valid_time": DAY}):
        assert date_of(prior().assign_coords(coords)) == DAY
