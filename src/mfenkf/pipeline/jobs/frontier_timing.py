"""The rivals with one R take turns, so that all meet the same changes in the machine's speed."""

from dataclasses import replace

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.frontier import Race, Truth
from mfenkf.pipeline.jobs.frontier_truth import read_truth
from mfenkf.pipeline.jobs.frontier_twin import Twin


def run(settings: str, output: str, *truths: str) -> None:
    """Each round is on the start of another truth, for a model's cost may depend on its state."""
    race = Race.restore(settings)
    first = race.cells[0]
    cycles = race.timing.cycles + 1
    twins = [
        Twin(replace(cell, spinup=1), *files)
        for cell, files in zip(race.cells, race.reductions, strict=True)
    ]
    seconds = np.empty((len(twins), race.timing.rounds))
    for turn in range(race.timing.rounds):
        seed = turn % len(truths)
        truth = read_truth(truths[seed], first.select(Truth, purpose="seed", seed=seed))
        start = truth | {name: truth[name][:cycles] for name in ("truth", "noise")}
        for index in np.random.default_rng(turn).permutation(len(twins)):
            seconds[index, turn] = twins[index].run(race.cells[index].knobs, seed, start).seconds
    variables = {"seconds": Variable(("rival", "round"), seconds, "CPU time of a cycle")}
    netcdf.write(output, f"{first.frontier}_timing", variables, race.plain())
    for cell, times in zip(race.cells, seconds, strict=True):
        print(f"{cell.rival.place}: {1e3 * times.mean():.1f} ms a cycle")
