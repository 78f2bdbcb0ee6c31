"""`tune` chooses well without a truth, keeps to its allowance, and says what it cannot know."""

import math
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mfenkf
from mfenkf import BlackBox, Observer
from mfenkf.tuning import trials
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.choice import choose
from mfenkf.tuning.comparison import Window
from mfenkf.tuning.race import Track

tune = partial(mfenkf.tune, progress=False, rng=0)

# A linear model, so that no verdict hangs on round-off: a smooth field that goes round a ring.
SIZE = 24
SMOOTHING = np.exp(-((np.arange(SIZE // 2 + 1) / 5) ** 2))
OBSERVER = Observer(np.arange(0, SIZE, 2), 0.25)


def turn(states):
    return 0.98 * np.roll(states, 1, axis=-1)


def smooth(count, rng):
    return 2 * np.fft.irfft(SMOOTHING * np.fft.rfft(rng.standard_normal((count, SIZE))))


def ring(step=turn, spacing=1.0, **options):
    template = xr.Dataset({"u": ("x", np.zeros(SIZE))}, {"x": spacing * np.arange(SIZE)})
    limits = options.pop("limits", None)
    grid = mfenkf.Grid(template, periodic=["x"], limits=limits)
    return BlackBox(step, grid, batch=200, **options)


def noisy_ring(step=turn, **options):
    return ring(step, noise=lambda states, rng: 0.2 * smooth(len(states), rng), **options)


def record(cycles, seed=0):
    rng = np.random.default_rng(seed)
    truth, y = mfenkf.simulate(noisy_ring(), smooth(1, rng), cycles, OBSERVER, rng)
    return np.asarray(truth), np.asarray(y)


POOL = smooth(40, np.random.default_rng(1))
Y = record(40)[1]


class Counting:
    """The ring's step. It counts the members that it advances, and can be killed."""

    def __init__(self, killed_at=math.inf):
        self.runs = 0
        self.killed_at = killed_at

    def __call__(self, states):
        self.runs += len(states)
        if self.runs > self.killed_at:
            raise KeyboardInterrupt
        return turn(states)


def with_surrogate(y=Y, step=turn, cheap=turn, **options):
    model = noisy_ring(step)
    surrogate = mfenkf.couple(model, noisy_ring(cheap))
    options = {"budget": 4, "costs": 0.1} | options
    return tune(model, y, OBSERVER, POOL, surrogates=[surrogate], **options)


@pytest.fixture(scope="module")
def usual():
    return with_surrogate()


def kalman_variance():
    """The least mean squared error that any filter can have on the ring."""
    step = turn(np.eye(SIZE)).T
    root = 0.4 * np.fft.irfft(SMOOTHING * np.fft.rfft(np.eye(SIZE)))
    h = np.eye(SIZE)[::2]
    p = np.eye(SIZE)
    for _ in range(100):
        p = step @ p @ step.T + root.T @ root
        p -= p @ h.T @ np.linalg.solve(h @ p @ h.T + 0.25 * np.eye(len(h)), h @ p)
    return np.trace(p) / SIZE


def test_with_a_good_surrogate_the_choice_nears_the_kalman_filter_on_another_truth():
    tuning = with_surrogate(record(100)[1])
    assert isinstance(tuning.method, mfenkf.MFEnKF)
    assert "does not pay" not in str(tuning)
    principal, ancillary = tuning.sizes
    assert principal + 0.1 * (principal + ancillary) <= 4 + 1e-9

    truth, y = record(300, seed=5)
    members = tuning.members(POOL)
    result = mfenkf.assimilate(tuning.method, y, OBSERVER, *members, truth=truth, rng=2)
    assert (result.error[30:] ** 2).mean() ** 0.5 < 1.15 * kalman_variance() ** 0.5


def test_a_pool_is_shared_out_as_rows_or_as_fields_with_their_date(usual, tmp_path):
    principal, ancillary = usual.sizes
    expected = POOL[:principal], POOL[principal : principal + ancillary]
    grid = usual.method.model.grid
    fields = grid.unpack(POOL, "member").assign_coords(time=np.datetime64("2030-01-01", "ns"))
    fields.to_netcdf(tmp_path / "pool.nc")
    for rows, wanted in zip(usual.members(POOL), expected, strict=True):
        assert_allclose(rows, wanted)
    for pool in (fields, tmp_path / "pool.nc"):
        for part, wanted in zip(usual.members(pool), expected, strict=True):
            assert_allclose(grid.pack(part), wanted)
            assert part.time == fields.time
    with pytest.raises(ValueError, match="pool has 5 members, but the choice needs"):
        usual.members(POOL[:5])


def test_a_useless_surrogate_is_named_and_the_plain_filter_chosen():
    tuning = with_surrogate(cheap=lambda states: -np.roll(states, 7, axis=-1), budget=8, costs=0.2)
    assert tuning.sizes == (8,)
    assert tuning.surrogate is None
    assert tuning.members(POOL)[1] is None
    assert not tuning.method.hierarchy
    assert any(note.startswith("The multifidelity filter does not pay") for note in tuning.notes)
    assert {"MFEnKF", "surrogate alone"} < set(tuning.table["filter"])


def test_a_surrogate_as_dear_as_the_model_does_not_pay():
    tuning = with_surrogate(costs=1.5)
    assert tuning.sizes == (4,)
    assert "does not pay: surrogate 0 costs 1.5 of the model" in str(tuning)


def test_the_better_of_two_surrogates_is_chosen_and_each_also_runs_alone():
    model = noisy_ring()
    surrogates = [mfenkf.couple(model, noisy_ring(step)) for step in (np.negative, turn)]
    tuning = tune(model, Y, OBSERVER, POOL, surrogates=surrogates, budget=4, costs=[0.1, 0.1])
    assert tuning.surrogate == 1
    assert sorted(tuning.table.query("filter == 'surrogate alone'").surrogate) == [0, 1]


@pytest.mark.parametrize(
    ("cycles", "budget", "cost"), [(1, 2, 0.1), (3, 8, 0.5), (12, 4, 0.1), (40, 6.5, 0.02)]
)
def test_it_spends_at_most_15_runs_of_its_choice(cycles, budget, cost):
    fine = Counting()
    cheap = Counting()
    tuning = with_surrogate(Y[:cycles], fine, cheap, budget=budget, costs=cost)
    one_run = cycles * (tuning.sizes[0] + cost * sum(tuning.sizes) * (len(tuning.sizes) - 1))
    runs = (fine.runs + cost * cheap.runs) / one_run
    assert runs <= 15
    assert runs == pytest.approx(tuning.runs, abs=3 / one_run)
    assert (tuning.table.cost <= budget + 1e-9).all()


def test_bad_candidates_stop_early_and_a_plain_filter_has_the_whole_budget(usual):
    table = usual.table
    assert (table.query("outcome == 'dropped'").cycles < 40).all()
    assert (table.outcome == "dropped").sum() >= 3
    assert 40 in table.query("surrogate.isna() and principal == 4").cycles.values


def test_the_score_is_that_of_the_innovations_in_a_run_of_the_choice():
    model = ring()
    tuning = tune(model, Y[:21], Observer(OBSERVER.indices, 4), POOL, budget=12)
    result = mfenkf.assimilate(tuning.method, Y[:21], Observer(OBSERVER.indices, 4), POOL[:12])
    assert tuning.table.score[0] == pytest.approx(np.sqrt((result.innovation[5:] ** 2).mean() / 4))


def test_the_radius_takes_its_scale_from_the_data():
    metres = tune(noisy_ring(spacing=1000), Y, OBSERVER, POOL, budget=4)
    kilometres = tune(noisy_ring(), Y, OBSERVER, POOL, budget=4)
    assert_allclose(metres.table.radius, 1000 * kilometres.table.radius)
    assert math.isfinite(metres.method.localization.radius)


def test_a_short_record_is_called_so():
    assert "The record is too short to tell the candidates apart" in str(with_surrogate(Y[:8]))
    assert "too short" not in str(tune(noisy_ring(), record(200)[1], OBSERVER, POOL, budget=8))


def test_no_figure_says_that_a_rival_may_have_no_error_at_all():
    for cycles in (8, 30):
        tuning = with_surrogate(Y[:cycles])
        assert tuning.table.excess.min() > -1
        assert not re.search(r"-([6-9]\d|100)%|([6-9]\d|100)% below", str(tuning))


@pytest.mark.parametrize(("memory", "cycles"), [(0, 400), (0.9, 400), (0.95, 100), (0.95, 300)])
def test_the_interval_of_a_difference_holds_its_true_value_of_zero(memory, cycles, rng):
    from scipy.signal import lfilter

    window = Window(np.ones(cycles), cycles)
    series = lfilter([1], [1, -memory], rng.standard_normal((400, 100 + cycles)))[:, 100:]
    differences = [window.difference(each, np.zeros(cycles)) for each in series]
    low, high = np.transpose([each.interval for each in differences])
    assert 0.93 < np.mean((low < 0) & (high > 0)) < 0.99


def test_a_candidate_that_was_lost_for_a_while_is_not_thought_far_better(rng):
    ours = 0.1 * rng.standard_normal(400)
    ours[200:220] += 30
    difference = Window(np.ones(400), 400).difference(ours, np.zeros(400))
    low, high = difference.interval
    assert -0.1 < low < 0
    assert high > 2 * difference.mean


@pytest.mark.parametrize(
    ("errors", "sizes"),
    [
        ({4: 1.01, 2: 1.0, 1: 1.0}, (4,)),
        ({4: 1.04, 2: 1.01, 1: 1.0}, (2, 18)),
        ({4: 1.04, 2: 1.04, 1: 1.0}, (1, 29)),
    ],
)
def test_only_a_close_tie_goes_to_more_members_of_the_model(errors, sizes):
    def finished(candidate):
        """With the given forecast error, and noise of mean zero that hides the gaps."""
        noise = 0.2 * candidate.principal * np.resize(np.repeat([1, -1], 3), 40)
        misfits = 1 + errors[candidate.principal] ** 2 + noise - noise[10:].mean()
        return trials.Trial(candidate, misfits, np.zeros(40))

    candidates = [
        Candidate("LETKF", 4, math.inf),
        Candidate("MFEnKF", 2, math.inf, 0, 18, 0.7),
        Candidate("MFEnKF", 1, math.inf, 0, 29, 1.0),
    ]
    runner = SimpleNamespace(trials={each: finished(each) for each in candidates})
    track = Track(runner, np.ones(40), lambda each: 4, 0, 0, print)
    track.reached = dict.fromkeys(candidates, 40)
    assert choose(track).sizes == sizes


def test_a_spread_beyond_the_whole_misfit_does_not_shrink_the_excess():
    misfits = {"ours": 1 + 11**2, "theirs": 1 + 10**2}
    runs = {k: trials.Trial(k, np.full(40, v), np.full(40, 900)) for k, v in misfits.items()}
    track = Track(SimpleNamespace(trials=runs), np.ones(40), len, 0, 0, print)
    assert track.excess("ours", "theirs", 40).share == pytest.approx(0.1, abs=0.005)


def test_it_says_if_the_radius_leaves_much_out_of_reach(usual):
    half = np.broadcast_to(OBSERVER.indices > 4, (12, 12))
    tuning = tune(noisy_ring(), Y[:12], OBSERVER, POOL, budget=3, withheld=half)
    gaps = abs(np.arange(SIZE)[:, None] - [0, 2, 4])
    distances = np.minimum(gaps, SIZE - gaps).min(axis=1)
    share = np.count_nonzero(distances > tuning.table.radius[0]) / SIZE
    assert f"about {share:.0%} of the variables lie beyond the radius" in str(tuning)
    assert "beyond the radius" not in str(usual)


def test_withheld_values_have_no_say_in_the_choice():
    withheld = np.broadcast_to(OBSERVER.indices > 16, (12, 12))
    tables = [
        tune(noisy_ring(), y, OBSERVER, POOL, budget=3, withheld=withheld).table
        for y in (Y[:12], Y[:12] + 3 * withheld)
    ]
    assert withheld.any()
    assert tables[0].equals(tables[1])


def test_one_wild_value_does_not_change_the_choice():
    spoilt = Y.copy()
    spoilt[30, 3] = 1e4
    clean, wild = (with_surrogate(y, background_check=5) for y in (Y, spoilt))
    assert (wild.sizes, wild.table.radius[0]) == (clean.sizes, clean.table.radius[0])


@pytest.mark.parametrize(
    "start", [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=get_context("spawn"))]
)
def test_an_executor_changes_nothing(start, usual):
    def step(states):  # a worker cannot import this file
        return 0.98 * np.roll(states, 1, axis=-1)

    def noise(states, rng, smoothing=SMOOTHING):
        drawn = np.fft.rfft(rng.standard_normal(states.shape))
        return 0.2 * (2 * np.fft.irfft(smoothing * drawn))

    model = ring(step, noise=noise)
    surrogate = mfenkf.couple(model, model)
    with start(2) as executor:
        options = {"budget": 4, "costs": 0.1, "executor": executor}
        tuning = tune(model, Y, OBSERVER, POOL, surrogates=surrogate, **options)
    assert_frame_equal(tuning.table, usual.table)


def test_it_goes_on_after_kills_with_the_numbers_of_an_unbroken_run(usual, tmp_path, monkeypatch):
    monkeypatch.setattr(trials, "LEG_SECONDS", 0)
    whole = Counting()
    with_surrogate(step=whole)
    options = {"output": tmp_path / "work", "resume": True}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            with_surrogate(step=Counting(killed_at=0.45 * whole.runs), **options)
    rest = Counting()
    tuning = with_surrogate(step=rest, **options)
    assert_frame_equal(tuning.table, usual.table)
    assert tuning.notes == usual.notes
    assert rest.runs < 0.15 * whole.runs


def test_a_folder_is_neither_overwritten_nor_trusted_blindly(tmp_path):
    run = partial(tune, noisy_ring(), observer=OBSERVER, ensemble=POOL, budget=4)
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(mfenkf.FileError, match="not the folder of a tuning"):
        run(Y[:8], output=tmp_path, resume=True)

    work = tmp_path / "work"
    first = run(Y[:8], output=work)
    with pytest.raises(mfenkf.FileError, match="resume=True"):
        run(Y[:8], output=work)
    for file in work.glob("*.npz"):
        file.write_bytes(file.read_bytes()[:200])
    assert_frame_equal(run(Y[:8], output=work, resume=True).table, first.table)
    with pytest.warns(UserWarning, match="the observations changed"):
        changed = run(Y[8:16], output=work, resume=True)
    assert_frame_equal(changed.table, run(Y[8:16]).table)


def test_a_dated_table_with_gaps_gives_the_choice_of_its_array():
    y = Y[:20].copy()
    y[::3, 2] = np.nan
    y[6:9] = np.nan
    times = pd.date_range("2030-01-01 06:00", periods=20, freq="6h").repeat(12)
    rows = {"time": times, "x": np.tile(OBSERVER.indices, 20), "value": y.ravel(), "error": 0.5}
    model = noisy_ring()
    fields = model.grid.unpack(POOL, "member")
    dated = tune(model, pd.DataFrame(rows), None, fields, budget=6, interval="6h")
    assert_frame_equal(dated.table, tune(model, y, OBSERVER, POOL, budget=6).table)


def test_a_model_with_limits_a_parameter_and_a_derived_field(rng):
    def step(state):
        assert (state.h >= 0).all()
        return state.copy(data={"h": 0.5 * state.h.values + state.rain.values, "rain": state.rain})

    fields = xr.Dataset(
        {"h": (("member", "x"), rng.uniform(0, 1, (5, 6))), "rain": ("member", rng.random(5))},
        {"x": np.arange(6.0)},
    )
    grid = mfenkf.Grid(fields.isel(member=0), limits={"h": (0, None)})
    model = BlackBox(step, grid, derived={"flow": lambda state: state.h**2})
    table = pd.DataFrame({"time": np.arange(1, 9).repeat(2), "x": [1, 4] * 8})
    table = table.assign(variable="flow", value=0.64, error=0.1)
    tuning = tune(model, table, None, fields, budget=5)
    result = mfenkf.assimilate(tuning.method, table, None, fields)
    assert result.rain[-1] == pytest.approx(0.4, abs=0.05)  # the steady h is twice the rain


def test_a_model_without_a_distance_is_not_localized():
    tuning = tune(BlackBox(turn, SIZE, batch=40, noise=0.02), Y, OBSERVER, POOL, budget=30)
    assert tuning.method.localization is None
    assert "the model has neither a grid nor a distance" in str(tuning)


def test_a_candidate_on_which_the_model_gives_up_is_named_and_the_others_go_on():
    def fussy(states, time):
        if time > 10:
            raise ArithmeticError("no convergence")
        return turn(states)

    tuning = with_surrogate(cheap=fussy)
    assert tuning.sizes == (4,)
    assert "diverged" in tuning.table.outcome.values
    assert "ArithmeticError: no convergence" in str(tuning)


def test_it_warns_if_even_the_choice_is_lost(rng):
    with pytest.warns(RuntimeWarning, match="Even the best candidate has lost track"):
        tune(ring(), 30 * rng.standard_normal(Y.shape), OBSERVER, POOL, budget=4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": 1.5}, "budget must be at least 2"),
        ({"budget": math.nan}, "budget must be at least 2"),
        ({"budget": "8"}, "budget must be at least 2"),
        ({"budget": 41}, "too small a pool: it has 40 members"),
        ({"ensemble": np.ones((4, SIZE))}, "all the same"),
        ({"ensemble": None}, "ensemble must be a pool"),
        ({"observations": np.full((5, 12), np.nan)}, "no observation can be used.*missing"),
        ({"withheld": np.ones(Y.shape, bool)}, "no observation can be used.*withheld"),
        ({"model": ring(lambda states: states * np.inf)}, "candidates diverged"),
        ({"surrogates": [ring()]}, "surrogates must be"),
        ({"costs": [0.1]}, "costs has 1 entries, but surrogates has 0"),
        ({"resume": True}, "resume needs output"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_input_is_named(changes, message):
    good = {"model": ring(), "observations": Y, "observer": OBSERVER, "ensemble": POOL, "budget": 4}
    with pytest.raises(ValueError, match=message):
        tune(**good | changes)
