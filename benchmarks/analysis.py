"""The analysis: its memory, the local one beside others and at scale, and its share of a cycle."""

import os
import sys
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
from measuring import beside_rival, fastest, output, report, time_and_peak

import mfenkf
from mfenkf.filters.base import Filter

# One analysis from nothing, so the index is built too. Each variable has 49 observations in reach.
_ONE_ANALYSIS = """
import sys, numpy as np, mfenkf
size, rng = int(sys.argv[1]), np.random.default_rng(0)
method = mfenkf.LETKF(mfenkf.lorenz96(size), localization=mfenkf.Localization(12.5))
state = method.start(rng.standard_normal((32, size)))
analysis = method.analyse(state, rng.standard_normal(size), mfenkf.Observer(), rng)
assert analysis.uncertainty.max() < 1
"""

# The same analysis on one thread and on two, in turns. It prints their least wall times.
_ON_THREADS = """
import time, numpy as np, mfenkf, threadpoolctl
size, rng = 20_000, np.random.default_rng(0)
method = mfenkf.LETKF(mfenkf.lorenz96(size), localization=mfenkf.Localization(12.5))
state, y = method.start(rng.standard_normal((32, size))), rng.standard_normal(size)
seconds, members = {1: [], 2: []}, {}
for threads in (1, 2) * 10:
    with threadpoolctl.threadpool_limits(threads):
        start = time.perf_counter()
        members[threads] = method.analyse(state, y, mfenkf.Observer(), rng).state.principal
        seconds[threads].append(time.perf_counter() - start)
print(min(seconds[1]), min(seconds[2]), np.abs(members[1] - members[2]).max())
"""

_SLOW_FORECASTS = 0.02  # seconds in a cycle. Only beside these must the rest be small.


def analysis_memory() -> None:
    rng, model = np.random.default_rng(0), mfenkf.lorenz96(6000)
    members = rng.standard_normal((20, model.size))
    for method in (mfenkf.EnKF(model), mfenkf.LETKF(model)):
        tracemalloc.start()
        method.analyse(method.start(members), members[0], mfenkf.Observer(), rng)
        times = tracemalloc.get_traced_memory()[1] / members.nbytes
        tracemalloc.stop()
        name = f"A global {type(method).__name__} analysis, n = m = 6,000"
        report(name, f"{times:.1f} times the ensemble's memory", "at most 10 times", times <= 10)


def _one_analysis(size: int) -> tuple[float, float]:
    before = os.times()
    peak = time_and_peak([sys.executable, "-c", _ONE_ANALYSIS, size])[1]
    return sum(os.times()[2:4]) - sum(before[2:4]), peak


def _first_analysis(size: int) -> None:
    rng = np.random.default_rng(0)
    method = mfenkf.LETKF(mfenkf.lorenz96(size), localization=mfenkf.Localization(12.5))
    state = method.start(rng.standard_normal((32, size)))
    method.analyse(state, rng.standard_normal(size), mfenkf.Observer(), rng)


def local_analysis() -> None:
    """CPU seconds of a whole process. The share is timed in this one, for starts vary too much."""
    whole, peak = _one_analysis(100_000)
    measured, met = f"{whole:.1f} s, {peak:.0f} MB", whole <= 15 and peak <= 1500
    report("One LETKF analysis, n = m = 100,000", measured, "at most 15 s and 1.5 GB", met)
    sizes = (partial(_first_analysis, size) for size in (10_000, 100_000))
    small, large = fastest(*sizes, repeats=3, clock=time.process_time)
    share = small / large
    report("A tenth of that size", f"{share:.2f} of the time", "0.05 to 0.2", 0.05 <= share <= 0.2)


def nedas() -> None:
    """Our whole analysis beside NEDAS's kernel alone. Both know which observations are near."""
    rng, size = np.random.default_rng(0), 5000
    members, y = rng.standard_normal((32, size)), rng.standard_normal(size)
    localization, offsets = mfenkf.Localization(12.5), np.arange(-24, 25)
    method = mfenkf.LETKF(mfenkf.lorenz96(size), localization=localization)
    analyse = partial(method.analyse, method.start(members), y, mfenkf.Observer(), rng)
    with TemporaryDirectory() as folder:
        problem, answer = f"{folder}/problem.npz", f"{folder}/answer.npy"
        nearby = (np.arange(size)[:, None] + offsets) % size
        roots = np.sqrt(localization.weights(np.abs(offsets)))
        np.savez(problem, members=members, y=y, nearby=nearby, roots=roots)
        seconds = beside_rival(analyse, "nedas", "nedas_etkf.py", problem, answer)
        gap = np.abs(analyse().state.principal - np.load(answer)).max()
    ours, theirs = (1e6 * each / size for each in seconds)
    what = "LETKF, 32 members, 49 observations in reach"
    measured = f"{ours:.1f} µs a variable; NEDAS's kernel {theirs:.0f} µs: {theirs / ours:.1f}x"
    report(what, measured, "at least 3x", theirs >= 3 * ours)
    report(f"{what}, difference from NEDAS", f"{gap:.0e}", "at most 1e-13", gap <= 1e-13)


def analysis_threads() -> None:
    unlimited = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    printed = output([sys.executable, "-c", _ON_THREADS], env=unlimited)
    one, two, gap = map(float, printed.split())
    what = "One LETKF analysis, n = m = 20,000, on two threads"
    measured = f"{two:.3f} s, against {one:.3f} s on one: {one / two:.2f}x"
    report(what, measured, "at least 1.3x", one >= 1.3 * two)
    report(f"{what}, difference from one", f"{gap:g}", "none", gap == 0)


