"""The forecast-analysis cycle."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mfenkf.arrays import Array
from mfenkf.filters.base import Ensembles, Filter
from mfenkf.filters.ensemble import mean
from mfenkf.observations.observer import Observer

# Beyond this, squares overflow: the members are as good as infinite.
_LARGEST_SQUARE = 1e300


def analyses(
    method: Filter,
    state: Ensembles,
    observations: Array,
    observer: Observer,
    rng: np.random.Generator,
) -> Iterator[tuple[Ensembles, Array]]:
    """Yield the state and its estimate for each row of observations, where NaN marks a gap.

    The iteration ends early if the filter turns non-finite or meets a singular matrix. Run it
    under ``np.errstate(all="ignore")``, for overflow is how filters diverge.
    """
    present = ~np.isnan(observations)
    complete = (np.sum(~present, axis=1) == 0).tolist()
    for cycle, y in enumerate(observations):
        try:
            state = method.forecast(state)
            if complete[cycle]:
                state = method.analyse(state, y, observer, rng)
            elif (seen := present[cycle]).any():
                state = method.analyse(state, y[seen], observer.subset(seen), rng)
            else:
                state = method.analyse(state, None, observer, rng)
        except (np.linalg.LinAlgError, OverflowError, FloatingPointError):
            return
        except ValueError as error:
            if "infs or NaNs" in str(error):  # a user's model, through SciPy's check_finite
                return
            raise
        estimate = mean(state.principal)
        if not estimate.dot(estimate) < _LARGEST_SQUARE:
            return
        yield state, estimate
