"""From the records of some cycles to labelled variables."""

from __future__ import annotations

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.cycles import Record, Run
from mfenkf.observations.schedule import Status

Variables = dict[str, xr.Variable]

LONG_NAMES = {
    "analysis": "analysis mean",
    "spread": "standard deviation of the principal members",
    "uncertainty": "standard deviation of the analysis error",
    "observed": "number of observations",
    "unconverged": "mean adjustments that missed their tolerance",
    "diverged": "whether the filter turned non-finite",
    "members": "principal members after the analysis",
    "error": "RMS error of the analysis mean",
    "crps": "continuous ranked probability score",
    "rank_histogram": "how often this many members lay below the truth",
    "innovation": "observation minus forecast",
    "residual": "observation minus analysis",
    "status": "what became of the observation",
    "chi_squared": "mean of the squared innovations over their expected variances",
    "desroziers_variance": "Desroziers' estimate of the observation error variance",
    "stated_variance": "mean observation error variance that the filter was given",
    "withheld_error": "RMS of withheld observations minus analysis",
    "withheld_forecast_error": "RMS of withheld observations minus forecast",
    "counts": "number of observations with each outcome",
    "cycle": "assimilation cycle",
    "x": "state variable",
    "member": "principal member",
    "rank": "members below the truth",
}
_FLAGS = {
    "flag_values": np.array(list(Status), np.int8),
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}
_WHOLE = {"observed": np.int64, "unconverged": np.int64, "ranks": np.int64, "status": np.int8}


class Block:
    """The records of the cycles from ``first`` to before ``last``, as they come."""

    def __init__(self, run: Run, first: int, last: int) -> None:
        self._run, self._first, self._last = run, first, last
        sizes = run.sizes(first, last)
        self._arrays = {
            name: np.empty(size, _WHOLE.get(name, float)) for name, size in sizes.items()
        }
        self._ends = dict.fromkeys(sizes, 0)

    def add(self, record: Record) -> None:
        for name, values in record.items():
            start = self._ends[name]
            self._ends[name] = end = start + getattr(values, "size", 1)
            self._arrays[name][start:end] = values

    def variables(self, last: int | None = None) -> Variables:
        """Of the cycles before ``last``. Those that were never added are NaN."""
        run, schedule, first = self._run, self._run.schedule, self._first
        last = self._last if last is None else last
        planned = schedule.status[schedule.rows(first, last)]
        members, size = run.origin.levels[0].shape
        variables: Variables = {}
        for name, length in run.sizes(first, last).items():
            values, end = self._arrays[name][:length], self._ends[name]
            if name == "status":
                values[end:] = never_reached(planned.ravel()[end:])
            else:
                values[end:] = 0 if name in _WHOLE else np.nan
            if name in ("analysis", "spread", "uncertainty"):
                variables |= _states(run, name, values.reshape(-1, size), schedule.time)
            elif name == "members":
                variables |= _states(
                    run, name, values.reshape(-1, members, size), schedule.time, "member"
                )
            elif name in ("innovation", "residual", "status"):
                variables[name] = xr.Variable(schedule.dims, values.reshape(planned.shape))
            elif name == "ranks":
                variables["rank_histogram"] = xr.Variable(
                    "rank", values.reshape(-1, members + 1).sum(0)
                )
            else:
                variables[name] = xr.Variable(schedule.time, values)
        observed = variables["observed"].values
        for index in range(self._ends["observed"], len(observed)):
            rows = schedule.rows(first + index, first + index + 1)
            observed[index] = np.count_nonzero(schedule.status[rows] == Status.ASSIMILATED.value)
        return described(variables)


def never_reached(status: Array) -> Array:
    return np.where(status <= Status.WITHHELD, np.int8(Status.OUTSIDE_RUN), status)


def _states(run: Run, name: str, rows: Array, *leading: str) -> Variables:
    """The analysis has each field's own name. With several fields, it is a prefix to the rest."""
    if run.grid is None:
        return {name: xr.Variable((*leading, "x"), rows)}
    variables = {}
    for field, unpacked in run.grid.unpack(rows, *leading).data_vars.items():
        variable, attrs = unpacked.variable, unpacked.attrs
        title = attrs.get("long_name", field)
        if name == "analysis":
            attrs = {k: v for k, v in attrs.items() if not k.startswith(("valid_", "actual_"))}
            variable.attrs, key = {"long_name": title, **attrs}, str(field)
        else:
            variable.attrs = {k: attrs[k] for k in ("units", "grid_mapping") if k in attrs}
            variable.attrs["long_name"] = f"{title}: {LONG_NAMES[name]}"
            if name == "uncertainty" and "standard_name" in attrs:
                variable.attrs["standard_name"] = f"{attrs['standard_name']} standard_error"
            key = name if len(run.grid.fields) == 1 else f"{field}_{name}"
        variables[key] = variable
    return variables


def check_names(run: Run) -> None:
    """A field must not take the place of something else in the result."""
    if run.grid:
        ours = {*LONG_NAMES, *run.schedule.coords, "outcome"} - {"x", "analysis"}
        if taken := sorted(ours & {*map(str, run.grid.template.variables)}):
            raise ValueError(f"the result needs the name {taken[0]}: rename that part of the grid")


def described(variables: Variables) -> Variables:
    for name, variable in variables.items():
        usual = {"long_name": LONG_NAMES.get(name, name.replace("_", " "))}
        variable.attrs = usual | (_FLAGS if name == "status" else {}) | variable.attrs
        # As characters: a file with NetCDF's own strings breaks when it is opened twice.
        if isinstance(next(iter(variable.values.flat), None), str):
            variable.encoding = {"dtype": "S1"}
    return variables
