"""Timing the algorithms of an experiment. Cells hold no timings, so that they repeat exactly."""

import os
import time

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.experiment import Gathering
from mfenkf.pipeline.jobs.cells import CellRunner

_REPEATS = 3


def run(settings: str, output: str) -> None:
    gathering = Gathering.restore(settings)
    runs = [CellRunner(os.path.dirname(output), each) for each in gathering.configurations()]
    # The algorithms take turns, so that all meet the same changes in the machine's speed.
    milliseconds = np.median([list(map(_cycle_time, runs)) for _ in range(_REPEATS)], axis=0)
    sizes = [[cells.configuration.n_x, *cells.recipe.ancillary_sizes] for cells in runs]
    surrogate_runs = [sum(each[:-1]) + sum(each[1:]) for each in sizes]  # control and ancillary
    print("milliseconds a cycle:", milliseconds.round(2))
    variables = {
        **coordinate("algorithm", gathering.sweep.algorithms, "algorithm"),
        "cycle_time": Variable(("algorithm",), milliseconds, "CPU milliseconds for one cycle"),
        "surrogate_runs": Variable(("algorithm",), surrogate_runs, "surrogate runs in one cycle"),
    }
    netcdf.write(output, "cost", variables, gathering.plain())


def _cycle_time(cells: CellRunner) -> float:
    truth = cells.truth(0)
    start = time.process_time()
    scores = cells.score(0, truth).scores
    return 1000 * (time.process_time() - start) / max(1, int(np.isfinite(scores.error).sum()))
