"""Observations find their cycle and their place, and each one is accounted for."""

import warnings

import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel

from mfenkf import BlackBox, EnKF, Localization, Observer, assimilate, read_observations, simulate

LAT, LON = np.array([-10.0, 0, 10]), np.arange(0.0, 360, 30)
DAYS = pd.date_range("2030-01-01", periods=4)


def world(rng, members=8):
    """Two fields on the Earth, with land at 10 N 90 E."""
    fields = {
        name: (("member", "lat", "lon"), rng.standard_normal((members, 3, 12)), {"units": units})
        for name, units in (("sst", "K"), ("salt", "1e-3"))
    }
    ensemble = xr.Dataset(fields, {"lat": LAT, "lon": LON})
    return ensemble.where((ensemble.lat != 10) | (ensemble.lon != 90))


@pytest.fixture
def run(rng):
    ensemble = world(rng)
    model = BlackBox(lambda rows: rows, ensemble, batch=8)
    method = EnKF(model, localization=Localization(4000))

    def run(table, **options):
        return assimilate(method, table, None, ensemble, rng=0, **{"interval": "1d"} | options)

    run.ensemble = ensemble
    return run


def table(*rows):
    return pd.DataFrame(rows, columns=["time", "variable", "lat", "lon", "value"]).assign(error=0.5)


def counts(result):
    return {name: count for name, count in result.counts.to_series().items() if count}


def test_the_forecast_is_interpolated_to_the_place_also_across_the_seam(run):
    result = run(table((DAYS[0], "SST", 2.5, -10, 1.0)))
    sst = run.ensemble.sst.mean("member")
    along = sst.sel(lon=330) / 3 + 2 * sst.sel(lon=0) / 3
    assert_allclose(result.innovation, 1 - (0.75 * along.sel(lat=0) + 0.25 * along.sel(lat=10)))


def test_results_have_the_names_coordinates_units_and_land_of_the_ensemble(run, tmp_path):
    result = run(table((DAYS[1], "sst", 0, 0, 1.0)), start=DAYS[0], keep_members=True)
    for name in ("sst", "sst_spread", "sst_uncertainty"):
        assert (result[name].dims, result[name].units) == (("time", "lat", "lon"), "K")
        assert_array_equal(result[name][0].isnull(), run.ensemble.sst[0].isnull())
    assert_array_equal(result.lon, LON)
    assert_allclose(result.salt_members.mean("member"), result.salt)
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").identical(result)
    options = {"start": DAYS[0], "keep_members": True, "output": tmp_path / "streamed.nc"}
    streamed = run(table((DAYS[1], "sst", 0, 0, 1.0)), **options)
    xr.testing.assert_identical(streamed.assign_attrs(result.attrs), result)


def test_a_twin_experiment_in_fields_keeps_the_models_time(rng):
    ensemble = world(rng)
    model = BlackBox(lambda rows, time: 0 * rows + time, ensemble, 0.5, batch=8)
    truth, y = simulate(model, ensemble.isel(member=0), 3, Observer([0]), rng, start=10)
    assert_allclose(truth.salt.sel(lat=0, lon=0), [10, 10.5, 11])
    result = assimilate(EnKF(model), y, Observer([0]), ensemble, truth=truth, start=10)
    assert_allclose(result.time, [10.5, 11, 11.5])
    assert_allclose(result.error, 0, atol=1e-12)


def test_labels_of_the_user_may_have_names_of_the_result():
    y = xr.DataArray([1.0, 2], {"status": ("observation", [7, 8])}, "observation")
    result = growing(y)
    assert result.analysis.dims == ("observation", "x")
    assert_array_equal(result.observation_status, [7, 8])


