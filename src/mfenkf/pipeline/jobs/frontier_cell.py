"""The runs of a frontier: one rival on one truth, and all rivals in turns with a stopwatch."""

from dataclasses import replace
from typing import Any

import numpy as np

from mfenkf.assimilation.twin import pooled
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.config.frontier import Cell, FrontierTruth, Race
from mfenkf.pipeline.jobs.frontier_truth import read_truth
from mfenkf.pipeline.jobs.rivals import rival_twin, run_rival
from mfenkf.pipeline.observing import field_entries

SCORES = {
    "rmse": "RMSE of the analysis mean after spin-up",
    "uncertainty": "RMS of the stated uncertainty after spin-up",
    "seconds": "CPU time of a cycle after spin-up",
    "diverged": "lost, or RMSE above the threshold",
}
FIELD_SCORES = {
    "field_rmse": "RMSE of each field after spin-up",
    "field_uncertainty": "RMS of each field's stated uncertainty after spin-up",
}


def run(settings: str, output: str, truth: str, *reductions: str) -> None:
    cell = Cell.restore(settings)
    arrays = read_truth(truth, cell.select(FrontierTruth, purpose="seed"))
    twin = rival_twin(cell, *reductions)
    outcome = run_rival(twin, cell.n_x, cell.knobs, cell.seed, arrays)

    misses = outcome.scores.misses
    stated = outcome.scores.uncertainty
    assert stated is not None
    fields = field_entries(twin.model)
    values: dict[str, Any] = {
        "rmse": outcome.rmse,
        "uncertainty": pooled(stated[:, twin.scored], cell.spinup),
        "seconds": twin.seconds(outcome),
        "diverged": outcome.diverged,
        "field_rmse": [pooled(misses[:, each], cell.spinup) for each in fields.values()],
        "field_uncertainty": [pooled(stated[:, each], cell.spinup) for each in fields.values()],
        "last_truth": arrays["truth"][-1],
        "last_analysis": arrays["truth"][-1] + misses[-1],
        "last_uncertainty": stated[-1],
    }
    variables = coordinate("field", list(fields), "field of the state")
    for name, meaning in SCORES.items():
        variables[name] = Variable((), values[name], meaning)
    for name, meaning in FIELD_SCORES.items():
        variables[name] = Variable(("field",), values[name], meaning)
    for name in ("truth", "analysis", "uncertainty"):
        state = values[f"last_{name}"].astype("f4")
        variables[f"last_{name}"] = Variable(("x",), state, f"{name} in the last cycle")
    if (stations := twin.observer.indices) is not None:
        variables["stations"] = Variable(("y",), stations, "observed variable")
    netcdf.write(output, f"{cell.frontier}_cell", variables, cell.plain())
    print(f"RMSE {outcome.rmse:.4g} at {1e3 * values['seconds']:.1f} ms a cycle")


def timing(settings: str, output: str, *truths: str) -> None:
    """The rivals with one R take turns, so that all meet the same changes in the machine's speed.

    Each round is on the start of another truth, for a model's cost may depend on its state.
    """
    race = Race.restore(settings)
    first = race.cells[0]
    cycles = race.timing.cycles + 1
    twins = [
        rival_twin(replace(cell, spinup=1), *files)
        for cell, files in zip(race.cells, race.reductions, strict=True)
    ]
    seconds = np.empty((len(twins), race.timing.rounds))
    for turn in range(race.timing.rounds):
        seed = turn % len(truths)
        truth = read_truth(truths[seed], first.select(FrontierTruth, purpose="seed", seed=seed))
        start = truth | {name: truth[name][:cycles] for name in ("truth", "noise")}
        for index in np.random.default_rng(turn).permutation(len(twins)):
            cell = race.cells[index]
            outcome = run_rival(twins[index], cell.n_x, cell.knobs, seed, start)
            seconds[index, turn] = twins[index].seconds(outcome)
    variables = {"seconds": Variable(("rival", "round"), seconds, "CPU time of a cycle")}
    netcdf.write(output, f"{first.frontier}_timing", variables, race.plain())
    for cell, times in zip(race.cells, seconds, strict=True):
        print(f"{cell.rival.place}: {1e3 * times.mean():.1f} ms a cycle")
