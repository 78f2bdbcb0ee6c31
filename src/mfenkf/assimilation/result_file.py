"""A result's NetCDF file, written and read without holding all its cycles."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from mfenkf.assimilation.blocks import Variables
from mfenkf.assimilation.result import Ending
from mfenkf.errors import FileError
from mfenkf.files.atomic import replacing
from mfenkf.models.grid import Grid


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Values are read when they are asked for."""
    try:
        return xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError) as error:
        reason = (
            "it is not there"
            if isinstance(error, FileNotFoundError)
            else "it is damaged, or not NetCDF"
        )
        raise FileError(f"cannot read {path}: {reason}") from None


def write_result(
    path: Path, ending: Ending, blocks: Iterable[Variables], notes: Mapping[str, Any]
) -> None:
    """The file is on the disk when this returns, so its journal can be given up."""
    try:
        with replacing(path) as temporary:
            with netCDF4.Dataset(temporary, "w") as file:
                _fill(file, ending.passing(blocks), ending.lengths, ending.grid)
            ending.dataset(**notes).to_netcdf(temporary, mode="a", engine="netcdf4")
            with open(temporary, "r+b") as whole:
                os.fsync(whole.fileno())
    except (TypeError, ValueError) as error:
        raise FileError(
            f"cannot write {path}, for NetCDF cannot hold a label or an attribute "
            f"({error!s:.200}). Mend it and resume: the finished cycles are in the journal."
        ) from error


def _fill(
    file: Any, blocks: Iterable[Variables], lengths: Mapping[str, int], grid: Grid | None
) -> None:
    ends: dict[str, int] = {}
    for block in blocks:
        for name, variable in block.items():
            if name not in ends:
                for dim, length in variable.sizes.items():
                    if dim not in file.dimensions:
                        file.createDimension(dim, lengths.get(str(dim), length))
                fill = np.nan if variable.dtype.kind == "f" else None
                made = file.createVariable(name, variable.dtype, variable.dims, fill_value=fill)
                made.setncatts(variable.attrs)
                for key, each in grid.template.coords.items() if grid else ():
                    if each.ndim and key not in each.dims and {*each.dims} <= {*variable.dims}:
                        made.coordinates = f"{getattr(made, 'coordinates', '')} {key}".strip()
            start = ends.get(name, 0)
            ends[name] = start + len(variable)
            if variable.size:
                file[name][start : ends[name]] = variable.values
