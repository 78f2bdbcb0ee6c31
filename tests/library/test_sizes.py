"""The local analysis at real sizes: its search, own radii, and tapers that are no covariance."""

import tracemalloc
import warnings
from dataclasses import replace

import literal
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import LETKF, EnKF, Localization, Observer
from mfenkf.filters import neighbours, patches
from mfenkf.filters.gain import transform
from mfenkf.filters.localization import gaspari_cohn


def still(sizes, step=1.0, **options):
    """A model on a grid with these ``sizes``, and a second field that lacks the first axis."""
    coords = {name: step * np.arange(size) for name, size in sizes.items()}
    values = np.zeros(list(sizes.values()))
    values[-1, :2] = np.nan
    template = xr.Dataset({"h": (list(sizes), values), "top": (list(sizes)[1:], values[0])}, coords)
    return mfenkf.BlackBox(lambda rows: rows, mfenkf.Grid(template, **options), batch=99)


def analysed(method, members, y, observer):
    state = method.start(members)
    return method.analyse(state, y, observer, np.random.default_rng(0)).state.principal


def literal_letkf(members, y, indices, rho):
    r = np.eye(len(y))
    return literal.letkf(members.T, y[:, None], lambda e: e[indices], r, rho).T


@pytest.fixture
def crowded(monkeypatch):
    """A few dozen observations are searched as a million would be."""
    monkeypatch.setattr(neighbours, "FEW_PAIRS", 0)
    monkeypatch.setattr(neighbours, "_PAIRS_AT_ONCE", 200)
    monkeypatch.setattr(neighbours, "_PLACES_AT_ONCE", 25)
    monkeypatch.setattr(neighbours, "_SAMPLE", 12)
    monkeypatch.setattr(neighbours, "_KEPT_BYTES", 0)
    monkeypatch.setattr("mfenkf.filters.division._MOST_NEIGHBOURS", 16)
    monkeypatch.setattr("mfenkf.filters.division._FEW_PATCHES", 16)


BOX = {"z": 3, "y": 9, "x": 12}
GRIDS = {
    "levels apart": (lambda: still(BOX, periodic=["x"]), 1.3),
    "columns": (lambda: still(BOX, scales={"z": 0}), 1.3),
    "earth": (lambda: still({"depth": 3, "lat": 9, "lon": 12}, 10.0), 1200),
    "earth with depth": (
        lambda: still({"depth": 3, "lat": 9, "lon": 12}, 10.0, scales={"depth": 90}),
        1200,
    ),
}


