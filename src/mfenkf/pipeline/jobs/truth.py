"""The truth and the observations of one seed, which all of its cells share."""

import json

import numpy as np

from mfenkf.errors import ConfigError
from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.setup import Experiment


def run(settings_json: str, output: str) -> None:
    settings = json.loads(settings_json)
    try:
        arrays = Experiment(settings).realization(settings["seed"])
    except ValueError as error:
        raise ConfigError(f"model: {error}") from error
    cycles, count = arrays["observations"].shape
    variables = {
        "initial": Variable(("x",), arrays["initial"], "true state before the first cycle"),
        "truth": Variable(("cycle", "x"), arrays["truth"], "true state"),
        "observations": Variable(("cycle", "y"), arrays["observations"], "observed values"),
        **coordinate("cycle", np.arange(1, cycles + 1), "assimilation cycle"),
        **coordinate("x", np.arange(len(arrays["initial"])), "state variable"),
        **coordinate("y", np.arange(count), "observation"),
    }
    netcdf.write(output, "truth", variables, settings)
    print(f"{cycles} cycles of {count} observations")
