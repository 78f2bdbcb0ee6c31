"""What the filters make of an unknown parameter, and of a field that is often on its limit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from measuring import report

import mfenkf
from mfenkf.arrays import Array
from mfenkf.assimilation.twin import score
from mfenkf.filters.base import Filter

TRUTHS = range(5)
SIZE, FORCING = 40, 8.0


def unknown_forcing(steps: int = 2) -> mfenkf.Model:
    """Lorenz '96, with its forcing as the last variable."""
    unforced = mfenkf.lorenz96(SIZE, forcing=0).tendency

    def tendency(states: Array) -> Array:
        rates = np.zeros_like(states)
        rates[:, :SIZE] = unforced(states[:, :SIZE]) + states[:, SIZE:]
        return rates

    template = xr.Dataset({"u": ("x", np.zeros(SIZE)), "forcing": 0.0}, {"x": np.arange(SIZE)})
    grid = mfenkf.Grid(template, periodic=["x"])
    return mfenkf.Model(tendency, SIZE + 1, 0.05 / steps, steps=steps, grid=grid)


def _forcing_filters() -> Iterator[tuple[str, Filter, list[int]]]:
    model = unknown_forcing()
    local: dict[str, Any] = {"localization": mfenkf.Localization(7), "inflation": "adaptive"}
    yield "LETKF, 10", mfenkf.LETKF(model, **local), [10]
    yield "LETKF, 20", mfenkf.LETKF(model, **local), [20]
    yield "LETKF, 10, α = 1.04", mfenkf.LETKF(model, **local | {"inflation": 1.04}), [10]
    yield "EnKF, 20", mfenkf.EnKF(model, **local), [20]
    yield "EnKF, 40, not localized", mfenkf.EnKF(model, inflation="adaptive"), [40]
    cheaper = mfenkf.couple(model, unknown_forcing(steps=1))
    yield "MFEnKF, 4 + 16", mfenkf.MFEnKF(model, cheaper, update="deterministic", **local), [4, 16]


def forcing() -> None:
    """From a guess of 6 ± 2. The scores are of cycles 500 to 1,500."""
    observer = mfenkf.Observer(np.arange(SIZE))
    sample = partial(
        mfenkf.sample_snapshots, mfenkf.lorenz96(), spacing=1, burn_in=20, progress=False
    )
    tasks = []
    for seed in TRUTHS:
        rng = np.random.default_rng([2, seed])
        start = np.append(sample(1, rng=rng), FORCING)
        pool = start + rng.standard_normal((40, SIZE + 1))
        pool[:, SIZE] = rng.normal(6, 2, len(pool))
        tasks.append((pool, *mfenkf.simulate(unknown_forcing(), start, 1500, observer, rng)))

    for name, method, sizes in _forcing_filters():
        misses, stated = [], []
        for seed, (pool, truth, y) in zip(TRUTHS, tasks, strict=True):
            principal, *ancillary = np.split(pool, np.cumsum(sizes))[:-1]
            state = method.start(principal, ancillary)
            rng = np.random.default_rng([3, seed])
            scores: Any = score(method, state, truth, y, observer, rng, extras=["uncertainty"])
            misses.append(scores.misses[500:])
            stated.append(scores.uncertainty[500:, SIZE])
        error = _rms(np.array(misses)[..., SIZE])
        ratio = _rms(stated) / error
        report(
            f"Forcing of Lorenz '96, {name}",
            f"error {error:.3f}, stated {_rms(stated):.3f}; "
            f"of the state {_rms(np.array(misses)[..., :SIZE]):.3f}",
            "stated within a factor of 1.5",
            1 / 1.5 <= ratio <= 1.5,
        )


def _rain(limited: bool) -> mfenkf.BlackBox:
    """Lorenz '96, and water that gathers where it is high and dries up elsewhere."""
    wind = mfenkf.lorenz96(SIZE)

    def step(states: Array) -> Array:
        u = wind.advance(states[:, :SIZE])
        water = np.maximum(states[:, SIZE:], 0) + 0.1 * (u - 5)
        return np.hstack([u, np.maximum(water, 0)])

    fields = dict.fromkeys(["u", "water"], ("x", np.zeros(SIZE)))
    template = xr.Dataset(fields, {"x": np.arange(SIZE)})
    grid = mfenkf.Grid(template, periodic=["x"], limits={"water": (0, None)} if limited else None)
    return mfenkf.BlackBox(step, grid, 0.05, batch=100)


def limits() -> None:
    """Every other point has its water observed, and every fourth its u."""
    stations = np.concatenate([np.arange(0, SIZE, 4), SIZE + np.arange(1, SIZE, 2)])
    observer = mfenkf.Observer(stations, np.where(stations < SIZE, 1, 0.1**2))
    estimates: dict[bool, list[Array]] = {True: [], False: []}
    truths = []
    for seed in TRUTHS:
        rng = np.random.default_rng([4, seed])
        start = np.concatenate([FORCING + rng.standard_normal(SIZE), np.zeros(SIZE)])
        truth, y = mfenkf.simulate(_rain(True), start, 900, observer, rng)
        members = np.tile(truth[299], (20, 1))
        members[:, :SIZE] += rng.standard_normal((20, SIZE))
        truths.append(truth[400:, SIZE:])
        for limited, found in estimates.items():
            near = mfenkf.Localization(5, patch=0.3)
            method = mfenkf.LETKF(_rain(limited), inflation="adaptive", localization=near)
            scores = score(method, method.start(members), truth[300:], y[300:], observer, rng)
            found.append(scores.misses[100:, SIZE:] + truths[-1])

    water = np.array(truths)
    report("Water", f"zero at {np.mean(water == 0):.0%} of all points; mean {water.mean():.3f}")
    for name, found in (
        ("with limits", np.array(estimates[True])),
        ("clipped inside the model", np.array(estimates[False])),
        ("clipped inside the model, and its analysis afterwards", np.maximum(estimates[False], 0)),
    ):
        misses = found - water
        measured = f"error {_rms(misses):.4f}, bias {misses.mean():+.4f}"
        report(f"Water, {name}", f"{measured}, {np.mean(found < 0):.1%} below zero")


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
