"""One true ocean, which all filters and all R share."""

import numpy as np

from mfenkf.assimilation.simulation import simulate
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable
from mfenkf.models.ocean import DAY, ocean
from mfenkf.models.sampling import sample_snapshots
from mfenkf.observations.observer import Observer
from mfenkf.pipeline.config.ocean import Truth
from mfenkf.pipeline.jobs.streams import stream

# The days that lead up to the truth: two slow swings of the gyres.
_PAST_STATES, _PAST_SPACING = 100, 6


def run(settings: str, output: str) -> None:
    stage = Truth.restore(settings)
    model, rng = ocean(stage.width), stream(stage.root_seed, f"ocean {stage.purpose}", stage.seed)
    past = sample_snapshots(
        model,
        _PAST_STATES,
        spacing=_PAST_SPACING * DAY,
        burn_in=stage.burn_in * DAY,
        chains=1,
        rng=rng,
        progress=False,
    )
    stations = np.linspace(0, model.size - 1, stage.observed).round().astype(int)
    truth, observations = simulate(model, past[-1], stage.cycles, Observer(stations), rng)
    variables = {
        "past": Variable(("state", "x"), past, "earlier states, up to that before the first cycle"),
        "truth": Variable(("cycle", "x"), truth.astype("f4"), "true stream function"),
        "stations": Variable(("y",), stations, "observed variable"),
        "noise": Variable(("cycle", "y"), observations - truth[:, stations], "errors for R = I"),
    }
    netcdf.write(output, "ocean_truth", variables, stage.plain())
    print(f"the standard deviation of ψ runs from {truth[0].std():.1f} to {truth[-1].std():.1f}")
