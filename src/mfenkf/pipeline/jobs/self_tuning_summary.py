"""All filters of the target `self_tuning` in one file."""

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.self_tuning import NAME, Entries


def run(settings: str, output: str, *inputs: str) -> None:
    """``inputs`` follow the entries: a rival's cell on each truth, or else one file."""
    stage = Entries.restore(settings)
    entries = stage.entries
    rmse = np.full((len(entries), max(entry.seeds for entry in entries)), np.nan)
    diverged = np.zeros(rmse.shape, bool)
    runs = np.full(len(entries), np.nan)
    names = []
    paths = iter(inputs)
    for index, entry in enumerate(entries):
        if entry.rival:
            files = [netcdf.read(next(paths), f"{entry.frontier}_cell") for _ in range(entry.seeds)]
            names.append(entry.rival)
        else:
            files = [netcdf.read(next(paths), f"{NAME}_run")]
            names.append(str(files[0].values["filter"][0]))
            runs[index] = files[0].values.get("runs", np.nan)
        rmse[index, : entry.seeds] = np.hstack([file.values["rmse"] for file in files])
        diverged[index, : entry.seeds] = np.hstack([file.values["diverged"] for file in files])

    def column(values: object, meaning: str) -> Variable:
        return Variable(("entry",), values, meaning)

    variables = {
        "case": column([entry.case for entry in entries], "model and observations"),
        "budget": column([entry.budget for entry in entries], "runs of the model in a cycle"),
        "role": column([entry.role for entry in entries], "how the filter got its settings"),
        "filter": column(names, "filter"),
        "seeds": column([entry.seeds for entry in entries], "truths that it ran on"),
        "runs": column(runs, "cost of tuning, in runs of its choice"),
        "rmse": Variable(("entry", "seed"), rmse, "RMSE of the analysis mean after spin-up"),
        "diverged": Variable(("entry", "seed"), diverged, "lost, or RMSE above the threshold"),
    }
    netcdf.write(output, NAME, variables, stage.plain())
