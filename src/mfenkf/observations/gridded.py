"""From the fields of a Dataset to tables with a row for each time and place."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from mfenkf.decoding import decoded
from mfenkf.observations.spellings import PLACES, ROLES

MOST_ROWS = 20_000_000

Namer = Callable[[Any], str]


class Sheet(NamedTuple):
    """A table, and of a Dataset also which of its columns were fields, and in which units."""

    table: pd.DataFrame
    fields: dict[str, str | None] | None = None


def check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise ValueError(f"it has {rows:,} values, over {MOST_ROWS:,}. Assimilate it in parts.")


def sheets(source: xr.DataArray | xr.Dataset, name: Namer) -> list[Sheet]:
    """One for each set of dimensions that fields have. ``name`` gives our name for a variable."""
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "value")
    check_size(max((field.size for field in source.data_vars.values()), default=0))
    dataset = _by_meaning(decoded(source), name)
    groups, found = _groups(dataset, name), []
    for keys in groups or [[]]:  # a list of stations measures nothing
        fields = [dataset[key] for key in keys or dataset]
        dims = list(max(fields, key=lambda field: field.size, default=dataset).dims)
        others = [key for group in groups if group is not keys for key in group]
        part = dataset.drop_vars(others).drop_dims([d for d in dataset.dims if d not in dims])
        table = _by_meaning(part, name).to_dataframe(dims).reset_index()
        table = table.drop(columns=[dim for dim in dims if _only_counts(dim, part, name)])
        found.append(Sheet(table, {name(key): dataset[key].attrs.get("units") for key in keys}))
    return found


def _groups(dataset: xr.Dataset, name: Namer) -> list[list[Any]]:
    """What is measured, by its dimensions: not a mask, nor a number for each time or station."""
    if values := [key for key in dataset if name(key) == "value"]:
        return [values]
    times = {d for key, each in dataset.variables.items() if name(key) == "time" for d in each.dims}
    fields = [each for each in dataset.values() if _is_measured(each, dataset, name)]
    fields = [each for each in fields if times <= set(each.dims)]
    largest = max(fields, key=lambda field: field.size, default=dataset)
    groups: dict[frozenset[Any], list[Any]] = {}
    for field in fields:
        space = set(field.dims) - times
        placed = field.dtype.kind in "fiu" and any(space & {*c.dims} for c in field.coords.values())
        if placed or set(field.dims) == set(largest.dims):
            groups.setdefault(frozenset(field.dims), []).append(field.name)
    return list(groups.values())


def _only_counts(dim: Any, dataset: xr.Dataset, name: Namer) -> bool:
    """CF's dimension ``obs`` numbers the rows, and does not hold their values."""
    return name(dim) == "value" or (name(dim) == "time" and dim not in dataset.coords)


def _by_meaning(dataset: xr.Dataset, name: Namer) -> xr.Dataset:
    """Name times and places after their CF attributes."""
    for key, each in dataset.variables.items():
        meaning = "time" if each.attrs.get("axis") == "T" else each.attrs.get("standard_name")
        if meaning in ("time", *PLACES) and meaning not in map(name, dataset.variables):
            dataset = dataset.rename({key: meaning})
    return dataset


def _is_measured(field: xr.DataArray, dataset: xr.Dataset, name: Namer) -> bool:
    """A pressure is the place of a float, but a field where the dimensions are places."""
    ours = name(field.name)
    gridded = any(name(dim) in PLACES[:5] and dim in field.coords for dim in field.dims)
    if ours in ROLES or (ours.endswith("_error") and ours[:-6] in map(name, dataset)):
        return False
    return ours not in PLACES or (gridded and ours not in ("latitude", "longitude"))
