"""The ocean's filters in words, and its tables."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.pipeline.config.ocean import Fidelity, Method
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.statistics import Interval, mean_difference

if TYPE_CHECKING:
    import xarray as xr

FAMILIES = FULL, COARSE, GRIDS, REDUCED = (
    "Full grid alone",
    "A coarser grid alone",
    "Multifidelity, with coarser grids",
    "Multifidelity, with a reduced model",
)
REFERENCE_MEMBERS = 16
TOLERANCE = 0.03  # an error this much above another still counts as the same


class Result(NamedTuple):
    """One filter with one R and N_X. The means are of the runs that held."""

    label: str
    family: str
    n_x: int
    errors: Array
    rmse: Interval
    uncertainty: float
    milliseconds: float
    diverged: int
    training_seconds: float


def grid_name(width: int) -> str:
    return f"{width} × {2 * width + 1}"


def noise_name(variance: float) -> str:
    return "R = I" if variance == 1 else f"R = {variance:g} I"


def label(method: Method) -> str:
    if not method.levels:
        name = {"denkf": "DEnKF", "letkf": "LETKF"}[method.base]
        return f"{name} on {grid_name(method.width)} alone" if method.width else name
    name = "NL-MFEnKF" if "autoencoder" in method.reductions else "MFEnKF"
    return f"{name} with {' and '.join(map(_level_name, method.levels))}"


def _level_name(level: Fidelity) -> str:
    if level.width:
        return f"{level.n_u} on {grid_name(level.width)}"
    return f"{level.n_u} {'POD' if level.kind == 'pod' else level.kind} members"


def _family(method: Method) -> str:
    if method.levels:
        return REDUCED if method.reductions else GRIDS
    return COARSE if method.width else FULL


def results(summary: xr.Dataset, variance: float) -> list[Result]:
    filters, found = json.loads(summary.attrs["settings"])["filters"], []
    for name in summary.algorithm.values:
        method, own = Method.restore(filters[name]), summary.sel(algorithm=name, variance=variance)
        for n_x in own.n_x.values[own.ran.values]:
            runs = own.sel(n_x=n_x)
            held = runs.where(~runs.diverged)
            errors, means = held.rmse.dropna("seed").values, held.mean("seed")
            rmse = mean_difference(errors, 0 * errors) if errors.size else Interval(*[np.nan] * 3)
            found.append(
                Result(
                    label(method),
                    _family(method),
                    int(n_x),
                    held.rmse.values,
                    rmse,
                    float(means.uncertainty),
                    1e3 * float(means.seconds),
                    int(runs.diverged.sum()),
                    float(own.training_seconds),
                )
            )
    return found


def scores(summary: xr.Dataset) -> Table:
    columns = [
        Column("noise", "Observations"),
        Column("filter", "Filter"),
        Column("n_x", "Members", "d"),
        Column("rmse", "RMSE", ".4f"),
        Column("rmse_interval", "± (95%)", ".4f"),
        Column("uncertainty_ratio", "Uncertainty / RMSE", ".2f"),
        Column("diverged", f"Diverged, of {summary.sizes['seed']}", "d"),
        Column("milliseconds", "ms a cycle", ".1f"),
        Column("training_seconds", "Training, s", ".0f"),
    ]
    rows = [
        [
            *(noise_name(variance), each.label, each.n_x),
            *(each.rmse.estimate, each.rmse.high - each.rmse.estimate),
            each.uncertainty / each.rmse.estimate,
            *(each.diverged, each.milliseconds, each.training_seconds),
        ]
        for variance in summary.variance.values
        for each in results(summary, variance)
    ]
    return Table(columns, rows)


def savings(summary: xr.Dataset) -> Table:
    """Each family's fastest way to the error of the best plain filter with 16 members."""
    columns = [
        Column("noise", "Observations"),
        Column("family", "Family"),
        Column("filter", "Its fastest at that error"),
        Column("n_x", "Members", "d"),
        Column("rmse", "RMSE", ".4f"),
        Column("excess", "Above the first row's (95%)", "+.1%"),
        Column("milliseconds", "ms a cycle", ".1f"),
        Column("speed_up", "Times faster", ".1f"),
    ]
    rows: list[list[object]] = []
    for variance in summary.variance.values:
        held = [each for each in results(summary, variance) if not each.diverged]
        plain = [each for each in held if each.family == FULL and each.n_x == REFERENCE_MEMBERS]
        if not plain:
            continue
        best = min(plain, key=lambda each: each.rmse.estimate)
        matches = [r for r in held if r.rmse.estimate <= (1 + TOLERANCE) * best.rmse.estimate]
        for family in FAMILIES:
            own = (each for each in matches if each.family == family)
            found = best if family == FULL else min(own, key=lambda r: r.milliseconds, default=None)
            row = _against(found, best) if found else ["none reaches it", *[None] * 5]
            rows.append([noise_name(variance), family, *row])
    return Table(columns, rows)


def _against(result: Result, reference: Result) -> list[object]:
    scale = reference.rmse.estimate
    excess = mean_difference(result.errors / scale, reference.errors / scale)
    return [
        *(result.label, result.n_x, result.rmse.estimate),
        None if result is reference else excess,
        *(result.milliseconds, reference.milliseconds / result.milliseconds),
    ]
