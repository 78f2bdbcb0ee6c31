"""Where things lie on the grids of real models, against distances and formulas written out here."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import LETKF, BlackBox, EnKF, Grid, Localization
from mfenkf.models.distances import warn_of_distances
from mfenkf.models.interpolation import stencil
from mfenkf.observations.schedule import Status

pytestmark = pytest.mark.filterwarnings("error")

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
KM_PER_DEGREE = 6371 * np.pi / 180


def great_circle(lat, lon, other_lat, other_lon):
    a, b, turn = np.radians(lat), np.radians(other_lat), np.radians(other_lon - lon)
    cosine = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(turn)
    return 6371 * np.arccos(np.clip(cosine, -1, 1))


def members_of(template, fields=None):
    """Three of variance 1, in which all values move together."""
    shift = xr.DataArray([-1.0, 0, 1], dims="member")
    names = fields or Grid(template).fields
    return template.assign({name: template[name] + shift for name in names})


def analysed(space, rows, radius=None, derived=None, **reading):
    grid = space if isinstance(space, Grid) else Grid(space)
    model = BlackBox(lambda state: state, grid, derived=derived)
    table = pd.DataFrame(rows).assign(time=1.0, value=2.0, error=1.0)
    table = mfenkf.read_observations(table, **reading) if reading else table
    method = LETKF(model, localization=Localization(radius)) if radius else EnKF(model)
    members = members_of(grid.template, grid.fields)
    return mfenkf.assimilate(method, table, None, members, rng=0, progress=False).isel(time=0)


def seen(result):
    """The model's value at each observation, in the order of the table."""
    return (2 - result.innovation).sortby(result.observation_row).values


def outside(template, places, field="u"):
    return stencil(Grid(template), field, np.array(places, float)).outside.tolist()


def curvilinear(lat, lon):
    coords = {"lat": (("j", "i"), lat, NORTH), "lon": (("j", "i"), lon, EAST)}
    return xr.Dataset({"u": (("j", "i"), np.zeros(lat.shape))}, coords)


def mesh(lat, lon):
    coords = {"lat": ("cell", np.ravel(lat), NORTH), "lon": ("cell", np.ravel(lon), EAST)}
    return xr.Dataset({"u": ("cell", np.zeros(np.size(lat)))}, coords)


def spiral(count):
    """Points that cover the globe evenly, whose order says nothing of their places."""
    k = np.random.default_rng(0).permutation(count)
    return np.degrees(np.arcsin(2 * (k + 0.5) / count - 1)), k * 137.50776 % 360


# Meshes


def mpas(lat, lon, attributes):
    places = {"latCell": np.radians(lat), "lonCell": np.radians(lon), "xCell": lon, "yCell": lat}
    variables = {name: ("nCells", values, attributes) for name, values in places.items()}
    return xr.Dataset({"u": (("Time", "nCells"), np.zeros((1, len(lat))))} | variables)


def icon(lat, lon):
    def angle(values, name):
        return "ncells", np.radians(values), {"units": "radian", "standard_name": name}

    coords = {"clat": angle(lat, "latitude"), "clon": angle(lon - 360 * (lon > 180), "longitude")}
    return xr.Dataset({"u": ("ncells", np.zeros(len(lat)))}, coords)


def ugrid(lat, lon):
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "Mesh_node_x Mesh_node_y",
        "face_node_connectivity": "Mesh_face_nodes",
    }
    return xr.Dataset(
        {
            "u": ("node", np.zeros(len(lat)), {"mesh": "Mesh", "location": "node"}),
            "Mesh": ((), 0, topology),
            "Mesh_node_x": ("node", lon, EAST),
            "Mesh_node_y": ("node", lat, NORTH),
            "Mesh_face_nodes": (("face", "three"), [[0, 1, 2]]),
        }
    )


@pytest.mark.parametrize(
    "layout",
    [
        lambda lat, lon: mpas(lat, lon, {}),
        lambda lat, lon: mpas(lat, lon, {"units": "rad"}).drop_vars(["xCell", "yCell"]),
        icon,
        ugrid,
        lambda lat, lon: mesh(lat, lon).reset_coords(),
    ],
)
def test_a_mesh_is_localized_on_the_sphere(layout):
    lat, lon = spiral(2000)
    result = analysed(layout(lat, lon), {"lat": lat[7:8], "lon": lon[7:8] - 360}, radius=500)
    weights = Localization(500).weights(great_circle(lat[7], lon[7], lat, lon))
    assert_allclose(result.u.squeeze(), 2 * weights / (1 + weights), atol=1e-6)
    assert 5 < np.count_nonzero(weights) < 20


