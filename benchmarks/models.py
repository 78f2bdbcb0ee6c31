"""Members in parallel, couplings, large PODs, learned models, and the advice of `assess`."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from measuring import fastest, report, time_and_peak

import mfenkf
from mfenkf.surrogates.quality import forecast_error

_LARGE_POD = """
import numpy as np, mfenkf
rng, snapshots = np.random.default_rng(0), np.empty((2000, 100_000))
rng.standard_normal(out=snapshots)
snapshots *= np.arange(1, 100_001) ** -0.5
mfenkf.POD.fit(snapshots, 100, centred=True, weights=rng.uniform(1, 2, 100_000))
"""


def _costly(model: mfenkf.Model, state: np.ndarray) -> np.ndarray:
    done = time.process_time() + 0.05
    while time.process_time() < done:
        pass
    return model.advance(state[None])[0]


def _rmse(method, start, observer, sizes, cycles, seed, scatter=None) -> float:
    """After the first fifth of the cycles. Runs with one seed share their truth and members."""
    rng = np.random.default_rng(seed)
    truth, y = mfenkf.simulate(method.model, start, cycles, observer, rng)
    members = start + (scatter(rng) if scatter else rng.standard_normal((300, len(start))))
    ensembles = members[: sizes[0]], members[-sizes[1] :] if sizes[1] else None
    result = mfenkf.assimilate(
        method, y, observer, *ensembles, truth=truth, rng=rng, progress=False
    )
    return float(np.sqrt(np.mean(result.error.values[cycles // 5 :] ** 2)))


def parallel() -> None:
    inner = mfenkf.lorenz96()
    model = mfenkf.BlackBox(partial(_costly, inner), 40, 0.05, noise=0.01)
    states = mfenkf.sample_snapshots(inner, 200, spacing=2, burn_in=20, rng=0)
    method = mfenkf.MFEnKF(
        model, mfenkf.couple(model, mfenkf.BlackBox(inner.advance, 40, 0.05, batch=64))
    )
    run = partial(
        mfenkf.assimilate,
        method,
        states[:10],
        mfenkf.Observer(None, 25),
        states[:8],
        states[8:40],
        rng=0,
        progress=False,
    )
    with ProcessPoolExecutor(2) as pool:
        alone, shared = fastest(run, partial(run, executor=pool), repeats=3)
    measured = f"{alone / shared:.2f} times faster ({alone:.2f} s and {shared:.2f} s)"
    report("8 members of 50 ms on two processes", measured, "1.5", alone / shared >= 1.5)


def large_pod() -> None:
    seconds, megabytes = time_and_peak([sys.executable, "-c", _LARGE_POD])
    ratio, what = megabytes * 2**20 / (2000 * 100_000 * 8), "POD of 2,000 by 100,000 at r = 100"
    report(what, f"{seconds:.0f} s, with making the snapshots", "60 s", seconds < 60)
    report(f"{what}, peak", f"{ratio:.2f} times the snapshots' memory", "2", ratio <= 2)


def grid_coupling() -> None:
    model = mfenkf.ocean()
    states = np.random.default_rng(0).standard_normal((26, model.size))
    for width in (47, 31):
        coupling = mfenkf.couple(model, mfenkf.ocean(width)).coupling
        tasks = partial(coupling.encode, states), partial(coupling.decode, coupling.encode(states))
        down, up = (1e6 * each / len(states) for each in fastest(*tasks, repeats=50))
        measured = f"{down:.0f} µs a member to encode, {up:.0f} to decode"
        report(f"Ocean, 63 and {width} points wide", measured, "150 µs", max(down, up) < 150)


def learned() -> None:
    model, observer = mfenkf.lorenz96(), mfenkf.Observer()
    states = mfenkf.sample_snapshots(model, 5000, spacing=2, burn_in=20, rng=0)
    starts = mfenkf.sample_snapshots(model, 20, spacing=2, burn_in=20, rng=1)
    box, pod = mfenkf.BlackBox(model.advance, 40, 0.05, batch=5000), mfenkf.POD.fit(states, 28)
    errors = []
    for surrogate in (pod.surrogate(model), mfenkf.learn(box, states, pod)):
        method = mfenkf.MFEnKF(box, surrogate, inflation=1.05, ancillary_inflation=1.01)
        errors.append(
            np.mean(
                [_rmse(method, x, observer, (32, 25), 1000, seed) for seed, x in enumerate(starts)]
            )
        )
    measured = f"RMSE {errors[1]:.4f}, against {errors[0]:.4f} for Galerkin"
    report(
        "Lorenz '96, learned at r = 28", measured, "within 0.01", abs(errors[1] - errors[0]) < 0.01
    )


def latent_model() -> None:
    """A black box's autoencoder beside the physics-informed one, from the same snapshots."""
    model, observer = mfenkf.lorenz96(), mfenkf.Observer()
    states = mfenkf.sample_snapshots(model, 5000, spacing=2, burn_in=20, rng=0)
    held_out = mfenkf.sample_snapshots(model, 500, spacing=2, burn_in=20, rng=1)
    box = mfenkf.BlackBox(model.advance, 40, 0.05, batch=5000, symmetry=model.symmetry)
    for name, known in (("physics-informed", model), ("of a black box", box)):
        surrogate = mfenkf.train_autoencoder(known, states, 28, progress=False).surrogate(known)
        method = mfenkf.MFEnKF(box, surrogate, inflation=1.05, ancillary_inflation=1.01)
        runs = [_rmse(method, x, observer, (32, 25), 1000, k) for k, x in enumerate(held_out[:20])]
        start, later = forecast_error(surrogate, model, held_out, 1)
        measured = f"reconstruction {start:.3f}, one cycle {later:.3f}, filter {np.mean(runs):.4f}"
        report(f"Lorenz '96, the autoencoder {name} at r = 28", measured)


