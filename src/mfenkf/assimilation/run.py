"""Assimilating a user's observations into a labelled Dataset."""

import warnings
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array, as_floats, as_rows
from mfenkf.assimilation.scores import Tally
from mfenkf.files.netcdf import stamp
from mfenkf.filters.base import Filter
from mfenkf.filters.cycling import analyses
from mfenkf.filters.multifidelity import MFEnKF
from mfenkf.models.model import check_tendency
from mfenkf.observations.observer import Observer
from mfenkf.progress import progress_bar

_LONG_NAMES = {
    "analysis": "analysis mean",
    "spread": "standard deviation of the principal members",
    "observed": "number of observations",
    "unconverged": "mean adjustments that missed their tolerance",
    "diverged": "whether the filter turned non-finite",
    "members": "principal members after the analysis",
    "error": "RMS error of the analysis mean",
    "crps": "continuous ranked probability score",
    "rank_histogram": "how often this many members lay below the truth",
    "cycle": "assimilation cycle",
    "x": "state variable",
    "member": "principal member",
    "rank": "members below the truth",
}


def assimilate(
    method: Filter,
    observations: Any,
    observer: Observer,
    ensemble: Any,
    ancillary: Any = None,
    *,
    truth: Any = None,
    keep_members: bool = False,
    rng: np.random.Generator | int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a filter over a series of observations.

    Args:
        method: An `EnKF` or an `MFEnKF`.
        observations: An array or DataArray (cycles, m). Row k lies k + 1 cycles after the initial
            ensemble. NaN marks a missing value, and a row may be all NaN. A DataArray's time axis
            is the one named "time" or "cycle", or else its first; its labels carry over.
        observer: H and R.
        ensemble: The initial principal members (N_X, n).
        ancillary: The initial ancillary members (N_U, n) of a multifidelity filter, in the full
            space and independent of ``ensemble``. A hierarchy takes a list, one for each surrogate.
        truth: The true states (cycles, n), if known. Adds ``error``, ``crps`` and
            ``rank_histogram``.
        keep_members: Adds ``members``, the principal ensemble of every cycle.
        rng: The source of the perturbations, or its seed.
        progress: Whether a long run shows a progress bar.

    A filter that turns non-finite stops with a warning, and leaves NaN from there on.
    """
    if not isinstance(method, Filter):
        raise ValueError(f"method must be an EnKF or an MFEnKF, not {type(method).__name__}")
    if not isinstance(observer, Observer):
        raise ValueError(f"observer must be an Observer, not {type(observer).__name__}")
    size = method.model.size
    ensemble = as_rows("ensemble", ensemble, size, min_rows=2).copy()
    check_tendency(method.model, ensemble)
    state = method.start(ensemble, _ancillary_ensembles(ancillary, size))
    values, time, labels = _observation_series(observations, observer.count(ensemble))
    cycles = len(values)
    if truth is not None and len(truth := as_rows("truth", truth, size)) != cycles:
        raise ValueError(f"truth has {len(truth)} rows, but observations has {cycles}")

    estimates, spread = np.full((2, cycles, size), np.nan)
    kept = np.full((cycles if keep_members else 0, *ensemble.shape), np.nan)
    unconverged = np.zeros(cycles, int)
    tally = None if truth is None else Tally(truth, len(ensemble))
    run = analyses(method, state, values, observer, np.random.default_rng(rng))
    with np.errstate(all="ignore"):
        bar = progress_bar(range(cycles), "cycles", progress)
        for cycle, analysis in zip(bar, run, strict=False):
            members = analysis.state.principal
            estimates[cycle], spread[cycle] = analysis.estimate, members.std(axis=0, ddof=1)
            unconverged[cycle] = analysis.unconverged
            if keep_members:
                kept[cycle] = members
            if tally:
                tally.add(cycle, members)

    lost = np.flatnonzero(np.isnan(estimates[:, 0]))
    if lost.size:
        message = f"the filter turned non-finite in cycle {lost[0] + 1} of {cycles}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    variables: dict[str, Any] = {
        "analysis": ((time, "x"), estimates),
        "spread": ((time, "x"), spread),
        "observed": (time, (~np.isnan(values)).sum(axis=1)),
        "unconverged": (time, unconverged),
        "diverged": ((), bool(lost.size)),
    }
    if keep_members:
        variables["members"] = ((time, "member", "x"), kept)
    if tally:
        variables["error"] = (time, np.sqrt(np.mean((estimates - truth) ** 2, axis=1)))
        variables["crps"] = (time, tally.crps)
        variables["rank_histogram"] = ("rank", tally.ranks)
    return _labelled(xr.Dataset(variables, labels), method)


def _ancillary_ensembles(ancillary: Any, size: int) -> list[Array]:
    if ancillary is None:
        return []
    several = isinstance(ancillary, list | tuple) and ancillary and np.ndim(ancillary[0]) == 2
    given = ancillary if several else [ancillary]
    return [as_rows("ancillary", members, size, min_rows=2).copy() for members in given]


def _observation_series(observations: Any, count: int) -> tuple[Array, str, dict[Any, Any]]:
    """The values, the name of their time axis, and the coordinates along it."""
    if isinstance(observations, xr.Dataset):
        raise ValueError("observations must be one DataArray: pick a variable of the Dataset")
    time, labels = "cycle", {}
    if isinstance(observations, xr.DataArray) and observations.ndim:
        named = [name for name in ("time", "cycle") if name in observations.dims]
        time = str([*named, *observations.dims][0])
        observations = observations.transpose(time, ...)
        labels = {k: v.variable for k, v in observations.coords.items() if v.dims == (time,)}
    values = as_floats("observations", observations)
    if values.ndim == 1 and count == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] != count or not len(values) or time == "x":
        raise ValueError(
            f"observations must have shape (cycles, {count}), as the observer gives {count} "
            f"values, with time as the first axis; they have shape {values.shape}"
        )
    if np.isinf(values).any():
        raise ValueError("observations holds infinite values: mark a missing value with NaN")
    return values, time, {time: np.arange(1, len(values) + 1), **labels}


def _labelled(result: xr.Dataset, method: Filter) -> xr.Dataset:
    plain = [name for name in result.dims if name not in result.coords]
    result = result.assign_coords({name: np.arange(result.sizes[name]) for name in plain}).copy()
    for name, variable in result.variables.items():
        variable.attrs = {"long_name": _LONG_NAMES.get(str(name), str(name)), **variable.attrs}
    names = [each.name for each in fields(method) if each.name not in ("model", "surrogates")]
    settings = {name: getattr(method, name) for name in names}
    if isinstance(method, MFEnKF):
        settings["linear"] = method.linear
    return result.assign_attrs(stamp("analysis", {"filter": type(method).__name__, **settings}))
