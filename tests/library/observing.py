"""A prior whose analysis is known exactly, for tests of how observations are read."""

import numpy as np
import xarray as xr

from mfenkf import LETKF, BlackBox, assimilate, read_observations
from mfenkf.observations.account import account_of

DAY = np.datetime64("2030-01-01T00:00")


def prior(mean=15.0, unit="degC", name="t", **axes):
    """Three members of variance 1. An axis is its values, or those and their attributes."""
    axes = axes or {"x": [0.0, 1.0]}
    coords = {
        key: (key, *each) if type(each) is tuple else (key, each) for key, each in axes.items()
    }
    zeros = np.zeros([len(each[1]) for each in coords.values()])
    members = np.stack([zeros + mean + offset for offset in (-1, 0, 1)])
    return xr.Dataset(
        {name: (("member", *coords), members, {"units": unit} if unit else {})}, coords
    )


def unchanged(state):
    return state


def run(observations, ensemble=None, *, model=None, **options):
    ensemble = prior() if ensemble is None else ensemble
    method = LETKF(model or BlackBox(unchanged, ensemble))
    return assimilate(method, observations, None, ensemble, progress=False, **options)


def told(observations, ensemble, **options):
    model = BlackBox(unchanged, ensemble)
    return account_of(observations, model, ensemble=ensemble, **options)


def last(result, name="t"):
    """The last analysis, which is the same at all points."""
    return result[name].values[-1].flat[0]


def counts(result):
    return {name: count for name, count in result.counts.to_series().items() if count}


def reader(folder):
    def read(content, **options):
        path = folder / "observations.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, **options)

    return read
