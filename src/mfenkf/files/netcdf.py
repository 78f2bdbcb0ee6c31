"""NetCDF files that say what they are and what made them.

Only netCDF4 is imported: xarray would double the start-up time of a cell.
"""

import json
import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from mfenkf import __version__
from mfenkf.arrays import Array
from mfenkf.errors import REMAKE, FileError
from mfenkf.files.atomic import Path, replacing

FORMAT_VERSION = 1

Settings = Mapping[str, Any]


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: Any
    long_name: str


class Stored(NamedTuple):
    values: dict[str, Array]
    settings: dict[str, Any]


def stamp(kind: str, settings: Settings) -> dict[str, Any]:
    """The global attributes of every file."""
    return {
        "mfenkf_kind": kind,
        "format_version": FORMAT_VERSION,
        "mfenkf_version": __version__,
        "settings": as_json(settings),
    }


def as_json(settings: Any) -> str:
    return json.dumps(settings, sort_keys=True, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else vars(value)


def coordinate(name: str, values: Any, long_name: str) -> dict[str, Variable]:
    return {name: Variable((name,), values, long_name)}


def write(path: Path, kind: str, variables: Mapping[str, Variable], settings: Settings) -> None:
    """Write a file whole, or not at all."""
    with replacing(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        file.setncatts(stamp(kind, settings))
        defined = []
        for name, (dimensions, given, long_name) in variables.items():
            values = np.asarray(given)
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            attributes = {"long_name": long_name}
            if values.dtype.kind == "b":
                values, attributes["dtype"] = values.astype("i1"), "bool"  # xarray's convention
            text = values.dtype.kind == "U"
            variable = file.createVariable(name, str if text else values.dtype, dimensions)
            variable.setncatts(attributes)
            defined.append((variable, values.astype(object) if text else values))
        file.set_auto_maskandscale(False)
        for variable, values in defined:
            variable[...] = values


def read(
    path: Path,
    kinds: str | Collection[str],
    names: Collection[str] | None = None,
    settings: Settings | None = None,
) -> Stored:
    """Read the variables ``names``, or all. Refuse a file that other ``settings`` made."""
    try:
        # From memory, HDF5 takes no lock and minds nobody else's.
        with open(os.path.expanduser(path), "rb") as raw:
            content = raw.read()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}. Make it again.") from None
    try:
        with netCDF4.Dataset(os.path.basename(path), memory=content) as file:
            stored = _checked_settings(path, file.__dict__, kinds)
            file.set_auto_maskandscale(False)
            wanted = file.variables if names is None else names
            values = {name: file.variables[name][...] for name in wanted}
    except KeyError as error:
        raise FileError(f"{path} lacks {error}. {REMAKE}") from None
    except (OSError, RuntimeError, ValueError):
        raise FileError(f"{path} is truncated, damaged or not NetCDF. {REMAKE}") from None
    if settings is not None and (difference := first_difference(stored, settings)):
        raise FileError(f"{path} was made with other settings: {difference}. {REMAKE}")
    return Stored(values, stored)


def _checked_settings(
    path: Path, attributes: Mapping[str, Any], kinds: str | Collection[str]
) -> dict[str, Any]:
    kinds = [kinds] if isinstance(kinds, str) else kinds
    if "mfenkf_kind" not in attributes:
        raise FileError(f"{path} was not written by mfenkf. Move it away and make it again.")
    if (version := int(attributes["format_version"])) > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, but mfenkf {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade mfenkf."
        )
    if (kind := attributes["mfenkf_kind"]) not in kinds:
        raise FileError(f"{path} is of kind {kind}, not {' or '.join(kinds)}. {REMAKE}")
    settings: dict[str, Any] = json.loads(attributes["settings"])
    return settings


def first_difference(found: Any, wanted: Any, key: str = "") -> str:
    """Describe where two nested settings differ, or return an empty string."""
    if found == wanted:
        return ""
    if isinstance(found, Mapping) and isinstance(wanted, Mapping):
        inner = (
            first_difference(found.get(name), wanted.get(name), f"{key}.{name}".lstrip("."))
            for name in sorted({*found, *wanted})
        )
        return next(filter(None, inner), "")
    return f"{key} is {found!r:.60}, not {wanted!r:.60}"
