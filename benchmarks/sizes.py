"""Whole cycles of `assimilate` at real sizes, each in a process whose memory is capped."""

import os
import sys
from tempfile import TemporaryDirectory
from typing import Any

from measuring import ROOT, output, report

# As in `measuring.time_and_peak`, with a cap on the megabytes of data that the process may map.
_CAPPED = (
    "import resource, subprocess, sys; cap = int(sys.argv[1]) << 20;"
    "resource.setrlimit(resource.RLIMIT_DATA, (cap, cap));"
    "subprocess.run(sys.argv[2:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def one_cycle(cap: int, *shape: Any, threads: int = 1) -> tuple[float, float]:
    """Its seconds and its megabytes. ``shape`` is the arguments of one_cycle.py."""
    limits = {key: str(threads) for key in os.environ if key.endswith("_NUM_THREADS")}
    with TemporaryDirectory() as folder:
        script = [sys.executable, ROOT / "benchmarks/one_cycle.py", *shape, folder]
        printed = output([sys.executable, "-c", _CAPPED, cap, *script], env=os.environ | limits)
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes / 1024


def large_grid() -> None:
    what = "5 × 632 × 632 values, 20 members, 10,000 observations"
    seconds, peak = one_cycle(1500, 5, 632, 10_000)
    report(what, f"{seconds:.1f} s, {peak:.0f} MB", "25 s and 1.5 GB", seconds < 25 and peak < 1500)
    shared, _ = one_cycle(1800, 5, 632, 10_000, threads=2)
    ratio = seconds / shared
    report(f"{what}, on two cores", f"{ratio:.2f} times faster", "at least 1", ratio >= 1)


def swath() -> None:
    what = "200 × 200 values, 20 members"
    few, peak = one_cycle(600, 1, 200, 10**5)
    report(f"{what}, 100,000 observations", f"{few:.1f} s, {peak:.0f} MB", "450 MB", peak < 450)
    many, peak = one_cycle(1500, 1, 200, 10**6)
    measured = f"{many:.1f} s, which is {many / few:.1f} times as long, and {peak:.0f} MB"
    report(f"{what}, a million", measured, "14 times and 1.5 GB", many < 14 * few and peak < 1500)
