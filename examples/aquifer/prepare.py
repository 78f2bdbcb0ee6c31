"""Write what a hydrologist would bring, ensemble.nc and wells.csv, into the current folder.

The wells are drilled into a simulated aquifer. That goes to truth.nc, which only score.py reads.
"""

import argparse

import numpy as np
import pandas as pd
from model import DAYS, model

import mfenkf

START = pd.Timestamp("2024-01-01")
WELLS = 24
ERROR = 5.0  # cm
LEADS = 6  # cycles that the truth runs on after the last reading


def readings(truth, rng):
    """One row for each well and date. Wells lie anywhere between the grid's points."""
    names = [f"W{number:02}" for number in range(1, WELLS + 1)]
    x, y = rng.uniform(80, 1120, (2, WELLS)).round()
    wells = pd.DataFrame({"x": x, "y": y}, pd.Index(names, name="well")).to_xarray()
    table = truth.h.interp(x=wells.x, y=wells.y).to_dataframe().reset_index()
    measured = 100 * table.h + rng.normal(0, ERROR, len(table))
    columns = {"date": table.time, "well": table.well, "x (m)": table.x, "y (m)": table.y}
    return pd.DataFrame(columns | {"h (cm)": measured.clip(0).round()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=24, help="as in case.yaml")
    parser.add_argument("--members", type=int, default=40)
    parser.add_argument("--cycles", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    aquifer = model(options.cells)
    rng = np.random.default_rng(options.seed)
    first, *members = aquifer.initial(options.members + 1, rng)
    ensemble = aquifer.grid.unpack(members, "member")
    ensemble.assign_coords(time=START).to_netcdf("ensemble.nc")

    cycles = options.cycles + LEADS
    rows, _ = mfenkf.simulate(aquifer, first, cycles, mfenkf.Observer([0]), rng)
    dates = START + pd.to_timedelta(DAYS * np.arange(1, cycles + 1), "D")
    truth = aquifer.grid.unpack(rows, "time").assign_coords(time=dates)
    truth.to_netcdf("truth.nc")
    readings(truth.isel(time=slice(options.cycles)), rng).to_csv("wells.csv", index=False)


if __name__ == "__main__":
    main()