def test_every_row_is_counted_once_and_those_left_out_change_nothing(run):
    good = [(DAYS[1], "sst", 0, -30, 1.0), (DAYS[3], "salt", 5, 45, 0.5)]
    others = {
        "duplicated": (DAYS[1], "sst", 0, 330, 1.0),
        "missing": (DAYS[1], "sst", 0, 0, np.nan),
        "outside_grid": (DAYS[1], "sst", 40, 0, 1.0),
        "on_land": (DAYS[1], "sst", 9, 91, 1.0),
        "outside_run": (DAYS[0], "sst", 0, 0, 1.0),
        "outside_window": (DAYS[1] + pd.Timedelta("7h"), "sst", 0, 0, 1.0),
        "unknown_variable": (DAYS[1], "wind", 0, 0, 1.0),
        "rejected": (DAYS[3], "sst", 0, 180, 80.0),
    }
    options = {"start": DAYS[0], "window": "6h", "background_check": 5}
    with pytest.warns(UserWarning, match="not 'wind'"):
        result = run(table(*good, *others.values()), **options)
    assert counts(result) == {"assimilated": 2, **dict.fromkeys(others, 1)}
    meanings = np.array(result.status.flag_meanings.split())
    assert list(meanings[result.status.sortby("observation_row")][2:]) == list(others)
    assert_array_equal(result.observed, [1, 0, 1])
    assert_allclose(result.sst, run(table(*good), **options).sst, atol=1e-12)


def test_long_wide_and_gridded_in_any_order_give_one_analysis(run, rng, tmp_path):
    coords = {"time": DAYS, "latitude": [5.0, -3], "longitude": [-20.0, 100, 170]}
    field = xr.DataArray(rng.standard_normal((4, 2, 3)), coords, name="sst")
    field[1, 0, 0] = np.nan
    field.to_netcdf(tmp_path / "field.nc", encoding={"sst": {"_FillValue": -999.0}})
    by_variable = field.to_dataframe().reset_index()
    long = by_variable.rename(columns={"sst": "value"}).assign(variable="sst")
    long = long.assign(longitude=long.longitude % 360).sample(frac=1, random_state=0)
    stations = by_variable[:6].drop(columns=["time", "sst"]).assign(station=[*"fedcba"])
    wide = pd.DataFrame(field.values.reshape(4, 6), DAYS, [*"fedcba"])
    expected = run(read_observations(field, error=0.5))
    assert counts(expected) == {"assimilated": 23, "missing": 1}
    for source, more in (
        (tmp_path / "field.nc", {}),
        (by_variable, {}),
        (long, {}),
        (wide.assign(remarks="checked"), {"stations": stations.assign(variable="sst")}),
    ):
        assert_allclose(run(read_observations(source, error=0.5, **more)).sst, expected.sst)


def test_moving_sensors_with_changing_errors_match_the_kalman_formula(rng):
    members = rng.standard_normal((6, 4))
    rows = [(1, 0.5, 1.0, 0.3), (2, 3, -1.0, 2.0), (2, 1.25, 0.5, 0.7)]
    given = pd.DataFrame(rows, columns=["time", "x", "value", "error"])
    method = EnKF(LinearModel(np.eye(4)), update="deterministic")
    result = assimilate(method, given, None, members, keep_members=True)
    operators = [[[0.5, 0.5, 0, 0]], [[0, 0, 0, 1], [0, 0.75, 0.25, 0]]]
    for cycle, prior in enumerate([members, result.members.values[0]]):
        h, seen = np.array(operators[cycle]), given[given.time == cycle + 1]
        p, mean = np.cov(prior.T), prior.mean(axis=0)
        gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + np.diag(seen.error**2))
        assert_allclose(result.analysis[cycle], mean + gain @ (seen.value.values - h @ mean))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="lat"), {}, "no column lat"),
        (lambda t: t.drop(columns="variable"), {}, "column variable: one of sst, salt"),
        (lambda t: t.drop(columns="error"), {}, "row 0: .* has no error"),
        (lambda t: t, {"interval": None}, "interval needs a unit"),
        (lambda t: t, {"interval": "soon"}, "interval must be"),
        (lambda t: t, {"start": "01/02/2030"}, "start = 01/02/2030: must be a date, written"),
        (lambda t: t, {"window": 3}, "window must be"),
        (lambda t: t, {"start": "2031-01-01"}, "last observation lies -365 cycles"),
        (lambda t: t, {"start": "2000-01-01", "interval": "1s"}, "at most 10,000,000 cycles"),
        (lambda t: t.assign(time=47484), {}, "47484.0 is a number, but interval is a duration"),
        (lambda t: t.assign(station="a"), {"withheld": ["b"]}, "withheld names b"),
    ],
)
def test_what_cannot_be_matched_is_named(run, change, options, message):
    with pytest.raises(ValueError, match=message):
        run(change(table((DAYS[0], "sst", 0, 0, 1.0))), **options)


