"""Limits of a model's fields: how they are stated, and that no model is handed a value beyond."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import BlackBox, Grid, Model, couple
from mfenkf.models.forecast import Step, advance
from mfenkf.models.traits import traits_of

POSITIVE = {"h": (0, None)}


def ring(points=16, **others):
    x = np.arange(points) / points
    return xr.Dataset(
        {"h": ("x", np.zeros(points), {"units": "m"}), **others}, {"x": ("x", x, {"period": 1})}
    )


def rain(h):
    """A right-hand side that drains a wet place at a steady rate, and so overshoots."""
    assert h.min() >= 0
    return 4 * (np.roll(h, 1, axis=-1) - h) - 1.0 * (h > 0) + 0.3


def strict_box(points=16, **options):
    def step(rows):
        return rows + 0.1 * rain(rows)

    return BlackBox(step, Grid(ring(points), **options), 0.1, batch=100)


def showers(states, rng):
    return (np.sqrt(states) + 0.1) * rng.standard_normal(states.shape)


@pytest.fixture(scope="module")
def model():
    return Model(rain, 16, 0.05, steps=2, grid=Grid(ring(), limits=POSITIVE), noise=showers)


@pytest.fixture(scope="module")
def snapshots(model):
    return mfenkf.sample_snapshots(model, 200, spacing=0.2, burn_in=0.5, rng=0, progress=False)


def test_limits_may_be_numbers_or_fields():
    bed = ("x", [100.0, 200, np.nan, 400], {"units": "cm"})
    state = ring(4, bed=bed, drag=0.1)
    state.h[2] = np.nan
    for lower in ("bed", state.bed[::-1], [1, 2, 0, 4]):
        grid = Grid(state, fields=["h", "drag"], limits={"h": (lower, 9), "drag": [None, 1]})
        assert_allclose(grid.limits.lower, [1, 2, 4, -np.inf])
        assert_array_equal(grid.limits.upper, [9, 9, 9, 1])
    assert Grid(state, limits={"h": (None, np.inf)}).limits is None


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"h": (1, 0)}, "h are in the wrong order"),
        ({"h": (np.inf, None)}, "h are in the wrong order"),
        ({"H": (0, None)}, "names 'H', but the fields are h"),
        ({"h": 0}, "must be a pair"),
        ({"h": (0, 1, 2)}, "must be a pair"),
        ({"h": (np.nan, 1)}, "lower limit of h is NaN"),
        ({"h": (0, [1, 2])}, r"upper limit of h .* shape \(16,\)"),
        ({"h": ("bed", None)}, "'bed', but must be a number"),
        ({"h": (xr.DataArray([0, 1], dims="y"), None)}, "runs over y"),
        ((0, None), "must map fields to pairs"),
    ],
)
def test_bad_limits_are_named(limits, message):
    with pytest.raises(ValueError, match=message):
        Grid(ring(), limits=limits)


def test_free_runs_stay_within_the_limits(model, snapshots):
    truth, _ = mfenkf.simulate(model, snapshots[0], 20, mfenkf.Observer(), rng=0)
    for states in (snapshots, truth):
        assert states.min() == 0
        assert 0.1 < np.mean(states == 0) < 0.9


def test_states_outside_the_limits_are_refused(model, snapshots):
    states = snapshots[:6].copy()
    states[2, 5] = -0.25
    message = "h is -0.25 in state [02], below its lower limit 0"
    for run in (
        lambda: mfenkf.assimilate(mfenkf.EnKF(model), np.ones((2, 16)), mfenkf.Observer(), states),
        lambda: mfenkf.simulate(model, states[2], 1, mfenkf.Observer()),
        lambda: mfenkf.sample_snapshots(model, 6, spacing=1, burn_in=0, initial=states),
        lambda: mfenkf.learn(model, states, 2),
    ):
        with pytest.raises(ValueError, match=message):
            run()


SURROGATES = {
    "coarser box": lambda model, _: couple(model, strict_box(8)),
    "coarser equation": lambda model, _: couple(model, Model(rain, 8, 0.1, grid=Grid(ring(8)))),
    "without a grid": lambda model, _: couple(model, Model(rain, 16, 0.1)),
    "Galerkin": lambda model, states: mfenkf.POD.fit(states, 5).surrogate(model),
    "lifted": lambda model, _: mfenkf.lift(couple(model, strict_box(8)), model),
}


@pytest.mark.parametrize("name", SURROGATES)
def test_no_surrogate_is_handed_a_value_beyond_the_limits(name, model, snapshots, rng):
    """`rain` asserts it, and the square root in the noise would be NaN."""
    surrogate = SURROGATES[name](model, snapshots)
    latent = surrogate.coupling.encode(snapshots[:8] - 0.1)
    assert surrogate.coupling.decode(latent).min() < 0
    assert np.isfinite(advance(surrogate.model, latent, Step(rng=rng))).all()
    assert mfenkf.assess(model, surrogate, snapshots, spread=0.3, budget=4, rng=0).correlation > 0


def test_a_coarser_model_inherits_only_the_limits_that_it_does_not_state():
    def box(points, limits):
        return BlackBox(np.copy, Grid(ring(points, q=("x", np.zeros(points))), limits=limits))

    def bed(points):
        return np.cos(2 * np.pi * np.arange(points) / points)

    fine = box(16, {"h": (bed(16), 3), "q": (0, 1)})
    limits = traits_of(couple(fine, box(8, {"q": (None, 2)})).model).limits
    assert_allclose(limits.lower, [*bed(8), *[-np.inf] * 8], atol=1e-12)
    assert_array_equal(limits.upper, [3] * 8 + [2] * 8)


def test_the_adjoint_knows_of_the_limits():
    grid = Grid(ring(2), limits=POSITIVE)
    traits = traits_of(Model(lambda x: 3 * x, 2, 0.1, adjoint=lambda x, w: 3 * w, grid=grid))
    states = np.array([[-1.0, 1]])
    slopes = (traits.tendency(states + 0.5) - traits.tendency(states)) / 0.5
    assert_array_equal(traits.adjoint(states, np.ones((1, 2))), slopes)
