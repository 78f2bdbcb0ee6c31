"""The variables of a result. Each is declared here, and nowhere else."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.diagnostics import Totals
from mfenkf.assimilation.doubts import can_stray
from mfenkf.assimilation.scheduled import Scheduled
from mfenkf.assimilation.scores import crps_of, ranks_of
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import deviation
from mfenkf.filters.stages import Analysis, Earlier
from mfenkf.models.traits import traits_of
from mfenkf.observations.schedule import Status

# Before the name of a variable that is newer than release 0.1, if the user has taken that name.
OWN_PREFIX = "filter_"


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `assimilate` that decide which variables its result has."""

    method: Filter
    truth: Array | None
    keep_members: bool
    lag: int


class Watched(NamedTuple):
    """A cycle of the loop, with what those who watch the run made of it.

    Attributes:
        uncertainty: That of the ``analysis``.
        used: The standardized innovations of the values that were assimilated.
        replaced: How many members failed and were replaced.
        lost: Whether the filter seems to have lost track.
        miss: That of a learned surrogate's control members, over its usual one.
        smoothed: The earlier analysis that has now seen all the cycles of its lag.
        truth: The true state, if the run has one.
    """

    analysis: Analysis
    uncertainty: Array
    observed: Scheduled
    used: Array
    replaced: int
    lost: bool
    miss: float
    smoothed: Earlier | None
    truth: Any


class Per(Enum):
    """What a cycle has one value for."""

    CYCLE = auto()
    VARIABLE = auto()
    MEMBER_AND_VARIABLE = auto()
    OBSERVATION = auto()
    RANK = auto()  # these are summed over the cycles


class Unit(Enum):
    """What values are measured in."""

    NONE = auto()
    ONE = auto()
    STATE = auto()
    STATE_DIFFERENCE = auto()
    OBSERVED_DIFFERENCE = auto()
    OBSERVED_VARIANCE = auto()


@dataclass(frozen=True)
class Series:
    """A variable that each cycle adds to.

    Attributes:
        value: Its values in one cycle.
        when: Whether a run has it.
        formerly: Its values in the cycles of a stored run that lacks it, from the number of
            observations in each. Every variable that is newer than release 0.1 needs this.
        lagged: If a cycle gives its values for the one ``lag`` before it, which field of that
            `Earlier` analysis they are.
    """

    name: str
    long_name: str
    per: Per
    unit: Unit
    value: Callable[[Watched], Any]
    _: KW_ONLY
    dtype: type = float
    when: Callable[[Request], bool] = lambda run: True
    formerly: Callable[[Request, Array], Array] | None = None
    lagged: str = ""
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Total:
    """A variable over all cycles, with one value for each field or column of the observations."""

    name: str
    long_name: str
    unit: Unit
    value: Callable[[Totals], Array]
    when: Callable[[Totals], bool] = lambda totals: True


def _spread(cycle: Watched) -> Array:
    state = cycle.analysis.state
    if len(state.levels) == 1:
        return cycle.uncertainty if cycle.analysis.share is None else cycle.analysis.spread(None)
    root: Array = np.sqrt(len(state.principal) - 1)  # one member has no spread: 0 / 0
    return np.asarray(deviation(state.principal - cycle.analysis.estimate) / root)


def _mean_square(values: Array) -> float:
    return float(values.dot(values)) / len(values) if len(values) else np.nan


def _has_truth(run: Request) -> bool:
    return run.truth is not None


def _fixed_inflation(setting: str) -> Callable[[Request, Array], Array]:
    return lambda run, observed: np.where(observed, getattr(run.method, setting), 1.0)


def _zeros(run: Request, observed: Array) -> Array:
    return np.zeros(len(observed))


def _smoothed(name: str, long_name: str, unit: Unit, part: str) -> Series:
    def value(cycle: Watched) -> Any:
        if cycle.smoothed is None:
            return np.full(len(cycle.uncertainty), np.nan)
        return getattr(cycle.smoothed, part)

    return Series(
        name, long_name, Per.VARIABLE, unit, value, when=lambda run: run.lag > 0, lagged=part
    )


def revised(series: Series) -> Series:
    """A lagged series in the last cycles of the result that a run continues."""
    return replace(series, name=series.name.replace("smoothed", "revised"))


REVISED_AXIS = "revised_cycle"

ANALYSIS = Series(
    "analysis",
    "analysis mean",
    Per.VARIABLE,
    Unit.STATE,
    lambda cycle: cycle.analysis.estimate,
)
UNCERTAINTY = Series(
    "uncertainty",
    "standard deviation of the analysis error",
    Per.VARIABLE,
    Unit.STATE_DIFFERENCE,
    lambda cycle: cycle.uncertainty,
)

