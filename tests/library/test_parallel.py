"""Members on threads, in processes and on a Dask cluster give the numbers of a plain run."""

import os
import signal
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from parts import random_autoencoder
from scipy.sparse import csr_array

import mfenkf
from mfenkf import POD, BlackBox, PerWorker, Program, couple
from mfenkf.models import parcels
from mfenkf.models.altered import Altered
from mfenkf.models.compiling import compiled
from mfenkf.models.forecast import Step, advance, forecast
from mfenkf.models.repeating import checking_repeats
from mfenkf.models.stopping import stop_if_abandoned
from mfenkf.models.workers import Task, Workers


@pytest.fixture(scope="module")
def pool():
    """Spawned, so that its workers know only what they are sent."""
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("dask")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(params=["threads", "pool", "client"])
def executor(request):
    """Two workers of each kind."""
    if request.param != "threads":
        yield request.getfixturevalue(request.param)
        return
    with ThreadPoolExecutor(2) as threads:
        yield threads


@pytest.fixture(scope="module")
def methods(model, snapshots):
    mixing = np.eye(12) + 0.01 * np.random.default_rng(0).standard_normal((12, 12))

    def step(states, time, rng):  # the product rounds by the shape of its batch
        return model.advance(states) @ mixing + 0.1 * np.sin(time) * rng.normal(size=states.shape)

    noisy, box = replace(model, noise=0.01), BlackBox(step, 12, 0.05, batch=3, noise=0.01)
    pod = POD.fit(snapshots, 10, centred=True)
    network = random_autoencoder(12, 8, np.random.default_rng(0), dtype=np.float32)
    with pytest.warns(UserWarning, match="takes no time"):
        learned = mfenkf.learn(box, snapshots, pod, rng=0)
    surrogates = {
        "galerkin": (model, pod.surrogate(model)),
        "network": (noisy, network.surrogate(noisy)),
        "lifted": (noisy, mfenkf.lift(pod.surrogate(noisy), noisy)),
        "learned": (box, learned),
        "same space": (box, couple(box, BlackBox(step, 12, 0.05))),
    }
    return {name: mfenkf.MFEnKF(*parts, inflation=1.1) for name, parts in surrogates.items()}


def run(method, snapshots, executor=None):
    members = snapshots[0] + 0.1 * snapshots[1:14]
    given = snapshots[:6], mfenkf.Observer(None, 50), members[:7], members[7:]
    return mfenkf.assimilate(method, *given, rng=3, executor=executor).analysis.values


@pytest.mark.parametrize("name", ["galerkin", "network", "lifted", "learned", "same space"])
def test_the_numbers_do_not_depend_on_the_executor(name, methods, snapshots, pool):
    plain = run(methods[name], snapshots)
    assert np.isfinite(plain).all()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(5) as five:
        for executor in (one, five, pool):
            assert_array_equal(run(methods[name], snapshots, executor), plain)


def test_a_killed_dask_worker_changes_nothing(methods, snapshots, client, tmp_path):
    method, victim = methods["learned"], tmp_path / "victim"
    box, here = method.model, os.getpid()

    def step(states, time, rng):
        if time > 0.12 and os.getpid() != here and not victim.exists():
            victim.symlink_to(tmp_path / str(os.getpid()))
            (tmp_path / str(os.getpid())).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return box.step(states, time, rng)

    mortal = replace(method, model=BlackBox(step, 12, 0.05, batch=7, noise=0.01))
    workers = client.run(os.getpid).values()
    assert_array_equal(run(mortal, snapshots, client), run(mortal, snapshots))
    assert int(victim.readlink().name) in workers
    assert_array_equal(run(method, snapshots, client.get_executor()), run(method, snapshots))


def test_costly_members_start_first_and_all_before_any_is_awaited():
    started, everyone = [], threading.Barrier(7, timeout=30)

    class Recording(ThreadPoolExecutor):
        def submit(self, *task):
            started.append(task[-1].label)
            return super().submit(*task)

    def meet(state):
        everyone.wait()
        return state

    with Recording(7) as executor:
        levels = [np.zeros((2, 1)), np.zeros((5, 1))]
        forecast([BlackBox(meet, 1)] * 2, levels, (2, 3), Step(4, executor=executor))
    assert started[:2] == ["member 0 in cycle 4", "member 1 in cycle 4"]
    assert started[3] == "control member 1 of surrogate 1 in cycle 4"
    assert started[6] == "ancillary member 2 of surrogate 1 in cycle 4"


