"""A frontier's learned surrogate, from the observations of a truth that nothing else meets."""

import logging
from pathlib import Path
from typing import Any

from mfenkf.emulation.run import emulate
from mfenkf.emulation.settings import EmulationSettings
from mfenkf.files import netcdf
from mfenkf.files.couplings import save_coupling
from mfenkf.files.netcdf import Variable
from mfenkf.pipeline.config.frontier import Emulating, FrontierTruth
from mfenkf.pipeline.jobs.frontier_truth import read_truth
from mfenkf.pipeline.jobs.rivals import first_members, observations_of
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.observing import load_observer, scaled
from mfenkf.settings.digests import digest
from mfenkf.settings.loading import load_model


def run(settings: str, truth: str, output: str, record: str) -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("mfenkf").setLevel(logging.INFO)
    stage = Emulating.restore(settings)
    emulation = stage.emulation
    model = load_model(stage.model)
    made_by = stage.select(FrontierTruth, purpose="training", seed=0)
    stored = read_truth(truth, made_by)
    observer = scaled(load_observer(stage, model, stage.model.file), stage.variance)
    rng = stream(stage.root_seed, f"{stage.frontier} emulator", emulation.seed or 0)
    (pool,) = first_members(stage.start, observer, stored["pool"], [stage.pool], rng)
    observed: dict[str, Any] = {}
    if not emulation.free_run:
        observations = observations_of(stored, observer, stage.variance)
        observed = {"observations": observations, "observer": observer}

    # A retry, or another network, finds the pairs here.
    of_the_pairs = [made_by.json(), stage.variance, emulation.seed, emulation.free_run]
    work = Path(output).with_suffix("") / digest([repr(of_the_pairs).encode()])
    surrogate: Any = emulate(
        model,
        pool,
        runs=emulation.runs or 0,
        settings=EmulationSettings(**emulation.settings()),
        rng=rng,
        output=work,
        progress=False,
        **observed,
        **emulation.functions(stage.model.file, f"emulators.{stage.name}"),
    )
    report = surrogate.coupling.report
    print(report)
    variables = {
        "seconds": Variable((), report.pair_seconds + report.training_seconds, "with the pairs"),
        "pair_seconds": Variable((), report.pair_seconds, "time of the model's runs"),
        "perturbation_error": Variable((), report.perturbation_error, "on held-out pairs"),
    }
    save_coupling(output, surrogate.coupling, stage.plain())
    netcdf.write(record, f"{stage.frontier}_record", variables, stage.plain())
