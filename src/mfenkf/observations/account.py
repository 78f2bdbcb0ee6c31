"""How a table was read and matched to a model: what was converted, assumed and left out."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf import units
from mfenkf.decoding import date_of
from mfenkf.models.grid import as_members
from mfenkf.models.model import cycle_length
from mfenkf.observations.doubts import warn_of_doubts
from mfenkf.observations.lags import notes_on_lags
from mfenkf.observations.matching import Match, match
from mfenkf.observations.reading import read_for
from mfenkf.observations.schedule import Status, Timing
from mfenkf.observations.table import is_a_gap
from mfenkf.tables import calendars
from mfenkf.tables.set_aside import APPLIED
from mfenkf.tables.spellings import MEANINGS, PERIOD, ROLES, printable, some

_OF_OTHERS = ("_unit", "_extent", APPLIED)
_REASONS = {
    Status.MISSING: "without a value, a time or a place",
    Status.FLAGGED: "ruled out by a quality flag",
    Status.DUPLICATED: "repeating another row",
    Status.UNKNOWN_VARIABLE: "of variables that the model lacks",
    Status.OUTSIDE_GRID: "outside the grid",
    Status.ON_LAND: "on land",
    Status.OUTSIDE_RUN: "before the first cycle or after the last",
    Status.OUTSIDE_WINDOW: "too far from their cycle",
}


class FieldCount(NamedTuple):
    """One field: how many values were ``given`` and are ``usable``, and the range of those.

    ``unit`` lists what the source states. The ranges are in the ``model_unit``.
    """

    name: str
    given: int
    usable: int
    unit: str
    model_unit: str
    values: tuple[float, float]
    errors: tuple[float, float]
    converted: bool

    def line(self) -> str:
        line = f"{self.name}: {self.usable:,} of {self.given:,} values can be used"
        if self.usable:
            line += f", {_range(*self.values)} {self.model_unit or self.unit}".rstrip()
            line += f", with errors of {_range(*self.errors)}"
        if self.unit and not self.model_unit:
            return f"{line}. The model states no unit, so they are not converted."
        if self.model_unit and not self.unit:
            return f"{line}. They state no unit, so they are taken to be in the model's."
        if self.converted:
            return f"{line}. They were given in {self.unit}, and are converted."
        if not units.same_unit(self.unit, self.model_unit):
            return f"{line}. They say {self.unit}, and are taken as they are."
        return f"{line}."


@dataclass
class Account:
    """What `assimilate` will make of a table.

    Attributes:
        source: Sentences on its form, its times, its flags and its coordinates.
        variables: The fields that it observes.
        span: Its first and last time, or None.
        cycles: How many the run has.
        run: The run's start and its last cycle.
        lags: Sentences on how the observations lie to the cycles, if they miss them by a rule.
        counts: How many rows have each outcome, by its name in a result.
        first_rows: For each outcome, the first line or row that has it.
        refusal: Why no run can start, or "".
    """

    source: list[str]
    variables: list[FieldCount]
    span: tuple[Any, Any] | None
    cycles: int
    run: tuple[Any, Any]
    lags: list[str]
    counts: dict[str, int]
    first_rows: dict[str, str]
    refusal: str

    def lines(self) -> list[str]:
        """As sentences, without the refusal."""
        lines = [*self.source]
        if self.span:
            first, last = map(calendars.shown, self.span)
            lines.append(f"The observations span {first} to {last}.")
        cycles = f"{self.cycles:,} cycle{'s' if self.cycles > 1 else ''}"
        start, end = map(calendars.shown, self.run)
        lines.append(f"The run starts at {start}, and ends at {end}: {cycles}.")
        lines += self.lags
        lines += [each.line() for each in self.variables]
        if withheld := self.counts.get("withheld"):
            lines.append(f"Withheld, as a check: {withheld:,}.")
        if averaged := self.counts.get("averaged"):
            lines.append(f"Averaged into another value of their cell and cycle: {averaged:,}.")
        for status, reason in _REASONS.items():
            if count := self.counts.get(name := status.name.lower()):
                lines.append(f"Left out: {count:,} {reason}, first in {self.first_rows[name]}.")
        return list(map(printable, lines))


def account_of(
    table: Any,
    model: Any,
    *,
    ensemble: Any = None,
    start: Any = None,
    interval: Any = None,
    window: Any = None,
    end: Any = None,
    withheld: Any = None,
    warn: bool = False,
) -> Account:
    """The arguments are those of `assimilate`, which warns. With ``warn`` this does so too."""
    timing = Timing(start, interval, window, end, cycle_length(model), date=date_of(ensemble))
    with warnings.catch_warnings(action=None if warn else "ignore"):
        table = read_for(model, table, date=timing.date)
        members = None if ensemble is None else as_members("ensemble", ensemble, model)
        matched = match(table, model, timing, withheld, members)
        warn_of_doubts(matched)
    outcomes, firsts, counts = np.unique(matched.status, return_index=True, return_counts=True)
    names = [Status(outcome).name.lower() for outcome in outcomes]
    rows = [f"{table.index.name or 'row'} {table.index[first]}" for first in firsts]
    known = matched.times.dropna()
    first, last = pd.Index(matched.clock.times([0, matched.count]))
    return Account(
        source=list(dict.fromkeys([*table.attrs["account"], *_notes(matched, timing)])),
        variables=_observed(matched),
        span=(known.min(), known.max()) if len(known) else None,
        cycles=matched.count,
        run=(first, last),
        lags=list(notes_on_lags(matched)),
        counts=dict(zip(names, counts.tolist(), strict=True)),
        first_rows=dict(zip(names, rows, strict=True)),
        refusal="" if is_a_gap(matched, timing) else matched.refusal,
    )


def _notes(matched: Match, timing: Timing) -> list[str]:
    table = matched.table
    said = tuple(f"{name}: converted" for name in matched.grid.fields)  # with their ranges
    notes = [note for note in matched.converter.notes if not note.startswith(said)]
    calendar = matched.clock.calendar
    if calendar != calendars.calendar_of(table["time"]):
        notes.append(f"Its dates are taken as the days of those names in the calendar {calendar}.")
    if table["time"].dtype.kind == "f" and matched.clock.dated:
        notes.append("The numbers of its times are read as dates, in UTC unless they state a zone.")
    if matched.spans:
        means = np.count_nonzero(matched.spans.means & matched.usable)
        notes.append(f"Means over time, computed from the cycles that they span: {means:,}.")
    if timing.start is None and matched.clock.dated:
        assumed = "one interval before the first observation"
        notes.append(
            f"The start is {assumed if timing.date is None else 'the date of the ensemble'}."
        )
    read = {*ROLES, "flagged", "unit", *matched.places.columns, *table.attrs.get("flags", ())}
    read |= {*PERIOD, *MEANINGS}
    if unread := [name for name in table if name not in read and not name.endswith(_OF_OTHERS)]:
        notes.append(f"Columns that give neither a value nor a place: {some(unread)}.")
    if (matched.fields < 0).any():
        unknown = list(table["variable"][matched.fields < 0].unique())
        notes.append(f"Variables that the model lacks: {some(unknown)}.")
    return notes


def _observed(matched: Match) -> list[FieldCount]:
    found = []
    for index, name in enumerate(matched.grid.fields):
        given = matched.fields == index
        usable = given & matched.usable
        if given.any():
            stated = matched.converter.stated.get(name, [])
            observed = FieldCount(
                name=name,
                given=int(given.sum()),
                usable=int(usable.sum()),
                unit=" and ".join(filter(None, dict.fromkeys(stated))),
                model_unit=str(matched.grid.template[name].attrs.get("units", "")),
                values=_ends(matched.values[usable]),
                errors=_ends(matched.errors[usable]),
                converted=any(
                    note.startswith(f"{name}: converted") for note in matched.converter.notes
                ),
            )
            found.append(observed)
    return found


def _ends(values: np.ndarray[Any, Any]) -> tuple[float, float]:
    return (float(values.min()), float(values.max())) if values.size else (np.nan, np.nan)


def _range(low: float, high: float) -> str:
    return f"{low:.6g}" if f"{low:.6g}" == f"{high:.6g}" else f"{low:.6g} to {high:.6g}"
