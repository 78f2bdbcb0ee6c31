"""A result's NetCDF file, written and read without holding all its cycles."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from mfenkf.assimilation.names import check_storable
from mfenkf.assimilation.result import Ending
from mfenkf.assimilation.states import Variables
from mfenkf.decoding import open_netcdf
from mfenkf.errors import FileError
from mfenkf.files.atomic import replacing

_CHUNK_VALUES = 1 << 15

# Nanoseconds reach only from 1678 to 2262.
_DATES = xr.coders.CFDatetimeCoder(time_unit="us")


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Values are read when they are asked for."""
    return open_netcdf(path, cache=False, decode_times=_DATES)


def save(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a Dataset that is in memory, whole or not at all."""
    check_storable([*dataset.variables, *dataset.dims])
    with _writing(path, "Mend it, and try again.") as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")


def write_result(path: Path, ending: Ending, blocks: Iterable[Variables]) -> None:
    """The file is on the disk when this returns, so its journal can be given up."""
    with _writing(path, "Mend it and resume: the finished cycles are in the journal.") as temporary:
        with netCDF4.Dataset(temporary, "w") as file:
            written = _fill(file, ending.passing(blocks), ending)
        rest = ending.dataset()
        rest.to_netcdf(temporary, mode="a", engine="netcdf4")
        with netCDF4.Dataset(temporary, "a") as file:
            _attach_coordinates(file, written, rest)
        with open(temporary, "r+b") as whole:
            os.fsync(whole.fileno())


@contextmanager
def _writing(path: str | os.PathLike[str], advice: str) -> Iterator[str]:
    try:
        with replacing(path) as temporary:
            yield temporary
    except (TypeError, ValueError) as error:
        raise FileError(
            f"cannot write {path}, for NetCDF cannot hold a label or an attribute "
            f"({error!s:.200}). {advice}"
        ) from error


def _fill(file: Any, blocks: Iterable[Variables], ending: Ending) -> list[str]:
    """Write each block after the one before, and return the names of their variables."""
    ends: dict[str, int] = {}
    for block in blocks:
        for name, variable in block.items():
            if name not in ends:
                _define(file, name, variable, ending)
            start = ends.get(name, 0)
            ends[name] = start + len(variable)
            if variable.size:
                file[name][start : ends[name]] = variable.values
    return list(ends)


def _define(file: Any, name: str, variable: xr.Variable, ending: Ending) -> None:
    shape = [ending.lengths.get(str(dim), length) for dim, length in variable.sizes.items()]
    for dim, length in zip(variable.dims, shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, None if dim in ending.unlimited else length)
    options: dict[str, Any] = {"fill_value": np.nan if variable.dtype.kind == "f" else None}
    if variable.dims[0] in ending.unlimited:
        options |= {"chunksizes": _chunks(shape), "chunk_cache": 2 * 8 * _CHUNK_VALUES}
    if variable.dtype == bool:
        made = file.createVariable(name, "i1", variable.dims, **options)
        made.setncatts({**variable.attrs, "dtype": "bool"})  # xarray's convention
    else:
        made = file.createVariable(name, variable.dtype, variable.dims, **options)
        made.setncatts(variable.attrs)


def _chunks(shape: list[int]) -> list[int]:
    """Whole along the last axes, as far as `_CHUNK_VALUES` reach, so that they lie as in memory."""
    chunks: list[int] = []
    room = _CHUNK_VALUES
    for length in reversed(shape):
        pieces = math.ceil(length / room)
        chunks.insert(0, math.ceil(length / pieces))
        room //= chunks[0]
    return chunks


def _attach_coordinates(file: Any, names: Iterable[str], rest: xr.Dataset) -> None:
    """Name with each variable its auxiliary coordinates, as xarray would have."""
    auxiliary = {key: each.dims for key, each in rest.coords.items() if key not in rest.dims}
    unattached = set(getattr(file, "coordinates", "").split())
    for name in names:
        dims = set(file[name].dimensions)
        own = [str(key) for key, theirs in auxiliary.items() if set(theirs) <= dims]
        if own := [key for key in own if " " not in key]:
            file[name].coordinates = " ".join(own)
            unattached -= set(own)
    if unattached:
        file.coordinates = " ".join(sorted(unattached))
    elif "coordinates" in file.ncattrs():
        file.delncattr("coordinates")
