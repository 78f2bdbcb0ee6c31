"""Members whose model crashes or returns nonsense."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mfenkf
from mfenkf import LETKF, BlackBox, MFEnKF, Observer, assimilate
from mfenkf.errors import ModelError

SIZE = 6
Y = np.random.default_rng(0).standard_normal((10, SIZE))
POOL = np.random.default_rng(1).standard_normal((40, SIZE))
FAULTS = {
    "returned NaN": lambda x: x * np.nan,
    "returned infinity": lambda x: np.where(np.arange(SIZE) == 2, np.inf, x),
    "returned -9999": lambda x: np.full(SIZE, -9999.0),
    "returned -99,": lambda x: np.full(SIZE, -99.0),
    "returned 12345": lambda x: np.where(np.arange(SIZE) == 2, 12345, x),
    "raised ZeroDivisionError": lambda x: 1 // 0,
}


def turn(states):
    return 0.95 * np.roll(states, 1, axis=-1)


def failing(fault, calls):
    """A model whose calls of these numbers fail. Each advances one member."""
    made = []

    def step(state):
        made.append(None)
        return fault(state) if len(made) - 1 in calls else turn(state)

    return BlackBox(step, SIZE)


def member_6_in_cycle_4(fault):
    return LETKF(failing(fault, [3 * 8 + 6]))


SOUND = LETKF(BlackBox(turn, SIZE))


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_failure_is_named_and_runs_go_on_from_the_cycle_before(on_disk, tmp_path):
    method = member_6_in_cycle_4(FAULTS["returned NaN"])
    path = tmp_path / "run.nc" if on_disk else None
    with pytest.warns(RuntimeWarning, match="in cycle 4 of 10: member 6 returned NaN"):
        result = assimilate(method, Y, Observer(), POOL[:8], output=path, lag=2)
    assert "member 6 returned NaN" in result.attrs["failures"]
    shorter = assimilate(SOUND, Y[:3], Observer(), POOL[:8], lag=2)
    assert_array_equal(result.smoothed[:3], shorter.smoothed)
    assert result.smoothed[3:].isnull().all()

    with pytest.warns(UserWarning, match="goes on from its cycle 3"):
        rest = assimilate(SOUND, Y[3:], Observer(), path or result, lag=2)
    whole = assimilate(SOUND, Y, Observer(), POOL[:8])
    xr.testing.assert_equal(rest.analysis, whole.analysis[3:])
    with pytest.warns(UserWarning, match="goes on from its cycle 3"):
        ahead = mfenkf.forecast(SOUND, path or result, 1)
    assert_allclose(ahead.forecast[0], turn(whole.analysis[2].values))


def test_a_wild_member_is_named_though_it_is_kept():
    with pytest.warns(RuntimeWarning, match="cycle 4, member 6 returned -9999.*replace_failed"):
        result = assimilate(member_6_in_cycle_4(FAULTS["returned -9999"]), Y, Observer(), POOL[:8])
    assert not result.replaced.any()


def test_a_change_that_all_members_make_is_no_failure():
    jumping = BlackBox(lambda state, time: state + 1e6 * (time == 3), SIZE)
    result = assimilate(LETKF(jumping), Y * np.nan, Observer(), POOL[:8], replace_failed=1)
    assert "failures" not in result.attrs


@pytest.mark.parametrize("kind", [np.linalg.LinAlgError, OverflowError, FloatingPointError])
def test_an_arithmetic_error_of_the_model_is_raised_like_any_other(kind):
    def fault(state):
        raise kind("in the solver")

    with pytest.raises(kind, match="in the solver") as caught:
        assimilate(member_6_in_cycle_4(fault), Y, Observer(), POOL[:8])
    assert "member 6 in cycle 4" in caught.value.result.attrs["failures"]
    assert caught.value.result.sizes["cycle"] == 3


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failed_member_is_replaced_and_recorded(cause):
    method = member_6_in_cycle_4(FAULTS[cause])
    with pytest.warns(RuntimeWarning, match=f"cycle 4, member 6 {cause}.*was replaced"):
        result = assimilate(method, Y, Observer(), POOL[:8], replace_failed=1, rng=0, lag=2)
    assert result.replaced.values.tolist() == [0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
    assert cause in result.attrs["failures"]
    sound = assimilate(SOUND, Y, Observer(), POOL[:8])
    assert (np.abs(result.analysis - sound.analysis) < 2 * sound.uncertainty).all()
    # The new member has a past, so that the smoother is still exact for these members.
    assert_allclose(turn(turn(result.smoothed.values[2])), result.analysis[4], atol=1e-12)


@pytest.mark.filterwarnings("ignore:in cycle 2")
@pytest.mark.parametrize("cause", ["returned NaN", "returned -9999", "raised ZeroDivisionError"])
@pytest.mark.parametrize(
    ("principal", "fine", "coarse", "name"),
    [
        (1, [1], [], "member 0"),
        (3, [4], [], "member 1"),
        (3, [], [12], "control member 1 of surrogate 1"),
    ],
)
def test_a_perfect_surrogate_gives_the_very_member_back(cause, principal, fine, coarse, name):
    def run(fine, coarse):
        surrogate = mfenkf.Surrogate(mfenkf.POD(np.eye(SIZE)), failing(FAULTS[cause], coarse))
        method = MFEnKF(failing(FAULTS[cause], fine), surrogate, update="deterministic")
        return assimilate(method, Y, Observer(), POOL[:principal], POOL[8:16], replace_failed=1)

    result = run(fine, coarse)
    assert f"in cycle 2, {name} {cause}" in result.attrs["failures"]
    assert_allclose(result.analysis, run([], []).analysis, atol=1e-12)


@pytest.mark.filterwarnings("ignore:in cycle 1")
def test_members_of_all_kinds_may_fail_together():
    nan = FAULTS["returned NaN"]
    surrogate = mfenkf.Surrogate(mfenkf.POD(np.eye(SIZE)), failing(nan, [1, 5]))
    method = MFEnKF(failing(nan, [1]), surrogate)
    result = assimilate(method, Y, Observer(), POOL[:3], POOL[8:16], replace_failed=3, lag=1)
    assert result.replaced[0] == 3
    assert "ancillary member 2 of surrogate 1" in result.attrs["failures"]
    assert np.isfinite(result.smoothed).all()


def test_too_many_failures_end_the_run_and_more_patience_resumes_it(tmp_path):
    stored = {"output": tmp_path / "run.nc", "resume": True}
    crash = FAULTS["raised ZeroDivisionError"]
    message = "too many members failed in cycle 4, for replace_failed is 1: member 1 raised"
    with pytest.raises(ModelError, match=message):
        assimilate(
            LETKF(failing(crash, [25, 27])), Y, Observer(), POOL[:8], replace_failed=1, **stored
        )
    with pytest.warns(RuntimeWarning, match="was replaced"):
        result = assimilate(
            LETKF(failing(crash, [1, 3])), Y, Observer(), POOL[:8], replace_failed=2, **stored
        )
    assert result.replaced.values[:5].tolist() == [0, 0, 0, 2, 0]


@pytest.mark.filterwarnings("ignore:in cycle 1")
def test_the_culprit_of_a_batch_is_found_alike_on_every_executor():
    def step(states, rng):
        if (states == POOL[5]).all(axis=1).any():
            raise RuntimeError("no convergence")
        return 0.9 * states + 0.1 * rng.standard_normal(states.shape)

    def run(executor):
        method = LETKF(BlackBox(step, SIZE, batch=4))
        return assimilate(
            method, Y, Observer(), POOL[:8], replace_failed=1, rng=0, executor=executor
        )

    alone = run(None)
    assert "member 5 raised RuntimeError: no convergence" in alone.attrs["failures"]
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            xr.testing.assert_identical(run(executor), alone)


def test_a_program_that_hangs_is_replaced(tmp_path):
    script = f'if mkdir "{tmp_path}/once"; then exec sleep 1000; fi; cp "$0" "$1"'
    model = mfenkf.Program(
        ["sh", "-c", script, "{input}", "{output}"], SIZE, timeout=2, folder=tmp_path
    )
    with pytest.warns(RuntimeWarning, match="member 0 failed.*time limit"):
        result = assimilate(LETKF(model), Y[:1], Observer(), POOL[:3], replace_failed=1)
    assert result.replaced.item() == 1


@pytest.mark.parametrize("cause", ["returned NaN", "returned -9999", "raised ZeroDivisionError"])
def test_a_passing_fault_changes_no_tuning(cause):
    def table(calls):
        return mfenkf.tune(
            failing(FAULTS[cause], calls), Y, Observer(), POOL, budget=8, rng=0
        ).table

    assert table([30]).equals(table([]))


def test_tune_replaces_a_member_that_always_fails():
    model = BlackBox(lambda x: x * np.nan if (x == POOL[2]).all() else turn(x), SIZE)
    with pytest.raises(ValueError, match="member 2 returned NaN"):
        mfenkf.tune(model, Y, Observer(), POOL, budget=8)
    tuning = mfenkf.tune(model, Y, Observer(), POOL, budget=8, replace_failed=1)
    assert "diverged" not in tuning.table.outcome.values


@pytest.mark.filterwarnings("ignore:Since", "ignore:the filter turned")
@pytest.mark.parametrize("finished", [0, 2])
def test_finished_work_is_never_replaced_by_less(tmp_path, finished):
    def run(method):
        stored = {"output": tmp_path / "run.nc", "resume": True}
        with assimilate(method, Y, Observer(), POOL[:8], **stored) as result:
            return result.analysis.load()

    good = run(SOUND)
    run(LETKF(failing(FAULTS["returned NaN"], [8 * finished]), inflation=1.1))
    run(LETKF(SOUND.model, inflation=1.2))
    assert_array_equal(xr.load_dataset(tmp_path / "run.previous.nc").analysis, good)
    assert (tmp_path / "run.previous2.nc").exists() == bool(finished)