def test_a_table_of_which_nothing_fits_is_refused(run):
    with pytest.raises(ValueError, match="The model has sst, salt, not 'temperature'"):
        run(table((DAYS[0], "temperature", 0, 0, 1.0)))
    with pytest.raises(ValueError, match="most are outside grid"):
        run(table((DAYS[0], "sst", 140, 0, 1.0), (DAYS[0], "sst", 0, -999, 1.0)))
    with pytest.warns(UserWarning, match="column salt is not read"):
        run(table((DAYS[0], "sst", 0, 0, 1.0)).assign(salt=35))


@pytest.mark.parametrize("first", ["2031-01-31", "2031-03-31", "2032-01-15"])
def test_calendar_months_do_not_drift(run, first):
    months = [pd.Timestamp(first) + pd.DateOffset(months=k) for k in range(50)]
    given = table(*((month, "sst", 0, 0, 0.0) for month in months))
    result = run(given, interval="1 month", window=0)
    assert list(result.indexes["time"]) == months
    assert counts(result) == {"assimilated": 50}


def test_a_real_file_with_land_fill_values_and_calendar_months_is_matched(rng):
    file = f"{iris_sample_data.path}/ostia_monthly.nc"
    field = xr.load_dataset(file).surface_temperature
    ensemble = field[0] + xr.DataArray(rng.standard_normal(3), dims="member")
    method = EnKF(BlackBox(lambda rows: rows, ensemble.rename(field.name), batch=3))
    given = read_observations(file, error=0.3)
    ensemble = ensemble.assign_coords(time=field.indexes["time"][0] - pd.DateOffset(months=1))
    result = assimilate(method, given, None, ensemble, interval="1 month", end=field.time.values[1])
    sea, land = int(field[0].count()), int(field.isnull().sum())
    assert counts(result) == {"assimilated": 2 * sea, "outside_run": 52 * sea, "missing": land}
    assert_allclose(result.innovation[:sea].mean(), (field[0] - ensemble).mean(), atol=1e-3)


def growing(observations, observer=None, **options):
    """A state that grows by 1 a cycle, from 0."""
    model = BlackBox(lambda x: x + 1, 1)
    members = np.linspace(-0.3, 0.3, 9)[:, None]
    method = EnKF(model, update="deterministic")
    return assimilate(method, observations, observer or Observer(), members, **options)


@pytest.mark.parametrize("dated", [False, True])
def test_a_gap_in_the_labels_is_forecast_through_or_named(dated):
    days = np.array([1, 2, 3, 10, 11])
    times = np.datetime64("2030-01-01") + days.astype("m8[D]") if dated else days
    y = xr.DataArray(days * 1.0, {"time": times})
    for rows in (y, y[::-1], y.to_pandas(), y[[0, 1, 2, 2, 3, 4]]):
        result = growing(rows, interval="1 day" if dated else 1)
        assert_allclose(result.analysis[:, 0], np.arange(1, 12))
        assert result.counts.sum() == len(rows)
    for rows in (y, y.to_pandas(), y.assign_coords(time=times.astype(str))):
        with pytest.warns(UserWarning, match="row 3 of observations.*interval"):
            growing(rows)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2030-01-01", periods=14, freq="MS"),
        pd.period_range("2030", periods=6, freq="Y").to_timestamp(),
        xr.date_range("2030-01-01", periods=14, freq="MS", calendar="noleap", use_cftime=True),
        np.arange(1, 15, dtype="f4") * 0.1,
        [*"abc"],
    ],
)
def test_even_labels_pass_in_silence(times):
    with warnings.catch_warnings(action="error"):
        growing(xr.DataArray(np.arange(1.0, len(times) + 1), {"time": times}))


@pytest.mark.parametrize("mark", ["_FillValue", "missing_value"])
def test_a_fill_value_is_a_gap(mark):
    result = growing(xr.DataArray([1.0, -999, 3], dims="time", attrs={mark: -999}))
    assert_allclose(result.analysis[:, 0], [1, 2, 3])
    assert counts(result) == {"assimilated": 2, "missing": 1}


def test_the_times_of_a_dataframe_carry_over():
    frame = pd.DataFrame({"a": pd.array([1, None, 3, 4], "Float64")}, DAYS)
    result = growing(frame)
    assert_array_equal(result.time, DAYS)
    assert_allclose(result.analysis.sel(cycle=2), 2)


