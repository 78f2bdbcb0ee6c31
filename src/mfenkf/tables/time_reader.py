"""One time for each row, from however many columns hold its date, its hour and its zone."""

from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from mfenkf.tables import calendars, dates, zones
from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.dialect import Dialect
from mfenkf.tables.set_aside import APPLIED
from mfenkf.tables.spellings import PERIOD, each_once, first_words, numbers, refuse
from mfenkf.tables.time_columns import (
    PARTS,
    could_be_time,
    day_and_clock,
    first_part_of,
    is_half_of_day,
    lacks_half_of_day,
    lacks_hours,
    parts_among,
    spell_a_date,
    warn_of_unread_clock,
)
from mfenkf.tables.time_parts import clock_from, days_from, joined, with_century, with_lag
from mfenkf.tables.zone_columns import (
    could_be_offsets,
    is_zone,
    may_be_a_variable,
    stated_zones,
    zone_in_header,
)


@dataclass
class TimeReader:
    """``notes`` collects what the account says, and ``time_of_day`` the names of such columns."""

    dialect: Dialect
    decimal: str
    notes: list[str]
    time_of_day: list[str] = field(default_factory=list)

    def with_time(self, sheet: Sheet, heading: str = "") -> Sheet:
        """The sheet with one column ``time`` in place of those that it was read from."""
        parts = parts_among(sheet.columns)
        day, clock = day_and_clock(sheet, spell_a_date(parts))
        if day is None and not spell_a_date(parts):
            raise ValueError("none of its columns is time. If yours has another name, set columns.")
        hours = [parts[part] for part in ("hour", "minute", "second") if part in parts]
        if clock or "hour" not in parts or (day and not lacks_hours(sheet, day)):
            hours = []

        used = [day] if day else [parts[part] for part in list(PARTS)[:4] if part in parts]
        cells = sheet.cells(day) if day else days_from(sheet, parts)
        first_part = first_part_of(day) if day else ""
        if first_part == "y" and cells.dtype.kind == "O":
            cells = each_once(cells, with_century)
        if clock:
            cells = joined(cells, sheet.cells(clock))
        elif hours:
            cells = joined(cells, clock_from(sheet, hours))
        elif day and lacks_hours(sheet, day):
            warn_of_unread_clock(sheet)
        used += [clock] if clock else hours
        self.time_of_day += [each.name for each in hours if day]
        if hours and not day and not parts.keys() & {"day", "day_of_year"}:
            raise ValueError("it has months and hours, but no column day. Name it by columns.")
        halves = [each for each in sheet.columns if is_half_of_day(sheet, each)][:1]
        if halves and cells.dtype.kind == "O" and lacks_half_of_day(cells):
            cells = cells.astype(object) + " " + sheet.cells(halves[0]).to_numpy(object)

        doubtful = [
            each for each in sheet.columns if is_zone(each) and may_be_a_variable(sheet, each)
        ]
        for column in doubtful:
            if not self._gives_zones(sheet.cells(column), cells, used):
                column.role = "measured"
        stated, zone_column = stated_zones(sheet, used, heading, self.zone)
        times = self._parsed(cells.rename("time"), stated, first_part)
        if times.dtype.kind == "f" and stated is not None:
            times = self._in_their_zone(times, stated, used[0].unit)
        times, lag = with_lag(times, sheet)
        self._note(times, used, stated)

        for column in set(doubtful) & set(zone_column):
            zone_column.remove(column)
            column.aside = column.name
            column.name += APPLIED
            column.role = "other"
        first = used[0]
        time = SourceColumn(first.header, "time")
        if times.dtype.kind == "f" and day:
            time.unit = day.unit
        others = [each for each in sheet.columns if could_be_time(each) and each not in used]
        for column in others:
            column.name = f"other_{column.stem}" if column.name == "time" else column.name
            column.role = "other"
        place = sheet.columns.index(first)
        table = sheet.table.copy(deep=False)
        table.isetitem(place, times)
        for column in (each for each in sheet.columns if each.name in PERIOD):
            ends = self._parsed(sheet.cells(column), stated, first_part)
            if ends.dtype.kind == "f" and times.dtype.kind != "f" and ends.isna().all():
                ends = times.mask(ends.isna())
            table.isetitem(sheet.columns.index(column), ends)
            column.role = "other"
        columns = [time if each is first else each for each in sheet.columns]
        return Sheet(table, columns).without([*used, *zone_column, *lag])

    def _gives_zones(self, offsets: pd.Series, times: pd.Series, used: list[SourceColumn]) -> bool:
        """Whether a column of numbers would move these times."""
        words = first_words(times)
        if words.str.fullmatch(r"[-+]?\d{0,7}([.,]\d*)?").all() and " since " not in used[0].unit:
            return False
        if any(map(zone_in_header, used)) or any(zones.split(word)[1] for word in words[:1]):
            return False
        return could_be_offsets(numbers(offsets, self.decimal))

    @property
    def zone(self) -> str | None:
        return self.dialect.zone

    def _parsed(self, cells: pd.Series, stated: pd.Series | None, first_part: str) -> pd.Series:
        """Without a setting, dates that the world lacks are tried in the model's calendar."""
        dialect = self.dialect
        dayfirst = dialect.dayfirst
        if dayfirst is None:
            dayfirst = {"d": True, "m": False}.get(first_part)
        parse = partial(dates.times, cells, dayfirst, self.decimal)
        try:
            return parse(stated=stated, zone=dialect.zone, calendar=dialect.calendar)
        except ValueError:
            if dialect.calendar or dialect.model_calendar == calendars.STANDARD:
                raise
        return parse(calendar=dialect.model_calendar)

    def _in_their_zone(self, counts: pd.Series, stated: pd.Series, unit: str) -> pd.Series:
        """Numbers that have a zone are dates, such as 203012311800. Their unit may hold it too."""
        if " since " in unit:
            if zones.mentioned(unit) or zones.has_offset(unit):
                return counts
            local = calendars.from_numbers(
                counts, unit, self.dialect.calendar or calendars.STANDARD
            )
        else:
            local = dates.from_digits(counts)
        unread = counts.notna() & local.isna()
        if self.zone is None and unread.any():
            return counts
        refuse(counts, unread, "is a number, which cannot be in a zone")
        return zones.to_universal(local, stated, self.zone) if local.dtype.kind == "M" else local

    def _note(self, times: pd.Series, used: list[SourceColumn], stated: pd.Series | None) -> None:
        source = ", ".join(each.header for each in used)
        if times.dtype.kind == "f":
            self.notes.append(f"Time: numbers, from {source}.")
        elif times.dtype == object:
            if stated is not None:
                raise ValueError("times in a model's calendar cannot have a zone")
            self.notes.append(
                f"Time: from {source}, in the calendar {calendars.calendar_of(times)}."
            )
        else:
            named = ["UTC"] if stated is None else stated.dropna().unique()[:6]
            zone = ", ".join(map(str, named)) or "UTC"
            self.notes.append(f"Time: from {source}, in {zone} unless a time gives its own zone.")