# The journals of release 0.1 hold those without ``formerly`` in this order.
SERIES = (
    ANALYSIS,
    Series(
        "spread",
        "standard deviation of the principal members",
        Per.VARIABLE,
        Unit.STATE_DIFFERENCE,
        _spread,
    ),
    UNCERTAINTY,
    Series(
        "observed",
        "number of observations",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: len(cycle.used),
        dtype=np.int64,
    ),
    Series(
        "chi_squared",
        "mean of the squared innovations over their expected variances",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: _mean_square(cycle.used),
    ),
    Series(
        "unconverged",
        "mean adjustments that missed their tolerance",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: cycle.analysis.unconverged,
        dtype=np.int64,
    ),
    Series(
        "members",
        "principal members after the analysis",
        Per.MEMBER_AND_VARIABLE,
        Unit.STATE,
        lambda cycle: cycle.analysis.state.principal.ravel(),
        when=lambda run: run.keep_members,
    ),
    Series(
        "error",
        "RMS error of the analysis mean",
        Per.CYCLE,
        Unit.STATE_DIFFERENCE,
        lambda cycle: _mean_square(cycle.analysis.estimate - cycle.truth) ** 0.5,
        when=_has_truth,
    ),
    Series(
        "crps",
        "continuous ranked probability score",
        Per.CYCLE,
        Unit.STATE_DIFFERENCE,
        lambda cycle: crps_of(cycle.analysis.state.principal - cycle.truth),
        when=_has_truth,
    ),
    Series(
        "rank_histogram",
        "how often this many members lay below the truth",
        Per.RANK,
        Unit.ONE,
        lambda cycle: ranks_of(cycle.analysis.state.principal - cycle.truth),
        dtype=np.int64,
        when=_has_truth,
    ),
    Series(
        "innovation",
        "observation minus forecast",
        Per.OBSERVATION,
        Unit.OBSERVED_DIFFERENCE,
        lambda cycle: cycle.observed.innovation,
    ),
    Series(
        "residual",
        "observation minus analysis",
        Per.OBSERVATION,
        Unit.OBSERVED_DIFFERENCE,
        lambda cycle: cycle.observed.residual(cycle.analysis.estimate),
    ),
    Series(
        "status",
        "what became of the observation",
        Per.OBSERVATION,
        Unit.NONE,
        lambda cycle: cycle.observed.status,
        dtype=np.int8,
        attrs={
            "flag_values": np.array(list(Status), np.int8),
            "flag_meanings": " ".join(status.name.lower() for status in Status),
        },
    ),
    Series(
        "inflation",
        "factor on the deviations of the principal members",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: cycle.analysis.inflation[0],
        formerly=_fixed_inflation("inflation"),
    ),
    Series(
        "ancillary_inflation",
        "factor on the deviations of the ancillary members",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: cycle.analysis.inflation[1],
        when=lambda run: bool(run.method.hierarchy),
        formerly=_fixed_inflation("ancillary_inflation"),
    ),
    Series(
        "limited",
        "values that were brought within the model's limits",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: cycle.analysis.limited,
        dtype=np.int64,
        when=lambda run: any(traits_of(model).limits for model in run.method.models),
        formerly=_zeros,
    ),
    Series(
        "lost_track",
        "whether the last cycles' innovations show that the filter is lost",
        Per.CYCLE,
        Unit.NONE,
        lambda cycle: cycle.lost,
        dtype=bool,
        formerly=_zeros,
    ),
    Series(
        "replaced",
        "members that failed and were replaced",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: cycle.replaced,
        dtype=np.int64,
        formerly=_zeros,
    ),
    Series(
        "surrogate_miss",
        "miss of the learned surrogate's control members, over that on its held-out pairs",
        Per.CYCLE,
        Unit.ONE,
        lambda cycle: cycle.miss,
        when=lambda run: can_stray(run.method),
        formerly=_zeros,
    ),
    _smoothed("smoothed", "smoothed mean", Unit.STATE, "estimate"),
    _smoothed(
        "smoothed_uncertainty",
        "standard deviation of the smoothed mean's error",
        Unit.STATE_DIFFERENCE,
        "uncertainty",
    ),
)

TOTALS = (
    Total(
        "desroziers_variance",
        "Desroziers' estimate of the observation error variance",
        Unit.OBSERVED_VARIANCE,
        lambda totals: totals.mean(Status.ASSIMILATED, "d r"),
    ),
    Total(
        "stated_variance",
        "mean observation error variance that the filter was given",
        Unit.OBSERVED_VARIANCE,
        lambda totals: totals.mean(Status.ASSIMILATED, "R"),
    ),
    Total(
        "withheld_forecast_error",
        "RMS of withheld observations minus forecast",
        Unit.OBSERVED_DIFFERENCE,
        lambda totals: np.sqrt(totals.mean(Status.WITHHELD, "d d")),
        when=lambda totals: totals.counts[Status.WITHHELD] > 0,
    ),
    Total(
        "withheld_error",
        "RMS of withheld observations minus analysis",
        Unit.OBSERVED_DIFFERENCE,
        lambda totals: np.sqrt(totals.mean(Status.WITHHELD, "r r")),
        when=lambda totals: totals.counts[Status.WITHHELD] > 0,
    ),
)

# What every result has once, and the axes.
LONG_NAMES = {
    "diverged": "whether the filter turned non-finite",
    "counts": "number of observations with each outcome",
    "cycle": "assimilation cycle",
    "x": "state variable",
    "member": "principal member",
    "rank": "members below the truth",
}

# The names that a result keeps for itself.
RESERVED = frozenset(
    [*LONG_NAMES, *(each.name for each in TOTALS)]
    + [each.name for each in SERIES if each.formerly is None and not each.lagged]
)


def own_variable(result: xr.Dataset, name: str) -> xr.DataArray | None:
    """A variable of `SERIES`, though one of the user's fields may have taken its name."""
    long_name = next(each.long_name for each in SERIES if each.name == name)
    for key in (OWN_PREFIX + name, name):
        if key in result and result[key].attrs.get("long_name") == long_name:
            return result[key]
    return None