def test_labelled_parts_of_an_observer_are_matched_to_the_columns(rng):
    members, y = rng.standard_normal((9, 2)), pd.DataFrame([[1.0, 2.0]], columns=["a", "b"])

    def analysis(observer, rows=y):
        return assimilate(EnKF(LinearModel(np.eye(2))), rows, observer, members, rng=0).analysis

    expected, variances = analysis(Observer(None, [1, 9])), pd.Series({"b": 9, "a": 1})
    square = pd.DataFrame(np.diag(variances), variances.index, variances.index)
    for covariance in (variances, variances.to_xarray(), square):
        assert_allclose(analysis(Observer(None, covariance)), expected)
    assert_allclose(analysis(Observer(None, variances), xr.DataArray(y)), expected)
    assert_allclose(analysis(Observer(pd.Series({"b": 1, "a": 0}), variances)), expected)
    with pytest.warns(UserWarning, match="covariance has other labels"):
        analysis(Observer(None, pd.Series({"b": 9, "c": 1})))


def test_whole_numbers_without_a_name_are_times_only_if_they_fit_the_interval():
    days = [1, 2, 3, 10, 11]
    y = pd.Series(days, days, float)
    for rows in (y, y.rename_axis("cycle").to_xarray()):
        assert_allclose(growing(rows, interval=1).analysis[:, 0], np.arange(1, 12))
        with pytest.warns(UserWarning, match="row 3 of observations.*named time"):
            growing(rows, start="2030-01-01", interval="6h")
    method = EnKF(BlackBox(lambda x: x + 1, 1), update="deterministic")
    later = assimilate(method, y.iloc[3:], Observer(), growing(y.iloc[:3], interval=1))
    assert_allclose(later.analysis[:, 0], np.arange(4, 12))
    counted = growing(xr.DataArray([1.0, 2, 3], {"cycle": [1, 2, 3]}), start=2)
    assert_allclose(counted.analysis.sel(time=[3, 4, 5], x=0), [1, 2, 3])


@pytest.mark.parametrize("interval", ["1M", "MS", "3ME"])
def test_a_capital_m_is_not_read_as_minutes(run, interval):
    with pytest.raises(ValueError, match="unclear"):
        run(table((DAYS[0], "sst", 0, 0, 1.0)), interval=interval)


def test_a_labelled_mask_is_matched_to_the_columns(rng):
    y = pd.DataFrame(np.ones((2, 2)), columns=["a", "b"])
    mask = pd.DataFrame({"b": [True, True], "a": [False, False]})
    method, members = EnKF(LinearModel(np.eye(2))), rng.standard_normal((9, 2))
    for given in (mask, mask.iloc[0], xr.DataArray(mask, dims=("time", "station")).T):
        result = assimilate(method, y, Observer(), members, withheld=given)
        assert_array_equal(result.status, [[0, 1], [0, 1]])


def test_all_fields_of_a_dataset_are_read_whatever_their_dimensions(rng):
    axes = {name: (name, x, {"axis": "X"}) for name, x in (("x", [0.0, 1]), ("x_u", [0.5, 1.5]))}
    dims = {"temp": ("depth", "x"), "height": ("x",), "u": ("x_u",)}
    state = xr.Dataset(
        {k: (d, rng.standard_normal([2] * len(d)), {"units": "m"}) for k, d in dims.items()},
        axes | {"depth": [0.0, 9]},
    )
    members = state + xr.DataArray([-1.0, 1], dims="member")
    method = EnKF(BlackBox(lambda x: x, state))
    seen = (
        (state + 3).expand_dims(time=[1.0]).assign(mask=(("depth", "x", "x_u"), np.ones((2, 2, 2))))
    )
    result = assimilate(method, read_observations(seen, error=1), None, members)
    assert counts(result) == {"assimilated": 8}
    assert_allclose(result.innovation, 3)
    seen.u.attrs["units"] = "cm"
    seen["u"] = seen.u.copy(data=100 * seen.u.values)
    result = assimilate(method, read_observations(seen, error=1), None, members)
    assert_allclose(result.innovation, 3)


def test_an_ensemble_is_of_one_time(run):
    with pytest.raises(ValueError, match="for each member, but also runs over time"):
        assimilate(
            EnKF(BlackBox(np.copy, run.ensemble)),
            [[0.0]],
            Observer([0]),
            run.ensemble.expand_dims(time=2),
        )
