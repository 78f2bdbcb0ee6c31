"""Snapshots for POD and training, and a held-out set from other runs."""

import json

import numpy as np

from mfenkf.errors import ConfigError
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.models.sampling import sample_snapshots
from mfenkf.pipeline.loading import load_model
from mfenkf.pipeline.streams import stream


def run(settings_json: str, output: str) -> None:
    settings = json.loads(settings_json)
    model, section = load_model(settings["model"]), settings["snapshots"]
    variables = coordinate("x", np.arange(model.size), "state variable")
    for name, axis, count in (
        ("training", "snapshot", section["count"]),
        ("holdout", "holdout_snapshot", section["holdout"]),
    ):
        try:
            states = sample_snapshots(
                model,
                count,
                spacing=section["spacing"],
                burn_in=section["burn_in"],
                chains=section["chains"],
                rng=stream(settings["root_seed"], name),
                progress=False,
            )
        except ValueError as error:
            raise ConfigError(f"model: {error}") from error
        variables[name] = Variable((axis, "x"), states, f"{name} states")
        variables |= coordinate(axis, np.arange(count), f"{name} snapshot")
        print(f"{count} {name} snapshots: mean {states.mean():.3f}, deviation {states.std():.3f}")
    netcdf.write(output, "snapshots", variables, settings)
