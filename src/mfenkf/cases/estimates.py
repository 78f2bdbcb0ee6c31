"""The fields of a result or a forecast, each with its uncertainty."""

from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from mfenkf.models.grid import grid_of
from mfenkf.models.model import Forecaster


class Estimate(NamedTuple):
    """One field. Time, or the lead, is the first dimension of both arrays."""

    field: str
    mean: xr.DataArray
    uncertainty: xr.DataArray

    @property
    def is_scalar(self) -> bool:
        return self.mean.size == len(self.mean)

    def last_finite(self) -> int:
        """The last time before the filter diverged, if it did."""
        last = len(self.mean) - 1
        while last and self.mean[last].isnull().all():
            last -= 1
        return last

    def typical_uncertainty(self) -> xr.DataArray:
        """Its RMS over the field, for each time."""
        rms: xr.DataArray = (self.uncertainty**2).mean(self.uncertainty.dims[1:]) ** 0.5
        return rms


def smoothed(result: xr.Dataset, field: str) -> Estimate | None:
    """What the smoother made of a field, if the run had a lag."""
    for name in (f"{field}_smoothed", "smoothed"):
        if f"{name}_uncertainty" in result and "final_carried_earlier_members" in result:
            return Estimate(field, result[name], result[f"{name}_uncertainty"])
    return None


def estimates(result: xr.Dataset, model: Forecaster) -> Iterator[Estimate]:
    grid = grid_of(model)
    if grid is None:
        mean = result["analysis" if "analysis" in result else "forecast"]
        yield Estimate("state", mean.rename("state"), result["uncertainty"])
        return
    for field in grid.fields:
        uncertainty = "uncertainty" if len(grid.fields) == 1 else f"{field}_uncertainty"
        yield Estimate(field, result[field], result[uncertainty])
