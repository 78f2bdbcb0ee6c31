"""Timing the algorithms of an experiment. Cells hold no timings, so that they repeat exactly."""

import json
import time

import numpy as np

from mfenkf import layout, storage
from mfenkf.jobs.cells import Cells
from mfenkf.storage import Variable, coordinate

_REPEATS = 3


def run(settings_json: str, folder: str, output: str) -> None:
    settings = json.loads(settings_json)
    milliseconds, surrogate_runs = [], []
    for configuration in layout.grid(settings["experiment"], settings["grid"], settings["bases"]):
        cells = Cells(folder, configuration)
        realization, times = cells.realization(0), []
        for _ in range(_REPEATS):
            start = time.process_time()
            scores = cells.experiment.run(cells.method, configuration.n_x, 0, realization)
            times.append(time.process_time() - start)
        milliseconds.append(1000 * min(times) / max(1, np.isfinite(scores.error).sum()))
        sizes = [configuration.n_x, *cells.recipe["ancillary_sizes"]]
        surrogate_runs.append(sum(sizes[:-1]) + sum(sizes[1:]))  # control and ancillary members
        print(f"{configuration.algorithm}: {milliseconds[-1]:.2f} ms a cycle")
    variables = {
        **coordinate("algorithm", settings["grid"]["algorithms"], "algorithm"),
        "cycle_time": Variable(("algorithm",), milliseconds, "CPU milliseconds for one cycle"),
        "surrogate_runs": Variable(("algorithm",), surrogate_runs, "surrogate runs in one cycle"),
    }
    storage.write(output, "cost", variables, settings)
