"""What a newcomer is told of a table: its times, its errors, its fields and its names."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from observing import last, prior, reader, run, told

from mfenkf import BlackBox, read_observations
from mfenkf.observations.reading import read_for

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOURS = 3.0 * np.arange(1, 13)


def at(hours, **columns):
    times = pd.Timestamp("2030-07-01") + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame({"time": times, "x": 0.0, "value": 16.0, "error": 1.0} | columns)


def said(table, ensemble=None, **options):
    options = {"start": "2030-07-01", "interval": "3h"} | options
    return "\n".join(told(table, prior() if ensemble is None else ensemble, **options).lines())


@pytest.mark.parametrize(
    "start",
    [
        "2030-07-01 00:00",
        "2030-07-01 02:00+02:00",
        "2030-07-01 02:00 Europe/Berlin",
        datetime(2030, 7, 1, 2, tzinfo=timezone(timedelta(hours=2))),
    ],
)
def test_a_start_is_in_utc_unless_it_states_its_zone(start):
    lines = said(read_observations(at(HOURS + 2), zone="Europe/Berlin"), start=start)
    assert "starts at 2030-07-01 00:00:00 UTC, and ends at 2030-07-02 12:00:00 UTC" in lines
    assert "their cycle" not in lines


def test_a_start_in_local_time_shows_in_the_lag():
    table = read_observations(at(HOURS + 2), zone="Europe/Berlin")
    lines = said(table, start="2030-07-01 02:00")
    assert "100% of the observations lie 1 h after their cycle" in lines
    assert "start is in UTC" in lines


@pytest.mark.parametrize(
    ("hours", "interval", "note"),
    [
        (HOURS - 0.5, "3h", "100% of the observations lie 30 min before"),
        (HOURS + np.tile([0.95, 1, 1.05], 4), "3h", "100% of the observations lie about 1 h after"),
        (HOURS, "6h", "every 3 h, and the cycles every 6 h, so they lie up to 3 h from"),
        (HOURS, "1h", "every 3 h, and the cycles every 1 h. interval"),
    ],
)
def test_a_rule_in_the_lags_is_told(hours, interval, note):
    assert note in said(at(hours), interval=interval)


def test_scattered_or_punctual_observations_get_no_note(rng):
    months = at(HOURS, time=pd.date_range("2030-08-01", periods=12, freq="MS"))
    assert "cycle." not in said(months, interval="1 month")
    for hours in (rng.uniform(2, 300, 200), HOURS + rng.uniform(-0.1, 0.1, 12), np.array([4, 7])):
        assert not told(at(hours), prior(), start="2030-07-01", interval="3h").lags


def test_numbers_and_a_models_dates_have_lags_but_no_zone():
    numbers = said(at(HOURS, time=HOURS + 1), start=0, interval=3)
    assert "lie 1 after their cycle" in numbers
    written = at(HOURS + 1).astype({"time": str})
    dates = said(read_observations(written, calendar="360_day"))
    assert "lie 1 h after their cycle" in dates
    assert "UTC" not in numbers + dates


def measured(unit, decimals, error, rng):
    values = rng.normal(1500, 200, 60).round(decimals)
    return at(3.0 * np.arange(1, 61), value=values, unit=unit, error=error)


@pytest.mark.parametrize(
    ("unit", "decimals", "error", "message"),
    [
        ("µg/L", 1, 0.03, r"0.03 µg/L, is well below .* 0.1 µg/L.* for 0.03 mg/L, give 30\.$"),
        ("µg/L", 0, 0.03, r"1 µg/L.* give 30\.$"),
        (
            "mg/L",
            2,
            0.0004,
            r"0.01 mg/L\. It is a standard deviation, in the unit of those values\.$",
        ),
    ],
)
def test_an_error_below_the_last_decimal_is_doubted(unit, decimals, error, message, rng):
    with pytest.warns(UserWarning, match=message):
        said(measured(unit, decimals, error, rng), prior(1, "mg/L"), warn=True)


@pytest.mark.parametrize(
    ("unit", "decimals", "error"),
    [
        ("µg/L", 1, 30),
        ("µg/L", 12, 0.03),  # not rounded
        ("µg/L", 0, 0.45),  # little but the rounding, and 0.45 mg/L would be all of the signal
        ("mg/L", 1, 0.03),  # only the rounding
        ("mg/L", 0, 0.001),  # exact counts
    ],
)
def test_a_possible_error_is_not_doubted(unit, decimals, error, rng):
    table = measured(unit, decimals, error, rng)
    assert "60 of 60 values" in said(table, prior(1, "mg/L"), warn=True)


def test_an_error_with_its_own_unit_or_of_few_values_is_not_doubted(rng):
    table = measured("µg/L", 1, 0.03, rng)
    for each in (table.assign(error_unit="mg/L"), table[:5]):
        assert "can be used" in said(each, prior(1, "mg/L"), warn=True)


def with_parameter():
    return prior().assign(k=("member", [1.0, 0, 1]))[["k", "t"]]


def test_a_parameter_does_not_make_the_column_variable_necessary():
    result = run(at([3]), with_parameter(), interval="3h")
    assert last(result) == pytest.approx(15.5)


def test_the_advice_on_columns_names_the_models_field_and_works():
    ensemble = with_parameter().assign(s=prior()["t"])
    with pytest.raises(ValueError, match=r"one of k, t, s\. .* columns: \{t: \.\.\.\}"):
        run(at([3]), ensemble, interval="3h")
    model = BlackBox(lambda state: state, ensemble)
    theirs = at([3]).rename(columns={"x": "River km", "value": "Warmth"})
    with pytest.raises(ValueError, match=r"columns: \{t: \.\.\., x: \.\.\.\}"):
        read_for(model, theirs)
    table = read_for(model, theirs, columns={"t": "Warmth", "x": "River km"})
    assert last(run(table, ensemble, interval="3h")) == pytest.approx(15.5)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("value,Quality", {}),
        ("t,Quality", {}),
        ("value,Code", {"columns": {"flag": "Code"}, "flags": ["good", "suspect"]}),
    ],
)
def test_a_flag_that_is_applied_is_not_listed_as_unread(header, options, tmp_path):
    rows = "2030-07-01 03:00,0,16,good,Ann\n2030-07-01 06:00,0,17,suspect,Bo\n"
    lines = said(reader(tmp_path)(f"time,x,{header},by\n{rows}", error=1, **options), warn=True)
    assert "Flag " in lines
    assert "neither a value nor a place: by." in lines


def test_a_mistyped_name_is_repeated_as_typed():
    table = at([3, 6], station=["Dorf", "Eck"])
    with pytest.raises(ValueError, match=r"names Ek, which is not among the stations: Dorf, Eck$"):
        said(table, withheld=["Ek"])
    with pytest.warns(UserWarning, match="columns names River KM,"):
        read_observations(table, columns={"y": "River KM"})
