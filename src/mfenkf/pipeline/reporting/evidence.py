"""Which runs the claims read, and how further ones join those of the figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mfenkf.settings.section import Section
from mfenkf.settings.training import Training

if TYPE_CHECKING:
    import xarray as xr

NL, POD, NN, ENKF = "nl_mfenkf_nn", "mfenkf_pod", "mfenkf_nn", "enkf"
INTRINSIC_R = 35
LOW_INFLATION = 1.03


class _Trained(Section):
    training: Training


def training_seed(energy: xr.Dataset) -> int:
    return _Trained.restore(energy.attrs["settings"]).training.seed


def compared_sizes(sizes: Sequence[int]) -> list[int]:
    """The middle N_X and the largest, which claim 10 compares."""
    ordered = sorted(sizes)
    return [ordered[(len(ordered) - 1) // 2], ordered[-1]]


def realizations(summary: xr.Dataset, runs: xr.Dataset | None, **point: Any) -> xr.Dataset:
    """A summary's seeds at one ``point``, and then those that only the further ``runs`` have."""
    import xarray as xr

    own = summary[["rmse", "diverged"]].sel(point, drop=True)
    if runs is None:
        return own
    later = _at(runs, point).sel(seed=slice(own.sizes["seed"], None))
    joined: xr.Dataset = xr.concat([own, later], "seed")
    return joined


def replaced(summary: xr.Dataset, runs: xr.Dataset) -> xr.Dataset:
    """With the ``runs`` of another network in place of its own. What they lack counts as lost."""
    summary, seeds = summary[["rmse", "diverged"]].copy(deep=True), summary.seed.values
    axes = [str(axis) for axis in summary.rmse.dims if axis != "seed"]
    for index in np.ndindex(*(summary.sizes[axis] for axis in axes)):
        point = {axis: summary[axis].values[i] for axis, i in zip(axes, index, strict=True)}
        if point["algorithm"] in (NL, NN):
            found = _at(runs, point).reindex(seed=seeds, fill_value={"diverged": True})
            for name in ("rmse", "diverged"):
                summary[name].loc[point] = found[name].values
    return summary


def _at(runs: xr.Dataset, point: dict[str, Any]) -> xr.Dataset:
    """A point with r is one of Figure 1, and any other one of Figure 2."""
    wanted = point | {"experiment": "rom_dimension" if "r" in point else "ensemble_inflation"}
    if point["algorithm"] == ENKF:  # it has no r
        wanted.pop("r", None)
    matches = np.all([runs[axis].values == value for axis, value in wanted.items()], axis=0)
    return runs[["rmse", "diverged", "seed"]].isel(run=matches).swap_dims(run="seed").sortby("seed")
