"""Adaptive inflation against the best fixed α, which is chosen with the truths in hand."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from measuring import ROOT, fastest, report

import mfenkf
from mfenkf.arrays import Array
from mfenkf.assimilation.twin import analyses, pooled, score
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import anomalies, moments, recentre

_LADDER = 1 + 0.005 * 1.4 ** np.arange(16)  # of fixed α, from 1.005 to 1.78
_PAST = 100  # states before a truth


@dataclass(frozen=True)
class Twin:
    """A filter and its task.

    Attributes:
        method: From an inflation to the filter.
        nature: From a seed to states of the past, and the truth that follows them.
        stations: The observed variables.
        variance: Of the observations' errors.
        stated: The variance that the filter is told, as a multiple of that.
        cold: Whether the members are states of the past, and not near the truth.
        guess: The α at which the search for the best fixed one begins.
        truths: Their seeds.
    """

    method: Callable[[Any], Filter]
    sizes: Sequence[int]
    nature: Callable[[int], tuple[Array, Array]]
    spinup: int
    stations: Array
    variance: float = 1.0
    stated: float = 1.0
    cold: bool = False
    guess: float = 1.04
    truths: range = range(5)

    def start(self, inflation: Any, seed: int) -> tuple[Any, ...]:
        """The arguments of `analyses`."""
        past, truth = self.nature(seed)
        rng = np.random.default_rng([1, seed])
        observed = truth[:, self.stations]
        y = observed + self.variance**0.5 * rng.standard_normal(observed.shape)
        if self.cold:
            pool = rng.permutation(past[:-1])[: sum(self.sizes)]
        else:
            climate = anomalies(past)
            climate *= 0.5 * (self.variance * past.shape[1]) ** 0.5 / np.linalg.norm(climate)
            draws = rng.standard_normal((1 + sum(self.sizes), _PAST)) @ climate
            pool = recentre(draws[1:], past[-1] + draws[0])
        principal, *ancillary = np.split(pool, np.cumsum(self.sizes)[:-1])
        method = self.method(inflation)
        observer = mfenkf.Observer(self.stations, self.stated * self.variance)
        return method, method.start(principal, ancillary), y, observer, rng

    def errors(self, inflation: Any) -> Array:
        """The RMSE on each truth. A run that turned non-finite has an infinite one."""
        errors = []
        for seed in self.truths:
            method, state, y, observer, rng = self.start(inflation, seed)
            scores = score(method, state, self.nature(seed)[1], y, observer, rng)
            errors.append(pooled(scores.error, self.spinup))
        return np.nan_to_num(errors, nan=np.inf)

    def best_fixed(self) -> tuple[float, Array]:
        """Go along the ladder until the mean error is higher on both sides."""
        errors = cache(lambda rung: self.errors(float(_LADDER[rung])))
        rung = int(np.abs(_LADDER - self.guess).argmin())
        while True:
            near = [each for each in (rung, rung - 1, rung + 1) if 0 <= each < len(_LADDER)]
            best = min(near, key=lambda each: errors(each).mean())
            if best == rung:
                return float(_LADDER[rung]), errors(rung)
            rung = best


def _nature(model: Any, cycles: int, spacing: float, seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng([0, seed])
    past = mfenkf.sample_snapshots(
        model, _PAST, spacing=spacing, burn_in=_PAST * spacing, chains=1, rng=rng, progress=False
    )
    return past, mfenkf.simulate(model, past[-1], cycles, mfenkf.Observer([0]), rng)[0]


def _compare(name: str, twin: Twin, allowed: float) -> None:
    alpha, fixed = twin.best_fixed()
    adaptive = twin.errors("adaptive")
    excess = adaptive.mean() / fixed.mean() - 1
    measured = f"{adaptive.mean():.4f}, against {fixed.mean():.4f} at {alpha:.3f}: {excess:+.1%}"
    report(f"Adaptive inflation, {name}", measured, f"within {allowed:.0%}", excess <= allowed)


def lorenz_twins() -> Iterator[tuple[str, Twin, float]]:
    """Each with its name, and the excess of error that is allowed."""
    model = mfenkf.lorenz96()
    nature = cache(partial(_nature, model, 1500, 1.0))
    autoencoder = mfenkf.load_coupling(ROOT / "results/published/surrogates/autoencoder_r28.nc")

    def enkf(alpha: Any, model: Any = model) -> Filter:
        return mfenkf.EnKF(model, inflation=alpha)

    def nonlinear(alpha: Any, model: Any = model) -> Filter:
        fixed = {} if alpha == "adaptive" else {"ancillary_inflation": 1.01}  # the paper's
        return mfenkf.MFEnKF(model, autoencoder.surrogate(model), inflation=alpha, **fixed)

    def letkf(alpha: Any, model: Any = model) -> Filter:
        return mfenkf.LETKF(model, inflation=alpha, localization=mfenkf.Localization(7))

    usual = partial(Twin, nature=nature, spinup=300, stations=np.arange(40))
    twins = {
        "EnKF, 32": usual(enkf, [32], guess=1.07),
        "NL-MFEnKF, 32 + 25": usual(nonlinear, [32, 25]),
        "LETKF, 10": usual(letkf, [10], guess=1.03),
        "LETKF, 10, half observed": usual(letkf, [10], stations=np.arange(0, 40, 2)),
    }
    for name, twin in twins.items():
        biased = partial(twin.method, model=mfenkf.lorenz96(forcing=7.0))
        # Half observed, the error comes in bursts, and five truths do not tell 5% from chance.
        yield name, replace(twin, truths=range(20)) if len(twin.stations) < 40 else twin, 0.05
        yield f"{name}, R stated 25% too high", replace(twin, stated=1.25), 0.1
        yield f"{name}, R stated 20% too low", replace(twin, stated=0.8), 0.1
        yield f"{name}, forcing 7 for 8", replace(twin, method=biased, guess=1.15), 0.1
        yield f"{name}, cold start", replace(twin, cold=True), 0.1


def ocean_twins() -> Iterator[tuple[str, Twin, float]]:
    model = mfenkf.ocean()
    nature = cache(partial(_nature, model, 300, 6 * model.cycle_length))
    stations = np.linspace(0, model.size - 1, 150).round().astype(int)
    near = partial(mfenkf.Localization, taper="gaussian", precision="float32")
    coarse = mfenkf.couple(model, mfenkf.ocean(31, matching=63))

    def letkf(alpha: Any) -> Filter:
        return mfenkf.LETKF(model, inflation=alpha, localization=near(0.34, patch=0.5))

    def multifidelity(radius: float, alpha: Any) -> Filter:
        return mfenkf.MFEnKF(
            model,
            coarse,
            inflation=alpha,
            ancillary_inflation=alpha,
            localization=near(radius),
            update="deterministic",
            control_weight=0.7,
            analysis_level=1,
        )

    usual = partial(Twin, nature=nature, spinup=60, stations=stations)
    for variance, radius, guess in ((1, 0.55, 1.027), (0.01, 0.4, 1.05)):
        task = partial(usual, variance=variance, guess=guess)
        yield f"ocean, LETKF, 16, R = {variance}", task(letkf, [16]), 0.05
        ours = task(partial(multifidelity, radius), [2, 24])
        yield f"ocean, MFEnKF, 2 + 24, R = {variance}", ours, 0.05


def adaptive_lorenz() -> None:
    for row in lorenz_twins():
        _compare(*row)


def adaptive_ocean() -> None:
    for row in ocean_twins():
        _compare(*row)


def adaptive_cost() -> None:
    """The two filters take turns in each cycle, so that they meet the same noise."""
    for name, twin, _ in list(ocean_twins())[:2]:
        runs = [analyses(*twin.start(inflation, 0)) for inflation in (1.03, "adaptive")]
        seconds = np.zeros((80, 2))
        for cycle, which in np.ndindex(seconds.shape):
            start = time.process_time()
            next(runs[which])
            seconds[cycle, which] = time.process_time() - start
        fixed, adaptive = np.median(seconds, axis=0)
        added = adaptive / fixed - 1
        measured = f"{added:.1%} more than {1e3 * fixed:.1f} ms"
        report(f"Adaptive inflation's cycle, {name}", measured, "at most 25%", added <= 0.25)

    small, large = fastest(*map(_learning, (4_000, 40_000)))
    measured = f"{1e3 * small:.1f} ms for 4,000 observations, and {1e3 * large:.0f} for 40,000"
    report("Adaptive inflation, 20 members", measured, "at most 15 times", large <= 15 * small)


def _learning(size: int) -> Callable[[], Any]:
    rng = np.random.default_rng(0)
    near = mfenkf.Localization(7)
    inflation = mfenkf.LETKF(
        mfenkf.lorenz96(size), inflation="adaptive", localization=near
    )._inflation
    prediction = moments(rng.standard_normal((20, size)))
    y = rng.standard_normal(size)
    return partial(inflation._next_alpha, {}, prediction, y, mfenkf.Observer())
