"""Labelled states: packing, distances and interpolation."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import cKDTree

from mfenkf import BlackBox, Grid, couple
from mfenkf.models.grid import as_members
from mfenkf.models.interpolation import stencil


@pytest.fixture
def sea(rng):
    """Temperature in three dimensions and height in two, round the globe, with an island."""
    coords = {"depth": [0.0, 50, 200], "lat": [-30.0, 0, 30, 60], "lon": np.arange(0.0, 360, 45)}
    state = xr.Dataset(
        {
            "temp": (("depth", "lat", "lon"), rng.standard_normal((3, 4, 8)), {"units": "K"}),
            "ssh": (("lat", "lon"), rng.standard_normal((4, 8)), {"units": "m"}),
        },
        coords,
    )
    state.temp[:, 1, 2] = state.ssh[1, 2] = state.temp[2, 3] = np.nan
    return state


def flat(**coords):
    return xr.Dataset({"u": (tuple(coords), np.zeros([*map(len, coords.values())]))}, coords)


def at(grid, field, row, places):
    found = stencil(grid, field, np.array(places, float))
    return (row[found.indices] * found.weights).sum(axis=1), found


def test_fields_come_back_as_they_went_in(sea):
    grid = Grid(sea)
    assert grid.size == 96 - 3 - 8 + 32 - 1
    xr.testing.assert_identical(grid.unpack(grid.pack(sea)), sea)
    members = xr.concat([sea, 2 * sea], "member")
    assert_array_equal(grid.pack(members), [grid.pack(sea), 2 * grid.pack(sea)])
    assert Grid(members).matches(grid)


def test_fields_are_matched_by_label(sea):
    grid = Grid(sea)
    shuffled = sea[["ssh", "temp"]].isel(lat=[2, 0, 3, 1]).transpose("lon", ...).fillna(0)
    assert_array_equal(grid.pack(shuffled), grid.pack(sea))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.drop_vars("ssh"), "lacks the field ssh"),
        (lambda s: s.isel(lon=slice(1, None)), "8 points along lon"),
        (lambda s: s.assign_coords(lon=s.lon + 1), "other values of lon"),
        (lambda s: s.assign(ssh=s.ssh.assign_attrs(units="Pa")), "ssh is in Pa.* m$"),
        (lambda s: s.assign(ssh=s.ssh.expand_dims(member=2)), "ssh runs over"),
    ],
)
def test_another_state_is_refused(sea, change, message):
    with pytest.raises(ValueError, match=message):
        Grid(sea).pack(change(sea))


def test_a_fill_value_is_land_and_other_variables_ride_along():
    state = xr.Dataset({"u": ("x", [1, -999, 3], {"_FillValue": -999}), "bed": ("x", [7, 8, 9])})
    grid = Grid(state, fields=["u"])
    assert_array_equal(grid.pack(state), [1, 3])
    assert_array_equal(grid.unpack([0, 0]).bed, [7, 8, 9])


def test_other_units_are_converted(sea):
    given = sea.assign(
        temp=(sea.temp - 273.15).assign_attrs(units="degC"),
        ssh=(100 * sea.ssh).assign_attrs(units="cm"),
    )
    assert_allclose(Grid(sea).pack(given), Grid(sea).pack(sea), atol=1e-12)
    assert Grid(sea).matches(Grid(sea.assign(temp=sea.temp.assign_attrs(units="kelvin"))))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (("z", [5e4, 8.5e4], {"units": "Pa"}), ("z", [850, 500], {"units": "hPa"})),
        (("z", [5, 20], {"positive": "down"}), ("z", [-20, -5], {"positive": "up"})),
        (("lon", [-10, 10], {}), ("lon", [10, 350], {})),
        (("lat", [0, 10], {}), ("latitude", [10, 0], {})),
        (("z", [1, 2], {"axis": "Z"}), ("lev", [2, 1], {"axis": "Z"})),
    ],
)
def test_coordinates_are_matched_by_their_meaning(ours, theirs):
    template = xr.Dataset({"u": (ours[0], [0, 0])}, {ours[0]: ours})
    given = xr.Dataset({"u": (theirs[0], [1, 2])}, {theirs[0]: theirs})
    assert_array_equal(Grid(template).pack(given), [2, 1])


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"units": "km"}, "x .*in km.* in m"),
        ({"units": "s"}, "x is in s"),
        ({"positive": "up"}, "other values of x|x counts upwards"),
    ],
)
def test_equal_numbers_with_another_meaning_are_refused(attributes, message):
    ours, theirs = (
        flat(x=[1.0, 2]).assign_coords(x=("x", [1.0, 2], each))
        for each in ({"units": "m", "positive": "down"}, attributes)
    )
    with pytest.raises(ValueError, match=message):
        Grid(ours).pack(theirs)
    with pytest.raises(ValueError, match=message):
        couple(BlackBox(np.copy, theirs), BlackBox(np.copy, ours))


def test_members_and_time_are_known_by_their_attributes(rng):
    values = rng.standard_normal((3, 1, 2))
    coords = {
        "number": ("number", [0, 1, 2], {"standard_name": "realization"}),
        "valid_time": ("valid_time", [np.datetime64("2030-01-01")], {"standard_name": "time"}),
    }
    file = xr.Dataset({"t": (("number", "valid_time", "x"), values)}, coords)
    model = BlackBox(np.copy, file)
    assert model.grid.axes == ("x",)
    assert_array_equal(as_members("ensemble", file.transpose(), model), values[:, 0])
    assert not Grid(file.isel(number=0, valid_time=0)).template.coords
    with pytest.raises(ValueError, match="also runs over time"):
        as_members("ensemble", file.isel(valid_time=[0, 0]), model)


def test_what_was_never_written_is_land_in_a_template_and_refused_in_a_member():
    unwritten = xr.Dataset({"u": ("x", np.float32([1, 9.96921e36, 3]))})
    assert Grid(unwritten).size == 2
    with pytest.raises(ValueError, match=r"never written.* in u of state 0"):
        as_members("ensemble", unwritten, BlackBox(np.copy, xr.zeros_like(unwritten)))


def test_a_field_is_everywhere_along_a_horizontal_axis_that_it_lacks(sea):
    state = sea.fillna(0).assign(zonal=("lat", np.zeros(4)), drag=0.1)
    grid = Grid(state, scales={"depth": 1})
    zonal, drag = (grid.fields[name].entries.start for name in ("zonal", "drag"))
    assert_array_equal(np.flatnonzero(grid.placeless), [drag])
    assert_array_equal(grid.distance(drag, np.arange(grid.size)), 0)
    assert_allclose(
        grid.distance(zonal, np.arange(16)), np.repeat([0, 6371 * np.pi / 6], 8), atol=1e-6
    )
    assert_allclose(grid.distance(np.array([3, 32 + 3]), zonal), [0, 50], atol=1e-6)


@pytest.mark.parametrize(
    ("levels", "attributes"),
    [
        ([-90, -5], {"positive": "up"}),
        ([90, 5], {"positive": "down"}),
        ([200, 990], {"units": "hPa"}),
    ],
)
def test_a_field_without_levels_lies_at_the_surface(levels, attributes):
    state = flat(z=levels, x=[0]).assign(top=("x", [0])).assign_coords(z=("z", levels, attributes))
    assert Grid(state).distance(2, 1) == 0


def test_distances_wrap_round_only_where_periodic():
    grid = Grid(flat(y=[0, 3, 9], x=np.arange(5) * 2.0), periodic=["x"])
    assert_allclose(grid.distance(0, np.array([1, 4, 8, 10])), [2, 2, 5, 9])
    assert Grid(flat(y=[0, 3], x=[0, 4]), scales={"y": 0}).distance(0, 3) == 4


def test_distances_on_the_earth_are_great_circles(sea):
    grid = Grid(sea)
    places = np.array([[0, 0, 0], [200, 0, 90], [0, 90, 123], [0, 0, 359], [0, 0, 180]])
    expected = 6371 * np.radians([0, 90, 90, 1, 180])
    assert_allclose(grid.separation(places[0], places), expected, atol=1e-3)
    assert Grid(sea, scales={"depth": 2}).separation(places[0], np.array([50, 0, 0])) == 100


def test_a_tree_of_the_points_finds_the_same_distances():
    grid = Grid(flat(y=[0, 3, 9], x=np.arange(-2, 3) * 2.0), periodic="x")
    gaps, found = cKDTree(grid.points(), boxsize=grid.boxsize).query(grid.points()[0], k=15)
    assert_allclose(gaps, grid.distance(0, found))


def test_staggered_axes_must_be_declared():
    state = xr.Dataset({"h": ("x", [0, 0]), "u": ("xu", [0, 0])}, {"x": [0, 1], "xu": [0.5, 1.5]})
    with pytest.raises(ValueError, match="attribute `axis`"):
        Grid(state).distance(0, 3)
    state.x.attrs["axis"] = state.xu.attrs["axis"] = "X"
    assert Grid(state).distance(0, 3) == 1.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periodic": ["z"]}, "axes are x"),
        ({"periodic": ["x"]}, "not evenly spaced"),
        ({"periodic": {"x": 3}}, "repeated end point"),
        ({"periodic": {"x": 4}, "walls": ["x"]}, "periodic and have walls"),
        ({"fields": ["v"]}, "fields must be among"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        Grid(flat(x=[0, 1, 3]), **options)


def test_interpolation_is_multilinear(rng):
    axes = {"z": [9.0, 4, 1], "y": [0.0, 1, 3, 7], "x": [0.0, 2]}
    grid, values = Grid(flat(**axes)), rng.standard_normal((3, 4, 2))
    places = rng.uniform([1, 0, 0], [9, 7, 2], (50, 3))
    found, flags = at(grid, "u", values.ravel(), [*places, [5, 9.1, 1], [5, np.nan, 1]])
    assert_allclose(found[:50], RegularGridInterpolator(list(axes.values()), values)(places))
    assert flags.outside.tolist() == [False] * 50 + [True] * 2


def test_interpolation_crosses_the_date_line_and_skips_land(sea):
    grid = Grid(sea)
    found, flags = at(grid, "ssh", grid.pack(sea), [[0, 30, -22.5], [0, 0, 55], [0, 0, 80]])
    assert_allclose(found[:2], [sea.ssh[2, [0, 7]].mean(), sea.ssh[1, 1]])
    assert flags.on_land.tolist() == [False, False, True]
    region = Grid(flat(lat=[0, 1], lon=[-10, 0, 10]))
    found, flags = at(region, "u", np.arange(6.0), [[0, 355], [0, 180]])
    assert (found[0], *flags.outside) == (0.5, False, True)


def test_a_field_falls_to_zero_at_its_walls():
    found, flags = at(Grid(flat(x=[1, 2, 3]), walls="x"), "u", np.ones(3), [[0.25], [4], [4.5]])
    assert_allclose(found[:2], [0.25, 0])
    assert flags.outside.tolist() == [False, False, True]


def test_a_curvilinear_grid_has_distances_and_nearest_points():
    j, i = np.mgrid[:4, :5].astype(float)
    north = (("j", "i"), j + 0.2 * i, {"units": "degrees_north"})
    east = (("j", "i"), i - 0.2 * j, {"units": "degrees_east"})
    grid = Grid(xr.Dataset({"u": (("j", "i"), i)}, {"nav_y": north, "nav_x": east}))
    assert grid.distance(0, 1) == pytest.approx(111.2 * np.hypot(1, 0.2), rel=1e-3)
    found, flags = at(grid, "u", np.arange(20.0), [[2.6, 2.6], [40, 40]])
    assert (found[0], *flags.outside) == (pytest.approx(13), False, True)


def test_a_longitude_without_a_latitude_wraps_round_too():
    ring, region = Grid(flat(lon=[0.0, 90, 180, 270])), Grid(flat(lon=[340.0, 350, 0, 10]))
    assert ring.distance(0, 3) == 90
    assert_allclose(at(ring, "u", np.arange(4.0), [[-45], [315]])[0], 1.5)
    values, found = at(region, "u", np.arange(4.0), [[-15], [355], [5], [180]])
    assert_allclose(values[:3], [0.5, 1.5, 2.5])
    assert_array_equal(found.outside, [False, False, False, True])


@pytest.mark.parametrize("turned", [(0, 1), (1, 0), (1, 1)])
def test_regions_across_greenwich_couple_in_either_convention(turned):
    def box(lon, turn, lat=(0.0, 5)):
        return BlackBox(np.copy, flat(lat=list(lat), lon=lon % 360 if turn else lon))

    fine, coarse = np.arange(-30.0, 31, 5), np.arange(-30.0, 31, 10)
    model = box(fine, turned[0])
    coupling = couple(model, box(coarse, turned[1])).coupling
    assert_allclose(coupling.decode(np.tile(coarse**3, 2)), np.tile(fine**3, 2), atol=1e-8)
    with pytest.raises(ValueError, match="same region, but lat"):
        couple(model, box(coarse, turned[1], lat=(40.0, 45)))
