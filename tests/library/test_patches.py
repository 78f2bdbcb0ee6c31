"""The local analysis at size: its compiled kernel, its threads, and the advice to use it."""

import multiprocessing
import os
import threading
import tracemalloc
import warnings
from contextvars import Context
from dataclasses import replace

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import mfenkf
from mfenkf import LETKF, EnKF, Localization, Observer
from mfenkf.filters.gain import STIFF
from mfenkf.filters.localization import gaspari_cohn
from mfenkf.filters.root_kernel import inverse_root_times
from mfenkf.filters.threads import mapped


def analyse(method, members, y, observer):
    return method.analyse(method.start(members), y, observer, np.random.default_rng(0))


@pytest.mark.parametrize("size", [2, 3, 13, 40])
@pytest.mark.parametrize("largest", [1, 1 + 1e-9, 30, 1e4, 40 * STIFF])
def test_the_kernel_applies_the_inverse_root_of_a_known_spectrum(size, largest, rng):
    bases = np.linalg.qr(rng.standard_normal((9, size, size)))[0]
    bases[0] = np.eye(size)  # nothing to reflect
    spectra = largest ** rng.uniform(0, 1, (9, 1, size))
    spectra[..., 0], spectra[..., -1] = largest, 1
    spectra[1, :, 1:] = 1  # a single observation
    vectors = rng.standard_normal((9, 3, size))
    found = inverse_root_times((bases * spectra) @ bases.mT, vectors)
    expected = vectors @ (bases / np.sqrt(spectra)) @ bases.mT
    assert_allclose(found, expected, rtol=0, atol=3e-14 + 2e-15 * largest)


def test_a_system_that_is_not_finite_gives_nan(rng):
    systems = np.tile(np.eye(4) + 1, (3, 1, 1))
    systems[1, 2] = systems[1, :, 2] = np.nan
    assert np.isnan(inverse_root_times(systems, rng.standard_normal((3, 1, 4)))[1]).all()


