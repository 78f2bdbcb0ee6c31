"""One truth of a frontier, which all filters and all R share."""

from mfenkf.arrays import Array
from mfenkf.assimilation.simulation import simulate
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.models.model import cycle_length
from mfenkf.models.sampling import sample_snapshots, spin_up
from mfenkf.pipeline.config.frontier import FrontierTruth
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.pipeline.observing import load_observer
from mfenkf.settings.loading import blaming, load_model

_PAST_SPACING = 6  # cycles


def run(settings: str, output: str) -> None:
    stage = FrontierTruth.restore(settings)
    model = load_model(stage.model)
    observer = load_observer(stage, model, stage.model.file)
    rng = stream(stage.root_seed, f"{stage.frontier} {stage.purpose}", stage.seed)
    length = cycle_length(model)
    burn_in = stage.burn_in * length
    with blaming(f"frontiers.{stage.frontier}.model", stage.model.file):
        if stage.start == "climate":
            pool = sample_snapshots(
                model,
                stage.pool,
                spacing=_PAST_SPACING * length,
                burn_in=burn_in,
                chains=1,
                rng=rng,
                progress=False,
            )
            truth, observations = simulate(model, pool[-1], stage.cycles, observer, rng)
        else:
            (first,) = spin_up(model, 1, burn_in, rng)
            truth, observations = simulate(model, first, stage.cycles, observer, rng)
            pool = spin_up(model, stage.pool, burn_in, rng)
    noise = observations - observer.observe(truth)
    variables = {
        "pool": Variable(("state", "x"), pool, "the truth's past, or draws like its first state"),
        "truth": Variable(("cycle", "x"), truth, "true state"),
        "noise": Variable(("cycle", "y"), noise, "errors of the observations, for a variance of 1"),
    }
    netcdf.write(output, f"{stage.frontier}_truth", variables, stage.plain())
    print(f"{len(truth)} cycles of {noise.shape[1]} observations")


def read_truth(path: str, stage: FrontierTruth) -> dict[str, Array]:
    return netcdf.read(path, f"{stage.frontier}_truth", settings=stage.plain()).values
