"""Tapers, the spatial index, the local analysis and the LETKF."""

from dataclasses import replace

import literal
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from parts import random_covariance
from scipy.sparse import csr_array

import mfenkf
from mfenkf import LETKF, EnKF, Localization, Observer
from mfenkf.filters.ball_tree import BallTree
from mfenkf.filters.localization import gaspari_cohn

N = 12
LOCALIZED = {
    "tapered": lambda model, radius: EnKF(
        model, update="deterministic", localization=Localization(radius)
    ),
    "in patches": lambda model, radius: EnKF(
        model, update="deterministic", localization=Localization(radius, patch=0.5)
    ),
    "LETKF": lambda model, radius: LETKF(model, localization=Localization(radius)),
}
every_kind = pytest.mark.parametrize("build", LOCALIZED.values(), ids=LOCALIZED)


def analyse(method, members, y, observer, *ancillary):
    state = method.start(members, ancillary)
    return method.analyse(state, y, observer, np.random.default_rng(0)).state.principal


def line(size):
    return replace(mfenkf.lorenz96(size), distance=lambda i, j: np.abs(i - j))


def ring_taper(places, radius):
    gap = np.abs(np.arange(N)[:, None] - places)
    return gaspari_cohn(np.minimum(gap, N - gap) / radius)


def test_gaspari_cohn_has_its_exact_values():
    z = np.array([0, 0.5, 1, 1.5, 2, 3, np.inf])
    assert_allclose(gaspari_cohn(z), [1, 263 / 384, 5 / 24, 19 / 1152, 0, 0, 0], atol=1e-14)


@pytest.mark.parametrize("kind", ["tapered", "LETKF"])
def test_an_observation_moves_nothing_beyond_twice_the_radius(model, snapshots, kind):
    prior = snapshots[:5]
    analysis = analyse(LOCALIZED[kind](model, 1.5), prior, np.ones(1), Observer([0]))
    moved = np.abs(analysis - prior).max(axis=0) > 1e-12
    assert np.flatnonzero(moved).tolist() == [0, 1, 2, 10, 11]


@pytest.mark.parametrize("count", [3, 15])
@pytest.mark.parametrize("correlated", [False, True])
def test_letkf_is_the_literal_one(model, count, correlated, rng):
    places = np.array([0, 0.5, 1, 2, 2, 3.3, 11])  # the variable 7 has none in reach
    r = random_covariance(7, rng) if correlated else np.diag(rng.uniform(0.5, 2, 7))
    x, y = rng.normal(1, 1, (N, count)), rng.standard_normal(7)
    observer = Observer(
        lambda e: np.sin(e[:, :7]), r if correlated else r.diagonal(), locations=places
    )
    inflated, rho = literal.inflate(x, 1.1), ring_taper(places, 1.7)
    expected = literal.letkf(inflated, y[:, None], lambda e: np.sin(e[:7]), r, rho)
    method = LETKF(model, inflation=1.1, localization=Localization(1.7))
    assert_allclose(analyse(method, x.T, y, observer), expected.T, atol=1e-10)


def test_local_multifidelity_filter_is_the_literal_one(model, snapshots, rng):
    places, y, pod = np.array([0, 3, 4, 11]), rng.standard_normal(4), mfenkf.POD.fit(snapshots, 7)
    x, u = rng.normal(1, 1, (N, 4)), rng.normal(1, 1, (N, 6))
    full = (x, pod.modes.T @ pod.modes @ x, pod.modes.T @ pod.modes @ u)
    cross = literal.five_terms(full, [e[places] for e in full], 0.5)
    k = literal.local_gain(cross, cross[places], 0.5 * np.eye(4), ring_taper(places, 2.2))
    moved = [e + k @ (y[:, None] - (e[places] + literal.mean(e[places])) / 2) for e in full]
    expected = moved[0] - (literal.mean(moved[1]) - literal.mean(moved[2])) / 2
    options = {"update": "deterministic", "localization": Localization(2.2, patch=0)}
    method = mfenkf.MFEnKF(model, pod.surrogate(model), **options)
    assert_allclose(analyse(method, x.T, y, Observer(places, 0.5), u.T), expected.T, atol=1e-10)


def test_patches_come_close_to_one_analysis_for_each_variable_and_leave_no_seams(rng):
    model, angles = mfenkf.lorenz96(600), np.linspace(0, 2 * np.pi, 600, endpoint=False)
    members = np.cos(rng.integers(1, 5, (8, 1)) * angles + rng.uniform(0, 6, (8, 1)))
    y, observer = rng.standard_normal(30), Observer(np.arange(0, 600, 20))
    exact, patched = (
        analyse(LETKF(model, localization=Localization(60, patch=patch)), members, y, observer)
        for patch in (0, 0.2)
    )
    assert 0 < np.abs(patched - exact).max() < 0.1 * np.abs(exact - members).max()
    assert np.abs(np.diff(patched)).max() < 1.5 * np.abs(np.diff(exact)).max()


