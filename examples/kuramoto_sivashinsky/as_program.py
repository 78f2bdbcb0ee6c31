"""The full-order members as an outside program, two at a time, beside the coarser grid."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from model import kuramoto_sivashinsky

import mfenkf

inside = kuramoto_sivashinsky()
command = [sys.executable, Path(__file__).with_name("program.py"), "{input}", "{output}"]
outside = mfenkf.Program(command, inside.grid, inside.cycle_length, timeout=60)

rng, observer = np.random.default_rng(0), mfenkf.Observer(covariance=1.0)
(start,) = mfenkf.sample_snapshots(inside, 1, spacing=10, burn_in=150, rng=rng)
truth, y = mfenkf.simulate(inside, start, int(sys.argv[1]) if sys.argv[1:] else 30, observer, rng)
members = start + 0.3 * rng.standard_normal((34, inside.size))


def run(model):
    method = mfenkf.MFEnKF(
        model,
        mfenkf.couple(model, kuramoto_sivashinsky(80)),
        update="deterministic",
        localization=mfenkf.Localization(30),
        ancillary_inflation=1.02,
        control_weight=1,
    )
    with ThreadPoolExecutor(2) as executor:
        return mfenkf.assimilate(
            method, y, observer, members[:2], members[2:], truth=truth, executor=executor
        )


result = run(outside)
print(f"RMS error: {result.error.mean().item():.3f}")
print(
    f"Difference from the black box: {abs(result.analysis - run(inside).analysis).max().item():g}"
)
