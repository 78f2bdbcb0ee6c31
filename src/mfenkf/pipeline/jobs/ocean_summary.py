"""All cells of the ocean experiment in one file, and the maps of one of them in another."""

import json

import numpy as np

from mfenkf.files import netcdf
from mfenkf.files.netcdf import Variable, coordinate
from mfenkf.pipeline.config.ocean import Cell
from mfenkf.pipeline.jobs.ocean_cell import SCORES

_AXES = {
    "algorithm": "filter",
    "variance": "variance of the observation errors",
    "n_x": "members on the filter's finest grid",
    "seed": "truth",
}


def run(settings: str, output: str, *inputs: str) -> None:
    """``inputs`` are the cells and the records of the reductions. NaN marks what was not run."""
    cells, training = [], {}
    for path in inputs:
        values, stored = netcdf.read(path, ("ocean_cell", "ocean_record"))
        if "rmse" in values:
            cells.append((Cell.restore(stored), values))
        else:
            training["autoencoder" if "training" in stored else "pod"] = values["seconds"]

    axes = {name: list(dict.fromkeys(getattr(cell, name) for cell, _ in cells)) for name in _AXES}
    axes["n_x"].sort()
    shape = [len(ticks) for ticks in axes.values()]
    scores = {name: np.full(shape, False if name == "diverged" else np.nan) for name in SCORES}
    ran, prepared = np.zeros(shape[:3], bool), np.zeros(shape[0])
    for cell, values in cells:
        index = tuple(ticks.index(getattr(cell, name)) for name, ticks in axes.items())
        for name in SCORES:
            scores[name][index] = values[name]
        ran[index[:3]] = True
        prepared[index[0]] = sum(training[kind] for kind in cell.method.reductions)

    dims = tuple(_AXES)
    variables = {name: Variable(dims, scores[name], meaning) for name, meaning in SCORES.items()}
    variables["ran"] = Variable(dims[:3], ran, "whether the algorithm runs with this n_x")
    variables["training_seconds"] = Variable(dims[:1], prepared, "CPU time before the first cycle")
    for name, ticks in axes.items():
        variables |= coordinate(name, ticks, _AXES[name])
    netcdf.write(output, "ocean", variables, json.loads(settings))


def maps(cell: str, output: str) -> None:
    values, settings = netcdf.read(cell, "ocean_cell")
    width = settings["width"]
    y, x = (np.arange(1, count + 1) / (width + 1) for count in (2 * width + 1, width))
    fields = {name: values[f"last_{name}"] for name in ("truth", "analysis", "uncertainty")}
    fields["observed"] = np.isin(np.arange(y.size * x.size), values["stations"])
    variables = {
        name: Variable(("y", "x"), field.reshape(-1, width), f"{name}, in the last cycle")
        for name, field in fields.items()
    }
    variables |= coordinate("y", y, "northward distance") | coordinate("x", x, "eastward distance")
    netcdf.write(output, "ocean_maps", variables, settings)