def test_a_flat_mesh_has_its_x_and_y_and_no_latitude_of_zero():
    flat = mpas(np.zeros(3), np.zeros(3), {}).isel(Time=0)
    flat = flat.assign(xCell=("nCells", [0.0, 30, 3]), yCell=("nCells", [0.0, 40, 4]))
    assert_allclose(Grid(flat).distance(0, np.arange(3)), [0, 50, 5])
    assert_allclose(seen(analysed(flat.assign(u=flat.xCell), {"x": [29], "y": [39]})), 30)


def test_a_table_may_name_a_cell_by_its_index():
    template = mpas(*spiral(50), {})
    template.u[0] = np.arange(50)
    result = analysed(template, {"nCells": [7, 31, 50]})
    assert_allclose(seen(result), [7, 31, np.nan])
    assert result.status.values.tolist() == [0, 0, Status.OUTSIDE_GRID]


def test_an_index_is_no_distance_without_a_word():
    bare = xr.Dataset({"u": ("nod2", np.zeros(5))})
    with pytest.warns(UserWarning, match="nod2 lie, so their index is taken"):
        warn_of_distances(BlackBox(np.copy, bare), 2)
    warn_of_distances(BlackBox(np.copy, Grid(bare, scales={"nod2": 1})), 2)
    with pytest.raises(ValueError, match=r"no column nod2.*Latitude and longitude cannot place"):
        analysed(bare, {"lat": [0], "lon": [0]})


def test_axes_in_other_units_are_not_mixed_without_a_word():
    coords = {"z": ("z", [0.0, 500], {"units": "m"}), "x": ("x", [0.0, 1], {"units": "km"})}
    section = xr.Dataset({"u": (("z", "x"), np.zeros((2, 2)))}, coords)
    with pytest.warns(UserWarning, match="mix z in m with x in km"):
        warn_of_distances(BlackBox(np.copy, section), 2)
    warn_of_distances(BlackBox(np.copy, Grid(section, scales={"z": 0.001})), 2)


def test_tiles_at_one_place_are_not_chosen_without_a_word():
    with pytest.warns(UserWarning, match="several points of u lie at one place"):
        analysed(mesh([0, 0, 1], [0, 0, 1]), {"lat": [0], "lon": [0]})


# Staggered grids


def test_each_field_has_its_own_coordinates():
    lat, lon = np.mgrid[50:53, 0:4].astype(float)
    places = {"gphit": lat, "glamt": lon, "gphiu": lat, "glamu": lon + 0.5}
    nemo = xr.Dataset({name: (("y", "x"), values) for name, values in places.items()})
    nemo["t"] = (("y", "x"), 0 * lat, {"coordinates": "gphit glamt"})
    nemo["u"] = (("y", "x"), 0 * lat, {"coordinates": "gphiu glamu"})
    for template in (nemo, xr.decode_cf(nemo)):
        assert Grid(template).distance(0, 12) == pytest.approx(great_circle(50, 0, 50, 0.5))
    with pytest.warns(UserWarning, match="longitude of t may be glamt or glamu"):
        Grid(nemo.drop_vars("u").drop_attrs())


def test_true_coordinates_win_over_nominal_axes():
    lat, lon = np.mgrid[70:73, 0:4].astype(float)
    true = {"geolat": (("yh", "xh"), lat - 0.1 * lon), "geolon": (("yh", "xh"), lon + 30)}
    nominal = {"yh": ("yh", lat[:, 0], NORTH), "xh": ("xh", lon[0], EAST)}
    grid = Grid(xr.Dataset({"t": (("yh", "xh"), 0 * lat)}, true | nominal))
    assert_allclose(grid.coordinates[3], [69.7, 33])


