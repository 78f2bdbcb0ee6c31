"""Made-up summaries in which every claim of the paper holds."""

from dataclasses import replace

import numpy as np
import xarray as xr
from parts import ROOT

from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.reporting.claims import Summaries
from mfenkf.pipeline.schema import load

ALGORITHMS = ["enkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn"]
R = [7, 14, 21, 28, 35]
NOISE = np.random.default_rng(0).standard_normal((4, 20))
NOISE = (NOISE - NOISE.mean(axis=1, keepdims=True)) / NOISE.std(axis=1, keepdims=True)


def runs(rmse, **axes):
    coordinates = {"algorithm": ALGORITHMS, **axes, "seed": range(20)}
    rmse = xr.DataArray(rmse, coordinates, list(coordinates))
    return xr.Dataset({"rmse": rmse, "diverged": rmse > 1})


def summaries(**overrides):
    energies = np.array([list(row.values()) for row in paper.ENERGY.values()])
    axes = ("surrogate", "r")
    energy = xr.Dataset(
        {"energy": (axes, energies), "holdout_mse": (axes, 18 * (1 - energies))},
        {"surrogate": list(paper.ENERGY), "r": R},
    )
    means = np.array(
        [
            [0.25, 0.25, 0.25, 0.25, 0.25],
            [0.30, 0.30, 0.30, 0.28, 0.26],
            [0.40, 0.35, 0.27, 0.25, 0.22],
            [0.50, 0.45, 0.40, 0.35, 0.23],
        ]
    )
    noise = NOISE * np.array([[0.01], [0.005], [0.003], [0.005]])
    grid = (means[:, 3:4] + noise)[:, None, None] * np.ones((3, 3, 1))
    grid[2, 0, 0] = np.nan  # the nonlinear filter, at the least size and inflation
    grid[3, 2, :, :10] = 4  # the naive filter, at the largest size
    heatmaps = runs(grid, n_x=[16, 24, 32], alpha=[1.01, 1.05, 1.09])
    heatmaps["diverged"] = ~(heatmaps.rmse <= 1)
    curves = runs(means[..., None] + noise[:, None], r=R)
    plan = Plan(load([ROOT / "config.yaml"], overrides))
    recipes = [plan.recipe(algorithm, 28) for algorithm in ALGORITHMS]
    energy.attrs["settings"] = plan.energy_stage().json()
    for name, summary in (("rom_dimension", curves), ("ensemble_inflation", heatmaps)):
        summary.attrs["settings"] = replace(plan.gathering(name), recipes=recipes).json()
    return Summaries(energy, curves, heatmaps)