def test_patches_share_out_all_of_the_increment(rng):
    """Where the taper is 1 throughout, each patch gives the global analysis."""
    members, y, model = rng.normal(1, 1, (6, 50)), rng.standard_normal(50), line(50)
    local = LETKF(model, localization=Localization(1e7, "gaussian", patch=4e-7))
    expected = analyse(LETKF(model), members, y, Observer())
    assert_allclose(analyse(local, members, y, Observer()), expected, atol=1e-9)


def test_letkf_meets_the_benchmark_that_dapper_records(rng):
    """0.22 with 7 members. DAPPER's radius of 4 is a half-width of 7.28, and it averages errors."""
    model, observer, errors = mfenkf.lorenz96(), Observer(), []
    method = LETKF(model, inflation=1.04, localization=Localization(7.28))
    for start in mfenkf.sample_snapshots(model, 3, spacing=1, burn_in=20, rng=rng):
        truth, y = mfenkf.simulate(model, start, 1100, observer, rng)
        initial = start + rng.standard_normal((7, 40))
        errors.append(mfenkf.assimilate(method, y, observer, initial, truth=truth).error[100:])
    assert np.mean(errors) == pytest.approx(0.22, abs=0.01)


@every_kind
def test_a_negative_index_counts_from_the_end(build, rng):
    members, method = rng.normal(1, 1, (5, 20)), build(line(20), 2)
    last, negative = (analyse(method, members, np.ones(1), Observer([i])) for i in (19, -1))
    assert_array_equal(negative, last)
    assert_allclose(last[:, 0], members[:, 0], atol=1e-14)
    assert np.abs(last - members)[:, 19].min() > 1e-3


@every_kind
@pytest.mark.parametrize("correlated", [False, True])
def test_a_gap_is_an_observation_never_made_and_costs_no_distances(build, correlated, rng):
    measured = []
    model = replace(line(30), distance=lambda i, j: measured.append(1) or np.abs(i - j))
    places, present = np.array([3, -2, 9, 15, 16]), np.array([True, True, False, True, False])
    r = random_covariance(5, rng) if correlated else rng.uniform(0.5, 2, 5)
    members, y, method = rng.normal(1, 1, (5, 30)), rng.standard_normal(5), build(model, 4)
    analyse(method, members, y, Observer(places, r))
    measured.clear()
    gapped = analyse(method, members, y[present], Observer(places, r).subset(present))
    assert not measured
    smaller = Observer(places[present], r[np.ix_(*[present] * r.ndim)])
    assert_allclose(gapped, analyse(method, members, y[present], smaller), atol=1e-12)


def test_tapers_remember_the_stations_of_a_changing_network_but_not_for_ever(rng):
    measured = []

    def distance(i, j):
        if np.size(j) == 30:
            measured.extend(np.ravel(i).tolist())
        return np.abs(i - j)

    members, method = (
        rng.normal(1, 1, (5, 30)),
        LOCALIZED["tapered"](replace(line(30), distance=distance), 4),
    )
    for places in ([3, 9, 15], [15, 20, 3], [20, 9, 9], [3], [1, 2], [3, 9]):
        y, observer = rng.standard_normal(len(places)), Observer(places)
        fresh = analyse(LOCALIZED["tapered"](line(30), 4), members, y, observer)
        assert_array_equal(analyse(method, members, y, observer), fresh)
    assert measured == [3, 9, 15, 20, 1, 2, 3, 9]


@every_kind
def test_observations_out_of_reach_change_nothing(build, rng):
    members, far = rng.normal(1, 1, (5, 20)), Observer([0], locations=[99])
    assert_allclose(analyse(build(line(20), 2), members, np.ones(1), far), members, atol=1e-14)


@every_kind
def test_a_sparse_operator_is_its_dense_matrix(build, model, snapshots, rng):
    matrix = rng.standard_normal((3, N)) * (rng.random((3, N)) < 0.3)
    dense, sparse = (
        analyse(build(model, 2), snapshots[:5], np.ones(3), Observer(h, locations=[1, 4.5, 9]))
        for h in (matrix, csr_array(matrix))
    )
    assert_allclose(sparse, dense, atol=1e-12)


@every_kind
@pytest.mark.parametrize("count", [2, 5, N])
def test_pairs_as_locations_need_a_grid(build, model, snapshots, count):
    observer = Observer(np.arange(count), locations=np.ones((count, 2)))
    with pytest.raises(ValueError, match="locations of shape"):
        analyse(build(model, 2), snapshots[:5], np.ones(count), observer)