def test_fields_may_have_levels_of_their_own_and_must_have_places():
    land = curvilinear(*np.mgrid[:2, :2].astype(float))
    land = land.assign(soil=land.u.expand_dims(layer=4), snow=land.u.expand_dims(pack=3))
    assert Grid(land).distance(5, Grid(land).size - 3) == 0
    with pytest.raises(ValueError, match="no field has all of the axes"):
        Grid(land, scales={"layer": 1}).distance(0, 1)
    assert Grid(land, scales={"layer": 7, "pack": 0}).distance(0, 8) == 7
    with pytest.raises(ValueError, match="v runs over j, i_g, but has no lat and lon"):
        Grid(land.assign(v=(("j", "i_g"), np.zeros((2, 2))))).distance(0, 1)


@pytest.mark.parametrize("latitude", [np.nan, 5000])
def test_a_value_without_a_place_on_the_earth_is_refused(latitude):
    with pytest.raises(ValueError, match=f"lat is {latitude} where u has a value"):
        Grid(mesh([0, latitude], [0, 1])).distance(0, 1)


# How far a cell reaches


@pytest.mark.parametrize("layout", [curvilinear, mesh])
@pytest.mark.parametrize(("aspect", "angle", "west"), [(1, 0, 0), (5, 0, 177), (0.3, 0.6, -2)])
def test_a_cell_reaches_as_far_as_its_own_shape(layout, aspect, angle, west):
    def place(j, i):
        y, x = 0.1 * j, 0.1 * aspect * i
        east = west + x * np.cos(angle) - y * np.sin(angle)
        return x * np.sin(angle) + y * np.cos(angle), (east + 180) % 360 - 180

    template = layout(*place(*np.mgrid[:12, :12]))
    for beyond, expected in ((0.4, False), (0.8, True), (1.3, True), (900, True)):
        j, i = np.transpose([[-beyond, 5.2], [11 + beyond, 3], [4.4, -beyond], [7, 11 + beyond]])
        assert outside(template, np.transpose(place(j, i))) == [expected] * 4
    inner = np.random.default_rng(0).uniform(-0.45, 11.45, (2, 300))
    assert not any(outside(template, np.transpose(place(*inner))))


def test_a_global_grid_has_no_outside_at_its_seam_or_its_poles(rng):
    places = np.c_[rng.uniform(-90, 90, 3000), rng.uniform(-360, 360, 3000)]
    places[:500, 1] = rng.uniform(-0.5, 0.5, 500)
    for rows in (np.arange(-87.5, 90, 5), np.arange(-90.0, 91, 5)):
        lat, lon = np.meshgrid(rows, np.arange(2.5, 360, 5), indexing="ij")
        assert not any(outside(curvilinear(lat, lon), places))
    assert not any(outside(mesh(*spiral(500)), places))


def test_a_hole_in_a_mesh_and_the_side_of_a_section_are_outside():
    lat, lon = np.mgrid[:15, :15] / 10
    sea = np.maximum(abs(lat - 0.7), abs(lon - 0.7)) > 0.25
    assert outside(mesh(lat[sea], lon[sea]), [[0.7, 0.7], [0.44, 0.7]]) == [True, False]
    assert outside(mesh(lat[0], lon[0]), [[0.04, 0.7], [0.08, 0.7]]) == [False, True]


def test_bounds_say_where_a_cell_ends():
    triangles = icon(np.array([1.0, 2]), np.array([1.0, 2]))
    for name, corners in (("clat", [[0, 0, 3], [3, 3, 0]]), ("clon", [[0, 3, 0], [0, 3, 3]])):
        triangles[name].attrs["bounds"] = f"{name}_bnds"
        triangles[f"{name}_bnds"] = (("ncells", "vertices"), np.radians(corners))
    places = [[0.1, 2.9], [2.9, 2.9], [-0.1, 1], [1, 3.1], [-1, 181]]
    assert outside(triangles, places) == [False, False, True, True, True]


@pytest.mark.parametrize("mark", [0, -1, np.nan])
def test_blocks_of_land_without_coordinates_do_not_stretch_their_neighbours(mark):
    lat, lon = np.mgrid[40:48, 10:18].astype(float)
    lat[:, 4:] = lon[:, 4:] = mark
    template = curvilinear(lat, lon)
    template.u[:, 4:] = np.nan
    assert outside(template, [[44, 13.4], [44, 13.8], [0, 0]]) == [False, True, True]


# Maps


def true_place(rlat, rlon):
    """Of the grid whose pole is at 39.25°N, 162°W: tilt the globe, and then turn it."""
    north, east, tilt = np.radians(rlat), np.radians(rlon), np.radians(90 - 39.25)
    x, y, z = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    x, z = x * np.cos(tilt) - z * np.sin(tilt), x * np.sin(tilt) + z * np.cos(tilt)
    return np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)) + 18


