"""The truth and the observations of one seed, which all of its cells share."""

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.simulation import simulate
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.models.sampling import spin_up
from mfenkf.pipeline.config.inputs import TruthStage
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.observing import load_observer
from mfenkf.settings.loading import blaming, load_model


def simulated(stage: TruthStage) -> dict[str, Array]:
    model = load_model(stage.model)
    rng = stream(stage.root_seed, "truth", stage.seed)
    observer = load_observer(
        stage.observations, model, stage.model.file, stage.observations.variance
    )
    with blaming("model", stage.model.file):
        initial = spin_up(model, 1, stage.truth.burn_in, rng)[0]
        truth, observations = simulate(model, initial, stage.truth.cycles, observer, rng)
    return {"initial": initial, "truth": truth, "observations": observations}


def run(settings: str, output: str) -> None:
    stage = TruthStage.restore(settings)
    arrays = simulated(stage)
    cycles, count = arrays["observations"].shape
    variables = {
        "initial": Variable(("x",), arrays["initial"], "true state before the first cycle"),
        "truth": Variable(("cycle", "x"), arrays["truth"], "true state"),
        "observations": Variable(("cycle", "y"), arrays["observations"], "observed values"),
        **coordinate("cycle", np.arange(1, cycles + 1), "assimilation cycle"),
        **coordinate("x", np.arange(len(arrays["initial"])), "state variable"),
        **coordinate("y", np.arange(count), "observation"),
    }
    netcdf.write(output, "truth", variables, stage.plain())
    print(f"{cycles} cycles of {count} observations")
