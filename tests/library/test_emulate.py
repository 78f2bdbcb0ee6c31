"""A learned surrogate: its grids, its pairs, its files and its watch."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import torch
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import BlackBox, EmulationSettings, Grid, MFEnKF, Observer

BRIEF = EmulationSettings(cycles=4, width=8, depth=1, steps=4, seed=0)
RING = Grid(xr.Dataset({"h": ("x", np.zeros(16))}, {"x": np.arange(16.0)}), periodic="x")


def emulate(model, pool, **options):
    options = {"runs": 32, "settings": BRIEF, "rng": 0, "progress": False} | options
    return mfenkf.emulate(model, pool, **options)


def waves(count, seed=0):
    phases = np.outer([1, 2], np.arange(16)) * np.pi / 8
    modes = np.vstack([np.sin(phases), np.cos(phases)])
    return np.random.default_rng(seed).standard_normal((count, 4)) @ modes


def drifting(states, time):
    return 0.95 * np.roll(states, 1, axis=1) + 0.3 * np.sin(time)


class Counting:
    def __init__(self, most=np.inf):
        self.runs, self.most = 0, most

    def __call__(self, states):
        if self.runs >= self.most:
            raise KeyboardInterrupt
        self.runs += len(states)
        return 0.9 * np.roll(states, 1, axis=1)


MODEL = BlackBox(drifting, RING, batch=99)


def forcing(time):
    return [np.sin(time)]


@pytest.fixture(scope="module")
def learned():
    settings = replace(BRIEF, width=16, steps=300, cycles=8)
    return emulate(MODEL, waves(32), runs=256, forcing=forcing, settings=settings)


def tracked(surrogate, model=MODEL):
    observer = Observer(np.arange(0, 16, 3), 0.01)
    truth, y = mfenkf.simulate(model, waves(1, 1), 12, observer, rng=0)
    method = MFEnKF(model, surrogate, control_weight=1, update="deterministic")
    return mfenkf.assimilate(method, y, observer, waves(1, 2), waves(30, 3), truth=truth)


def test_it_learns_the_step_and_lets_one_member_track_a_truth(learned, recwarn):
    states = waves(20, 4)
    ours = learned.coupling.decode(learned.model.advance(learned.coupling.encode(states), time=1))
    assert np.std(ours - drifting(states, 1)) < 0.2 * states.std()
    assert learned.coupling.report.perturbation_error < 0.2
    assert learned.coupling.report.runs == 256
    assert len(learned.coupling.plot().axes) > 1
    assert tracked(learned).error[-4:].mean() < 0.1
    assert not [each for each in recwarn if "left what it learned" in str(each.message)]


def test_a_run_warns_when_the_surrogate_has_left_what_it_learned(learned):
    other = BlackBox(lambda states, time: np.roll(states, -3, axis=1), RING, batch=99)
    with pytest.warns(Warning) as caught:  # noqa: PT030
        tracked(learned, other)
    assert any("left what it learned" in str(each.message) for each in caught)


def test_it_is_saved_without_a_pickle_and_goes_to_a_worker(learned, tmp_path):
    mfenkf.save_coupling(tmp_path / "learned.nc", learned.coupling)
    loaded = mfenkf.load_coupling(tmp_path / "learned.nc")
    assert loaded.report == learned.coupling.report
    again = loaded.surrogate(MODEL, forcing)
    assert_array_equal(tracked(pickle.loads(pickle.dumps(again))).error, tracked(learned).error)
    with pytest.raises(ValueError, match="give `forcing`"):
        loaded.surrogate(MODEL)
    with pytest.raises(ValueError, match="was learned for"):
        loaded.surrogate(BlackBox(drifting, Grid(RING.template.isel(x=slice(12)))), forcing)


def awkward(sizes):
    """Land, fields of other units and axes, one that never changes, and a scalar."""
    sea = np.zeros(list(sizes.values()))
    sea.flat[1] = np.nan
    fields = {"t": (list(sizes), sea), "p": (list(sizes), sea), "top": (list(sizes)[1:], sea[-1])}
    template = xr.Dataset(fields | {"drag": 0.0}, {k: np.arange(1.0 * n) for k, n in sizes.items()})
    return Grid(template, periodic="x", limits={"t": (0, None)})


@pytest.mark.parametrize("sizes", [{"x": 7}, {"y": 5, "x": 11}, {"z": 3, "y": 9, "x": 6}])
def test_the_network_is_built_from_any_grid(sizes, rng):
    grid = awkward(sizes)
    model = BlackBox(lambda state: state.assign(t=0.9 * state.t + state.drag**2), grid)
    pool = grid.unpack(rng.exponential(1, (12, grid.size)), "member")
    pool["p"] = 1e5 + 1e3 * pool.p
    surrogate = emulate(model, pool)
    latent = surrogate.model.advance(surrogate.coupling.encode(grid.pack(pool)))
    decoded = grid.unpack(surrogate.coupling.decode(latent), "member")
    assert_array_equal(decoded.t.isnull(), pool.t.isnull())
    assert decoded.t.min() >= 0
    assert abs(decoded.p - pool.p).max() < 2e4


@pytest.mark.parametrize("observed", [False, True])
def test_no_pair_is_made_twice(observed, tmp_path):
    step = Counting(most=20)
    model = BlackBox(step, 16, batch=99)
    options = {"observations": waves(9), "observer": Observer()} if observed else {}
    with pytest.raises(KeyboardInterrupt) as stopped:
        emulate(model, waves(12), output=tmp_path, **options)
    assert str(tmp_path) in stopped.value.__notes__[-1]
    step.most = np.inf
    resumed = emulate(model, waves(12), output=tmp_path, **options)
    wider = emulate(model, waves(12), output=tmp_path, settings=replace(BRIEF, width=12), **options)
    assert step.runs == resumed.coupling.report.pairs == wider.coupling.report.pairs == 32
    with ThreadPoolExecutor(2) as executor:
        unbroken = emulate(model, waves(12), executor=executor, **options)
    assert_allclose(resumed.coupling.encode(waves(3)), unbroken.coupling.encode(waves(3)))


class Linear(torch.nn.Module):
    def __init__(self, size, forcings, r=4):
        super().__init__()
        self.encode = torch.nn.Linear(size, r)
        self.decode = torch.nn.Linear(r, size)
        self.turn = torch.nn.Linear(r, r)

    def step(self, latent, forcing):
        return self.turn(latent)


def test_an_own_network_learns_from_own_pairs(tmp_path):
    step = Counting()
    pairs = [(before, step(before)) for before in np.split(waves(80), 10)]
    model, settings = BlackBox(step, 16, batch=99), replace(BRIEF, steps=400, rate=0.1)
    surrogate = emulate(model, None, runs=0, pairs=pairs, network=Linear, settings=settings)
    assert (step.runs, surrogate.coupling.r) == (80, 4)
    assert surrogate.coupling.report.perturbation_error < 0.05  # four modes hold it exactly
    mfenkf.save_coupling(tmp_path / "own.nc", surrogate.coupling)
    with pytest.raises(mfenkf.FileError, match="your Linear"):
        mfenkf.load_coupling(tmp_path / "own.nc")
    loaded = mfenkf.load_coupling(tmp_path / "own.nc", Linear)
    assert_array_equal(loaded.encode(waves(2)), surrogate.coupling.encode(waves(2)))


class Steep(Linear):
    """Like a deep network, it grows as a high power beyond what it has seen."""

    def step(self, latent, forcing):
        return 0.5 * latent + (latent / 9) ** 21


def test_a_member_on_which_the_network_blows_up_is_extrapolated():
    model = BlackBox(lambda states: 0.5 * states, 16, batch=99)
    coupling = replace(emulate(model, waves(9), network=Steep).coupling, reach=10)
    latent = np.array([[1.0, 2, 3, 4], [1, 2, 3, 12]])
    assert_allclose(coupling.step(latent, None), 0.5 * latent, atol=0.01)


def test_a_model_that_takes_the_time_is_asked_for_its_forcing():
    with pytest.warns(UserWarning, match="give `forcing`"):
        emulate(MODEL, waves(9))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"runs": 5}, "too few"),
        ({"pool": waves(1)}, "two or more"),
        ({"pairs": [(waves(4), np.nan * waves(4))]}, "finite"),
        ({"network": lambda size, forcings: Linear(size + 1, 0)}, "encode must take"),
        ({"forcing": lambda time: "rain"}, "forcing"),
    ],
)
def test_bad_input_is_named_before_the_model_runs(options, cause):
    step = Counting()
    with pytest.raises(ValueError, match=cause):
        emulate(BlackBox(step, 16, batch=99), **{"pool": waves(9)} | options)
    assert step.runs == 0


def test_a_training_that_diverges_loses_no_pair():
    model = BlackBox(Counting(), 16, batch=99)
    wild = replace(BRIEF, rate=1e30, steps=20)
    with pytest.raises(mfenkf.TrainingError, match="rate") as failed:
        emulate(model, waves(9), settings=wild)
    assert emulate(model, None, runs=0, pairs=failed.value.pairs).coupling.report.pairs == 32
