"""Snapshots for POD and training, and a held-out set from other runs."""

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.models.sampling import sample_snapshots
from mfenkf.pipeline.config.inputs import SnapshotStage
from mfenkf.pipeline.jobs.streams import stream
from mfenkf.settings.loading import blaming, load_model


def run(settings: str, output: str) -> None:
    stage = SnapshotStage.restore(settings)
    model, section = load_model(stage.model), stage.snapshots
    variables = coordinate("x", np.arange(model.size), "state variable")
    for name, axis, count in (
        ("training", "snapshot", section.count),
        ("holdout", "holdout_snapshot", section.holdout),
    ):
        with blaming("model", stage.model.file):
            states = sample_snapshots(
                model,
                count,
                spacing=section.spacing,
                burn_in=section.burn_in,
                chains=section.chains,
                rng=stream(stage.root_seed, name),
                progress=False,
            )
        variables[name] = Variable((axis, "x"), states, f"{name} states")
        variables |= coordinate(axis, np.arange(count), f"{name} snapshot")
        print(f"{count} {name} snapshots: mean {states.mean():.3f}, deviation {states.std():.3f}")
    netcdf.write(output, "snapshots", variables, stage.plain())
