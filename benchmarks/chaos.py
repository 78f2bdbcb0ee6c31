"""Learned surrogates of two chaotic models, against plain filters. Nothing here is guarded.

Each filter gets the best of three radii on one truth, and is scored on others.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from measuring import ROOT, report

import mfenkf
from mfenkf.arrays import Array
from mfenkf.assimilation.twin import score

TRUTHS = range(2, 5)  # the first makes the pairs, and the second chooses the radii
POOL = 48


class Contest:
    """Members start round a truth's first state, by half an observation's error."""

    def __init__(self, model: Any, observer: Any, climate: Array, cycles: int) -> None:
        self.model = model
        self.observer = observer
        self.spinup = cycles // 3
        self.tasks = []
        anomalies = climate - climate.mean(axis=0)
        for seed in range(TRUTHS.stop):
            rng = np.random.default_rng([6, seed])
            start = climate[seed * len(climate) // TRUTHS.stop]
            draws = rng.standard_normal((1 + POOL, len(climate))) @ anomalies
            draws *= 0.5 / draws.std()
            pool = start + draws[0] + draws[1:]
            self.tasks.append((pool, *mfenkf.simulate(model, start, cycles, observer, rng)))

    def learned(self, runs: int, **settings: Any) -> mfenkf.Surrogate:
        pool, _, y = self.tasks[0]
        surrogate: Any = mfenkf.emulate(
            self.model,
            pool,
            runs=runs,
            observations=y,
            observer=self.observer,
            settings=mfenkf.EmulationSettings(**settings),
            rng=0,
            progress=False,
        )
        found = surrogate.coupling.report
        costs = f"pairs {found.pair_seconds:.0f} s, training {found.training_seconds:.0f} s"
        report(f"{runs} runs, {settings}", f"perturbations {found.perturbation_error:.1%}; {costs}")
        return surrogate

    def compare(
        self, name: str, build: Callable[[float], Any], sizes: Sequence[int], radii: Sequence[float]
    ) -> None:
        radius = min(radii, key=lambda each: self._run(build(each), sizes, 1)[0])
        error, seconds = np.mean([self._run(build(radius), sizes, seed) for seed in TRUTHS], axis=0)
        members = " + ".join(map(str, sizes))
        report(f"{name}, {members}", f"{error:.3f} at {1e3 * seconds:.1f} ms, radius {radius:g}")

    def _run(self, method: Any, sizes: Sequence[int], seed: int) -> tuple[float, float]:
        pool, truth, y = self.tasks[seed]
        principal, *ancillary = np.split(pool.copy(), np.cumsum(sizes))[:-1]
        state = method.start(principal, ancillary)
        rng = np.random.default_rng(seed)
        scores: Any = score(method, state, truth, y, self.observer, rng, extras=["uncertainty"])
        error = np.sqrt(np.mean(scores.error[self.spinup :] ** 2))
        return np.nan_to_num(error, nan=np.inf), np.nanmean(scores.seconds)

    def run(self, runs: int, radii: Sequence[float], attempts: Sequence[dict[str, Any]]) -> None:
        near = partial(mfenkf.Localization, taper="gaussian", precision="float32")

        def letkf(radius: float) -> Any:
            return mfenkf.LETKF(
                self.model, inflation="adaptive", localization=near(radius, patch=0.5)
            )

        def mixed(surrogate: mfenkf.Surrogate, radius: float) -> Any:
            options: dict[str, Any] = {"update": "deterministic", "control_weight": 1}
            return mfenkf.MFEnKF(
                self.model, surrogate, inflation="adaptive", localization=near(radius), **options
            )

        self.compare("LETKF", letkf, [4], [radius / 2 for radius in radii])
        self.compare("LETKF", letkf, [16], radii)
        for settings in attempts:
            self.compare(
                "NL-MFEnKF", partial(mixed, self.learned(runs, **settings)), [1, 32], radii
            )


def learned_ks() -> None:
    sys.path.append(str(ROOT / "examples/kuramoto_sivashinsky"))
    from model import kuramoto_sivashinsky

    model = kuramoto_sivashinsky()
    climate = mfenkf.sample_snapshots(model, 200, spacing=10, burn_in=150, rng=0, progress=False)
    contest = Contest(model, mfenkf.Observer(), climate, 300)
    contest.run(2400, [7, 14, 28], [{"steps": 2000}, {"steps": 2000, "horizon": 4}])


def learned_ocean() -> None:
    model = mfenkf.ocean()
    day = model.cycle_length
    climate = mfenkf.sample_snapshots(
        model, 100, spacing=6 * day, burn_in=600 * day, chains=1, rng=0, progress=False
    )
    observer = mfenkf.Observer(np.linspace(0, model.size - 1, 150).round().astype(int))
    contest = Contest(model, observer, climate, 120)
    contest.run(960, [0.12, 0.24, 0.48], [{"steps": 1500}, {"steps": 1000, "horizon": 3}])
