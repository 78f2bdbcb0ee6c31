"""What `tune` gives: its choice, the table of all candidates, and what they say in words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from mfenkf.assimilation.preparation import opened
from mfenkf.assimilation.simulation import grid_of_fields
from mfenkf.filters.base import Filter
from mfenkf.models.grid import as_members
from mfenkf.tuning.candidates import Candidate
from mfenkf.tuning.comparison import Window
from mfenkf.tuning.race import TINY, Track

_FEWEST_CYCLES = 20  # that are scored, for ten blocks to say anything
_CLOSE = 0.1  # a rival that may be better by more than this share is not told apart
_UNBOUNDED = 0.5  # an interval that reaches further below says nothing, and is not printed
_LOST = 4.0  # innovations twice as large as the filter expects
_OUTCOMES = ("chosen", "finished", "dropped", "diverged")


@dataclass(frozen=True, eq=False)
class Tuning:
    """What `tune` found. Print it for the table and the notes.

    Attributes:
        method: The chosen filter, for `assimilate`.
        sizes: Its members of each fidelity, finest first: (N,) or (N_X, N_U).
        surrogate: Which of the surrogates it uses, or None.
        table: One row for each candidate, the choice first. ``score`` is the RMS of observation
            minus forecast, in observation errors. ``excess`` estimates by which share a
            candidate's forecast error exceeds that of the choice, with the 95% interval from
            ``low`` to ``high``. ``cycles`` says how far it ran. It is compared with the choice on
            those, and its score is scaled to the whole record.
        runs: What the tuning cost, in runs of the chosen filter over the record.
        notes: The verdicts, a sentence each.
        version: The label of the version of the model that ``method`` runs, if there were versions.
        versions: One row for each of those, the choice first. ``score`` is its scaled CRPS.
            ``excess`` is by which share a sound forecast would have to be wider to lose as much.
    """

    method: Filter
    sizes: tuple[int, ...]
    surrogate: int | None
    table: pd.DataFrame
    runs: float
    notes: tuple[str, ...]
    version: Any = None
    versions: pd.DataFrame | None = None

    def members(self, pool: Any) -> tuple[Any, Any]:
        """Share out a pool as the choice ran on it: the first members, and then the next ones.

        Args:
            pool: Initial members, as rows (count, n), fields or their file. Any pool will do that
                has ``sum(sizes)`` of them.

        Returns:
            ``ensemble`` and ``ancillary`` for `assimilate`. The latter is None for a plain filter.
            Fields stay fields, with their date.
        """
        pool = opened(pool)
        model = self.method.model
        rows = as_members("pool", pool, model)
        if len(rows) < sum(self.sizes):
            raise ValueError(
                f"pool has {len(rows)} members, but the choice needs {sum(self.sizes)}"
            )
        grid = grid_of_fields(pool, model)
        leading = [dim for dim in pool.dims if dim not in grid.template.dims] if grid else []

        def part(first: int, last: int) -> Any:
            for dim in leading:
                if pool.sizes[dim] == len(rows):
                    return pool.isel({dim: slice(first, last)})
            return grid.unpack(rows[first:last], "member") if grid else rows[first:last].copy()

        ensemble = part(0, self.sizes[0])
        if self.surrogate is None:
            return ensemble, None
        return ensemble, part(self.sizes[0], sum(self.sizes))

    def __str__(self) -> str:
        shown = pd.DataFrame([_shown(row) for row in self.table.itertuples()])
        lines = [shown.to_string(index=False), "", *self.notes]
        if self.versions is not None:
            shown = pd.DataFrame([_shown_version(row) for row in self.versions.itertuples()])
            lines = [shown.to_string(index=False), "", *lines]
        return "\n".join(lines)


class _Row(NamedTuple):
    filter: str
    surrogate: int | None
    principal: int
    ancillary: int
    control_weight: float
    radius: float
    cost: float
    cycles: int
    score: float = math.nan
    excess: float = math.nan
    low: float = math.nan
    high: float = math.nan
    outcome: str = "diverged"


def table_of(track: Track, choice: Candidate) -> pd.DataFrame:
    """The choice, then those that finished, then those that did not."""
    rows = sorted((_row(track, each, choice) for each in track.reached), key=_rank)
    return pd.DataFrame(rows).astype({"surrogate": "Int64"})


def _rank(row: _Row) -> tuple[int, float]:
    return _OUTCOMES.index(row.outcome), -row.cycles if row.outcome == "diverged" else row.excess


def _row(track: Track, candidate: Candidate, choice: Candidate) -> _Row:
    """A candidate is compared with the choice on the cycles that it ran."""
    stage = track.reached[candidate]
    row = _Row(
        filter=candidate.kind,
        surrogate=candidate.surrogate,
        principal=candidate.principal,
        ancillary=candidate.ancillary,
        control_weight=candidate.control_weight or math.nan,
        radius=candidate.radius,
        cost=track.cost(candidate),
        cycles=min(track.trial(candidate).cycles, stage),
    )
    if track.diverged(candidate):
        return row
    whole = track.score(choice, track.end)
    if candidate == choice:
        return row._replace(score=math.sqrt(whole), excess=0, low=0, high=0, outcome="chosen")

    relative = track.score(candidate, stage) / max(track.score(choice, stage), TINY)
    excess = track.excess(candidate, choice, stage)
    return row._replace(
        score=math.sqrt(whole * relative),
        excess=excess.share,
        low=excess.low,
        high=excess.high,
        outcome="finished" if stage == track.end else "dropped",
    )


def lost_track(track: Track, choice: Candidate) -> str:
    """A sentence if even the choice does not follow the observations."""
    window = Window(track.counts, track.end)
    ratio = track.score(choice, track.end) / (1 + window.mean(track.trial(choice).spreads))
    if ratio <= _LOST:
        return ""
    return (
        f"Even the best candidate has lost track: its innovations are {ratio**0.5:.1f} times as "
        "large as it expects, or more. Check the model and the errors of the observations, add "
        "model noise, or raise the budget."
    )


def verdicts(
    track: Track, choice: Candidate, references: Sequence[Candidate], adaptive: bool
) -> Iterator[str]:
    """What was chosen, whether a surrogate pays, and how sure the ranking is."""
    inflation = "with adaptive inflation" if adaptive else "without inflation"
    yield f"The choice is the {_described(choice)}, {inflation}."

    rows = {each: _row(track, each, choice) for each in track.reached if each != choice}
    rivals = sorted((row for each, row in rows.items() if each not in references), key=_rank)
    mixed = choice.kind == "MFEnKF"
    if other_family := [row for row in rivals if (row.filter == "MFEnKF") != mixed]:
        best = other_family[0]
        how = f"has an excess error of {_excess(best)}"
        if best.outcome == "diverged":
            how = "diverges"
        if mixed:
            pays = "may pay" if best.low <= 0 else "pays"
            yield f"The multifidelity filter {pays}: the best plain one at this budget {how}."
        else:
            how += ", which is a tie" if best.outcome == "finished" and best.excess <= 0 else ""
            yield f"The multifidelity filter does not pay: the best one at this budget {how}."

    for row in rows.values():
        if row.filter == "surrogate alone" and row.outcome == "finished" and row.high < 0:
            yield (
                f"Surrogate {row.surrogate} alone forecasts better than the choice: its excess "
                f"error is {_excess(row)}. Consider it as the model."
            )
    if rivals:
        yield _certainty(len(Window(track.counts, track.end).cycles), rivals)


def _certainty(scored: int, rivals: Sequence[_Row]) -> str:
    too_short = "The record is too short to tell the candidates apart"
    if scored < _FEWEST_CYCLES:
        return f"{too_short}: only {scored} of its cycles are scored. Take the choice as a guess."
    lead = max((-row.low for row in rivals if row.outcome == "finished"), default=0)
    if lead > _UNBOUNDED:
        return f"{too_short}: another may be much better than the choice."
    if lead > _CLOSE:
        return f"{too_short}: another may have an error {lead:.0%} below that of the choice."
    if lead > 0:
        lead = max(lead, 0.001)
        return f"Of those that finished, none is likely to beat the choice by more than {lead:.1%}."
    return "All others were dropped on the way, or finished clearly behind the choice."


def _described(choice: Candidate) -> str:
    radius = "no localization" if math.isinf(choice.radius) else f"radius {choice.radius:g}"
    if choice.surrogate is None:
        return f"{choice.kind} with {choice.principal} members and {radius}"
    return (
        f"MFEnKF with {choice.principal} + {choice.ancillary} members on surrogate "
        f"{choice.surrogate}, control weight {choice.control_weight:g} and {radius}"
    )


def _excess(row: Any) -> str:
    if row.excess < -_UNBOUNDED:
        return "far below 0"
    if math.isinf(row.high) or row.low < -_UNBOUNDED:
        return f"{row.excess:+.0%} (very uncertain)"
    return f"{row.excess:+.0%} [{row.low:+.0%}, {row.high:+.0%}]"


def _shown(row: Any) -> dict[str, str]:
    """A row of the table as it is printed."""
    scored = row.outcome != "diverged"
    return {
        "filter": row.filter,
        "surrogate": "" if pd.isna(row.surrogate) else str(row.surrogate),
        "members": " + ".join(str(size) for size in (row.principal, row.ancillary) if size),
        "w": "" if math.isnan(row.control_weight) else f"{row.control_weight:g}",
        "radius": "none" if math.isinf(row.radius) else f"{row.radius:g}",
        "cost": f"{row.cost:.1f}",
        "cycles": str(row.cycles),
        "score": f"{row.score:.4f}" if scored else "",
        "excess error (95%)": _excess(row) if scored and row.outcome != "chosen" else "",
        "outcome": row.outcome,
    }


def _shown_version(row: Any) -> dict[str, str]:
    scored = row.outcome != "diverged"
    return {
        "version": str(row.version),
        "cycles": str(row.cycles),
        "scaled CRPS": f"{row.score:.4f}" if scored else "",
        "excess (95%)": _excess(row) if scored and row.outcome != "chosen" else "",
        "outcome": row.outcome,
    }
