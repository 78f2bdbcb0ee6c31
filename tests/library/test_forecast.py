"""Black boxes, time and model noise, through the one function that advances members."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from parts import LinearModel, random_autoencoder, random_covariance

import mfenkf
from mfenkf import POD, BlackBox, Model
from mfenkf.models.forecast import Step, advance, forecast
from mfenkf.models.model import check_model
from mfenkf.models.sampling import FreeRun

QUIET = {"spacing": 1, "burn_in": 2, "rng": 0, "progress": False}


def still(states):
    return states


def three_levels(model, surrogates, rng):
    """What one cycle makes of zeros: 3 principal members, then 4 and 5 ancillary ones."""
    models = [model, *(each.model for each in surrogates)]
    levels = [np.zeros((rows, each.size)) for rows, each in zip((3, 7, 9), models, strict=True)]
    return forecast(models, levels, (3, 4, 5), Step(rng=rng))


@pytest.mark.parametrize("batch", [None, 2])
def test_a_black_box_may_change_its_argument(batch, rng):
    def double(states):
        assert states.ndim == (2 if batch else 1)
        states *= 2
        return states

    states = rng.standard_normal((5, 3))
    assert_array_equal(advance(BlackBox(double, 3, batch=batch), states, Step()), 2 * states)


def test_a_black_box_with_a_grid_sees_fields():
    state = xr.Dataset({"h": ("x", [1, np.nan, 3], {"units": "m"}), "u": ("x", [4.0, 5, 6])})
    box = BlackBox(lambda s: s.assign(u=s.u + s.h.fillna(0).values), state)
    assert_array_equal(box.advance(box.grid.pack(state)[None]), [[1, 3, 5, 5, 9]])
    assert box.distance(0, 1) == 2


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda x: None, "returned None"),
        (lambda x: x[:1], r"turned shape \(3,\) into \(1,\)"),
        (lambda x, t: x, "only `time` or `rng`"),
    ],
)
def test_a_bad_step_is_named(step, message):
    with pytest.raises(ValueError, match=message):
        advance(BlackBox(step, 3), np.zeros((2, 3)), Step())


def test_an_error_says_which_member_met_it():
    with pytest.raises(ZeroDivisionError, match="member 1 in cycle 7"):
        advance(BlackBox(lambda x: [1 // int(x[0])], 1), np.array([[1.0], [0.0]]), Step(7))


def test_snapshots_need_only_size_and_advance():
    halving = LinearModel(np.eye(2) / 2)
    snapshots = mfenkf.sample_snapshots(halving, 3, initial=[[8, 16]], **QUIET)
    assert_array_equal(snapshots, [[1, 2], [0.5, 1], [0.25, 0.5]])
    assert mfenkf.sample_snapshots(halving, 3, **QUIET).shape == (3, 2)
    with pytest.raises(ValueError, match="lacks advance"):
        mfenkf.sample_snapshots(SimpleNamespace(size=2), 3, **QUIET)


def test_a_black_box_gives_the_snapshots_of_the_model_inside(model):
    box = BlackBox(model.advance, 12, 0.05, batch=2, initial=model.initial)
    assert_array_equal(*(mfenkf.sample_snapshots(each, 3, **QUIET) for each in (box, model)))


def test_what_needs_a_right_hand_side_says_so(rng):
    box, pod = BlackBox(still, 3), POD(np.eye(3))
    for build in (pod.surrogate, pod.quadratic_form, random_autoencoder(3, 2, rng).surrogate):
        with pytest.raises(ValueError, match="right-hand side"):
            build(box)


def test_time_reaches_tendencies_boxes_and_surrogates():
    def exact(x, time):
        return x + np.sin(time + 0.2) - np.sin(time)

    model = Model(lambda x, time: np.cos(time) + 0 * x, 2, 0.1, steps=2, quadratic=True)
    galerkin = POD(np.eye(2)).surrogate(model)
    others = (
        galerkin.model,
        mfenkf.lift(galerkin, model).model,
        BlackBox(exact, 2, 0.2),
        SimpleNamespace(size=2, advance=exact, cycle_length=0.2),
    )
    for each in (model, *others):
        assert_allclose(
            FreeRun(each, np.zeros((1, 2)), time=1).run(10), np.sin(3) - np.sin(1), 1e-7
        )
    with pytest.raises(ValueError, match="takes time"):
        model.advance(np.zeros((1, 2)))


def test_time_reaches_the_induced_model(rng):
    network, latent = random_autoencoder(3, 2, rng), rng.standard_normal((4, 2))
    timed, steady = Model(lambda x, time: time * x, 3, 0.1), Model(lambda x: 7 * x, 3, 0.1)
    rates = (network.surrogate(each).model.tendency for each in (timed, steady))
    assert_array_equal(next(rates)(latent, time=7), next(rates)(latent))


def test_a_released_model_keeps_its_defaults_and_attributes():
    class Released:
        size, noise, batch, grid = 1, 0.5, "first", "regular"

        def advance(self, states, time=3, rng=None):
            assert rng is None
            return states + time

    rng = np.random.default_rng(0)
    assert advance(Released(), np.zeros((1, 1)), Step(1, 9.0, rng)) == 3
    assert rng.random() == np.random.default_rng(0).random()


def test_a_clock_of_its_own_is_pointed_out():
    with pytest.warns(RuntimeWarning, match=r"advance\(states, time\)"):
        check_model(SimpleNamespace(size=1, advance=still, t=15.0), np.zeros((1, 1)))


def test_noise_inside_a_tendency_is_pointed_to_its_place(rng):
    with pytest.raises(ValueError, match="noise=") as caught:
        check_model(Model(lambda x: rng.standard_normal(x.shape), 3, 0.1), np.ones((1, 3)))
    assert "roll" not in str(caught.value)
    with pytest.raises(ValueError, match="noise="):
        Model(lambda x, rng: x, 3, 0.1)
    with pytest.raises(ValueError, match=r"\(states, time\)"):
        check_model(Model(lambda t, x: x, 3, 0.1), np.ones((1, 3)))


@pytest.mark.parametrize("form", ["variance", "vector", "matrix", "fields", "function"])
def test_additive_noise_has_its_covariance(form, rng):
    matrix = random_covariance(3, rng)
    noise, expected = {
        "variance": (2, 2 * np.eye(3)),
        "vector": ([1, 0, 2], np.diag([1, 0, 2])),
        "matrix": (matrix, matrix),
        "fields": ({"u": 2}, np.diag([0, 2, 2])),
        "function": (lambda x, rng: rng.standard_normal((len(x), 1)) + 0 * x, np.ones((3, 3))),
    }[form]
    state = xr.Dataset({"h": ("x", [0, np.nan]), "u": ("x", [0, 0])})
    box = BlackBox(still, state, batch=50_000, noise=noise)
    drawn = advance(box, np.zeros((50_000, 3)), Step(rng=rng))
    assert_allclose(np.cov(drawn.T), expected, atol=0.06)


@pytest.mark.parametrize("noise", [-1, [1, 2], [[1, 2, 0], [2, 1, 0], [0, 0, 1]], {"u": 1}, np.nan])
def test_bad_noise_is_refused(noise):
    with pytest.raises(ValueError, match="noise"):
        Model(still, 3, 0.1, noise=noise)


def test_noise_for_one_member_is_not_spread_over_all(rng):
    model = Model(still, 3, 0.1, noise=lambda x, rng: rng.standard_normal(3))
    with pytest.raises(ValueError, match="noise must give the states' shape"):
        advance(model, np.zeros((2, 3)), Step(rng=rng))


def test_a_forced_model_gives_the_same_run_twice(model, snapshots):
    forced = replace(model, tendency=lambda x, time: model.tendency(x) + 6 * np.sin(time))
    observer, method = mfenkf.Observer(), mfenkf.EnKF(forced, inflation=1.05)
    truth, y = mfenkf.simulate(forced, snapshots[0], 100, observer, 0)
    members = snapshots[0] + 0.2 * snapshots[1:31]
    first, second = (
        mfenkf.assimilate(method, y, observer, members, truth=truth, rng=1) for _ in "12"
    )
    assert_array_equal(first.analysis, second.analysis)
    assert first.error[20:].mean() < 0.4


def test_partners_share_additive_noise_through_their_couplings(rng):
    model = Model(np.zeros_like, 6, 0.1, noise=0.5)
    pod = POD.fit(3 + rng.standard_normal((9, 6)), 4, weights=np.arange(1, 7))
    hierarchy = mfenkf.telescope(pod.surrogate(model), pod.truncate(2).surrogate(model))
    x, first, second = three_levels(model, hierarchy, rng)
    assert_allclose(first[:3], pod.encode(x))
    assert_allclose(second[:4], first[3:, :2])
    assert len({*first[:, 0], *second[4:, 0]}) == 12


@pytest.mark.parametrize("additive", [True, False])
def test_partners_in_one_space_share_their_noise(additive, rng):
    def drawing(x, rng):
        return x + rng.standard_normal(x.shape)

    model = BlackBox(still, 2, noise=1) if additive else BlackBox(drawing, 2)
    cheaper = BlackBox(still, 2) if additive else SimpleNamespace(size=2, advance=drawing)
    surrogates = [mfenkf.couple(model, cheaper), mfenkf.lift(mfenkf.couple(model, model), model)]
    x, first, second = three_levels(model, surrogates, rng)
    assert_array_equal(first[:3], x)
    assert_array_equal(second[:4], first[3:])
    assert len({*first[:, 0], *second[4:, 0]}) == 12


def test_a_stored_generator_repeats_the_noise(model, snapshots, rng):
    noisy, restored = replace(model, noise=0.1), np.random.default_rng()
    first = advance(noisy, snapshots, Step(rng=rng))
    restored.bit_generator.state = rng.bit_generator.state
    second = advance(noisy, snapshots, Step(rng=rng))
    assert_array_equal(second, advance(noisy, snapshots, Step(rng=restored)))
    assert (first != second).all()


def test_a_subclass_may_take_more_than_its_tendency():
    class Kicked(Model):
        def advance(self, states, time, rng):
            return super().advance(states) + time

    advanced = Kicked(np.ones_like, 2, 0.5).advance(np.zeros((1, 2)), 3.0, None)
    assert_allclose(advanced, 3.5)
