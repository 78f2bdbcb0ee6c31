"""CF's discrete sampling geometries: stations, profiles and tracks, whose arrays may be ragged."""

import re

import numpy as np
import xarray as xr

from mfenkf.arrays import Array

_POSITION = re.compile(r"lat(itude)?|lon(gitude)?|position", re.IGNORECASE)


def by_sample(dataset: xr.Dataset) -> xr.Dataset:
    """Put what is known of a station, a profile or a track on the dimensions of its samples."""
    return _with_positions(_unragged(_on_one_dimension(dataset)))


def _counts(key: object, variable: xr.Variable, dataset: xr.Dataset) -> Array:
    samples = variable.attrs["sample_dimension"]
    counts: Array = np.nan_to_num(variable.values).astype(int)
    if (counts < 0).any() or counts.sum() > dataset.sizes[samples]:
        raise ValueError(f"{key} counts more samples than {samples} has")
    return counts


def _on_one_dimension(dataset: xr.Dataset) -> xr.Dataset:
    """Each variable may have samples of its own, and none in the profiles that lack it."""
    counted = {
        key: _counts(key, variable, dataset)
        for key, variable in dataset.variables.items()
        if variable.ndim == 1 and variable.attrs.get("sample_dimension") in dataset.dims
    }
    for key, counts in counted.items():
        siblings = [other for other in counted if dataset[other].dims == dataset[key].dims]
        longest = max(siblings, key=lambda other: counted[other].sum())
        ours = dataset[key].attrs["sample_dimension"]
        common = dataset[longest].attrs["sample_dimension"]
        if ours == common:
            continue
        if ((counts != counted[longest]) & (counts != 0)).any():
            raise ValueError(f"{key} and {longest} count different samples. Select one of them.")
        present = np.zeros(dataset.sizes[common], bool)
        present[: counted[longest].sum()] = np.repeat(counts != 0, counted[longest])
        source = xr.Variable(common, np.maximum(present.cumsum() - 1, 0))
        mask = xr.Variable(common, present)
        moved = {
            name: each.isel({ours: source}).where(mask)  # type: ignore[no-untyped-call]
            for name, each in dataset.variables.items()
            if ours in each.dims and name != ours and counts.any()
        }
        dataset = dataset.drop_dims(ours).assign(moved)
    merged = [key for key in counted if dataset[key].attrs["sample_dimension"] not in dataset.dims]
    return dataset.drop_vars(merged)


def _unragged(dataset: xr.Dataset) -> xr.Dataset:
    """Of both kinds: with each sample's owner, or with each owner's count of samples."""
    for key, variable in dataset.variables.items():
        if variable.ndim != 1 or key not in dataset.variables:
            continue
        if (instances := variable.attrs.get("instance_dimension")) in dataset.dims:
            samples = variable.dims[0]
            owners = variable.values
        elif (samples := variable.attrs.get("sample_dimension")) in dataset.dims:
            instances = variable.dims[0]
            counts = _counts(key, variable, dataset)
            owners = np.repeat(np.arange(len(counts)), counts)
        else:
            continue
        written = np.flatnonzero(~np.isnan(owners))  # room may be kept for later samples
        if not np.isin(owners[written], np.arange(dataset.sizes[instances])).all():
            raise ValueError(f"{key} points beyond the {dataset.sizes[instances]} of {instances}")
        rest = dataset.drop_vars([key]).isel({samples: written})
        owner = xr.Variable(samples, owners[written].astype(int))
        return _unragged(rest.isel({instances: owner}))
    return dataset


def _with_positions(dataset: xr.Dataset) -> xr.Dataset:
    """A platform's position may have dimensions that no field has: of length 1, or the time's."""
    times = [dim for dim in dataset.dims if str(dim).lower() == "time"]
    if len(times) != 1:
        return dataset
    for dim, length in dataset.sizes.items():
        along = {key: each for key, each in dataset.variables.items() if dim in each.dims}
        if not _POSITION.fullmatch(str(dim)) or any(each.ndim > 1 for each in along.values()):
            continue
        if length == 1:
            dataset = dataset.isel({dim: 0})
        elif length == dataset.sizes[times[0]]:
            moved = {key: (times, each.values, each.attrs) for key, each in along.items()}
            dataset = dataset.drop_dims([dim]).assign(moved)
    return dataset
