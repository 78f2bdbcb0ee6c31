"""From the fields of a Dataset to tables with a row for each time and place."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.decoding import decoded
from mfenkf.tables import zones
from mfenkf.tables.cell_methods import cells_of
from mfenkf.tables.columns import Sheet, SourceColumn, from_attributes
from mfenkf.tables.dialect import Dialect
from mfenkf.tables.roles import could_be, is_companion, is_quantity
from mfenkf.tables.sampling import by_sample
from mfenkf.tables.spellings import PLACES, ROLES, VERTICALS, column_name

MOST_ROWS = 20_000_000
_MOST_STORED = 5 * MOST_ROWS  # with the flags, errors and coordinates
_QUALITY = re.compile(r"\b(quality|flags?|qc)\b", re.IGNORECASE)


def check_size(rows: int, most: int = MOST_ROWS) -> None:
    if rows > most:
        raise ValueError(f"it has {rows:,} values, over {most:,}. Assimilate it in parts.")


def sheets(source: xr.DataArray | xr.Dataset, dialect: Dialect) -> list[Sheet]:
    """One for each set of dimensions that measured fields have."""
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "value")
    _check_before_loading(source, dialect)
    for key, variable in source.variables.items():
        if "compress" in variable.attrs:
            raise ValueError(f"{key} is compressed by gathering. Unpack it, as cf-xarray can.")
        unit = str(variable.attrs.get("units"))
        if re.match("(month|year)s? since", unit) and variable.attrs.get("calendar") != "360_day":
            raise ValueError(f"{key} is in {unit}, which have no one length. Give it in days.")
    try:
        dataset = by_sample(decoded(source))
    except (RuntimeError, OverflowError) as error:
        raise ValueError(f"it is damaged: {error}") from None
    dataset = dataset.assign({key: _one_error(each) for key, each in dataset.items()})
    columns = _described(dataset, dialect)
    groups = _groups(dataset, columns)
    found = []
    for keys in groups or [[]]:  # a list of stations measures nothing
        variables = [dataset[key] for key in keys or dataset]
        dims = list(max(variables, key=lambda each: each.size, default=dataset).dims)
        others = [key for group in groups if group is not keys for key in group]
        part = dataset.drop_vars(others).drop_dims([d for d in dataset.dims if d not in dims])
        described = _described(part, dialect)
        cells = cells_of(dataset, columns | described, keys)
        cells = {name: each for name, each in cells.items() if {*each.dims} <= {*dims}}
        table = part.assign_coords(cells).to_dataframe(dims).reset_index()
        for key in set(table.columns) - set(described):
            described[key] = from_attributes(key, dialect.chosen(key), {})
        for key, column in described.items():
            companion = key in part.data_vars and key not in keys and is_companion(key, part)
            if not column.role and not companion:
                column.role = "measured" if key in keys else "other"
        sheet = Sheet(table, [described[key] for key in table.columns])
        counters = [described[dim] for dim in dims if _only_counts(dim, part, described)]
        found.append(sheet.without(counters))
    return found


def _one_error(variable: xr.DataArray) -> xr.Variable:
    """An error may be stored as a multiple of the standard error."""
    multiplier = variable.attrs.get("standard_error_multiplier")
    if multiplier is None:
        return variable.variable
    factor = pd.to_numeric(np.ravel(multiplier), errors="coerce")
    if factor.size != 1 or not 0 < factor[0] < np.inf:
        raise ValueError(f"the standard_error_multiplier of {variable.name} is no positive number")
    return variable.variable.copy(data=variable.values / float(factor[0]))


def remarks_on_time(source: xr.DataArray | xr.Dataset) -> str:
    """The attributes that may tell of a zone, though CF has it in the units."""
    remarks = [item for item in source.attrs.items() if re.search("(?i)time_?zone", str(item[0]))]
    for variable in getattr(source, "variables", source.coords).values():
        if _is_dated(variable):
            remarks += variable.attrs.items()
    return "\n".join(f"{key} {text}" for key, text in remarks)


def _check_before_loading(source: xr.Dataset, dialect: Dialect) -> None:
    check_size(max((each.size for each in source.data_vars.values()), default=0))
    if (stored := sum(each.size for each in source.variables.values())) > MOST_ROWS:
        outline = xr.decode_cf(
            source, decode_times=False, decode_coords="all", decode_timedelta=False
        )
        groups = _groups(outline, _described(outline, dialect))
        check_size(sum(outline[key].size for group in groups for key in group))
        check_size(stored, _MOST_STORED)


def _described(dataset: xr.Dataset, dialect: Dialect) -> dict[Any, SourceColumn]:
    variables = dataset.variables
    fields = dialect.fields
    columns = {k: from_attributes(k, dialect.chosen(k), v.attrs) for k, v in variables.items()}
    dialect.mark_known(columns.values())
    for key, variable in variables.items():
        if variable.attrs.get("standard_name") == "forecast_reference_time":
            later = any(each.attrs.get("standard_name") == "time" for each in variables.values())
            if later and not columns[key].chosen:
                columns[key].name = "forecast_reference_time"
    for key, variable in variables.items():
        column = columns[key]
        meaning = _meaning(variable.attrs)
        if zones.mentioned(since := str(variable.encoding.get("units"))) or zones.has_offset(since):
            column.unit = "UTC"  # to which it has been decoded
        names = [each.name for each in columns.values()]
        if meaning == "station":
            names += map(column_name, dataset.dims)
        if meaning and meaning not in names and not column.chosen and column.name not in fields:
            column.name = meaning
        for other in str(variable.attrs.get("ancillary_variables", "")).split():
            if other not in columns:
                continue
            if not columns[other].role and _QUALITY.search(
                str(variables[other].attrs.get("long_name"))
            ):
                columns[other].role = "flag"
            if columns[other].role in ("flag", "error"):
                columns[other].describes.append(column.header)
    if not any(each.name == "time" for each in columns.values()):
        dated = [key for key, each in variables.items() if _is_dated(each)]
        if len(dated) == 1:
            columns[dated[0]].name = "time"
    for key, column in columns.items():
        if column.name in fields and column.name not in ROLES:
            column.role = ""
        elif _is_place(dataset[key], column, key in dataset.coords):
            column.role = "place"
        elif column.role == "error" and not column.describes:
            column.role = ""
    return columns


def _meaning(attributes: Mapping[str, Any]) -> str | None:
    standard_name = attributes.get("standard_name")
    if attributes.get("axis") == "T":
        return "time"
    if standard_name in ("time", *PLACES):
        return str(standard_name)
    if attributes.get("cf_role") in ("timeseries_id", "trajectory_id"):
        return "station"
    towards = re.fullmatch(r"degrees?_?(n|north|e|east)", str(attributes.get("units")).lower())
    if towards and not standard_name:
        return "latitude" if towards[1].startswith("n") else "longitude"
    return None


def _is_dated(variable: xr.Variable) -> bool:
    spelled = f"{variable.attrs.get('units')} {variable.encoding.get('units')}"
    return variable.dtype.kind == "M" or " since " in spelled


def _is_place(variable: xr.DataArray, column: SourceColumn, coordinate: bool) -> bool:
    """A pressure is the place of a float, but a field where the dimensions are places."""
    if column.name in ("latitude", "longitude") or variable.attrs.get("axis") in ("X", "Y", "Z"):
        return True
    if coordinate:
        return column.name in PLACES or column.qualifier in ("up", "down")
    spatial = set(PLACES) - set(VERTICALS[1:])
    gridded = any(column_name(d) in spatial and d in variable.coords for d in variable.dims)
    return column.name in PLACES and not gridded


def _groups(dataset: xr.Dataset, columns: Mapping[Any, SourceColumn]) -> list[list[Any]]:
    """What is measured, by its dimensions: not a mask, nor a number for each time or station."""
    if values := [key for key in dataset if columns[key].name == "value"]:
        return [values]
    times = {d for key, each in columns.items() if each.name == "time" for d in dataset[key].dims}
    fields = [
        field
        for key, field in dataset.items()
        if field.dtype.kind in "fiubOU" and times <= set(field.dims)
        if not columns[key].role and columns[key].name not in ROLES
        if not could_be("station", columns[key])
    ]
    fields = [each for each in fields if not _accompanies(each, dataset, columns)] or fields
    numeric = [field for field in fields if field.dtype.kind in "fiu"]
    largest = max(numeric or fields, key=lambda field: field.size, default=dataset)
    groups: dict[frozenset[Any], list[Any]] = {}
    for field in fields:
        space = set(field.dims) - times
        placed = field.dtype.kind in "fiu" and any(space & {*c.dims} for c in field.coords.values())
        if placed or set(field.dims) == set(largest.dims):
            groups.setdefault(frozenset(field.dims), []).append(field.name)
    return list(groups.values())


def _accompanies(
    field: xr.DataArray, dataset: xr.Dataset, columns: Mapping[Any, SourceColumn]
) -> bool:
    """Whether it is taken, by its name, for the errors or the flags of another."""
    column = columns[field.name]
    if column.known or not is_companion(field.name, dataset):
        return False
    return column.name.endswith("_error") or not is_quantity(column, field.to_series())


def _only_counts(dim: Any, dataset: xr.Dataset, columns: Mapping[Any, SourceColumn]) -> bool:
    """CF's dimension ``obs`` numbers the rows, and does not hold their values."""
    name = columns[dim].name
    if name == "value" or dim in dataset.coords:
        return name == "value"
    return name == "time" or sum(each.name == name for each in columns.values()) > 1
