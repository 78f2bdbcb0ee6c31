"""Scoring the surrogates: Table 1, and forecast error against lead time."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.models.model import cycle_length
from mfenkf.pipeline.experiments.energy import EnergyStage
from mfenkf.pipeline.jobs.inputs import read_coupling, read_snapshots
from mfenkf.settings.loading import load_model
from mfenkf.settings.model import stored_kind
from mfenkf.surrogates import quality

_FORECAST_STATES = 500


def run(settings: str, snapshots: str, output: str) -> None:
    stage, folder = EnergyStage.restore(settings), os.path.dirname(output)
    kinds, dimensions, leads = stage.energy.surrogates, stage.energy.r, stage.energy.forecast_cycles
    model, (training, holdout) = load_model(stage.model), read_snapshots(snapshots, stage)
    stored = [stored_kind(kind, model) for kind in kinds]
    couplings = [[read_coupling(folder, stage, kind, r) for r in dimensions] for kind in stored]
    starts = holdout[:_FORECAST_STATES]
    measures: dict[str, tuple[Callable[[Any], Any], str]] = {
        "energy": (
            lambda coupling: quality.preserved_energy(coupling, training),
            "share of the snapshots' kinetic energy that the reconstruction preserves",
        ),
        "holdout_mse": (
            lambda coupling: quality.reconstruction_error(coupling, holdout),
            "mean square reconstruction error per variable, on held-out states",
        ),
        "left_inverse_error": (
            lambda coupling: quality.left_inverse_error(coupling, holdout),
            "mean square left-inverse error over the latent variance, on held-out states",
        ),
        "forecast_rmse": (
            lambda coupling: quality.forecast_error(
                coupling.surrogate(model), model, starts, leads
            ),
            "RMS error of the surrogate's forecast from held-out states",
        ),
    }
    variables = {
        **coordinate("surrogate", kinds, "surrogate"),
        **coordinate("r", dimensions, "reduced dimension"),
        **coordinate("lead_time", cycle_length(model) * np.arange(leads + 1), "model time"),
        "climate_deviation": Variable((), holdout.var(axis=0).mean() ** 0.5, "RMS anomaly"),
    }
    for name, (measure, long_name) in measures.items():
        values = np.array([[measure(coupling) for coupling in row] for row in couplings])
        variables[name] = Variable(
            ("surrogate", "r", "lead_time")[: values.ndim], values, long_name
        )
    netcdf.write(output, "energy", variables, stage.plain())
    print("energy:", variables["energy"].values.round(5).tolist())