def rotated(turn=0):
    rlat, rlon = np.arange(20.0, -21, -2), np.arange(-20.0, 21, 2)
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    return xr.Dataset(
        {
            "u": (("rlat", "rlon"), 100 * rlat[:, None] + rlon, {"grid_mapping": "pole"}),
            "pole": ((), b"", {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
        },
        {
            "rlat": ("rlat", rlat, {"standard_name": "grid_latitude", "units": "degrees"}),
            "rlon": ("rlon", rlon + turn, {"standard_name": "grid_longitude", "units": "degrees"}),
        },
    )


def mercator(unit="m", metres=1):
    """On a sphere, y = R artanh(sin(latitude)) and x = R longitude, here from 180°."""
    y = 6371e3 * np.arctanh(np.sin(np.radians(np.arange(58.0, 63))))
    x = 6371e3 * np.radians(np.arange(-3.0, 4)) + 5e5
    mapping = {
        "grid_mapping_name": "mercator",
        "earth_radius": 6371e3,
        "longitude_of_projection_origin": 180.0,
        "standard_parallel": 0.0,
        "false_easting": 5e5 / metres,
    }
    u = 100.0 * np.arange(5)[:, None] + np.arange(7)
    return xr.Dataset(
        {"u": (("y", "x"), u, {"grid_mapping": "crs"}), "crs": ((), 0, mapping)},
        {"y": ("y", y / metres, {"units": unit}), "x": ("x", x / metres, {"units": unit})},
    )


@pytest.mark.parametrize("turn", [0, 360])
def test_a_station_is_placed_on_a_rotated_grid(turn):
    lat, lon = true_place(np.array([3.3, -17.5, 25]), np.array([-7.1, 12.2, 0]))
    result = analysed(xr.decode_cf(rotated(turn), decode_coords="all"), {"lat": lat, "lon": lon})
    assert_allclose(seen(result), [330 - 7.1, -1750 + 12.2, np.nan])
    assert_allclose(seen(analysed(rotated(), {"rlat": [3.0], "rlon": [1.0]})), 301)


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000)])
def test_a_map_has_true_distances_in_its_own_unit(unit, metres):
    template = mercator(unit, metres)
    lat, lon = (each.ravel() for each in np.mgrid[58:63, 177:184])
    true = great_circle(58, 177, lat, lon)
    assert_allclose(Grid(template).distance(0, np.arange(35)) * metres / 1000, true, atol=1e-3)
    in_km = Grid(template, scales=dict.fromkeys("xy", metres / 1000))
    result = analysed(in_km, {"lat": [60, 60], "lon": [-178.5, 170]}, radius=100)
    assert_allclose(seen(result), [204.5, np.nan])
    moved = (abs(result.u - template.u) > 1e-9).values.ravel()
    assert_array_equal(moved, great_circle(60, 181.5, lat, lon) < 200)


def test_a_radius_in_another_unit_than_the_map_is_warned_of():
    grid = Grid(rotated())
    expected = great_circle(*true_place(20, -20), *true_place(20, 20))
    assert grid.distance(0, 20) * KM_PER_DEGREE == pytest.approx(expected)
    warn_of_distances(BlackBox(np.copy, grid), 3)
    with pytest.warns(UserWarning, match="distances are in degrees.*'rlon': 111.195"):
        warn_of_distances(BlackBox(np.copy, grid), 300)
    with pytest.warns(UserWarning, match="distances are in m,"):
        warn_of_distances(BlackBox(np.copy, mercator()), 300)


def test_the_x_and_y_of_another_map_do_not_place():
    with pytest.warns(UserWarning, match="y and x are not those of the model's grid_mapping"):
        result = analysed(mercator(), {"lat": [60], "lon": [181], "y": [8.3e6], "x": [3e5]})
    assert_allclose(seen(result), 204)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.drop_vars("crs"), "has no grid_mapping"),
        (lambda s: s.assign_coords(x=s.x.values), "x states no units"),
        (lambda s: s.assign(crs=s.crs.assign_attrs(grid_mapping_name="ours")), "cannot be read"),
    ],
)
def test_a_map_that_is_not_tied_to_the_earth_says_why(change, cause):
    with pytest.raises(ValueError, match=f"no column y.*{cause}"):
        analysed(change(mercator()), {"lat": [60], "lon": [181]})