@pytest.mark.parametrize(("variance", "tolerance"), [(1e200, 1e-13), (1, 1e-13), (1e-4, 1e-9)])
@pytest.mark.parametrize("fields", [1, 3, 12])
def test_the_letkf_is_the_literal_one_with_many_members(fields, variance, tolerance, rng):
    """Several fields share each place of a line, whose far end has no observation in reach."""
    size, observed = 30 * fields, np.arange(20) * fields

    def distance(i, j):
        return np.abs(i // fields - j // fields)

    model = replace(mfenkf.lorenz96(size), distance=distance)
    x, y = rng.normal(1, 1, (size, 16)), rng.standard_normal(20)
    rho = gaspari_cohn(distance(np.arange(size)[:, None], observed) / 3)
    expected = literal.letkf(x, y[:, None], lambda e: e[observed], variance * np.eye(20), rho)
    method = LETKF(model, localization=Localization(3))
    found = analyse(method, x.T, y, Observer(observed, variance)).state.principal
    assert_allclose(found, expected.T, rtol=0, atol=tolerance)


@pytest.fixture
def four_cores(monkeypatch):
    """A machine on which nothing limits the threads."""
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    with threadpool_limits(4, "blas"):
        yield


@pytest.fixture
def started(monkeypatch):
    """The threads that were started."""
    threads, start = [], threading.Thread.start

    def counted(thread):
        threads.append(thread)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", counted)
    return threads


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def large_analysis(kind=LETKF, patch=0):
    rng, size = np.random.default_rng(0), 6400
    method = kind(mfenkf.lorenz96(size), localization=Localization(20, patch=patch))
    observer = Observer(np.arange(0, size, 8))
    members, y = rng.standard_normal((16, size)), rng.standard_normal(size // 8)
    return analyse(method, members, y, observer).state.principal


@pytest.mark.usefixtures("four_cores")
@pytest.mark.parametrize(("kind", "patch"), [(LETKF, 0), (LETKF, 0.5), (EnKF, 0.5)])
def test_threads_give_the_same_numbers_and_leave_nothing_behind(kind, patch, started, monkeypatch):
    shared = large_analysis(kind, patch)
    assert started
    assert not any(thread.is_alive() for thread in started)
    assert blas_threads() == {4}
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert_array_equal(large_analysis(kind, patch), shared)


@pytest.mark.usefixtures("four_cores")
@pytest.mark.parametrize("limit", [1, 2, 3])
@pytest.mark.parametrize("by", ["environment", "affinity", "threadpoolctl", "the caller"])
def test_threads_keep_to_each_limit(by, limit, started, monkeypatch):
    if by == "environment":
        monkeypatch.setenv("OMP_NUM_THREADS", f"{limit},4")
    if by == "affinity":
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(limit))
    all_there = threading.Barrier(limit, timeout=60)

    def task(item):
        all_there.wait()
        return item

    with (
        threadpool_limits(limit if by == "threadpoolctl" else 4),
        mapped(task, range(12), limit if by == "the caller" else 99) as results,
    ):
        assert list(results) == list(range(12))
    assert len(started) == (limit if limit > 1 else 0)


@pytest.mark.usefixtures("four_cores")
def test_an_error_in_a_thread_reaches_the_caller_and_ends_the_work():
    done = []

    def task(item):
        done.append(item)
        return np.float64(1) / item

    with (
        np.errstate(divide="raise"),
        pytest.raises(FloatingPointError),
        mapped(task, range(1000), 2) as results,
    ):
        list(results)
    assert len(done) < 10
    assert blas_threads() == {4}


@pytest.mark.usefixtures("four_cores")
def test_an_analysis_beside_another_stays_on_its_own_thread(started):
    def other():
        with mapped(abs, [-1, -2], 4) as results:
            return list(results)

    with mapped(abs, [], 4):
        assert Context().run(other) == [1, 2]  # a new thread has such a context
    assert not started


@pytest.mark.usefixtures("four_cores")
def test_blas_rests_for_the_whole_of_an_analysis_that_has_threads(started):
    limits = []

    def operator(states):
        limits.append(blas_threads())
        return states

    rng, size = np.random.default_rng(0), 4096
    method = mfenkf.LETKF(mfenkf.lorenz96(size), localization=mfenkf.Localization(4))
    observer = mfenkf.Observer(operator, locations=np.arange(size))
    state = method.start(rng.standard_normal((16, size)))
    method.expect(state, observer)
    method.analyse(state, np.zeros(size), observer, rng)
    assert limits == [{1}, {1}]
    assert started
    assert blas_threads() == {4}


@pytest.mark.usefixtures("four_cores")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_analyses_after_its_parent_used_threads():
    expected = large_analysis()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(large_analysis).get(timeout=120), expected)


def peak_and_warnings(kind, count, patch=None, cycles=1):
    """Of a ring whose variables are all observed, from places that move in each cycle."""
    rng = np.random.default_rng(0)
    method = kind(mfenkf.lorenz96(count), localization=Localization(4, patch=patch))
    members = rng.standard_normal((10, count))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tracemalloc.start()
        for cycle in range(cycles):
            analyse(method, members, members[0], Observer(np.roll(np.arange(count), cycle)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak, [str(each.message) for each in caught]


def test_a_taper_of_many_observations_warns_once_and_names_the_cure():
    assert peak_and_warnings(EnKF, 300)[1] == []
    (message,) = peak_and_warnings(EnKF, 1100, cycles=2)[1]
    assert "patch=" in message
    assert "LETKF" in message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("size", "count"), [(3000, 3000), (300_000, 500)])
def test_the_warning_comes_before_the_memory_is_taken(size, count, rng):
    method = EnKF(mfenkf.lorenz96(size), localization=Localization(4))
    members = rng.standard_normal((3, size))
    tracemalloc.start()
    with pytest.raises(UserWarning, match=f"{count:,} observations"):
        analyse(method, members, np.zeros(count), Observer(np.arange(count)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size * count  # a byte for each pair


@pytest.mark.parametrize(("kind", "patch"), [(EnKF, 0.5), (LETKF, None)])
def test_the_cure_grows_linearly(kind, patch):
    small, _ = peak_and_warnings(kind, 300, patch)
    large, messages = peak_and_warnings(kind, 3000, patch)
    assert large < 12 * small
    assert messages == []
