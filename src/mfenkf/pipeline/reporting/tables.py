"""Table 1, and the tables of the extensions."""

from typing import Any

import xarray as xr

from mfenkf.pipeline.reporting import paper
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import capped, mean_difference, over_seeds

_SCORES = [
    Column("rmse", "RMSE", ".4f"),
    Column("rmse_sd", "SD", ".4f"),
    Column("diverged", "Diverged", "d"),
    Column("seeds", "Seeds", "d"),
]


def energy(summary: xr.Dataset) -> Table:
    pod, network = summary.sel(surrogate="pod"), summary.sel(surrogate="autoencoder")
    values: dict[Column, Any] = {Column("r", "r", "d"): summary.r.values}
    for name, heading, ours in (("pod", "POD", pod), ("autoencoder", "NN", network)):
        values[Column(f"{name}_energy", f"{heading} energy", ".5f")] = ours.energy.values
        if paper.is_its_model(summary):
            reference = [paper.ENERGY[name].get(r) for r in summary.r.values]
            values[Column(f"{name}_energy_paper", f"{heading} (paper)", ".5f")] = reference
    values |= {
        Column("pod_holdout_mse", "POD held-out MSE", "#.4g"): pod.holdout_mse.values,
        Column("autoencoder_holdout_mse", "NN held-out MSE", "#.4g"): network.holdout_mse.values,
    }
    better = (network.holdout_mse <= pod.holdout_mse).values
    if not better.all():
        values[Column("note", "Note")] = ["" if each else "NN worse than POD" for each in better]
    return Table(list(values), list(zip(*values.values(), strict=True)))


def few_members(summary: xr.Dataset) -> Table:
    columns = [Column("n_x", "N_X", "d"), Column("algorithm", "Algorithm")]
    rows = [
        [n_x, algorithm, *_scores(summary.sel(algorithm=algorithm, n_x=n_x))]
        for n_x in summary.n_x.values
        for algorithm in summary.algorithm.values
    ]
    return Table([*columns, *_SCORES], rows)


def mean_adjustments(summary: xr.Dataset, cost: xr.Dataset) -> Table:
    errors, rows = capped(summary).values, []
    for index, algorithm in enumerate(summary.algorithm.values):
        runs, spent = summary.sel(algorithm=algorithm), cost.sel(algorithm=algorithm)
        difference = format(mean_difference(errors[index], errors[0]), "+.4f") if index else None
        unconverged = float(runs.unconverged.values.sum()) if "unconverged" in runs else None
        price = [float(spent.cycle_time), int(spent.surrogate_runs)]
        rows.append([algorithm, *_scores(runs), difference, unconverged, *price])
    columns = [
        Column("algorithm", "Algorithm"),
        *_SCORES,
        Column("difference", "Less the first row [95% interval]"),
        Column("unconverged", "Unconverged", ".0f"),
        Column("cycle_ms", "CPU ms a cycle", ".2f"),
        Column("surrogate_runs", "Surrogate runs a cycle", "d"),
    ]
    return Table(columns, rows)


def _scores(runs: xr.Dataset) -> list[float]:
    mean, deviation, diverged = (each.item() for each in over_seeds(runs).data_vars.values())
    return [mean, deviation, diverged, runs.sizes["seed"]]
