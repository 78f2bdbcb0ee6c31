"""Fields that follow from a model's state, and that observations may name."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from mfenkf import BlackBox, Grid, Model
from mfenkf.models.interpolation import stencil
from mfenkf.models.traits import traits_of

LINE = xr.Dataset({"u": ("x", np.zeros(4))}, {"x": [1.0, 2, 3, 4]})
U = np.array([[1.0, 2, 4, 8], [0, 3, 3, 1]])


def observed(function, places, rows=U, grid=LINE):
    derived = traits_of(BlackBox(np.copy, grid, derived={"d": function})).derived
    found = stencil(derived.grid, "d", np.array(places, float).reshape(len(places), -1))
    matrix = np.zeros((len(places), derived.grid.size))
    np.add.at(matrix, (np.arange(len(places))[:, None], found.indices), found.weights)
    return derived.operator(csr_array(matrix))(rows)


def midpoints(state):
    return state.u.diff("x").assign_coords(x=state.x.values[1:] - 0.5)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda state: state.u**2, [10, 9]),
        (lambda state: state.u.values**2, [10, 9]),
        (lambda state: state.u[::-1] ** 2, [10, 9]),
        (lambda state: state.u / state.u.sum(), [3 / 15, 3 / 7]),
        (lambda state: state.u.max(), [8, 3]),
        (midpoints, [2, 0]),
        (
            lambda state: (
                midpoints(state)
                .rename(x="xu")
                .assign_coords(xu=("xu", [1.5, 2.5, 3.5], {"axis": "X"}))
            ),
            [2, 0],
        ),
    ],
)
def test_a_derived_field_is_formed_before_it_is_interpolated(function, expected):
    assert_allclose(observed(function, [2.5])[:, 0], expected)


def test_it_may_have_its_own_points_on_the_earth(rng):
    coords = {"lat": [0.0, 10], "lon": [0.0, 90, 180, 270]}
    globe = xr.Dataset({"u": (("lat", "lon"), np.zeros((2, 4)))}, coords)
    rows = rng.standard_normal((2, 8))
    shifted = observed(lambda s: s.u.assign_coords(lon=s.lon + 45), [[0, 0]], rows, globe)
    assert_allclose(shifted[:, 0], (rows[:, 0] + rows[:, 3]) / 2)
    zonal = observed(lambda s: s.u.mean("lon"), [[10, 123]], rows, globe)
    assert_allclose(zonal[:, 0], rows[:, 4:].mean(axis=1))


def test_it_gets_states_within_the_limits():
    grid = Grid(LINE, limits={"u": (0, None)})
    assert_allclose(observed(lambda s: np.sqrt(s.u), [1, 3], U - 3, grid), [[0, 1], [0, 0]])
    with pytest.raises(ValueError, match="d is NaN where it is observed"):
        observed(lambda s: np.sqrt(s.u), [1, 3], U - 3)


def test_observations_of_the_state_alone_stay_a_matrix():
    model = Model(np.negative, 4, 0.1, grid=Grid(LINE), derived={"d": midpoints})
    operator = traits_of(model).derived.operator(csr_array(np.eye(2, 7)))
    assert_allclose(operator.toarray(), np.eye(2, 4))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s: np.diff(s.u), r"d has shape \(3,\)"),
        (lambda s: xr.DataArray(np.diff(s.u), dims="x"), "3 points along x where the grid has 4"),
        (lambda s: s.u.rename(x="k"), "runs along k"),
        (lambda s: s, "d must be a DataArray, not Dataset"),
        (lambda s: None, "d must be a DataArray, not NoneType"),
        (lambda s: s.u[s.u < 3.5], "d must have 4 points along x"),
        (lambda s: np.log(s.u - 5), "d is all NaN for the template"),
    ],
)
def test_a_field_of_the_wrong_shape_is_named(function, message):
    with pytest.raises(ValueError, match=message):
        observed(function, [2.5])


@pytest.mark.parametrize(
    ("space", "derived", "message"),
    [
        (LINE, midpoints, "must map names to functions"),
        (LINE, {"d": 3}, "must map names to functions"),
        (LINE, {"u": midpoints}, "names u, which the grid has"),
        (4, {"d": midpoints}, "need a model with a grid"),
    ],
)
def test_a_bad_argument_is_named(space, derived, message):
    with pytest.raises(ValueError, match=message):
        BlackBox(np.copy, space, derived=derived)
