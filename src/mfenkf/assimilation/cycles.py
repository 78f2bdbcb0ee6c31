"""The cycles of a run, and what is recorded of each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import Checkpoint
from mfenkf.assimilation.diagnostics import has_lost_track, watched
from mfenkf.assimilation.scores import crps, rank_histogram
from mfenkf.filters.base import Analysis, Filter
from mfenkf.filters.cycling import run_cycle
from mfenkf.filters.ensemble import Ensembles, Moments
from mfenkf.models.forecast import Step
from mfenkf.models.grid import Grid
from mfenkf.models.model import cycle_length
from mfenkf.observations.observer import Observer
from mfenkf.observations.schedule import Schedule, Status

Record = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One call of `assimilate`, checked. Its cycles are counted from 0.

    Attributes:
        origin: Where it starts.
        grid: By which states are unpacked into fields, if the ensemble came as fields.
        time: The model time of the initial ensemble.
    """

    method: Filter
    schedule: Schedule
    origin: Checkpoint
    grid: Grid | None
    time: float
    truth: Array | None
    keep_members: bool
    background_check: float | None

    def sizes(self, first: int, last: int) -> dict[str, int]:
        """How many numbers the records of some cycles hold, by name."""
        members, size = self.origin.levels[0].shape
        each = dict.fromkeys(("analysis", "spread", "uncertainty"), size)
        each |= dict.fromkeys(("observed", "chi_squared", "unconverged"), 1)
        if self.keep_members:
            each["members"] = members * size
        if self.truth is not None:
            each |= {"error": 1, "crps": 1, "ranks": members + 1}
        values = self.schedule.values[self.schedule.rows(first, last)].size
        sizes = {name: count * (last - first) for name, count in each.items()}
        return sizes | dict.fromkeys(("innovation", "residual", "status"), values)

    def cycles(
        self, reached: Checkpoint, rng: np.random.Generator, executor: Any
    ) -> Iterator[tuple[Record, Checkpoint]]:
        """Go on from ``reached`` to the end, or until the filter turns non-finite."""
        method, schedule, length = self.method, self.schedule, cycle_length(self.method.model)
        # Checkpoints hold copies, for a model may work in place and then fail.
        state = Ensembles([x.copy("K") for x in reached.levels])
        recent, warned = reached.recent, False
        for index in range(reached.cycle - self.origin.cycle, schedule.cycles):
            cycle = self.origin.cycle + index + 1
            step = Step(cycle, self.time + (cycle - 1) * length, rng, executor)
            batch = _Batch(schedule, index, self.background_check)
            analysis = run_cycle(method, state, batch.y, batch.observer, step, batch.screen)
            if analysis is None:
                return
            record, squares = batch.record(analysis)
            if len(squares):
                recent = watched(recent, squares, cycle, warn=not warned)
                warned = warned or has_lost_track(recent)
            state = analysis.state
            levels = [x.copy("K") for x in state.levels]
            record |= self._of_the_state(index, analysis)
            yield record, Checkpoint(levels, rng.bit_generator.state, cycle, recent)

    def _of_the_state(self, index: int, analysis: Analysis) -> Record:
        members, estimate = analysis.state.principal, analysis.estimate
        deviations = members - estimate
        record = {
            "analysis": estimate,
            "spread": np.sqrt(np.einsum("ij,ij->j", deviations, deviations) / (len(members) - 1)),
            "uncertainty": analysis.uncertainty,
            "unconverged": analysis.unconverged,
        }
        if self.keep_members:
            record["members"] = members.ravel()
        if self.truth is not None:
            truth = self.truth[index]
            record["error"] = np.sqrt(np.mean((estimate - truth) ** 2))
            record["crps"], record["ranks"] = crps(members, truth), rank_histogram(members, truth)
        return record


class _Batch:
    """The observations of one cycle, on their way through it."""

    def __init__(self, schedule: Schedule, index: int, check: float | None) -> None:
        rows = schedule.rows(index, index + 1)
        self.values, self.status = schedule.values[rows].ravel(), schedule.status[rows].flatten()
        self.variances, self.check = schedule.variances[rows].ravel(), check
        self.offered = self.status == Status.ASSIMILATED.value
        self.innovation, self.squares = np.full((2, len(self.values)), np.nan)
        present = np.count_nonzero(self.status <= Status.WITHHELD.value)
        self.y = self.values if present else None
        self.observer = schedule.observer(index) or Observer()
        # Screening predicts a second time, so it is for the cycles that may hold values back.
        plain = check is None and present == np.count_nonzero(self.offered)
        self.screen = None if plain else self._screen

    def _compare(self, prediction: Moments, rows: Array | slice) -> None:
        expected = np.einsum("ij,ij->j", prediction.anomalies, prediction.anomalies)
        self.innovation[rows] = innovation = self.values[rows] - prediction.mean
        self.squares[rows] = innovation**2 / (expected + self.variances[rows])

    def _screen(self, prediction: Moments) -> Array:
        self._compare(prediction, slice(None))
        if self.check is not None:
            self.status[self.offered & (self.squares > self.check**2)] = Status.REJECTED
        return np.asarray(self.status == Status.ASSIMILATED.value)

    def record(self, analysis: Analysis) -> tuple[Record, Array]:
        """Also gives d² / var(d) before the background check, which a lost filter fails."""
        if analysis.prediction and not self.screen:
            self._compare(analysis.prediction, self.offered)
        fitted = (
            np.nan if self.y is None else self.observer.observe(analysis.estimate[None].copy())[0]
        )
        used = self.squares[self.status == Status.ASSIMILATED.value]
        record = {
            "observed": len(used),
            "chi_squared": used.sum() / len(used),
            "innovation": self.innovation,
            "residual": self.values - fitted,
            "status": self.status,
        }
        return record, self.squares[self.offered]