def advice() -> None:
    """Each filter gets the better of the same two settings, over two truths."""
    model, budget = mfenkf.ocean(), 6
    observer = mfenkf.Observer(np.linspace(0, model.size - 1, 150).round().astype(int))
    states = mfenkf.sample_snapshots(
        model, 300, spacing=0.05, burn_in=5, chains=2, rng=0, progress=False
    )

    def scatter(rng: np.random.Generator) -> np.ndarray:
        return 0.1 * rng.permutation(states - states.mean(axis=0))

    def error(build, sizes) -> float:
        methods = (
            build(
                inflation=alpha,
                update="deterministic",
                localization=mfenkf.Localization(radius, "gaussian"),
            )
            for alpha, radius in ((1.04, 0.25), (1.02, 0.45))
        )
        runs = [
            [_rmse(m, states[-1 - k], observer, sizes, 120, k, scatter) for k in (0, 1)]
            for m in methods
        ]
        return float(np.nan_to_num(np.mean(runs, axis=1), nan=np.inf).min())

    plain = error(partial(mfenkf.EnKF, model), (budget, 0))
    for name, surrogate in (
        ("31 points wide", mfenkf.couple(model, mfenkf.ocean(31))),
        ("learned at r = 10", mfenkf.learn(model, states[:-20], 10, progress=False)),
    ):
        found = mfenkf.assess(model, surrogate, states, spread=0.2, budget=budget, rng=0)
        build = partial(
            mfenkf.MFEnKF,
            model,
            surrogate,
            control_weight=found.control_weight,
            ancillary_inflation=1.02,
        )
        mixed = error(build, (found.principal, found.ancillary))
        print(found)
        measured = f"RMSE {mixed:.3f} as advised, against {plain:.3f} for {budget} plain members"
        report(
            f"Ocean, {name}", measured, "the verdict holds", found.pays == (mixed < 0.95 * plain)
        )
