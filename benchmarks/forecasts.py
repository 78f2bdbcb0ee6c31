"""Whether a forecast of the ocean states the error that it has, and what a hindcast costs."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from measuring import fastest, report

import mfenkf
from mfenkf.arrays import Array
from mfenkf.filters.base import Filter

TRUTHS = range(5)
SPINUP = 60  # days of analyses before the first forecast
FORECASTS = 12  # from each truth, each starting on the day when the one before ends
LEADS = 10  # days
LEAST, MOST = 0.8, 1.25


def filters(model: mfenkf.Model) -> Iterator[tuple[str, float, Filter, Sequence[int]]]:
    """Each with its name, the variance of the observations' errors, and its ensemble sizes."""
    near = partial(mfenkf.Localization, taper="gaussian", precision="float32")
    letkf = mfenkf.LETKF(model, inflation="adaptive", localization=near(0.34, patch=0.5))
    two_grids = partial(
        mfenkf.MFEnKF,
        model,
        mfenkf.couple(model, mfenkf.ocean(31, matching=63)),
        inflation="adaptive",
        update="deterministic",
        analysis_level=1,
    )
    yield "LETKF, 16", 1, letkf, [16]
    yield "MFEnKF, 1 + 32", 1, two_grids(localization=near(0.55), control_weight=1), [1, 32]
    yield "LETKF, 16", 0.01, letkf, [16]
    yield "MFEnKF, 4 + 20", 0.01, two_grids(localization=near(0.4), control_weight=0.7), [4, 20]


def nature(model: mfenkf.Model, seed: int) -> tuple[Array, Array]:
    """States of the past, six days apart, and the truth that follows the last of them."""
    rng = np.random.default_rng([2, seed])
    day = model.cycle_length
    past = mfenkf.sample_snapshots(
        model, 100, spacing=6 * day, burn_in=600 * day, chains=1, rng=rng, progress=False
    )
    days = SPINUP + FORECASTS * LEADS
    return past, mfenkf.simulate(model, past[-1], days, mfenkf.Observer([0]), rng)[0]


def mean_squares(
    method: Filter, sizes: Sequence[int], variance: float, past: Array, truth: Array, seed: int
) -> Array:
    """Of the stated uncertainty and of the real error, over one truth's forecasts: (2, LEADS)."""
    rng = np.random.default_rng([3, seed])
    stations = np.linspace(0, method.model.size - 1, 150).round().astype(int)
    observer = mfenkf.Observer(stations, variance)
    y = truth[:, stations] + variance**0.5 * rng.standard_normal((len(truth), len(stations)))

    # The first guess and the members err by half an observation's error, in the climate's patterns.
    climate = past - past.mean(axis=0)
    draws = rng.standard_normal((1 + sum(sizes), len(past))) @ climate
    draws *= 0.5 * variance**0.5 / draws.std()
    pool = past[-1] + draws[0] + draws[1:]
    ensembles = np.split(pool, np.cumsum(sizes)[:-1])

    result = mfenkf.assimilate(method, y[:SPINUP], observer, *ensembles, rng=rng, progress=False)
    squares = []
    for today in range(SPINUP, len(truth), LEADS):
        coming = slice(today, today + LEADS)
        ahead = mfenkf.forecast(method, result, LEADS, progress=False)
        squares.append([ahead.uncertainty.values**2, (ahead.forecast.values - truth[coming]) ** 2])
        if coming.stop < len(truth):
            result = mfenkf.assimilate(method, y[coming], observer, result, progress=False)
    return np.mean(squares, axis=(0, 3))


def forecast_uncertainty() -> None:
    model = mfenkf.ocean()
    natures = [nature(model, seed) for seed in TRUTHS]
    for name, variance, method, sizes in filters(model):
        squares = np.array(
            [mean_squares(method, sizes, variance, *natures[seed], seed) for seed in TRUTHS]
        )
        stated, error = np.sqrt(squares.mean(axis=0))
        ratios = stated / error
        by_truth = np.sqrt(squares[:, 0] / squares[:, 1])
        measured = (
            f"{' '.join(f'{ratio:.2f}' for ratio in ratios)}; "
            f"single truths {by_truth.min():.2f} to {by_truth.max():.2f}; "
            f"the error grows from {error[0]:.4f} to {error[-1]:.4f}"
        )
        met = bool(np.all((ratios >= LEAST) & (ratios <= MOST)))
        what = f"Stated over real error at 1 to {LEADS} days, {name}, R = {variance}"
        report(what, measured, f"{LEAST} to {MOST}", met)


def hindcast_cost() -> None:
    """Against a run with as many analyses, and as many further cycles without observations."""
    model, observer, leads = mfenkf.lorenz96(), mfenkf.Observer(), 5
    start = mfenkf.sample_snapshots(model, 1, spacing=1, burn_in=20, rng=0, progress=False)
    y = mfenkf.simulate(model, start, 400, observer, rng=0)[1]
    members = start + np.random.default_rng(0).standard_normal((20, model.size))
    method = mfenkf.LETKF(model, inflation=1.03, localization=mfenkf.Localization(7))
    given = method, y, observer, members
    result = mfenkf.assimilate(*given, progress=False)
    whole, analyses, forecasts = fastest(
        partial(mfenkf.hindcast, *given, leads=leads, progress=False),
        partial(mfenkf.assimilate, *given, progress=False),
        partial(mfenkf.forecast, method, result, leads * len(y), progress=False),
        repeats=3,
    )
    ratio = whole / (analyses + forecasts)
    what = f"A hindcast of Lorenz '96 with {leads} leads, over its runs and analyses"
    report(what, f"{ratio:.2f}", "at most 1.7", ratio <= 1.7)
