"""The filter that `tune` chooses, or the one without settings, on a frontier's reported truths."""

from collections.abc import Sequence

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.filters.base import Filter
from mfenkf.filters.letkf import LETKF
from mfenkf.pipeline.config.frontier import FrontierTruth
from mfenkf.pipeline.config.self_tuning import NAME, Budgeted, Choosing
from mfenkf.pipeline.jobs.frontier_truth import read_truth
from mfenkf.pipeline.jobs.rivals import first_members, observations_of, rival_twin
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.jobs.twin import Twin
from mfenkf.pipeline.reporting.frontier_words import surrogate_name
from mfenkf.tuning.report import Tuning
from mfenkf.tuning.run import tune


def defaults(settings: str, output: str, seeds: str, *inputs: str) -> None:
    """``inputs`` are so many truths, and then the reductions."""
    stage = Budgeted.restore(settings)
    twin = rival_twin(stage.offers[0], *inputs[int(seeds) :])
    variables = _scores(stage, twin, LETKF(twin.model), [stage.budget], inputs[: int(seeds)])
    variables["filter"] = _text(f"LETKF, {stage.budget}")
    netcdf.write(output, f"{NAME}_run", variables, stage.plain())


def run(settings: str, output: str, record: str, seeds: str, *inputs: str) -> None:
    """`tune` gets the observations of ``record`` and its first members, and nothing else of it."""
    stage = Choosing.restore(settings)
    twins = [rival_twin(offer, *inputs[int(seeds) :]) for offer in stage.offers]
    twin = twins[0]
    setting = stage.offers[0]
    seen = setting.select(
        FrontierTruth, purpose="tuning", seed=stage.record, cycles=stage.record_cycles
    )
    arrays = read_truth(record, seen)
    rng = stream(setting.root_seed, f"{setting.frontier} {NAME}", stage.record)
    (pool,) = first_members(setting.start, twin.observer, arrays["pool"], [stage.pool], rng)
    tuning = tune(
        twin.model,
        observations_of(arrays, twin.observer, setting.variance),
        twin.observer,
        pool,
        surrogates=[each.surrogates[0] for each in twins],
        budget=stage.budget,
        costs=stage.costs,
        rng=rng,
        progress=False,
    )
    print(tuning, flush=True)

    variables = _scores(stage, twin, tuning.method, tuning.sizes, inputs[: int(seeds)])
    variables["filter"] = _text(_described(tuning, stage))
    variables["runs"] = Variable((), tuning.runs, "cost of tuning, in runs of its choice")
    netcdf.write(output, f"{NAME}_run", variables, stage.plain())


def _scores(
    stage: Budgeted, twin: Twin, method: Filter, sizes: Sequence[int], truths: Sequence[str]
) -> dict[str, Variable]:
    """With the truths and the first members of the frontier's own cells, so that runs pair."""
    errors = []
    for seed, path in enumerate(truths):
        truth = stage.offers[0].select(
            FrontierTruth, purpose="seed", seed=seed, cycles=stage.cycles
        )
        errors.append(twin.run(method, sizes, seed, read_truth(path, truth)).rmse)
        print(f"truth {seed}: RMSE {errors[-1]:.4g}", flush=True)
    diverged = ~(np.array(errors) <= twin.threshold)
    return {
        "rmse": Variable(("seed",), errors, "RMSE of the analysis mean after spin-up"),
        "diverged": Variable(("seed",), diverged, "lost, or RMSE above the threshold"),
    }


def _text(name: str) -> Variable:
    return Variable(("name",), [name], "the filter")


def _described(tuning: Tuning, stage: Choosing) -> str:
    choice = tuning.table.iloc[0]
    parts = [choice["filter"], " + ".join(map(str, tuning.sizes))]
    if tuning.surrogate is not None:
        parts[-1] += f" on {surrogate_name(stage.offers[tuning.surrogate].method.surrogates[0])}"
        parts.append(f"w = {choice.control_weight:g}")
    parts.append(f"radius {choice.radius:g}" if tuning.method.localization else "no localization")
    return ", ".join(parts)
