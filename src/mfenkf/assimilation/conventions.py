"""The attributes and encodings by which a result follows the CF conventions."""

import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mfenkf import __version__
from mfenkf.assimilation.variables import LONG_NAMES
from mfenkf.models.coordinates import on_earth
from mfenkf.models.grid import Grid

_TEMPERATURE = re.compile(
    r"(deg(ree)?s?[_ ]?|°)(C|F|K|celsius|fahrenheit|kelvin)|celsius|kelvin", re.I
)
_DEGREES = {"latitude": "degrees_north", "longitude": "degrees_east"}
_REFERENCES = ("bounds", "climatology", "grid_mapping", "cell_measures", "formula_terms")


def unit_attributes(unit: Any, difference: bool) -> dict[str, str]:
    """CF asks of a temperature whether it is a difference, which converts without an offset."""
    if not unit:
        return {}
    if unit == "K" or _TEMPERATURE.fullmatch(str(unit)):
        kind = "difference" if difference else "on_scale"
        return {"units": unit, "units_metadata": f"temperature: {kind}"}
    return {"units": unit}


def mixed_unit_attributes(
    units: Mapping[str, str], squared: bool = False, difference: bool = True
) -> dict[str, str]:
    """For values of several fields. Unless they share a unit, a comment lists theirs."""
    if not any(units.values()):
        return {}
    if len(set(units.values())) > 1:
        listed = ", ".join(f"{name} in {unit}" for name, unit in units.items() if unit)
        return {"comment": f"{'Squares of' if squared else 'In'} the unit of each field: {listed}"}
    (unit,) = set(units.values())
    attrs = unit_attributes(unit, difference)
    if squared and unit != "1":
        attrs["units"] = f"{unit}2" if unit.isalpha() else f"({unit})2"
    return attrs


def observation_attributes(units: Mapping[str, str], grid: Grid) -> dict[str, dict[str, str]]:
    """Of the coordinates that say what each row of a table was. ``units`` are its fields'."""
    described = {
        "observation_value": mixed_unit_attributes(units, difference=False),
        "observation_error": mixed_unit_attributes(units),
        "observation_cycle": {"units": "1"},
    }
    for name, axis in grid_coordinates(grid).items():
        if unit := axis.attrs.get("units"):
            # With a direction, it would pass for a second latitude or longitude of the grid.
            plain = "degrees" if unit in _DEGREES.values() else unit
            described[f"observation_{name}"] = {"units": plain}
    return described


def without_loose_ends(attrs: Mapping[Any, Any], present: Collection[Hashable]) -> dict[Any, Any]:
    """Leave out the attributes that refer to a variable that is not ``present``."""

    def whole(text: Any) -> bool:
        return all(word in present for word in str(text).split() if not word.endswith(":"))

    return {key: text for key, text in attrs.items() if key not in _REFERENCES or whole(text)}


def grid_coordinates(grid: Grid) -> dict[Hashable, xr.Variable]:
    """The template's coordinates, without the encodings of the file that it came from."""
    template = grid.template
    coords = {}
    for name in template.coords:
        variable = template[name].variable
        attrs = without_loose_ends(variable.attrs, template.variables)
        for stale in ("coordinates", "ancillary_variables", "_FillValue", "missing_value"):
            attrs.pop(stale, None)
        if direction := on_earth(template[name]):
            attrs = {"standard_name": direction, "units": _DEGREES[direction]} | attrs
        coords[name] = xr.Variable(variable.dims, variable.values.copy(), attrs)
    return coords


def conforming(dataset: xr.Dataset, title: str, command: str) -> xr.Dataset:
    """Give a Dataset of ours, in place, all that CF asks for and that it can know."""
    bounds = {each.attrs.get("bounds") for each in dataset.variables.values()}
    for name, variable in dataset.variables.items():
        if name not in bounds and "standard_name" not in variable.attrs:
            usual = LONG_NAMES.get(str(name), str(name).replace("_", " "))
            variable.attrs = {"long_name": usual} | variable.attrs
        variable.attrs = without_loose_ends(variable.attrs, dataset.variables)
        if name in dataset.coords:
            _encode(variable, may_have_gaps=name not in dataset.dims and name not in bounds)
    dataset.encoding = {"unlimited_dims": record} if (record := dated_axes(dataset)) else {}
    dataset.attrs |= {
        "Conventions": "CF-1.11",
        "title": title,
        "history": f"mfenkf {__version__}: {command}",
    }
    return dataset


def dated_axes(dataset: xr.Dataset) -> set[Hashable]:
    """They are a file's unlimited dimension, for CF wants no other time before members or rows."""
    return {name for name in dataset.indexes if _is_dated(dataset.variables[name])}


def as_time(variable: xr.Variable, standard_name: str = "time") -> None:
    """Mark dates as such. Times that are plain numbers are no time axis to CF."""
    if _is_dated(variable):
        variable.attrs = {"long_name": standard_name.replace("_", " ")} | variable.attrs
        variable.attrs["standard_name"] = standard_name
        if variable.dims == ("time",):
            variable.attrs["axis"] = "T"


def storable_dates(values: Any) -> Any:
    """Dates of a model's calendar have no mark for a gap. With gaps they are stored as text."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "O"):
        return values
    dates = [each for each in values if each is not None]
    if len(dates) == len(values) or not (dates and hasattr(dates[0], "calendar")):
        return values
    return np.array(["" if each is None else each.isoformat() for each in values])


def _is_dated(variable: xr.Variable) -> bool:
    return variable.dtype.kind == "M" or hasattr(_first(variable), "calendar")


def _first(variable: xr.Variable) -> Any:
    return next(iter(variable.values.flat), None)


def _encode(variable: xr.Variable, may_have_gaps: bool) -> None:
    kind = variable.dtype.kind
    if isinstance(_first(variable), str):
        # As characters: a file with NetCDF's own strings breaks when it is opened twice.
        variable.encoding = {"dtype": "S1"}
    elif kind in "mM" and np.isnat(variable.values).any():
        variable.encoding = {"dtype": "int64", "_FillValue": np.iinfo(np.int64).min}
    elif kind == "f" and not (may_have_gaps and np.isnan(variable.values).any()):
        variable.encoding = {"_FillValue": None}
    else:
        variable.encoding = {}
    if kind == "M" or getattr(_first(variable), "calendar", "") in ("standard", "julian"):
        variable.attrs.setdefault("units_metadata", "leap_seconds: none")
