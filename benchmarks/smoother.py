"""What a lag of 8 cycles gains on Lorenz '96."""

import numpy as np
from measuring import ROOT, report

import mfenkf

TRUTHS = range(3)
CYCLES, SPINUP, LAG = 600, 100, 8


def smoother() -> None:
    model, observer = mfenkf.lorenz96(), mfenkf.Observer()
    stored = ROOT / "results/published/surrogates"
    pod = mfenkf.load_coupling(stored / "pod.nc").truncate(35).surrogate(model)
    network = mfenkf.load_coupling(stored / "autoencoder_r28.nc").surrogate(model)
    near = mfenkf.Localization(7)
    few = {"inflation": "adaptive", "localization": near, "update": "deterministic"}
    paper = {"inflation": 1.05, "ancillary_inflation": 1.01}
    filters = {
        "LETKF, 10": (mfenkf.LETKF(model, inflation="adaptive", localization=near), [10]),
        "Localized MFEnKF(POD), 4 + 32": (mfenkf.MFEnKF(model, pod, **few), [4, 32]),
        "NL-MFEnKF, 32 + 25": (mfenkf.MFEnKF(model, network, **paper), [32, 25]),
    }
    for name, (method, sizes) in filters.items():
        squares = []
        for seed in TRUTHS:
            rng = np.random.default_rng([5, seed])
            start = mfenkf.sample_snapshots(
                model, 1, spacing=1, burn_in=20, rng=rng, progress=False
            )
            truth, y = mfenkf.simulate(model, start, CYCLES, observer, rng)
            members = [start + rng.standard_normal((size, model.size)) for size in sizes]
            result = mfenkf.assimilate(
                method, y, observer, *members, lag=LAG, rng=rng, progress=False
            )
            parts = [result.analysis - truth, result.smoothed - truth]
            parts += [result.uncertainty, result.smoothed_uncertainty]
            squares.append([np.mean(each.values[SPINUP:-LAG] ** 2) for each in parts])
        filtered, smoothed, *stated = np.sqrt(np.mean(squares, axis=0))
        gain = 1 - smoothed / filtered
        measured = (
            f"{filtered:.3f} to {smoothed:.3f}, {gain:.0%} less; "
            f"stated over real {stated[0] / filtered:.2f} and {stated[1] / smoothed:.2f}"
        )
        report(f"A lag of {LAG}, {name}", measured, "at least 15%", gain >= 0.15)
