"""CF's ``cell_methods``: over which time and which space a value is a mean, or another statistic.

A table has them in its column ``cell_methods``. A mean over time has the columns ``mean_from`` and
``mean_to``, and one along a coordinate the length of its cell in ``<coordinate>_extent``.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.tables.columns import SourceColumn
from mfenkf.tables.spellings import PERIOD, column_name

_ENTRY = re.compile(r"((?:[^\s:]+\s*:\s*)+)([^:]*?)(?=\s+[^\s:]+\s*:|\s*$)")
_TIMES = ("t", "time", "times", "time_counter", "ocean_time", "xtime", "step", "leadtime")


def parse(text: Any, names: Mapping[str, str] | None = None) -> dict[str, str]:
    """The method along each axis, by our name for it. ``names`` gives those that differ.

    Several along one axis, as a climatology has, are joined. A point is no statistic.
    """
    methods: dict[str, str] = {}
    for axes, words in _ENTRY.findall(re.sub(r"\([^)]*\)", " ", str(text))):
        method = re.sub(r" where .*", "", " ".join(words.lower().split()))
        method = {"average": "mean", "averaged": "mean", "avg": "mean"}.get(method, method)
        for axis in axes.replace(":", " ").split() if method not in ("point", "instant") else ():
            name = (names or {}).get(axis) or column_name(axis)
            name = "time" if name in _TIMES else name
            methods[name] = f"{methods[name]}, {method}" if name in methods else method
    return methods


def spelled(methods: Mapping[str, str]) -> str:
    return " ".join(f"{axis}: {method}" for axis, method in methods.items())


def cells_of(
    dataset: xr.Dataset, columns: Mapping[Any, SourceColumn], keys: list[Any]
) -> dict[str, Any]:
    """The coordinates that say what the fields ``keys`` are means over. Fills in their columns."""
    names = {str(key): column.name for key, column in columns.items() if key not in keys}
    averaged = set()
    for key in keys:
        methods = parse(dataset[key].attrs.get("cell_methods", ""), names)
        averaged |= {axis for axis, method in methods.items() if method == "mean" or axis == "time"}
        if methods.get("area") == "mean":
            averaged |= {"x", "y", "latitude", "longitude"}
        columns[key].methods = methods
    cells = {}
    for key, name in names.items():
        if name not in averaged or key not in dataset.variables:
            continue
        variable = dataset.variables[key]
        edges = dataset.variables.get((variable.attrs | variable.encoding).get("bounds"))
        if edges is None or not {*variable.dims} < {*edges.dims}:
            continue
        (side,) = (dim for dim in edges.dims if dim not in variable.dims)
        values = edges.transpose(*variable.dims, side).values
        if name == "time":
            cells[PERIOD[0]] = xr.Variable(variable.dims, values[..., 0])
            cells[PERIOD[1]] = xr.Variable(variable.dims, values[..., -1])
        elif values.dtype.kind in "fiu" and variable.ndim < 2:
            cells[f"{name}_extent"] = xr.Variable(variable.dims, np.ptp(values, axis=-1))
    # A mean over a grid's cells is held against the model's by its extent, if that is known.
    local = {
        name for key, name in names.items() if key in dataset.variables and dataset[key].size > 1
    }
    local |= {"area", *(name.removesuffix("_extent") for name in cells)}
    for key in keys:
        for axis in local - {"time"}:
            if columns[key].methods.get(axis) == "mean":
                del columns[key].methods[axis]
    return cells
