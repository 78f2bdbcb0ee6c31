"""Only what is certain is converted. The prior has three members of variance 1."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from observing import DAY, last, prior, reader, run, told, unchanged

from mfenkf import LETKF, BlackBox, Observer, assimilate, read_observations
from mfenkf.decoding import date_of, numbers
from mfenkf.units import conversion


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def field(value, name="t", **attributes):
    return xr.DataArray([[value]], {"time": [1], "x": [0]}, name=name, attrs=attributes)


def members(mean, unit, name="t", **attributes):
    ensemble = prior(mean, unit, name)
    ensemble[name].attrs |= attributes
    return ensemble


def innovation(observed, ensemble, error=1, **options):
    return run(read_observations(observed, error=error), ensemble, **options).innovation.item()


@pytest.mark.parametrize(
    ("given", "wanted", "scale"),
    [
        *((million, "m3", 1e6) for million in ("10⁶ m³", "10^6 m3", "×10⁶ m³", "1e6 m3")),
        ("10⁻³ m", "m", 1e-3),
        ("ML/d", "m3 d-1", 1000),
        ("MG/L", "kg m-3", 1e-3),
        *(("ppt", salinity, 1) for salinity in ("g kg^-1", "g.kg-1", "g kg**-1", "10^-3")),
        ("pptv", "ppb", 1e-3),
        ("ppb", "mol mol-1", 1e-9),
        ("ppm", "mg/kg", 1),
    ],
)
def test_what_is_certain_is_converted(given, wanted, scale):
    assert conversion("it", given, wanted) == pytest.approx((scale, 0))


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("ML/L", "mL/L"),
        ("Mg/L", "mg/L"),
        ("Mm3", "m3"),
        ("106 m3", "m3"),
        ("kg/m3-1000", "kg m-3"),
        ("kg m-3 1000", "kg m-3"),
        ("m s -1", "cm/s"),
    ],
)
def test_what_udunits_would_misread_is_not_converted(given, wanted):
    with pytest.warns(UserWarning, match=f"in {given}, .* {wanted}: .* not understood"):
        assert not conversion("it", given, wanted).changes


@pytest.mark.parametrize(
    ("given", "wanted"),
    [("ppbv", "kg kg-1"), ("ppb", "kg/kg"), ("mg/kg", "umol/mol"), ("m3 m-3", "g/g"), ("ppt", "%")],
)
def test_a_ratio_of_other_things_is_refused(given, wanted):
    with pytest.raises(ValueError, match=f"in {given}, which cannot be converted .* {wanted}: "):
        conversion("it", given, wanted)


def test_a_standard_name_says_what_a_ratio_is_of():
    masses = members(0, "1", standard_name="mass_fraction_of_ozone_in_air")
    for said in ({"units": "ppbv"}, {"standard_name": "mole_fraction_of_ozone_in_air"}):
        with pytest.raises(ValueError, match="mole"):
            innovation(field(41.0, **said), masses)
    assert innovation(field(2e9, **masses.t.attrs | {"units": "ppb"}), masses) == pytest.approx(2)


def test_a_month_has_no_one_length():
    with pytest.warns(UserWarning, match="month is taken as 30.44 days"):
        conversion("it", "mm/month", "mm/day")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("dew_point_depression", {}),
        ("t", {"standard_name": "dew_point_depression"}),
        ("t", {"standard_name": "difference_between_sea_surface_temperature_and_air_temperature"}),
        ("t", {"standard_name": "change_over_time_in_sea_water_temperature"}),
        ("t", {"long_name": "Daily temperature anomalies"}),
    ],
)
def test_a_difference_gets_no_offset(name, said):
    assert innovation(field(5.0, name, units="degC"), members(5, "K", name, **said)) == 0


def test_an_anomaly_is_not_its_quantity():
    with pytest.raises(ValueError, match="air_temperature_anomaly, but the model's is air_temp"):
        innovation(
            field(1.0, standard_name="air_temperature_anomaly"),
            members(15, "degC", standard_name="air_temperature"),
        )


def test_an_error_in_percent_is_a_share_of_its_value(read):
    table = read("time,x,t (ppb),error (%)\n1,0,41,5")
    assert run(table, prior(41, "ppb")).observation_error.item() == pytest.approx(2.05)
    assert run(table, prior(0, "ppm")).observation_error.item() == pytest.approx(2.05e-3)
    humidity = read("time,x,t (%),error (%)\n1,0,41,5")
    assert run(humidity, prior(41, "%")).observation_error.item() == 5


def test_an_error_may_be_a_multiple_of_the_standard_error():
    about = {"standard_name": "air_temperature standard_error", "standard_error_multiplier": 3}
    source = xr.merge([field(16.0, ancillary_variables="e"), field(3.0, "e", **about)])
    assert read_observations(source).error.item() == 1


@pytest.mark.parametrize(
    ("stored", "mark"),
    [("f4", np.float64(-999.9)), ("f8", np.float32(-999.9)), ("f4", [-999.9, 1])],
)
def test_a_mark_in_another_precision_is_a_gap(tmp_path, stored, mark):
    path = tmp_path / "gaps.nc"
    with netCDF4.Dataset(path, "w") as file:
        for name, values in (("time", [1]), ("x", [0, 1])):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        variable = file.createVariable("t", stored, ("time", "x"))
        variable[:] = [[0.1, -999.9]]
        variable.setncatts({"missing_value": mark})
        assert np.isnan(numbers(variable)).tolist() == [[False, True]]
    with xr.open_dataset(path) as opened:
        for source in (path, opened):
            assert read_observations(source).value.isna().tolist() == [False, True]


def test_a_value_on_the_end_of_its_range_is_valid():
    source = field(np.float32(0.1), valid_max=0.1)
    assert read_observations(source).value.notna().all()


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"positive": "down"}, {"positive": "up"}),
        ({"standard_name": "surface_downward_sensible_heat_flux"}, {"positive": "up"}),
        ({"positive": "Down"}, {"standard_name": "upward_sea_water_velocity"}),
    ],
)
def test_what_counts_the_other_way_is_turned(theirs, ours):
    ensemble = members(15, "W m-2", **ours)
    observed = field(-16.0, units="W m-2", **theirs)
    assert innovation(observed, ensemble) == pytest.approx(1)
    method = LETKF(BlackBox(unchanged, ensemble))
    series = observed.rename(x="station")
    assert last(assimilate(method, series, Observer([0]), ensemble)) == pytest.approx(15.5)


def winds(*directions):
    ensemble = members(0, "degree", standard_name="wind_from_direction")
    ensemble.t.values[:] = np.reshape(directions, (3, -1))
    return ensemble


def test_a_direction_wraps_round():
    ensemble = winds(351, 355, 359)
    towards = field(183.0, units="degree", standard_name="wind_to_direction")
    method = LETKF(BlackBox(unchanged, ensemble))
    for result in (
        run(read_observations(field(3.0), error=4), ensemble),
        run(read_observations(towards, error=4), ensemble),
        assimilate(method, np.array([[3.0]]), Observer([0], 16), ensemble),
    ):
        assert (result.innovation.item(), last(result)) == pytest.approx((8, 359))


def test_a_direction_is_interpolated_across_its_wrap():
    table = pd.DataFrame({"time": [1], "x": [0.5], "value": [2.0]})
    assert innovation(table, winds(351, 3, 355, 5, 359, 7)) == pytest.approx(2)


def test_members_on_both_sides_of_the_wrap_need_a_derived_direction():
    with pytest.raises(ValueError, match="both sides of its wrap"):
        innovation(field(3.0), winds(355, 359, 3))
    derived = {"wind_dir": lambda state: (4 * state.t % 360).assign_attrs(units="degree")}
    model = BlackBox(unchanged, prior(0), derived=derived)
    result = run(read_observations(field(358.0, "wind_dir"), error=4), prior(0), model=model)
    assert (result.innovation.item(), last(result)) == pytest.approx((-2, -0.25))


@pytest.mark.parametrize(
    "origin",
    ["2030-01-01T12Z", "2030-01-01 12", "2030-01-01_12:00:00", "20300101T1200Z", "2030-1-1T13+01"],
)
def test_an_epoch_keeps_its_hour(read, origin):
    unit = f"hours since {origin}"
    table = read("time,x,t\n6,0,16", error=1, units={"time": unit})
    assert told(table, prior(), start=DAY, interval="6h").cycles == 3
    for calendar in ("noleap", "standard"):
        time = "time", [6], {"units": unit, "calendar": calendar}
        assert read_observations(field(16.0).assign_coords(time=time)).time.item().hour == 18


@pytest.mark.parametrize(
    ("name", "dims", "text"),
    [
        ("Times", ("member", "Time"), np.full((3, 1), b"2030-01-01_00:00:00")),
        ("Times", ("Time", "DateStrLen"), np.array([list("2030-01-01_00:00:00")], "S1")),
        ("xtime", (), "2030-01-01_00:00:00      "),
    ],
)
def test_an_ensemble_may_be_dated_by_text(name, dims, text):
    assert date_of(prior().assign({name: (dims, text)})) == DAY


def test_a_day_after_a_wrf_ensemble_is_four_cycles(read):
    ensemble = prior().assign(Times=("member", [b"2030-01-01_00:00:00"] * 3))
    table = read("time,x,t\n2030-01-02,0,16", error=1)
    model = BlackBox(unchanged, prior())
    assert run(table, ensemble, model=model, interval="6h").sizes["time"] == 4


def test_icons_date_is_read_and_a_julian_one_is_warned_of():
    dated = prior().assign_coords(time=("time", [20300101.25], {"units": "day as %Y%m%d.%f"}))
    assert date_of(dated) == np.datetime64("2030-01-01T06:00")
    julian = {"units": "days since 2030-01-01", "calendar": "julian"}
    with pytest.warns(UserWarning, match="Julian calendar"):
        date_of(prior().assign_coords(time=("time", [0], julian)))
