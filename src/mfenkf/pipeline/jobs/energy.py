"""Scoring the surrogates: Table 1, and forecast error against lead time."""

import json

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.jobs.inputs import read_couplings
from mfenkf.pipeline.layout import stage_settings
from mfenkf.pipeline.loading import load_model
from mfenkf.surrogates import quality

_FORECAST_STATES = 500
_KINDS = ("pod", "autoencoder")


def run(settings_json: str, folder: str, snapshots: str, output: str) -> None:
    settings = json.loads(settings_json)
    dimensions, leads = settings["energy"]["r"], settings["energy"]["forecast_cycles"]
    model = load_model(settings["model"])
    data = netcdf.read(
        snapshots, "snapshots", settings=stage_settings(settings, "snapshots")
    ).values
    couplings = [read_couplings(folder, settings, kind, dimensions) for kind in _KINDS]
    training, holdout = data["training"], data["holdout"]
    starts = holdout[:_FORECAST_STATES]
    measures = {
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
        **coordinate("surrogate", _KINDS, "surrogate"),
        **coordinate("r", dimensions, "reduced dimension"),
        **coordinate("lead_time", model.cycle_length * np.arange(leads + 1), "model time"),
        "climate_deviation": Variable((), holdout.var(axis=0).mean() ** 0.5, "RMS anomaly"),
    }
    for name, (measure, long_name) in measures.items():
        values = np.array([[measure(coupling) for coupling in row] for row in couplings])  # type: ignore[no-untyped-call]
        variables[name] = Variable(
            ("surrogate", "r", "lead_time")[: values.ndim], values, long_name
        )
    netcdf.write(output, "energy", variables, settings)
    print("energy:", variables["energy"].values.round(5).tolist())
