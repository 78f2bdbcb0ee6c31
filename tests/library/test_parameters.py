"""Variables without one place in a localized filter, and the spread of constant ones."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from test_docs import run

import mfenkf
from mfenkf.assimilation.twin import analyses
from mfenkf.filters.ensemble import anomalies
from mfenkf.filters.spanning import restraint

SIZE = 63
NEAR = mfenkf.Localization(2)
PATCHED = mfenkf.Localization(2, patch=0.5)


def line(size=SIZE, step=np.copy):
    template = xr.Dataset(
        {"u": ("x", np.zeros(size)), "k": 0.0}, {"x": np.arange(1, size + 1) / (size + 1) * 64}
    )
    grid = mfenkf.Grid(template, walls=["x"])
    return mfenkf.BlackBox(lambda rows: step(rows), grid, batch=99)


def filters(model, localization, **options):
    options["localization"] = localization
    denkf = options | {"update": "deterministic"}
    coarse = mfenkf.couple(model, line(31))
    return {
        "enkf": mfenkf.EnKF(model, **denkf),
        "letkf": mfenkf.LETKF(model, **options),
        "mfenkf": mfenkf.MFEnKF(model, mfenkf.couple(model, model), **denkf),
        "coarse": mfenkf.MFEnKF(model, coarse, **denkf),
        "incremental": mfenkf.MFEnKF(model, coarse, analysis_level=1, **denkf),
    }


NAMES = list(filters(line(), None))


def last(method, members, y, observer, rng):
    ancillary = [members[::-1]] * len(method.hierarchy)
    *_, analysis = analyses(method, method.start(members, ancillary), y, observer, rng)
    return analysis


@pytest.mark.parametrize("localization", [NEAR, PATCHED])
@pytest.mark.parametrize("name", NAMES)
def test_a_parameter_learns_as_without_localization_and_the_field_does_not(name, localization, rng):
    members = rng.standard_normal((6, SIZE + 1))
    y, observer = np.array([[2.0, np.nan, -1]]), mfenkf.Observer([30, 40, 55], [0.5, 1, 2])
    ours = last(filters(line(), localization)[name], members, y, observer, rng)
    whole = last(filters(line(), None)[name], members, y, observer, rng)
    assert_allclose(ours.state.principal[:, -1], whole.state.principal[:, -1])
    assert_allclose(ours.uncertainty[-1], whole.uncertainty[-1])
    if name != "incremental":  # whose interpolation spreads each increment
        assert_allclose(ours.estimate[:20], members.mean(axis=0)[:20], atol=1e-12)


@pytest.mark.parametrize("name", ["enkf", "letkf"])
def test_a_far_observation_gives_a_parameter_the_kalman_update(name, rng):
    members = np.zeros((3, SIZE + 1))
    members[:, 30] = members[:, -1] = [-1, 0, 1]
    by_place = mfenkf.Observer([30], 0.025, locations=[[31.0]])
    for observer in (mfenkf.Observer([30], 0.025), by_place):
        analysis = last(filters(line(), NEAR)[name], members, np.array([[2.0]]), observer, rng)
        assert analysis.estimate[-1] == pytest.approx(2 / 1.025)


def test_an_observation_without_a_place_reaches_every_variable(rng):
    members = rng.standard_normal((6, SIZE + 1))
    observer = mfenkf.Observer([SIZE], locations=[[np.nan]])
    for name in NAMES:
        ours, whole = (
            last(filters(line(), each)[name], members, np.ones((1, 1)), observer, rng)
            for each in (NEAR, None)
        )
        assert_allclose(ours.estimate, whole.estimate, atol=1e-12)


def test_without_a_grid_a_distance_of_zero_makes_a_parameter(rng):
    def distance(i, j):
        return np.where((i == SIZE) | (j == SIZE), 0, np.abs(i - j))

    gridless = mfenkf.BlackBox(np.copy, SIZE + 1, distance=distance)
    members = rng.standard_normal((6, SIZE + 1))
    task = members, np.array([[1.0, 2]]), mfenkf.Observer([5, 50]), rng
    ours = last(mfenkf.LETKF(gridless, localization=NEAR), *task)
    assert_allclose(ours.estimate, last(mfenkf.LETKF(line(), localization=NEAR), *task).estimate)


@pytest.mark.parametrize("kind", [mfenkf.EnKF, mfenkf.LETKF])
def test_a_zonal_mean_learns_from_its_whole_row_alone(kind, rng):
    fields = {"u": (("y", "x"), np.zeros((9, 20))), "mean": ("y", np.zeros(9))}
    model = mfenkf.BlackBox(
        lambda state: state, xr.Dataset(fields, {"y": range(9), "x": range(20)})
    )
    members = np.outer([-1, 0, 1], np.ones(model.size))
    options = {"update": "deterministic"} if kind is mfenkf.EnKF else {}
    method = kind(model, localization=mfenkf.Localization(1), **options)
    estimate = last(
        method, members, np.array([[2.0]]), mfenkf.Observer([4 * 20 + 15]), rng
    ).estimate
    rho = 5 / 24  # Gaspari and Cohn's function at one radius
    beside = 2 / (1 + 1 / rho)
    assert_allclose(estimate[-9:], [0, 0, 0, beside, 1, beside, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize("inflation", [1.0, 1.2, "adaptive"])
@pytest.mark.parametrize("name", ["enkf", "letkf", "mfenkf"])
def test_a_parameter_without_effect_neither_loses_its_spread_nor_grows(name, inflation, rng):
    """Without upkeep, chance correlations with the noise take 99% of it in these cycles."""

    def noise(rows):
        return np.column_stack([rng.standard_normal((len(rows), SIZE)), rows[:, -1]])

    method = filters(line(step=noise), NEAR, inflation=inflation)[name]
    members = rng.standard_normal((12, SIZE + 1))
    task = rng.standard_normal((120, 4)), mfenkf.Observer([5, 20, 35, 50]), rng
    first = last(method, members, task[0][:1], *task[1:]).uncertainty[-1]
    assert 0.3 < last(method, members, *task).uncertainty[-1] / first < 1.7


@pytest.mark.parametrize("localization", [None, mfenkf.Localization(100)])
def test_adaptive_inflation_keeps_a_constant_field_within_its_first_spread(localization, rng):
    def step(rows):
        return rows * np.where(np.arange(SIZE + 1) == 0, -1, 1)

    method = mfenkf.LETKF(line(step=step), inflation="adaptive", localization=localization)
    members = rng.standard_normal((12, SIZE + 1))
    analysis = last(method, members, 3 * rng.standard_normal((150, 1)), mfenkf.Observer([0]), rng)
    assert analysis.inflation[0] > 1.005
    assert (analysis.uncertainty / members.std(axis=0, ddof=1))[1:].max() < 1.4


@pytest.mark.parametrize("name", ["enkf", "letkf"])
def test_precise_observations_do_not_collapse_a_parameter_of_few_members(name, rng):
    """Four members fit six exact observations. Without restraint, no spread would be left."""

    def noise(rows):
        return np.column_stack([rng.standard_normal((len(rows), SIZE)), rows[:, -1]])

    method = filters(line(step=noise), NEAR)[name]
    members = rng.standard_normal((4, SIZE + 1))
    observer = mfenkf.Observer(np.arange(5, 60, 10), 1e-6)
    analysis = last(method, members, rng.standard_normal((10, 6)), observer, rng)
    assert analysis.uncertainty[-1] > 0.1 * members[:, -1].std()


def test_restraint_leaves_half_of_the_members_directions_to_the_observations(rng):
    g = 30 * anomalies(rng.standard_normal((9, 20)))
    b = restraint(g) * g.T @ g
    assert np.trace(np.linalg.solve(b + np.eye(20), b)) == pytest.approx(4)
    assert restraint(g / 300) == restraint(g[:3, :1]) == 1


def test_the_pages_on_parameters_and_inflation_run():
    forcing = run("docs/parameters.md")["result"]
    assert forcing.forcing[100:].mean() == pytest.approx(8, abs=0.4)
    assert 0.03 < forcing.forcing_uncertainty[100:].mean() < 0.5
    assert 1.005 < run("docs/inflation.md")["result"].inflation[100:].mean() < 1.2
