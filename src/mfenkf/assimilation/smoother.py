"""The fixed-lag ensemble Kalman smoother (Evensen and van Leeuwen, 2000), for every filter.

An earlier analysis is correlated with today's predicted observations, since today's members came
from its members. So today's update, applied to its anomalies, revises it too. No model runs.
"""

from typing import Any

import numpy as np

from mfenkf.assimilation.loop import Cycle
from mfenkf.assimilation.replacement import remixed
from mfenkf.filters.base import Filter
from mfenkf.filters.ensemble import Ensembles
from mfenkf.filters.stages import Earlier
from mfenkf.memory import require
from mfenkf.models.traits import traits_of

# The analyses that are still being revised, the oldest first.
Window = tuple[Earlier, ...]

# Of the window: before and after a cycle, and twice more on its way to a file.
_COPIES = 4


def smooth(
    method: Filter, window: Window, cycle: Cycle[Any], lag: int
) -> tuple[Window, Earlier | None]:
    """The window after one more cycle, and the analysis that has now seen ``lag`` cycles."""
    analysis = cycle.analysis
    revised = []
    for earlier in window:
        members = remixed(earlier.members, analysis.state, cycle.failures)
        earlier = earlier._replace(members=members)
        if analysis.update:
            earlier = method.revise(earlier, analysis.update, analysis.state)
        revised.append(_as_stored(method, earlier))
    revised.append(_as_stored(method, method.remember(analysis)))
    finished = revised.pop(0) if len(revised) > lag else None
    return tuple(revised), finished


def _as_stored(method: Filter, earlier: Earlier) -> Earlier:
    """Within the model's limits, and in the memory order of a file, which decides the rounding."""
    estimate = traits_of(method.model).clip(earlier.estimate)
    return earlier._replace(members=np.ascontiguousarray(earlier.members), estimate=estimate)


def check_room(method: Filter, state: Ensembles, lag: int) -> None:
    """Refuse a lag whose ensembles the memory cannot hold."""
    ensemble = 8 * sum(map(len, state.levels)) * method.model.size
    require(_COPIES * lag * ensemble, f"a lag of {lag:,} cycles", "Choose a shorter lag.")
