"""Units, flags and places mean what their source says. The right values follow from the prior."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from observing import DAY, counts, last, prior, reader, run, told, unchanged

from mfenkf import LETKF, BlackBox, Localization, Observer, assimilate, read_observations

HPA = {"units": "hPa", "standard_name": "air_pressure"}
PA = {"units": "Pa", "standard_name": "air_pressure"}
LEVELS = {
    "flag_values": np.arange(6, dtype="i1"),
    "flag_meanings": "no_data bad_data worst_quality low_quality acceptable_quality best_quality",
}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


SIXTEEN_DEGREES = {
    "row of units": "time,x,value,error\n,,Kelvin,Kelvin\n1,0,289.15,1",
    "brackets": "time,x,t (K),t_error (K)\n1,0,289.15,1",
    "column": "time,x,value,unit,error\n1,0,289.15,K,1",
    "own column": "time,x,t,t_unit,error\n1,0,289.15,K,1",
    "in the variable": "time,x,variable,value,error\n1,0,t [K],289.15,1",
    "error as its value": "time,x,t (°F),error\n1,0,60.8,1.8",
    "error apart": "time,x,t (deg F),error (mK)\n1,0,60.8,1000",
    "variance": "time,x,value (degF),variance (degF2)\n1,0,60.8,3.24",
    "tenths": "time,x,t [0.1 degC],error\n1,0,160,10",
    "tenths without a space": "time,x,t (0.1°C),error\n1,0,160,10",
    "a fraction": "time,x,t (1/10 °C),error\n1,0,160,10",
    "divided": "time,x,t (degC/10),error\n1,0,160,10",
    "in words": "time,x,t (tenths of degrees C),error\n1,0,160,10",
    "a row of something else": "time,x,t (K),error\n,,Avg,\n1,0,289.15,1",
    "after each value": "time,x,s,unit,t,status,unit,error\n1,0,,m,289.15,good,K,1",
    "coulomb": "time,x,t (C),error\n1,0,16,1",
    "spaced": "time,x,t (deg C),error\n1,0,16,1",
    "wide brackets": "time,x,t（K）,error\n1,0,289.15,1",
    "remark": "time,x,t (2 m) [K],error\n1,0,289.15,1",
}


@pytest.mark.parametrize("name", SIXTEEN_DEGREES)
def test_values_and_errors_are_converted(read, name):
    assert last(run(read(SIXTEEN_DEGREES[name]))) == pytest.approx(15.5)


def test_units_stay_with_their_rows(read, tmp_path):
    kelvin = read("time,x,t (K),error\n1,0,289.15,1")
    fahrenheit = read("time,x,t (degF),error\n1,1,60.8,1.8")
    joined = pd.concat([kelvin, fahrenheit])
    joined.to_csv(tmp_path / "saved.csv", index=False)
    for source in (joined, tmp_path / "saved.csv"):
        assert last(run(source)) == pytest.approx(15 + 2 / 3)


def test_a_dataset_and_an_array_with_an_observer_are_converted():
    field = xr.DataArray([[289.15]], {"time": [1], "x": [0]}, name="t", attrs={"units": "kelvin"})
    assert last(run(read_observations(field, error=1))) == pytest.approx(15.5)
    method = LETKF(BlackBox(unchanged, prior()))
    series = field.rename(x="station")
    assert last(assimilate(method, series, Observer([0]), prior())) == pytest.approx(15.5)
    with pytest.raises(ValueError, match="in degF, but the model has t in degC"):
        assimilate(method, series.assign_attrs(units="degF"), Observer([0]), prior())


def test_an_anomaly_gets_no_offset(read):
    anomaly = prior(0)
    anomaly.t.attrs["standard_name"] = "air_temperature_anomaly"
    assert last(run(read("time,x,t (K),error\n1,0,1,1"), anomaly)) == pytest.approx(0.5)


def test_a_unit_that_does_not_fit_is_refused_and_an_unknown_one_warns(read):
    with pytest.raises(ValueError, match=r"t is in m/s, .* the model's degC"):
        run(read("time,x,t (m/s),error\n1,0,16,1"))
    with pytest.raises(ValueError, match="the error of t is in %"):
        run(read("time,x,t,error (%)\n1,0,16,1"))
    with pytest.warns(UserWarning, match="t is in stopnie, .* not understood"):
        assert last(run(read("time,x,t,error\n1,0,16,1", units="stopnie"))) == pytest.approx(15.5)
    assert last(run(read("time,x,t (psu),error\n1,0,16,1"), prior(unit="psu"))) == pytest.approx(
        15.5
    )


def test_a_unit_in_the_title_warns_and_the_setting_decides(read):
    text = "Temperatures in Kelvin\ntime,x,t,error\n1,0,289.15,1"
    with pytest.warns(UserWarning, match="mentions Kelvin"):
        told(read(text), prior(), warn=True)
    renamed = read("time,x,Air (K) mean\n1,0,289.15", error=1, columns={"t": "Air (K) mean"})
    with pytest.warns(UserWarning, match="mentions K:"):
        told(renamed, prior(), warn=True)
    assert last(run(read(text, units={"t": "K"}))) == pytest.approx(15.5)


def test_coordinates_are_converted_in_every_source(read):
    air = prior(lev=([100000.0, 50000, 100], PA))
    stations = pd.DataFrame({"station": ["a"], "lev (hPa)": [500]})
    field = xr.DataArray([[16.0]], {"time": [1], "lev": ("lev", [500], HPA)}, name="t")
    for table in (
        read("time,lev (hPa),value\n1,500,16", error=1),
        read("time,lev,t\n,hPa,\n1,500,16", error=1),
        read("time,pressure [mb],t\n1,500,16", error=1),
        read("time,station,value\n1,a,16", error=1, stations=stations),
        read_observations(field, error=1),
    ):
        assert run(table, air).observation_lev.item() == 50000


def test_a_depth_is_turned_where_the_model_counts_upwards(read):
    sea = prior(z=([-20.0, -10, 0], {"units": "m", "positive": "up"}))
    downwards = ("z", [1000], {"units": "cm", "positive": "down"})
    field = xr.DataArray([[16.0]], {"time": [1], "z": downwards}, name="t")
    for table in (
        read("time,depth,t\n1,10,16", columns={"z": "depth"}, error=1),
        read_observations(field, error=1),
    ):
        assert run(table, sea).observation_z.item() == -10


def test_western_longitudes_are_negative(read):
    earth = prior(lat=[0.0, 20], lon=[-80.0, -60])
    for text in ("lon (°W),t\n1,10,70,16", "lon,t\n1,10N,70W,16", "lon,E/W,t\n1,10,70,W,16"):
        assert run(read(f"time,lat,{text}", error=1), earth).observation_lon.item() == -70


def satellite():
    def row(values, **attributes):
        return ("time", "x"), [values], attributes

    fields = {
        "t": row([289.0, 290, 279], units="K", ancillary_variables="sses quality_level"),
        "sses": row(
            [0.5, 1, 0.5], units="K", standard_name="sea_surface_temperature standard_error"
        ),
        "quality_level": row([5, 4, 1], **LEVELS),
    }
    return xr.Dataset(fields, {"time": [1], "x": [0.0, 0.5, 1]})


def test_a_flag_with_a_bad_meaning_leaves_its_value_out(tmp_path):
    satellite().to_netcdf(tmp_path / "l3.nc")
    unlinked = satellite().rename(sses="t_error")
    del unlinked.t.attrs["ancillary_variables"]
    for source in (satellite(), tmp_path / "l3.nc", unlinked):
        result = run(source, prior(288, "K"))
        assert last(result) == pytest.approx(289)
        assert counts(result) == {"assimilated": 2, "flagged": 1}


@pytest.mark.parametrize("kept", [[5], ["5"], ["best_quality"], {"quality_level": [5]}, {"t": 5}])
def test_the_setting_says_which_flags_to_keep(kept):
    assert list(read_observations(satellite(), flags=kept)["flagged"]) == [False, True, True]


def test_flags_without_meanings_warn_until_they_are_chosen(read):
    text = "time,x,TEMP,TEMP_QC,PSAL,PSAL_QC\n1,0,16,1,35,4\n1,1,30,4,35,1"
    with pytest.warns(UserWarning, match=r"TEMP_QC \(1, 4\).*Set flags"):
        read(text)
    assert list(read(text, flags=[1, 2])["flagged"]) == [False, True, True, False]


def test_a_field_of_bits_is_read_bit_by_bit():
    bits = {"flag_masks": [1, 2, 4], "flag_meanings": "night sensor_failure ice"}
    source = satellite().assign(quality_level=(("time", "x"), [[1, 3, 4]], bits))
    with pytest.warns(UserWarning, match=r"not understood.*\(ice, night\)"):
        assert list(read_observations(source)["flagged"]) == [False, True, False]
    source["quality_level"].values[0, 2] = 0
    table = read_observations(source, flags={"quality_level": ["ice"]})
    assert list(table["flagged"]) == [True, True, False]


@pytest.mark.parametrize("word", ["not ok", "no good", "did not pass", "non-valid", "BadData"])
def test_a_denial_is_no_approval(read, word):
    assert list(read(f"time,x,t,qc\n1,0,16,ok\n1,1,30,{word}")["flagged"]) == [False, True]


@pytest.mark.parametrize("name", ["t.qc", "t_QC1", "qc2", "t_qartod_aggregate", "valid", "QN_9"])
def test_flags_go_by_many_names(read, name):
    assert list(read(f"time,x,t,{name}\n1,0,16,1\n1,1,30,0", flags=[1])["flagged"]) == [False, True]


@pytest.mark.parametrize("about", [{"long_name": "Quality code"}, {"flag_values": [1, 4]}])
def test_an_ancillary_flag_needs_no_meanings(about):
    source = satellite().drop_vars("quality_level").assign(k=(("time", "x"), [[1, 1, 4]], about))
    source.t.attrs["ancillary_variables"] = "k"
    assert list(read_observations(source.drop_vars("sses"), flags=[1])["flagged"]) == [0, 0, 1]


def test_flags_that_meet_no_column_warn(read):
    with pytest.warns(UserWarning, match="no column is known as a flag"):
        read("time,x,value,Code\n1,0,16,4", flags=[1])


def test_repeated_units_and_flags_are_of_the_values_on_their_left(read, tmp_path):
    from_file = read("time,x,s,status,unit,t,status,unit\n1,0,5,bad,m,289.15,good,K")
    for table in (from_file, read_observations(pd.read_csv(tmp_path / "observations.csv"))):
        assert list(table["unit"]) == ["m", "K"]
        assert list(table["flagged"]) == [True, False]


def test_a_column_that_may_be_no_error_warns_and_can_be_set_aside(read):
    text = "time,x,t,Sigma\n1,0,16,0.01"
    with pytest.warns(UserWarning, match="Sigma gives the errors"):
        assert read(text, error=1)["error"].item() == 0.01
    assert read(text, error=1, columns={"other": "Sigma"})["error"].item() == 1


def test_a_depth_of_the_other_sign_warns_until_its_direction_is_given(read):
    sea = prior(depth=([0.0, 50], {"units": "m", "positive": "down"}))
    text = "time,depth,t,error\n1,-10,16,1"
    with pytest.warns(UserWarning, match="other sign"):
        told(read(text), sea, warn=True)
    assert run(read(text, units={"depth": "m up"}), sea).observation_depth.item() == 10


def test_degrees_may_have_minutes_and_seconds(read):
    table = read("time,lat,lon,t\n1,+51:28:48,-000:27:00,1\n1,5°30'S,70°15.6'W,1")
    assert_allclose(table[["latitude", "longitude"]], [[51.48, -0.45], [-5.5, -70.26]])


def test_an_array_s_unit_may_be_in_its_header_or_its_file(tmp_path):
    method = LETKF(BlackBox(unchanged, prior()))
    with netCDF4.Dataset(tmp_path / "y.nc", "w") as file:
        file.createDimension("time", 1)
        stored = file.createVariable("t", "f8", "time")
        stored.units = "K"
        stored[:] = 289.15
        for series in (stored, pd.DataFrame({"t (K)": [289.15]})):
            assert last(assimilate(method, series, Observer([0]), prior())) == pytest.approx(15.5)


def test_the_flags_of_an_array_are_not_passed_over_in_silence():
    series = xr.DataArray([[16.0]], {"t_qc": (("time", "station"), [[4]])}, ("time", "station"))
    with pytest.warns(UserWarning, match="t_qc is not applied"):
        assimilate(LETKF(BlackBox(unchanged, prior())), series, Observer([0]), prior())


def test_units_that_differ_warn_if_the_model_has_none(read):
    with pytest.warns(UserWarning, match="in both degC and K"):
        told(read("time,x,value,unit\n1,0,16,degC\n1,1,289,K", error=1), prior(unit=""), warn=True)


def test_a_unit_of_a_coordinate_in_the_title_warns(read):
    line = prior(x=([0.0, 1000], {"units": "m"}))
    with pytest.warns(UserWarning, match="x states no unit.* mentions km"):
        told(read("# x: along the coast, in km\ntime,x,t\n1,0.5,16", error=1), line, warn=True)


@pytest.mark.parametrize(
    ("bounds", "inside", "outside"),
    [(None, [0.2, -1, 13.7], [-1.3, 13.8]), ([[0, 5], [5, 15]], [0, 0.2, 15], [-0.1, 15.1])],
)
def test_the_outermost_cells_reach_to_their_edges(bounds, inside, outside):
    sea = prior(depth=[2.5, 10])
    sea["t"] = sea.t + xr.DataArray([0, 7], dims="depth")
    if bounds:
        sea["edges"] = (("depth", "side"), bounds)
        sea.depth.attrs["bounds"] = "edges"
    table = pd.DataFrame({"time": 1, "depth": [*inside, *outside], "value": 18.0, "error": 9})
    result = run(table, sea)
    assert counts(result) == {"assimilated": 3, "outside_grid": 2}
    assert_allclose(result.innovation[:3], [3, 3, -4])


def test_every_axis_of_the_model_is_a_coordinate(read, tmp_path):
    layers = prior(0, "m2 s-1", "psi", sheet=[1, 2], x=[0.0, 1])
    table = read("time,x,sheet,psi\n1,0,2,1\n2,1,1,\n", error=1)
    chosen = read("time,x,sheet,Psi (m2/s)\n1,0,2,1\n2,1,1,\n", columns={"value": "Psi"}, error=1)
    read("time,x,sheet,psi,error\n1,0,2,1,1\n2,1,1,,\n")
    for source in (table, chosen, tmp_path / "observations.csv"):
        result = run(source, layers)
        assert last(result, "psi") == pytest.approx(0.5)
        assert_array_equal(result.observation_sheet, [2, 1])


def test_a_profile_on_a_field_without_levels_warns(read):
    with pytest.warns(UserWarning, match="differ in depth"):
        run(read("time,x,depth,t\n1,0,0,16\n1,0,500,14", error=1))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,0,u,16,good", "unknown variable. The model has t, not 'u'"),
        ("1,7,t,16,good", r"outside grid. Line 2 is at x = 7 \(the grid has 0 to 1\)"),
        ("1,0,t,16,bad", "flagged. Set flags"),
        ("1,0,t,,good", "missing. Line 2 lacks"),
    ],
)
def test_a_run_that_can_use_nothing_is_refused_before_the_model_runs(read, rows, message):
    table = read(f"time,x,variable,value,flag\n{rows}", error=1)
    with pytest.raises(ValueError, match=f"no observation can be used: most are {message}"):
        run(table)
    assert told(table, prior()).refusal.startswith("no observation can be used")


def test_a_later_part_may_have_only_gaps(read):
    model = BlackBox(unchanged, prior())
    first = run(read("time,x,t\n1,0,16", error=1), model=model)
    with pytest.warns(UserWarning, match="no observation can be used"):
        assert last(run(read("time,x,t\n2,0,", error=1), first, model=model)) == pytest.approx(15.5)


def test_derived_fields_and_parameters_are_named_like_any_other(read):
    def double(state):
        return (2 * state.t).assign_attrs(units="m")

    ensemble = prior().assign(forcing=("member", [7.0, 8, 9]))
    model = BlackBox(unchanged, ensemble, derived={"double": double})
    height = read("time,x,double (cm),error\n1,0.5,3200,200")
    assert last(run(height, ensemble, model=model)) == pytest.approx(15.5)
    forcing = read("time,variable,value,error\n1,forcing,9,1")
    for localization in (None, Localization(0.1)):
        result = assimilate(LETKF(model, localization=localization), forcing, None, ensemble)
        assert last(result, "forcing") == pytest.approx(8.5)
        assert_allclose(result.t[-1], 15.5)


def test_the_account_says_what_was_converted_assumed_and_left_out(read):
    text = (
        "time,tz,x,t (K),t_qc,remark\n2030-01-01 01:00,EST,0,289.15,good,\x1b[2J\n"
        "2030-01-01 07:00,EST,1,250,bad,\n2030-01-01 07:00,EST,9,289,good,\n"
    )
    account = told(read(text, error=1), prior().assign_coords(time=DAY), interval="6h")
    assert account.counts == {"assimilated": 1, "flagged": 1, "outside_grid": 1}
    assert account.variables[0][:5] == ("t", 3, 1, "K", "degC")
    lines = "\n".join(account.lines())
    for part in (
        "3 rows of text in utf-8, with commas",
        "in EST",
        "span 2030-01-01 06:00:00 UTC to 2030-01-01 12:00:00 UTC",
        "the date of the ensemble",
        "2 cycles",
        "16 degC, with errors of 1. They were given in K",
        "1 ruled out by a quality flag, first in line 3",
        "1 outside the grid, first in line 4",
    ):
        assert part in lines