def test_a_failure_names_its_member_and_cancels_those_that_wait(pool):
    failing, ran = BlackBox(lambda x: [1 // int(x[0])], 1), []
    with pytest.raises(ZeroDivisionError, match="member 1 in cycle 2"):
        advance(failing, np.array([[1.0], [0.0]]), Step(2, executor=pool))

    def endless(state):
        ran.append(1 // int(state[0]))
        eventually(stop_if_abandoned)

    with ThreadPoolExecutor(1) as executor, pytest.raises(ZeroDivisionError):
        advance(BlackBox(endless, 1), np.arange(50.0)[:, None], Step(executor=executor))
    assert len(ran) <= 1


def test_models_that_cannot_travel_say_why(pool):
    lock, states = threading.Lock(), np.zeros((2, 1))
    locked = BlackBox(lambda x: x + lock.locked(), 1)
    with pytest.raises(ValueError, match="ThreadPoolExecutor"):
        advance(locked, states, Step(executor=pool))
    with ThreadPoolExecutor() as threads:
        assert_array_equal(advance(locked, states, Step(executor=threads)), states)
    with pytest.raises(ValueError, match="`t` would stand still"):
        advance(SimpleNamespace(size=1, advance=abs, t=0.0), states, Step(executor=pool))
    with pytest.raises(ValueError, match="executor must be"):
        advance(locked, states, Step(executor=2))


def test_each_worker_builds_its_model_once(executor, tmp_path, rng):
    def build(factor):
        with open(tmp_path / "builds", "a") as log:
            print(os.getpid(), threading.get_ident(), file=log)
        work, lock = np.zeros(3), threading.Lock()  # a lock cannot be pickled

        def step(state, time):
            work[:] = state + lock.locked()
            threading.Event().wait(0.002)
            return factor * work + time

        return BlackBox(step, 3, 2, noise=lambda rows, rng: rows * lock.locked())

    model, states = PerWorker(build, factor=3), rng.standard_normal((8, 3))
    assert (model.size, model.cycle_length) == (3, 2)
    for cycle in range(4):
        step = Step(cycle, 5.0, rng, executor)
        for advanced in forecast([model, Altered(model)], [states] * 2, (8, 0), step):
            assert_array_equal(advanced, 3 * states + 5)
    builders = (tmp_path / "builds").read_text().splitlines()
    assert len(set(builders)) == len(builders) in (2, 3)


def test_derived_fields_come_from_the_workers_own_model(executor):
    def build():
        owner, lock = (os.getpid(), threading.get_ident()), threading.Lock()

        def own(state):
            return state.h + (owner == (os.getpid(), threading.get_ident())) + lock.locked()

        return BlackBox(abs, xr.Dataset({"h": ("x", [0.0])}), derived={"own": own})

    observe = PerWorker(build).traits.derived.operator(csr_array([[0, 1.0]]))
    with Workers(executor) as workers:
        assert workers.submit(observe, np.array([[5.0]])).result() == 6


@pytest.mark.parametrize(
    ("build", "message"), [(BlackBox(abs, 1), "not a BlackBox"), (dict, "lacks size and advance")]
)
def test_what_builds_no_model_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        PerWorker(build)


def test_a_large_model_goes_to_dask_once(client, monkeypatch):
    weights, sent = np.ones(100_000), []
    reduce = parcels.Parcel.__reduce__

    def counted(parcel):
        kind, (key, packed) = reduce(parcel)
        sent.append(len(packed or b""))
        return kind, (key, packed)

    def forget():
        parcels._bytes.clear()
        parcels._thread = threading.local()

    client.wait_for_workers(2)
    monkeypatch.setattr(parcels.Parcel, "__reduce__", counted)
    model = BlackBox(lambda state: state + weights.sum(), 1)
    for _ in range(2):
        assert_array_equal(advance(model, np.zeros((10, 1)), Step(executor=client)), 100_000)
    assert len(sent) >= 20
    assert sum(sent) == 0
    client.run(forget)
    assert_array_equal(advance(model, np.zeros((3, 1)), Step(executor=client)), 100_000)
    assert sum(sent) > weights.nbytes  # to workers that have lost it


def test_an_exception_that_cannot_travel_keeps_its_message(executor):
    class Blown(Exception):
        def __init__(self, cell, speed):
            super().__init__(f"cell {cell} runs at {speed}")

    def step(state):
        raise Blown(7, 1e9)

    with pytest.raises(Exception, match=r"(?s)cell 7 runs at 1000000000.*member 0 in cycle 1"):
        advance(BlackBox(step, 1), np.zeros((2, 1)), Step(executor=executor))
    assert_array_equal(advance(BlackBox(abs, 1), -np.ones((2, 1)), Step(executor=executor)), 1)


def eventually(condition):
    """The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_ctrl_c_ends_the_programs_and_starts_no_more(executor, tmp_path, monkeypatch):
    started, folder = tmp_path / "started", tmp_path / "members"
    started.touch()
    program = Program(["sh", "-c", f"echo $$ >> '{started}'; sleep 600"], 1, folder=folder)

    def interrupt(task):
        """When all members are handed out, and two run. tests/slow has real signals."""
        eventually(lambda: len(started.read_text().split()) == 2)
        raise KeyboardInterrupt

    if hasattr(executor, "wait_for_workers"):
        executor.wait_for_workers(2)
    with monkeypatch.context() as patch:
        patch.setattr(Task, "_answer", interrupt)
        with pytest.raises(KeyboardInterrupt):
            advance(program, np.zeros((8, 1)), Step(executor=executor))
    eventually(lambda: not any(folder.iterdir()))
    advance(BlackBox(abs, 1), np.zeros((4, 1)), Step(executor=executor))  # the queue is through
    assert [psutil.pid_exists(int(pid)) for pid in started.read_text().split()] == [False, False]


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def read_only(locator):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", read_only)
    assert compiled(lambda x: 2 * x)(3) == 6


def complaints(model, executor=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with checking_repeats([model], [np.array([[1.0], [2.0]])], 0.0, executor):
            pass
    return [str(each.message) for each in caught]


def with_a_clock():
    calls = []

    def step(state):
        calls.append(state)
        return state + len(calls)

    return BlackBox(step, 1), calls


def test_a_hidden_state_is_noticed_by_any_worker(executor):
    (complaint,) = complaints(with_a_clock()[0], executor)
    assert "hidden state" in complaint
    honest = BlackBox(lambda state, time, rng: state + time + rng.normal(), 1, noise=1)
    assert complaints(honest, executor) == []


def test_the_check_takes_two_runs_and_comes_after_a_serial_run():
    model, calls = with_a_clock()
    with (
        pytest.warns(RuntimeWarning, match="differ by up to 1. So it has a hidden state"),
        checking_repeats([model], [np.ones((3, 1))], 0.0, None),
    ):
        before = len(calls)
    assert (before, len(calls)) == (0, 2)


def test_round_off_is_no_hidden_state(rng):
    assert complaints(BlackBox(lambda state: 2 * state + 1e-7 * rng.normal(), 1)) == []


def test_a_model_that_threads_share_is_noticed():
    calls, both = [], threading.Barrier(2, timeout=60)

    def build():
        work = np.zeros(1)

        def step(state):
            calls.append(state)
            meets = len(calls) in (2, 3)
            if meets:
                both.wait()
            work[:] += state
            if meets:
                both.wait()
            answer = work.copy()
            if meets:
                both.wait()
            work[:] = 0
            return answer

        return BlackBox(step, 1)

    with ThreadPoolExecutor(2) as threads:
        (complaint,) = complaints(build(), threads)
        assert "threads overwrite each other" in complaint
        calls.clear()
        assert complaints(PerWorker(build), threads) == []
        assert len(calls) == 3