# Members


def region():
    template = curvilinear(*np.mgrid[50:53, -2:2].astype(float))
    return template.assign_coords(height=((), 2.0, {"positive": "up", "units": "m"}))


@pytest.mark.parametrize(
    ("template", "change", "message"),
    [
        (region, lambda s: s.assign_coords(lat=s.lat + 2), "other values of lat .* 2 degrees"),
        (region, lambda s: s.isel(j=slice(None, None, -1)), "other values of lat"),
        (region, lambda s: s.assign_coords(lon=s.lon + 1).rename(lon="XLONG"), "values of lon"),
        (region, lambda s: s.assign_coords(height=10.0), "other values of height"),
        (lambda: mpas(*spiral(9), {}), lambda s: s.roll(nCells=1), "other values of latCell"),
        (
            lambda: region().assign_coords(name=("i", list("abcd"))),
            lambda s: s.assign_coords(name=("i", list("abdc"))),
            "other values of name",
        ),
        (
            rotated,
            lambda s: s.assign(pole=s.pole.assign_attrs(grid_north_pole_latitude=40.0)),
            "grid_north_pole_latitude = 40",
        ),
    ],
)
def test_members_that_lie_elsewhere_are_refused(template, change, message):
    with pytest.raises(ValueError, match=message):
        Grid(template()).pack(change(members_of(template())))


def test_one_member_that_lies_elsewhere_is_refused():
    members = [region(), region().assign_coords(lon=region().lon + 0.1)]
    with pytest.raises(ValueError, match="other values of lon"):
        Grid(region()).pack(xr.concat(members, "member", coords="different", compat="equals"))


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.assign_coords(lon=(s.lon % 360 + 1e-6).astype("f4")).transpose(),
        lambda s: s.assign_coords(lat=np.radians(s.lat).assign_attrs(units="radians")),
        lambda s: s.assign_coords(height=((), 200, {"units": "cm"}), step=7),
        lambda s: s.assign(bed=s.bed + 1),
        lambda s: s.reset_coords(drop=True),
    ],
)
def test_the_same_places_in_other_terms_are_taken(change):
    template = region().assign(bed=region().u).assign_coords(step=0)
    assert Grid(template, fields=["u"]).pack(change(template)).shape == (12,)


# Heights


def roms():
    about = {"standard_name": "ocean_s_coordinate_g2", "positive": "up"}
    levels = xr.DataArray([10.0, 20, 30], {"s_rho": ("s_rho", [-5 / 6, -0.5, -1 / 6], about)})
    flat = curvilinear(*np.mgrid[:2, :2].astype(float))
    return flat.assign(u=levels + flat.u)


def wrf():
    return roms().drop_vars("s_rho").rename(s_rho="bottom_top").expand_dims("Time")


@pytest.mark.parametrize(
    ("template", "column", "reading"),
    [
        (roms, "depth", {}),
        (roms, "depth", {"columns": {"s_rho": "depth"}}),
        (roms, "s_rho (m down)", {}),
        (wrf, "height", {}),
        (wrf, "bottom_top (m)", {}),
    ],
)
def test_a_depth_does_not_pass_for_a_level(template, column, reading):
    with pytest.raises(ValueError, match=r"levels of u .* observe a derived field"):
        analysed(template(), {"lat": 0, "lon": 0, column: [0.5, 2, 50]}, **reading)


def test_levels_that_follow_the_terrain_are_observed_as_the_message_says():
    assert_allclose(seen(analysed(roms(), {"lat": [0], "lon": 0, "s_rho": -1 / 3})), 25)
    assert_allclose(seen(analysed(wrf(), {"lat": [0], "lon": 0, "bottom_top": 1})), 20)

    def on_depths(state):
        depth = ("depth", [100.0, 60, 20], {"axis": "Z"})
        return state.u.rename(s_rho="depth").assign_coords(depth=depth)

    row = {"lat": [0], "lon": 0, "depth": 40, "variable": "fixed"}
    for attributes in ({}, {"axis": "Z"}):
        template = roms()
        template.s_rho.attrs |= attributes
        result = analysed(Grid(template, scales={"s_rho": 500}), row, 20, {"fixed": on_depths})
        assert_allclose(seen(result), 25)
        assert_allclose((result.u - template.u)[:, 0, 0], (2 - 25) / 2)


