"""From a river's record to a tuned and verified forecast. It writes a case, and runs that."""

import argparse
import json
import shutil
from contextlib import chdir
from pathlib import Path
from string import Template

import model
import numpy as np
import pandas as pd
import record as records
import rival
import xarray as xr

from mfenkf.cli import main as command

HERE = Path(__file__).parent
DAY = pd.Timedelta(days=1)
MEMBERS = 100
LEADS = 5
FORECAST = 10  # days at the record's end, whose weather stands for a weather forecast


def write_case(record, split):
    """Calibrate on the days before ``split``. Returns the flow of the model alone."""
    early = record[: split - DAY]
    catchment = model.calibrate(early)
    simulated = pd.Series(model.simulate(record, catchment)[0][:, 0], record.index)
    logarithm, _ = rival.SCALES["AR(1), log"]
    errors = (logarithm(early.flow) - logarithm(simulated))[model.WARM_UP : len(early)]
    memory = max(rival.fit(errors, LEADS)[0], 0) ** (1 / LEADS)
    Path("catchment.json").write_text(json.dumps(catchment._asdict() | {"memory": memory}))

    later = record[model.WARM_UP :].rename_axis("date")
    later.to_csv("record.csv")
    later.flow.rename("value").to_frame().assign(variable="flow").dropna().to_csv("flow.csv")
    shutil.copy(HERE / "model.py", ".")

    members = model.simulate(record[: model.WARM_UP], catchment)[1].repeat(MEMBERS, axis=0)
    members[:, :2] *= np.random.default_rng(0).lognormal(0, 0.1, (MEMBERS, 2))
    grid = model.model().grid
    ensemble = grid.unpack(grid.limits.clip(members), "member")
    ensemble.assign_coords(time=later.index[0] - DAY).to_netcdf("ensemble.nc")

    case = Template((HERE / "case.yaml").read_text()).substitute(
        last_analysis=f"{record.index[-1 - FORECAST]:%Y-%m-%d}",
        last_tuned=f"{split - DAY:%Y-%m-%d}",
        tuned_days=len(early) - model.WARM_UP,
        flood=f"{early.flow.quantile(0.95):.3g}",
    )
    Path("case.yaml").write_text(case)
    return simulated


def scores(record, simulated, split):
    """Of the filter and of its rivals, on the same days."""
    hindcast = xr.load_dataset("hindcast.nc").sel(variable="flow", drop=True)
    parts = {"filter": hindcast[["rmse", "crps", "coverage"]].to_dataframe()}
    for name, prefix in {"no assimilation": "free_", "persistence": "persistence_"}.items():
        named = {prefix + score: score for score in ("rmse", "crps")}
        parts[name] = hindcast[list(named)].to_dataframe().rename(columns=named)
    fitted = slice(record.index[model.WARM_UP], split - DAY)
    scored = slice(split, record.index[-1 - FORECAST])
    rivals = rival.scores(record.flow, simulated, fitted, scored, LEADS)
    return pd.concat([pd.concat(parts, names=["forecast"]), rivals])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", help="date, rain, evaporation and flow")
    parser.add_argument("--split", type=int, help="the first scored year; default: halfway")
    parser.add_argument("--output", type=Path, help="the case's folder; default: the table's name")
    options = parser.parse_args()

    record = records.read(options.table) if options.table else records.fulda()
    split = pd.Timestamp(options.split or (record.index[len(record) // 2] + 183 * DAY).year, 1, 1)
    days = record.flow[: split - DAY].iloc[model.WARM_UP :].count(), record.flow[split:].count()
    if min(days) < 180:
        raise SystemExit(
            f"After a year of warm-up, {days[0]} days have a flow before {split.year}, and "
            f"{days[1]} from then on. Each part needs 180: try another --split."
        )
    folder = options.output or Path(Path(options.table or "fulda").stem)
    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder):
        simulated = write_case(record, split)
        for words in ("tune", "hindcast", "assimilate case.tuned.yaml", "forecast"):
            print(f"\n$ mfenkf {words}", flush=True)
            command(words.split())
        table = scores(record, simulated, split)
        table.to_csv("scores.csv", float_format="%.4f")
    print(f"\nFrom {split.year} on, in mm a day:")
    print(table.query("lead in (1, 3, 5)").unstack("lead").round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
