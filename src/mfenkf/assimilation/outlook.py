"""What a forecast says beside its mean: quantiles, members, and the chance of passing a value."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array, as_floats
from mfenkf.assimilation.states import Variables, state_keys, state_variables
from mfenkf.assimilation.variables import ANALYSIS, Per, Series, Unit
from mfenkf.filters.stages import Analysis
from mfenkf.memory import require
from mfenkf.models.grid import Grid

_OF_STATES = replace(ANALYSIS, per=Per.MEMBER_AND_VARIABLE)
_QUANTILES = replace(_OF_STATES, name="quantiles", long_name="quantiles of the forecast")
_MEMBERS = replace(_OF_STATES, name="members", long_name="equally likely states")
_EXCEEDANCE = replace(
    _OF_STATES, name="exceedance", long_name="chance of a value above the threshold", unit=Unit.ONE
)


class Outlook:
    """Gathers, lead by lead, what the arguments of `forecast` ask for.

    Args:
        fields: The model's grid, if it has one.
        members: How many a sample has.
    """

    def __init__(
        self,
        leads: int,
        size: int,
        fields: Grid | None,
        members: int,
        *,
        quantiles: Any,
        thresholds: Any,
        keep_members: bool,
    ) -> None:
        self._levels = _numbers("quantiles", quantiles)
        if ((self._levels < 0) | (self._levels > 1)).any():
            raise ValueError(f"quantiles must lie from 0 to 1, as in [0.05, 0.95], not {quantiles}")
        self._thresholds = _by_field(thresholds, fields)
        self._bars = _as_rows(self._thresholds, size, fields)
        counts = {
            "quantile": (_QUANTILES, len(self._levels)),
            "member": (_MEMBERS, members if keep_members else 0),
            "threshold": (_EXCEEDANCE, len(self._bars)),
        }
        values = 8 * leads * size * sum(count for _, count in counts.values())
        require(2 * values, f"a forecast of {leads:,} leads", "Ask for fewer, or keep no members.")
        self.series: dict[str, Series] = {dim: each for dim, (each, n) in counts.items() if n}
        self._values = {dim: np.full((leads, counts[dim][1], size), np.nan) for dim in self.series}

    def add(self, index: int, forecast: Analysis) -> None:
        if not self.series:
            return
        sample = forecast.sample()
        if "quantile" in self.series:
            # The k-th of N members has the share k / (N + 1) of all outcomes below it.
            self._values["quantile"][index] = np.quantile(sample, self._levels, 0, method="weibull")
        if "member" in self.series:
            self._values["member"][index] = sample
        for row, bars in enumerate(self._bars):
            chance = np.where(np.isnan(bars), np.nan, (sample > bars).mean(axis=0))
            self._values["threshold"][index, row] = chance

    def variables(self, grid: Grid | None) -> Variables:
        """With their coordinates. ``grid`` is given if they are to be fields."""
        variables: Variables = {}
        for dim, series in self.series.items():
            variables |= state_variables(series, self._values[dim], grid, "lead", dim)
        if "quantile" in self.series:
            variables["quantile"] = xr.Variable("quantile", self._levels, {"units": "1"})
        if "member" in self.series:
            variables["member"] = xr.Variable("member", np.arange(self._values["member"].shape[1]))
        if "threshold" in self.series:
            self._label_thresholds(variables, grid)
        return variables

    def _label_thresholds(self, variables: Variables, grid: Grid | None) -> None:
        """Fields that have thresholds of their own each get an axis for them."""
        if grid is None or None in self._thresholds or len(grid.fields) == 1:
            first, *others = self._thresholds.values()
            if not others:
                variables["threshold"] = xr.Variable("threshold", first)
            return
        for field, key in state_keys(_EXCEEDANCE, grid).items():
            chances = variables.pop(key)
            if field in self._thresholds:
                dim = f"{field}_threshold"
                values = self._thresholds[field]
                dims = ("lead", dim, *chances.dims[2:])
                variables[key] = xr.Variable(dims, chances.values[:, : len(values)], chances.attrs)
                unit = {k: v for k, v in grid.template[field].attrs.items() if k == "units"}
                variables[dim] = xr.Variable(dim, values, unit)


def _numbers(name: str, given: Any) -> Array:
    values = np.atleast_1d(as_floats(name, [] if given is None else given))
    if values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError(f"{name} must be one number or a list of them, not {given!r:.60}")
    return np.unique(values)


def _by_field(thresholds: Any, grid: Grid | None) -> dict[str | None, Array]:
    """None stands for every field."""
    if not isinstance(thresholds, Mapping):
        return {None: _numbers("thresholds", thresholds)}
    for field in thresholds:
        if grid is None or field not in grid.fields:
            has = f"has {', '.join(grid.fields)}" if grid else "has no fields: give a list"
            raise ValueError(f"thresholds names {field}, but the model {has}")
    return {field: _numbers(f"thresholds of {field}", each) for field, each in thresholds.items()}


def _as_rows(thresholds: Mapping[str | None, Array], size: int, grid: Grid | None) -> Array:
    """The k-th threshold of each variable, (k, size), or NaN if it has fewer."""
    rows = np.full((max(map(len, thresholds.values()), default=0), size), np.nan)
    for field, values in thresholds.items():
        entries = grid.fields[field].entries if grid and field else slice(None)
        rows[: len(values), entries] = values[:, None]
    return rows
