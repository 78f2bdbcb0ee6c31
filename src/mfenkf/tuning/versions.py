"""Versions of a model race each other, under one filter, by the scaled CRPS of their forecasts.

That score is proper: too little noise loses by it, and so does too much. The misfit of the mean,
which ranks filters, hardly sees the noise at all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf.assimilation.continuation import layout, units_of
from mfenkf.models.model import Forecaster, check_forecaster
from mfenkf.models.traits import traits_of
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.comparison import Window
from mfenkf.tuning.problem import scored_counts
from mfenkf.tuning.race import Track
from mfenkf.tuning.radii import radii_for
from mfenkf.tuning.runner import Runner

_MOST_PASSES = 2.0  # of each version over the record: one without inflation, and one with
_LOST = 3.0  # where a sound forecast has 1, and a little more at longer leads


class ChosenVersion(NamedTuple):
    """The best version, and whether it is best with adaptive inflation, or with none.

    ``spent`` is in runs of the model for one member and cycle.
    """

    label: Any
    adaptive: bool
    table: pd.DataFrame
    spent: float
    notes: tuple[str, ...]


def checked_versions(versions: Mapping[Any, Any]) -> dict[Any, Forecaster]:
    """They share a pool and the observations, so a row must mean the same to all."""
    if not versions:
        raise ValueError("model has no versions: give one or more, by their labels")
    for label, model in versions.items():
        check_forecaster(f"the version {label!r}", model)
    (first, ours), *others = ((label, _space(model)) for label, model in versions.items())
    for label, theirs in others:
        for name in {**ours, **theirs}:
            if ours.get(name) != theirs.get(name):
                raise ValueError(
                    f"versions of a model must have the same grid and cycle, but {first!r} and "
                    f"{label!r} differ in {name}"
                )
    return dict(versions)


def _space(model: Forecaster) -> dict[str, Any]:
    return {"size": model.size, **layout(model), "units": units_of(model)}


def race_versions(
    runner: Runner, labels: list[Any], show: Callable[[float], None]
) -> ChosenVersion:
    """The filter is the plain one with which the search for the settings opens.

    Inflation would hide a lack of noise. So versions with noise run without, and only the winner
    then meets itself with adaptive inflation.
    """
    problem = runner.problem
    members = int(problem.budget)
    opening = Candidate("LETKF", members, radii_for(problem).start)
    entrants = [
        opening._replace(version=index, adaptive=not traits_of(model).noisy)
        for index, model in enumerate(problem.versions)
    ]
    cost = members * problem.leads  # the first lead is the filter's own forecast
    allowance = _MOST_PASSES * cost * len(labels) * problem.schedule.cycles
    track = Track(runner, scored_counts(problem.schedule), lambda _: cost, allowance, 0, show)
    track.race(entrants)
    if not track.finishers() or _is_lost(track, track.finishers()[0]):
        entrants = [each._replace(adaptive=True) for each in entrants]
        track.race(entrants)
    if not track.finishers():
        complaints = [track.trial(each).complaint for each in entrants]
        cause = next((f" One ended in {each}" for each in complaints if each), "")
        raise ValueError(f"all {len(labels)} versions of the model diverged.{cause}")
    leader = track.finishers()[0]
    track.race([leader._replace(adaptive=True)], leader)

    best = track.finishers()[0]
    index = best.version or 0
    entrants[index] = best
    table = pd.DataFrame([_row(track, each, best) for each in entrants])
    table.insert(0, "version", labels)
    table = table.sort_values(["cycles", "excess"], ascending=[False, True], ignore_index=True)
    notes = tuple(_notes(labels[index], table, problem.leads))
    return ChosenVersion(labels[index], best.adaptive, table, track.spent, notes)


def _is_lost(track: Track, candidate: Candidate) -> bool:
    """By the part of its score that the stated spread does not explain."""
    variance = 1 + Window(track.counts, track.end).typical(track.trial(candidate).spreads)
    return track.score(candidate, track.end) - math.log(variance) / 4 > _LOST


def _row(track: Track, candidate: Candidate, best: Candidate) -> dict[str, Any]:
    """It is compared with the best on the cycles that it ran."""
    stage = track.reached[candidate]
    row: dict[str, Any] = {"cycles": min(track.trial(candidate).cycles, stage)}
    if track.diverged(candidate):
        return (
            row
            | dict.fromkeys(["score", "excess", "low", "high"], math.nan)
            | {"outcome": "diverged"}
        )
    difference = track.difference(candidate, best, stage)
    bounds = (0.0, 0.0) if candidate == best else difference.interval
    outcome = "finished" if stage == track.end else "dropped"
    # A sound forecast that is e times as wide scores log(e) / 2 more.
    with np.errstate(over="ignore"):
        shares = np.expm1(2 * np.array([difference.mean, *bounds]))
    row["score"] = track.score(best, track.end) + difference.mean
    row |= dict(zip(["excess", "low", "high"], shares.tolist(), strict=True))
    return row | {"outcome": "chosen" if candidate == best else outcome}


def _notes(label: Any, table: pd.DataFrame, leads: int) -> Iterator[str]:
    span = "one cycle" if leads == 1 else f"1 to {leads} cycles"
    yield f"The version {label} has the best forecasts over {span}."
    close = table[(table.outcome != "chosen") & (table.low <= 0)].version
    if len(close):
        others = ", ".join(map(str, close)) if len(close) <= 3 else f"{len(close)} of the others"
        yield f"The record does not tell it from {others}."
