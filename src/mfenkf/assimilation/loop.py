"""The one loop over time: forecast, look at the members, assimilate. Each cycle yields a record.

`assimilate`, `forecast`, `tune` and the workflow's cells differ only in what they read from it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.replacement import with_replacements
from mfenkf.errors import DivergenceError
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles, Moments
from mfenkf.filters.stages import Analysis
from mfenkf.models.failures import FailedMember, Failures
from mfenkf.models.forecast import Step
from mfenkf.models.model import Forecaster, cycle_length
from mfenkf.observations.observer import Observer

# How arithmetic gives up on members that have grown without bound.
BREAKDOWNS = (np.linalg.LinAlgError, OverflowError, FloatingPointError)
# Beyond this, squares overflow: the members are as good as infinite.
_LARGEST_SQUARE = 1e300


class Observed:
    """The observations of one cycle.

    Attributes:
        y: The values, (m,), in which NaN marks a gap. None, if the cycle has none.
        screen: Sees the prediction for all of ``y`` before the update, and marks the values to use.
    """

    screen: Callable[[Moments], Array] | None = None

    def __init__(self, y: Array | None, observer: Observer) -> None:
        self.y = y
        self.observer = observer

    def prepare(
        self,
        method: Filter,
        before: Ensembles,
        forecast: Ensembles,
        failures: Sequence[FailedMember],
    ) -> Ensembles:
        """Is shown the members ahead of the analysis. A subclass may add to what they carry."""
        return forecast

    def compare(self, analysis: Analysis) -> None:
        """Is shown the cycle's analysis, for a subclass to keep its innovations."""


UNOBSERVED = Observed(None, Observer())

Seen = TypeVar("Seen", bound=Observed)


class Cycle(NamedTuple, Generic[Seen]):
    """The record of one cycle. No later cycle changes its arrays, and no reader may.

    Attributes:
        step: Its number, the model's time at its start, and its generator.
        before: The members at its start.
        forecast: What the models made of them, row by row, but for the ``failures``.
        observed: Its observations.
        analysis: The predicted observations, the update, and the members after it.
        failures: The members whose model crashed or returned nonsense.
    """

    step: Step
    before: Ensembles
    forecast: Ensembles
    observed: Seen
    analysis: Analysis
    failures: Sequence[FailedMember]


def steps_of(
    model: Forecaster,
    rng: np.random.Generator | None,
    executor: Any = None,
    *,
    start: float = 0.0,
    done: int = 0,
) -> Iterator[Step]:
    """The steps after ``done`` cycles, in a run that began at the model's time ``start``."""
    length = cycle_length(model)
    return (Step(before + 1, start + before * length, rng, executor) for before in count(done))


def cycles(
    method: Filter,
    state: Ensembles,
    observations: Iterable[Seen],
    steps: Iterable[Step],
    *,
    replace_failed: int = 0,
    inspect: bool = True,
    calibrate: bool = True,
    overwrite: bool = False,
) -> Iterator[Cycle[Seen]]:
    """Run one cycle for each of ``observations``, as they are asked for.

    Args:
        replace_failed: How many members that fail are replaced in each cycle.
        inspect: Whether to look for such members. On a tiny model that takes a tenth of the time.
        calibrate: Whether the analyses' uncertainty is wanted. If not, it is the members' spread.
        overwrite: Whether the analysis of a large ensemble may take its forecast's memory.

    Raises:
        DivergenceError: If the filter turns non-finite. A model's own exceptions pass through.
    """
    for observed, step in zip(observations, steps, strict=False):
        with np.errstate(all="ignore"):  # overflow is how filters diverge
            try:
                if inspect:
                    forecast, failures = _inspected_forecast(method, state, step, replace_failed)
                else:
                    forecast, failures = method.forecast(state, step), []
                forecast = observed.prepare(method, state, forecast, failures)
                analysis = _analysis(method, forecast, observed, step, overwrite)
                if calibrate:
                    analysis = method.calibrate(state, forecast, analysis)
            except ValueError as error:
                if "infs or NaNs" not in str(error):  # SciPy's check, in a user's function
                    raise
                raise DivergenceError(step.cycle, str(error)) from error
            observed.compare(analysis)
        yield Cycle(step, state, forecast, observed, analysis, failures)
        state = analysis.state


def _inspected_forecast(
    method: Filter, state: Ensembles, step: Step, replace_failed: int
) -> tuple[Ensembles, list[FailedMember]]:
    failures = Failures(step.cycle, state.sizes, replace_failed)
    forecast = method.forecast(state, step._replace(failures=failures) if replace_failed else step)
    failures.inspect(method.models, state.levels, forecast.levels)
    if failures.members and replace_failed:
        return with_replacements(method, state, forecast, failures, np.random.default_rng(step.rng))
    if failures.are_fatal:
        raise DivergenceError(step.cycle, failures.account(), failures.are_few)
    return forecast, failures.members


def _analysis(
    method: Filter, forecast: Ensembles, observed: Observed, step: Step, overwrite: bool
) -> Analysis:
    try:
        y, observer = _to_assimilate(method, forecast, observed)
        if y is None:
            analysis = method.coast(forecast)
        else:
            analyse = method.analyse_in_place if overwrite else method.analyse
            analysis = analyse(forecast, y, observer, step.rng or np.random.default_rng())
    except BREAKDOWNS as error:
        raise DivergenceError(step.cycle, f"its analysis ended in {error!r}") from error
    if not analysis.estimate.dot(analysis.estimate) < _LARGEST_SQUARE:
        raise DivergenceError(step.cycle)
    return analysis


def _to_assimilate(
    method: Filter, forecast: Ensembles, observed: Observed
) -> tuple[Array | None, Observer]:
    """The values that are no gaps and pass the screen, if there are any, and their H and R."""
    y = observed.y
    observer = observed.observer
    if y is None:
        return None, observer
    if observed.screen:
        y = np.where(observed.screen(method.expect(forecast, observer)), y, np.nan)
    missing = np.isnan(y)
    gaps = np.count_nonzero(missing)
    if gaps == len(y):
        return None, observer
    return (y[~missing], observer.subset(~missing)) if gaps else (y, observer)