def letkf() -> None:
    rng, model, observer = np.random.default_rng(0), mfenkf.lorenz96(), mfenkf.Observer()
    start = mfenkf.sample_snapshots(model, 1, spacing=1, burn_in=20, rng=rng)
    truth, y = mfenkf.simulate(model, start, 500, observer, rng)
    method = mfenkf.LETKF(model, inflation=1.04, localization=mfenkf.Localization(7.28))
    members = start + rng.standard_normal((7, model.size))
    run = partial(mfenkf.assimilate, method, y, observer, members, truth=truth, progress=False)
    ours, theirs = beside_rival(run, "dapper", "dapper_letkf.py")
    ratio = theirs / ours
    measured = f"{ours:.2f} s; DAPPER, with more statistics, {theirs:.1f} s: {ratio:.0f}x"
    report("LETKF, N = 7, 500 cycles", measured, "at least 8x", ratio >= 8)


class _OwnModel:
    """The ocean as a user's object, with no grid."""

    def __init__(self, width: int, **options: Any) -> None:
        self.width, self._ocean = width, mfenkf.ocean(width, **options)
        self.size = self._ocean.size

    def advance(self, states: Any) -> Any:
        return self._ocean.advance(states)

    def distance(self, i: Any, j: Any) -> Any:
        width = self.width
        return np.hypot(i // width - j // width, i % width - j % width) / (width + 1)


class _OwnCoupling:
    """From 63 × 127 points to 31 × 63 and back, by the sine series."""

    linear = True

    def __init__(self) -> None:
        def sines(points: int, waves: int) -> Any:
            return np.sin(
                np.pi * np.outer(range(1, points + 1), range(1, waves + 1)) / (points + 1)
            )

        self.x, self.y = (sines(k, k) @ sines(2 * k + 1, k).T * 2 / (k + 1) for k in (31, 63))

    def encode(self, states: Any) -> Any:
        return (self.y @ states.reshape(-1, 127, 63) @ self.x.T / 4).reshape(len(states), -1)

    def decode(self, latent: Any) -> Any:
        return (self.y.T @ latent.reshape(-1, 63, 31) @ self.x).reshape(len(latent), -1)


def _ocean_filters() -> Iterator[tuple[str, Filter, tuple[int, ...]]]:
    near = partial(mfenkf.Localization, taper="gaussian")
    options: dict[str, Any] = {"inflation": 1.02, "update": "deterministic"}
    model, single = mfenkf.ocean(), partial(near, precision="float32")
    for size, radius in ((4, 0.2), (16, 0.45)):
        yield "DEnKF", mfenkf.EnKF(model, localization=single(radius), **options), (size,)
        yield "LETKF", mfenkf.LETKF(model, localization=single(radius, patch=0.7)), (size,)
    coarse = mfenkf.couple(model, mfenkf.ocean(31))
    method = partial(mfenkf.MFEnKF, model, coarse, localization=single(0.45), **options)
    for sizes, weight in (((1, 24), 1), ((2, 24), 0.7), ((4, 24), 0.7)):
        yield "MFEnKF", method(control_weight=weight, analysis_level=1), sizes

    # With none of the options that speed it up. The second model is a more usual black box.
    for name, slow in (("a black box", False), ("a black box in double precision", True)):
        fine, rough = (
            _OwnModel(width, **({"steps": width // 2 + 1, "precision": "float64"} if slow else {}))
            for width in (63, 31)
        )
        for size in (4, 16):
            yield f"DEnKF on {name}", mfenkf.EnKF(fine, localization=near(0.3), **options), (size,)
        surrogate = mfenkf.Surrogate(_OwnCoupling(), rough)
        own = mfenkf.MFEnKF(fine, surrogate, localization=near(0.45), control_weight=0.7, **options)
        yield f"MFEnKF on {name}", own, (2, 24)


def ocean_cycle() -> None:
    """All of `assimilate` against its forecasts, in a second run, which finds the tapers made."""
    rng, model, cycles = np.random.default_rng(0), mfenkf.ocean(), 30
    days = mfenkf.sample_snapshots(
        model, 28, spacing=model.cycle_length, burn_in=4, chains=1, rng=rng, progress=False
    )
    observer = mfenkf.Observer(np.linspace(0, model.size - 1, 150).round().astype(int))
    y = mfenkf.simulate(model, days[14], cycles, observer, rng)[1]
    forecast, spent = Filter.forecast, []

    def timed(*arguments: Any) -> Any:
        start = time.process_time()
        state = forecast(*arguments)
        spent.append(time.process_time() - start)
        return state

    for name, method, sizes in _ocean_filters():
        members, *ancillary = np.split(rng.permutation(days), np.cumsum(sizes))[:-1]
        run = partial(mfenkf.assimilate, method, y, observer, members, ancillary or None)
        run(progress=False)
        spent.clear()
        with mock.patch.object(Filter, "forecast", timed):
            start = time.process_time()
            run(progress=False)
            rest = time.process_time() - start - sum(spent)
        assert len(spent) == cycles
        share = rest / sum(spent)
        report(
            f"Ocean, {name}, {' + '.join(map(str, sizes))} members",
            f"forecasts {1e3 * np.mean(spent):.1f} ms, the rest {share:.2f} of that",
            "at most 0.7",
            share <= 0.7 if np.mean(spent) >= _SLOW_FORECASTS else None,
        )