def test_a_pressure_on_hybrid_levels_is_warned_of():
    about = {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate", "units": "hPa"}
    cam = roms().rename(s_rho="lev").assign_coords(lev=("lev", [200.0, 500, 990], about))
    with pytest.warns(UserWarning, match="nominal value of a level"):
        analysed(cam, {"lat": [0], "lon": 0, "lev (hPa)": 850})


def test_sigma_levels_end_at_the_ground():
    about = {"standard_name": "atmosphere_sigma_coordinate", "positive": "down"}
    air = roms().assign_coords(s_rho=("s_rho", [0.1, 0.5, 0.99], about))
    assert Grid(air).surface[0] == 0.99


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda state: state.ozone.mean("z"), [1, 1, 1, 1]),
        (lambda state: state.ozone.values.mean(axis=0), [1, 1, 1, 1]),
        (lambda state: state.ozone.sel(z=20), [0, 0, 0, 1]),
    ],
)
def test_a_columns_total_is_localized_only_horizontally(function, expected):
    coords = {"z": [0.0, 5, 10, 20], "lat": [0.0, 30], "lon": [0.0, 30, 60]}
    template = xr.Dataset({"ozone": (("z", "lat", "lon"), np.zeros((4, 2, 3)))}, coords)
    grid = Grid(template.assign(ground=template.ozone[0].drop_vars("z")), scales={"z": 100})
    row = {"lat": [0], "lon": 0, "variable": "total"}
    result = analysed(grid, row, 500, {"total": function})
    assert_allclose(result.ozone[:, 0, 0], expected, atol=1e-12)
    assert not result.ozone[:, :, 1:].any()


def test_a_run_warns_of_its_distances():
    with pytest.warns(UserWarning, match="distances are in m,"):
        analysed(mercator(), {"lat": [60], "lon": [181]}, radius=3)
    with pytest.warns(UserWarning, match="their index is taken"):
        analysed(xr.Dataset({"u": ("cell", np.zeros(4))}), {"cell": [1]}, radius=3)


def on_levels(name, levels, **attributes):
    flat = mesh([40.0, 41], [10.0, 11])
    return flat.expand_dims({name: len(levels)}).assign_coords({name: (name, levels, attributes)})


def test_a_field_of_one_level_warns_of_values_from_another():
    template = on_levels("level", [500.0], units="hPa").isel(level=0)
    analysed(template, {"lat": [40], "lon": 10, "level": 500})
    with pytest.warns(UserWarning, match="level = 500 alone, but observations at level = 850"):
        analysed(template, {"lat": [40], "lon": 10, "level": 850})


def test_icons_height_counts_levels_from_the_top():
    about = {"standard_name": "height", "long_name": "generalized_height"}
    template = on_levels("height", np.arange(1.0, 91), **about)
    assert Grid(template).surface[Grid(template).axis_of["height"]] == 90
    with pytest.raises(ValueError, match="are only counted"):
        analysed(template, {"lat": [40], "lon": 10, "height (m)": 10}, zone="UTC")


def test_a_nominal_axis_that_places_a_field_is_warned_of():
    lat, lon = np.mgrid[70:73, 0:4].astype(float)
    true = {"geolat": (("yh", "xh"), lat - 0.1 * lon), "geolon": (("yh", "xh"), lon + 30)}
    nominal = {"yh": ("yh", lat[:, 0], NORTH), "xq": ("xq", lon[0] + 0.5, EAST)}
    fields = {"t": (("yh", "xh"), 0 * lat), "u": (("yh", "xq"), 0 * lat)}
    with pytest.warns(UserWarning, match="u is placed by yh, but geolat"):
        Grid(xr.Dataset(fields, true | nominal))


def test_levels_that_differ_among_columns_and_places_never_written_are_refused():
    template = on_levels("siglay", [0.0, 1])
    template = template.assign_coords(siglay=(("siglay", "cell"), [[-0.2, -0.3], [-0.7, -0.8]]))
    with pytest.raises(ValueError, match="siglay differs from column to column"):
        analysed(template, {"lat": [40], "lon": 10, "siglay": -0.5})
    with pytest.raises(ValueError, match="no point of u has both"):
        analysed(mesh([0.0, 1], [np.nan, np.nan]), {"lat": [0], "lon": 0})