def torus(i, j):
    rows, columns = np.abs(i // 50 - j // 50), np.abs(i % 50 - j % 50)
    return np.hypot(np.minimum(rows, 60 - rows), np.minimum(columns, 50 - columns))


DISTANCES = {
    "ring": (mfenkf.lorenz96(3000).distance, True),
    "torus": (torus, True),
    "fields that share places": (lambda i, j: np.abs(i % 1000 - j % 1000), True),
    "fields apart": (lambda i, j: np.where(i % 2 == j % 2, np.abs(i - j), np.inf), True),
    "no metric": (lambda i, j: ((i - j) / 40) ** 2, False),
}


@pytest.mark.parametrize(("distance", "metric"), DISTANCES.values(), ids=DISTANCES)
def test_the_index_finds_every_near_pair_without_measuring_all(distance, metric, rng):
    variables, places, measured = np.arange(3000), rng.integers(3000, size=900), []

    def measure(these, those):
        measured.append(len(these) * those.shape[-1])
        return distance(these[:, None], those)

    with np.errstate(invalid="ignore"):
        tree = BallTree(measure, variables)
    row, column, gaps = tree.within(measure, places, 5)
    table = distance(places[:, None], variables)
    assert_array_equal(np.sort(row * 3000 + column), np.flatnonzero(table <= 5))
    assert_array_equal(gaps, table[row, column])
    assert (sum(measured) < table.size / 3) == metric
    centres = tree.cover(4)
    assert distance(centres[:, None], variables).min(axis=0).max() <= 4
    assert len(centres) < 1500 or not metric


def plane(width):
    """A model that stands still on a periodic unit square."""
    ticks = np.arange(width) / width
    template = xr.Dataset({"h": (("y", "x"), np.zeros((width, width)))}, {"y": ticks, "x": ticks})
    return mfenkf.BlackBox(lambda rows: rows, mfenkf.Grid(template, periodic=["y", "x"]), batch=99)


@every_kind
def test_coordinates_on_a_grid_are_the_places_of_their_variables(build, rng):
    model, indices = plane(8), np.array([0, 13, 30, 63])
    members, y, method = rng.normal(1, 1, (5, 64)), rng.standard_normal(4), build(model, 0.2)
    pairs = np.column_stack([indices // 8, indices % 8]) / 8
    by_pairs = analyse(method, members, y, Observer(indices, locations=pairs))
    assert_allclose(by_pairs, analyse(method, members, y, Observer(indices)), atol=1e-12)
    with pytest.raises(ValueError, match="locations of shape"):
        analyse(method, members, y, Observer(indices, locations=np.ones((4, 3))))


@every_kind
def test_single_precision_keeps_five_digits(build, model, snapshots):
    double = build(model, 2)
    single = replace(double, localization=replace(double.localization, precision="float32"))
    ours, theirs = (
        analyse(each, snapshots[:5], np.ones(N), Observer()) for each in (single, double)
    )
    assert ours.dtype == float
    assert 0 < np.abs(ours - theirs).max() < 1e-5 * np.abs(theirs - snapshots[:5]).max()


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("tabulated", [True, False])
def test_an_analysis_on_a_coarser_grid_is_exact_for_the_scales_that_it_holds(level, tabulated, rng):
    model, indices, present = plane(12), rng.permutation(144)[:9], np.arange(9) != 4
    levels = [mfenkf.couple(model, plane(7)), mfenkf.couple(plane(7), plane(5))]
    smooth = levels[0].coupling.decode(levels[1].coupling.decode(rng.standard_normal((15, 25))))
    members, *ancillary = np.split(smooth + rng.standard_normal(144), [3, 8])
    observer = Observer(indices if tabulated else np.eye(144)[indices]).subset(present)
    y, states = rng.standard_normal(8), []
    for analysis_level in (0, level):
        method = mfenkf.MFEnKF(model, levels, inflation=1.1, analysis_level=analysis_level)
        start = method.start(members, ancillary)
        if level == 2:  # the middle grid must then hold nothing finer either
            start.levels[1][:] = levels[1].coupling.decode(
                levels[1].coupling.encode(start.levels[1])
            )
        states.append(method.analyse(start, y, observer, np.random.default_rng(0)).state)
    for ours, theirs in zip(*(state.levels for state in states), strict=True):
        assert_allclose(ours, theirs, atol=1e-10)


@pytest.mark.parametrize("patch", [None, 0.2])
def test_a_coarser_grid_localizes_a_smooth_field_as_the_fine_one_does(patch, rng):
    model, indices = plane(24), rng.permutation(576)[:20]
    members = mfenkf.couple(model, plane(3)).coupling.decode(rng.standard_normal((12, 9)))
    y, surrogate = rng.standard_normal(20), mfenkf.couple(model, plane(15))
    options = {"update": "deterministic", "localization": Localization(0.2, patch=patch)}
    outcomes = []
    for level in (0, 1):
        method = mfenkf.MFEnKF(model, surrogate, analysis_level=level, **options)
        start = method.start(members[:2], [members[2:]])
        outcomes.append(method.analyse(start, y, Observer(indices), rng))
    fine, coarse = outcomes
    change = fine.estimate - method.coast(start).estimate
    assert np.std(coarse.estimate - fine.estimate) < 0.1 * np.std(change)
    assert np.std(coarse.uncertainty - fine.uncertainty) < 0.05 * np.mean(fine.uncertainty)


def test_an_analysis_level_needs_grids(model, snapshots):
    with pytest.raises(ValueError, match="analysis_level needs"):
        mfenkf.MFEnKF(model, mfenkf.POD.fit(snapshots, 5).surrogate(model), analysis_level=1)
