"""The radii to choose from. Their scale comes from the distances to the observations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mfenkf.arrays import Array
from mfenkf.models.grid import grid_of
from mfenkf.models.traits import traits_of
from mfenkf.observations.schedule import Status
from mfenkf.tuning.problem import Problem, typical_cycle
from mfenkf.tuning.search import rung

_SAMPLED_VARIABLES = 50
_MOST_STEPS_DOWN = 8


@dataclass(frozen=True)
class Radii:
    """A ladder whose steps are factors of √2. Its top is infinite, which means no localization.

    Attributes:
        start: The step from which the search sets out.
    """

    steps: tuple[float, ...] = (math.inf,)
    start: float = math.inf

    def moved(self, radius: float, steps: int) -> float:
        """The radius so many steps up, or the end of the ladder."""
        return rung(self.steps, radius, steps)


def radii_for(problem: Problem) -> Radii:
    """Start where a typical variable has as many observations in reach as the budget has members.

    An ensemble can fit no more independent observations than it has members. The ladder goes up
    until the taper spans the whole domain.
    """
    distances = _distances(problem)
    if distances is None or not distances.any():
        return Radii()
    distances.sort(axis=1)
    rank = min(int(problem.budget), distances.shape[1]) - 1
    nearest = distances[distances > 0].min()
    start = max(np.median(distances[:, rank]), nearest)
    down = min(math.ceil(2 * math.log2(2 * start / nearest)), _MOST_STEPS_DOWN)
    up = math.ceil(2 * math.log2(distances.max() / start))
    steps = [float(f"{start * 2 ** (step / 2):.3g}") for step in range(-down, up + 1)]
    return Radii((*steps, math.inf), steps[down])


def share_beyond(problem: Problem, radius: float) -> float:
    """Of the variables, those further than that from all that a typical cycle assimilates."""
    distances = _distances(problem)
    schedule = problem.schedule
    cycle = typical_cycle(schedule)
    used = schedule.status[schedule.rows(cycle, cycle + 1)].ravel() == Status.ASSIMILATED
    if distances is None or not used.any():
        return 0.0
    return float(np.mean(distances[:, used].min(axis=1) > radius))


def _distances(problem: Problem) -> Array | None:
    """(variables, observations), for some variables and a typical cycle. None if nobody knows."""
    model = problem.model
    observer = problem.schedule.observer(typical_cycle(problem.schedule))
    distance = traits_of(model).distance
    if distance is None or observer is None:
        return None
    if observer.locations is None and not observer.observes_all:
        return None
    places = observer.places(model.size)
    grid = grid_of(model)
    variables = np.random.default_rng(0).permutation(model.size)[:_SAMPLED_VARIABLES]
    if places.ndim > 1 and grid:
        distances = grid.separation(places[:, None], grid.coordinates[variables])
    else:
        distances = distance(places[:, None], variables)
    distances = np.array(distances, float).T
    finite = np.isfinite(distances)  # a model may keep some of its parts apart for good
    return np.where(finite, distances, distances[finite].max(initial=0))