@pytest.mark.usefixtures("crowded")
@pytest.mark.parametrize(("build", "radius"), GRIDS.values(), ids=GRIDS)
def test_a_sifted_search_gives_the_literal_letkf(build, radius, rng):
    """Some observations have a radius of their own, some no height, and some are missing."""
    model = build()
    grid = model.grid
    indices = rng.integers(model.size // 5, size=60)  # part of the grid is out of reach
    places = grid.coordinates[indices] + rng.uniform(0, 0.5, (60, 3))
    places[:5, 0] = np.nan
    radii = np.where(rng.random(60) < 0.3, radius * rng.uniform(0.5, 2, 60), np.nan)
    present = rng.random(60) < 0.9
    observer = Observer(indices, locations=places, radius=radii).subset(present)
    members, y = rng.normal(1, 1, (6, model.size)), rng.standard_normal(present.sum())

    level = np.where(np.isnan(places), grid.coordinates[:, None], places)
    gaps = grid.separation(level, grid.coordinates[:, None])
    rho = gaspari_cohn(gaps / np.nan_to_num(radii, nan=radius))[:, present]
    method = LETKF(model, localization=Localization(radius))
    found = analysed(method, members, y, observer)
    assert_allclose(found, literal_letkf(members, y, indices[present], rho), atol=1e-10)
    assert_allclose(method._local.reached(observer), np.minimum(rho.sum(axis=1), 1), atol=1e-12)
    for _ in range(2):  # some of the pairs are kept by now
        assert_array_equal(analysed(method, members, y, observer), found)


DISTANCES = {
    "ring": mfenkf.lorenz96(300).distance,
    "fields that share places": lambda i, j: np.abs(i % 100 - j % 100),
    "fields apart": lambda i, j: np.where(i % 2 == j % 2, np.abs(i - j), np.inf),
    "no metric": lambda i, j: ((i - j) / 4) ** 2,
}


@pytest.mark.usefixtures("crowded")
@pytest.mark.parametrize("distance", DISTANCES.values(), ids=DISTANCES)
def test_so_does_one_by_a_distance_of_the_users(distance, rng):
    model = replace(mfenkf.lorenz96(300), distance=distance)
    indices = rng.integers(300, size=60)
    members, y = rng.normal(1, 1, (6, 300)), rng.standard_normal(60)
    with np.errstate(invalid="ignore"):
        found = analysed(LETKF(model, localization=Localization(4)), members, y, Observer(indices))
    rho = gaspari_cohn(distance(np.arange(300)[:, None], indices) / 4)
    assert_allclose(found, literal_letkf(members, y, indices, rho), atol=1e-10)


def test_wide_patches_do_not_depend_on_their_batches(request, rng):
    model = still({"z": 2, "y": 20, "x": 20})
    observer = Observer(rng.integers(model.size, size=80))
    members, y = rng.normal(1, 1, (6, model.size)), rng.standard_normal(80)
    method = LETKF(model, inflation="adaptive", localization=Localization(3, patch=0.5))
    at_once = analysed(method, members, y, observer)
    request.getfixturevalue("crowded")
    assert_allclose(analysed(replace(method), members, y, observer), at_once, atol=1e-12)


def test_the_levels_and_fields_of_a_column_share_one_analysis(rng):
    model = still(BOX, scales={"z": 0})
    solved = []

    def solver(g):
        solved.append(len(g))
        return transform(g)

    local = patches.Patches(model, Localization(2), model, solver)
    members = rng.standard_normal((5, model.size))
    local.gain(members[:, :9], Observer(np.arange(9)))(members, np.ones((1, 9)))
    assert sum(solved) == BOX["y"] * BOX["x"]


def test_a_swath_never_holds_its_pairs(rng):
    model = still({"z": 2, "y": 30, "x": 30}, scales={"z": 0})
    count = 20_000
    places = rng.uniform(0, 29, (count, 3))
    observer = Observer(rng.integers(model.size, size=count), locations=places)
    members, y = rng.standard_normal((3, model.size)), rng.standard_normal(count)
    method = LETKF(model, localization=Localization(6))
    analysed(method, members, y[:9], Observer(np.arange(9)))
    tracemalloc.start()
    analysed(method, members, y, observer)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    pairs = 30 * 30 * count // 3  # and more
    assert peak < 3 * pairs  # an index alone has four bytes


OWN_RADII = {
    "tapered": lambda model, near: EnKF(model, update="deterministic", localization=near),
    "LETKF": lambda model, near: LETKF(model, localization=near),
    "adaptive": lambda model, near: LETKF(model, inflation="adaptive", localization=near),
}


@pytest.mark.parametrize("build", OWN_RADII.values(), ids=OWN_RADII)
def test_an_observation_reaches_as_far_as_its_own_radius(build, rng):
    model = mfenkf.lorenz96()
    members, y = rng.normal(1, 1, (5, 40)), np.array([5.0, 5.0])
    method = build(model, Localization(1))
    for radii, reached in (
        (None, [9, 10, 11, 29, 30, 31]),
        ([np.nan, 2], [9, 10, 11, *range(27, 34)]),
        ([2, np.nan], [*range(7, 14), 29, 30, 31]),
    ):
        moves = analysed(method, members, y, Observer([10, 30], radius=radii)) - members
        assert np.flatnonzero(np.abs(moves).max(axis=0) > 1e-12).tolist() == reached
    wider = analysed(build(model, Localization(3)), members, y, Observer([10, 30]))
    assert_array_equal(analysed(method, members, y, Observer([10, 30], radius=3)), wider)


@pytest.mark.parametrize(
    ("radius", "patch", "variance", "warned"),
    [(20, None, 0.01, 1), (10, None, 0.01, 0), (20, 0, 0.01, 0), (20, None, 100, 0)],
)
def test_a_taper_that_makes_variances_negative_warns_once(radius, patch, variance, warned, rng):
    """Round a ring, Gaspari–Cohn is a covariance up to a quarter of the circumference."""
    members = rng.standard_normal((30, 1)) + 0.01 * rng.standard_normal((30, 40))
    method = EnKF(mfenkf.lorenz96(), localization=Localization(radius, patch=patch))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            analysed(method, members, np.zeros(40), Observer(covariance=variance))
    assert len(caught) == warned
    assert all("no covariance" in str(each.message) for each in caught)


@pytest.mark.parametrize("inflation", [1.1, "adaptive"])
def test_a_large_model_is_analysed_in_place_to_the_same_numbers(inflation, monkeypatch, tmp_path):
    model = still({"depth": 3, "y": 9, "x": 8}, limits={"h": (-2, None)})
    method = LETKF(model, inflation=inflation, localization=Localization(2))
    rng = np.random.default_rng(0)
    members = model.grid.unpack(rng.uniform(-2, 2, (6, model.size)), "member")
    given = members.copy(deep=True)
    arguments = method, rng.standard_normal((3, 30)), Observer(np.arange(0, 150, 5)), members
    usual = mfenkf.assimilate(*arguments, keep_members=True, lag=1)
    for module in ["filters.letkf", "filters.ensemble", "models.limits", "models.grid"]:
        monkeypatch.setattr(f"mfenkf.{module}.LARGE", 0)
    monkeypatch.setattr("mfenkf.observations.observer.LARGE", 0)
    with mfenkf.assimilate(*arguments, keep_members=True, lag=1, output=tmp_path / "a.nc") as lean:
        xr.testing.assert_allclose(lean, usual)
    xr.testing.assert_identical(members, given)


def test_what_cannot_fit_is_refused_with_its_cure(monkeypatch, rng):
    monkeypatch.setattr("mfenkf.memory.available", lambda: 1e8)
    model = still({"y": 200, "x": 200})
    members = rng.standard_normal((4, model.size))
    observer = Observer(np.arange(3000))
    with pytest.raises(ValueError, match=r"GB of memory.*LETKF"):
        analysed(EnKF(model, localization=Localization(3)), members, np.zeros(3000), observer)
    with pytest.raises(ValueError, match=r"500 cycles needs.*Give output"):
        mfenkf.assimilate(LETKF(model), np.zeros((500, 1)), Observer([0]), members)
