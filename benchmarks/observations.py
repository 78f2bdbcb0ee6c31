"""Reading and matching observations, and what `assimilate` adds to the forecasts."""

import sys
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measuring import output, report, time_and_peak

_READ_AND_MATCH = """
import sys, time, numpy as np, xarray as xr, mfenkf
from mfenkf.observations.reading import read_for
from mfenkf.observations.schedule import Timing
from mfenkf.observations.table import schedule_table
coords = {"lat": np.arange(-89.5, 90), "lon": np.arange(360.0)}
model = mfenkf.BlackBox(np.negative, xr.DataArray(np.zeros((180, 360)), coords, name="sst"))
start = time.process_time()
table = read_for(model, mfenkf.read_observations(sys.argv[1]))  # as assimilate does
schedule = schedule_table(table, model, Timing(interval="6h"))
assert schedule.edges[-1] == len(table)
print(time.process_time() - start)
"""

_LONG_RUN = """
import sys, numpy as np, mfenkf
members = np.random.default_rng(0).standard_normal((4, 10_000))
method = mfenkf.EnKF(mfenkf.BlackBox(np.negative, 10_000, batch=4))
y, observer = np.zeros((int(sys.argv[1]), 10)), mfenkf.Observer(np.arange(10))
mfenkf.assimilate(method, y, observer, members, output=sys.argv[2], progress=False)
"""


def million_rows() -> None:
    """Drifting sensors: every row has its own time, place and error, in no order."""
    rng, seconds = np.random.default_rng(0), {}
    with TemporaryDirectory() as folder:
        for rows in (10**5, 10**6):
            table = {
                "time": np.datetime64("2030-01-01")
                + rng.integers(3 * 10**7, size=rows, dtype=int).astype("m8[s]"),
                "station": rng.integers(1000, size=rows),
                "lat": rng.uniform(-80, 80, rows),
                "lon": rng.uniform(-180, 180, rows),
                "variable": "sst",
                "value": rng.normal(290, 5, rows),
                "error": rng.uniform(0.1, 1, rows),
            }
            pd.DataFrame(table).to_csv(f"{folder}/rows.csv", index=False, float_format="%.4f")
            command = [sys.executable, "-c", _READ_AND_MATCH, f"{folder}/rows.csv"]
            seconds[rows] = min(float(output(command)) for _ in range(2))
        peak = time_and_peak(command)[1]
    ratio = seconds[10**6] / seconds[10**5]
    report("A million rows", f"{seconds[10**6]:.1f} s", "under 15 s", seconds[10**6] < 15)
    report("A million rows, at the peak", f"{peak:.0f} MB", "under 1 GB", peak < 1000)
    report("Ten times the rows", f"{ratio:.1f} times as long", "at most 15", ratio < 15)


def long_run() -> None:
    with TemporaryDirectory() as folder:
        short, long = (
            time_and_peak([sys.executable, "-c", _LONG_RUN, cycles, f"{folder}/{cycles}.nc"])[1]
            for cycles in (200, 2000)
        )
    measured = f"{short:.0f} and {long:.0f} MB"
    report("200 and 2,000 cycles to a file", measured, "no growth", long < 1.1 * short)
