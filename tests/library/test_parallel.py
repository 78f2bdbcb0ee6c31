"""Members on threads, in processes and on a Dask cluster give the numbers of a plain run."""

import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from parts import random_autoencoder

import mfenkf
from mfenkf import POD, BlackBox, couple
from mfenkf.models.forecast import Step, advance, forecast


@pytest.fixture(scope="module")
def pool():
    """Spawned, so that its workers know only what they are sent."""
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        yield executor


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


def test_a_killed_dask_worker_changes_nothing(methods, snapshots, tmp_path):
    distributed = pytest.importorskip("distributed")
    method, victim = methods["learned"], tmp_path / "victim"
    box, here = method.model, os.getpid()

    def step(states, time, rng):
        if time > 0.12 and os.getpid() != here and not victim.exists():
            victim.symlink_to(tmp_path / str(os.getpid()))
            (tmp_path / str(os.getpid())).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return box.step(states, time, rng)

    mortal = replace(method, model=BlackBox(step, 12, 0.05, batch=7, noise=0.01))
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = client.run(os.getpid).values()
        assert_array_equal(run(mortal, snapshots, client), run(mortal, snapshots))
        assert int(victim.readlink().name) in workers
        assert_array_equal(run(method, snapshots, client.get_executor()), run(method, snapshots))


def test_costly_members_start_first_and_all_before_any_is_awaited():
    started, everyone = [], threading.Barrier(7, timeout=30)

    class Recording(ThreadPoolExecutor):
        def submit(self, function, parcel, states, batch):
            started.append(batch.label)
            return super().submit(function, parcel, states, batch)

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
    slow = BlackBox(lambda x: [1 // int(x[0]), ran.append(x), time.sleep(0.2)][:1], 1)
    with ThreadPoolExecutor(1) as executor, pytest.raises(ZeroDivisionError):
        advance(slow, np.arange(50.0)[:, None], Step(executor=executor))
    assert len(ran) < 25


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
