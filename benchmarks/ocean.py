"""The ocean's kernel."""

import runpy

from measuring import ROOT, fastest, report

import mfenkf


def ocean_kernel() -> None:
    plain = runpy.run_path(str(ROOT / "tests/plain_ocean.py"))["plain_ocean"](63, 32)
    fixed, adaptive = mfenkf.ocean(steps=32), mfenkf.ocean()
    states = mfenkf.sample_snapshots(
        adaptive, 8, spacing=0.4, burn_in=4, chains=1, rng=0, progress=False
    )
    tasks = [lambda model=model: model.advance(states) for model in (plain, fixed, adaptive)]
    slow, fast, fewest = (1e3 * time / len(states) for time in fastest(*tasks, repeats=3))
    report(
        "ocean, a member and day of 32 steps",
        f"{fast:.1f} ms, against {slow:.0f} ms in plain NumPy: {slow / fast:.0f} times faster",
        "at least 10 times",
        slow / fast >= 10,
    )
    report("ocean, with the fewest stable steps", f"{fewest:.1f} ms")
