"""The forecast-analysis cycle.

Run it under ``np.errstate(all="ignore")``, for overflow is how filters diverge.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles, Moments
from mfenkf.filters.stages import Analysis
from mfenkf.models.forecast import Step
from mfenkf.models.model import cycle_length
from mfenkf.observations.observer import Observer

# Beyond this, squares overflow: the members are as good as infinite.
_LARGEST_SQUARE = 1e300


def run_cycle(
    method: Filter,
    state: Ensembles,
    y: Array | None,
    observer: Observer,
    step: Step,
    screen: Callable[[Moments], Array] | None = None,
) -> Analysis | None:
    """Forecast, and assimilate ``y``, in which NaN marks a gap. None says that the filter diverged.

    ``screen`` sees the prediction for all of ``y`` before the update, and marks the values to use.
    """
    try:
        state = method.forecast(state, step)
        if y is None:
            analysis = method.coast(state)
        else:
            if screen:
                y = np.where(screen(method.expect(state, observer)), y, np.nan)
            analysis = _analyse_present(
                method, state, y, observer, step.rng or np.random.default_rng()
            )
    except (np.linalg.LinAlgError, OverflowError, FloatingPointError):
        return None
    except ValueError as error:
        if "infs or NaNs" in str(error):  # a user's model, through SciPy's check_finite
            return None
        raise
    return analysis if analysis.estimate.dot(analysis.estimate) < _LARGEST_SQUARE else None


def _analyse_present(
    method: Filter, state: Ensembles, y: Array, observer: Observer, rng: np.random.Generator
) -> Analysis:
    missing = np.isnan(y)
    gaps = np.count_nonzero(missing)
    if gaps == len(y):
        return method.coast(state)
    if gaps:
        y, observer = y[~missing], observer.subset(~missing)
    return method.analyse(state, y, observer, rng)


def analyses(
    method: Filter,
    state: Ensembles,
    observations: Array,
    observer: Observer,
    rng: np.random.Generator,
) -> Iterator[Analysis]:
    """Run one cycle for each row of observations, until the filter diverges."""
    length = cycle_length(method.model)
    for done, y in enumerate(observations):
        analysis = run_cycle(method, state, y, observer, Step(done + 1, done * length, rng))
        if analysis is None:
            return
        yield analysis
        state = analysis.state
