"""One time for each row, from however many columns hold its date, its hour and its zone."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mfenkf.observations import calendars, dates, zones
from mfenkf.observations.columns import Column, Sheet
from mfenkf.observations.dialect import Dialect
from mfenkf.observations.spellings import ROLES, each_once, numbers, printable, refuse
from mfenkf.units import conversion, is_understood

_PARTS = {
    "year": "year yyyy yy yr",
    "month": "month mm mo mon",
    "day": "day dd dy",
    "day_of_year": "day_of_year dayofyear doy yday jday julian_day",
    "hour": "hour hh hr hh24 hhmm hrmn",
    "minute": "minute min mn mi",
    "second": "second sec ss",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_TIME = re.compile(
    r"(?:obs|observation|sample|utc|gmt|local|lst)?_?(?:date[_/]?time|time_?stamp|time|date|yyyymmdd)"
)
_ZONE_COLUMN = re.compile(r"tz(_cd)?|.*time_?zone(_?code)?|(utc|gmt|tz)_?offset")
_OFFSET_COLUMN = r"(utc|gmt|tz)_?(off|diff)|(offset|diff\w*)_(from_|to_)?(utc|gmt)|time_?zone"
_DATE_PATTERN = re.compile(
    r"(?<![a-z])(yy|yr|mm|mon|dd|day)[a-z]*[-./](mm|mon|dd|day)[a-z]*[-./][yd]"
)
_CLOCK = r"\s*\d{1,2}:\d\d.{0,40}"


def could_be_time(column: Column) -> bool:
    """Also with a zone in its name, as "Date Time, GMT-05:00" has."""
    if column.name == "time":
        return True
    spelled = column.header.strip().lower()
    if not column.chosen and (_DATE_PATTERN.match(spelled) or spelled in ("hh:mm", "hh:mm:ss")):
        return True
    found = _TIME.match(column.stem)
    if not found or column.chosen:
        return False
    return found.end() == len(column.stem) or bool(
        re.fullmatch(r"[_,]*([a-z]{2,5})([+_]\d[\d:]*)?", column.stem[found.end() :])
        and zones.mentioned(column.stem[found.end() :])
    )


def parts_among(columns: Sequence[Column]) -> dict[str, Column]:
    """The columns of the year, the month and so on. An "mm" after the hour is the minute."""
    parts: dict[str, Column] = {}
    for column in columns:
        name = re.sub(r"^#+|_(utc|gmt|local|lst)$", "", column.name)
        part = "minute" if name == "mm" and parts.keys() & {"hour", "month"} else _PART_OF.get(name)
        if part:
            parts.setdefault(part, column)
    return parts


def spell_a_date(parts: Collection[str]) -> bool:
    return "year" in parts and ("month" in parts or "day_of_year" in parts)


def is_zone(column: Column) -> bool:
    return bool(_ZONE_COLUMN.fullmatch(column.name))


@dataclass
class TimeReader:
    """``known`` names are no parts of a date, and ``notes`` collects what the account says."""

    dialect: Dialect
    decimal: str
    known: Collection[str]
    notes: list[str]

    def with_time(self, sheet: Sheet, heading: str = "") -> Sheet:
        """The sheet with one column ``time`` in place of those that it was read from."""
        parts = parts_among([each for each in sheet.columns if each.name not in self.known])
        day, clock = _day_and_clock(sheet, spell_a_date(parts))
        if day is None and not spell_a_date(parts):
            raise ValueError("none of its columns is time. If yours has another name, set columns.")
        hours = [parts[part] for part in ("hour", "minute", "second") if part in parts]
        if clock or "hour" not in parts or (day and not _lacks_hours(sheet, day)):
            hours = []

        used = [day] if day else [parts[part] for part in list(_PARTS)[:4] if part in parts]
        cells = sheet.cells(day) if day else _days_from(sheet, parts)
        first_part = _first_part(day) if day else ""
        if first_part == "y" and cells.dtype.kind == "O":
            cells = each_once(cells, _with_century)
        if clock:
            cells = _joined(cells, sheet.cells(clock))
        elif hours:
            cells = _joined(cells, _clock_from(sheet, hours))
        elif day and _lacks_hours(sheet, day):
            _warn_of_unread_clock(sheet)
        used += [clock] if clock else hours
        if hours and not day and not parts.keys() & {"day", "day_of_year"}:
            raise ValueError("it has months and hours, but no column day. Name it by columns.")
        halves = [each for each in sheet.columns if _is_half_of_day(sheet, each)][:1]
        if halves and cells.dtype.kind == "O" and _lacks_half_of_day(cells):
            cells = cells.astype(object) + " " + sheet.cells(halves[0]).to_numpy(object)

        stated, zone_column = self._zones(sheet, used, heading)
        times = self._parsed(cells.rename("time"), stated, first_part)
        if times.dtype.kind == "f" and stated is not None:
            times = self._in_their_zone(times, stated, used[0].unit)
        times, lag = _with_lag(times, sheet)
        self._note(times, used, stated)

        first = used[0]
        time = Column(first.header, "time")
        if times.dtype.kind == "f" and day:
            time.unit = day.unit
        others = [each for each in sheet.columns if could_be_time(each) and each not in used]
        for column in others:
            column.name = f"other_{column.stem}" if column.name == "time" else column.name
            column.role = "other"
        place = sheet.columns.index(first)
        table = sheet.table.copy(deep=False)
        table.isetitem(place, times)
        columns = [time if each is first else each for each in sheet.columns]
        return Sheet(table, columns).without([*used, *zone_column, *lag])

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

    def _zones(
        self, sheet: Sheet, used: list[Column], heading: str
    ) -> tuple[pd.Series | None, list[Column]]:
        """Each row's zone: from the header, else from a column, else from the setting."""
        listed = [each for each in sheet.columns if is_zone(each) or _holds_zones(sheet, each)]
        named = next(filter(None, map(_zone_in_header, reversed(used))), None)
        index = sheet.table.index
        if named in ("UTC", "GMT") or (not listed and not named and self.zone == "UTC"):
            return None, listed
        if named and named != zones.LOCAL:
            return pd.Series(named, index, object), listed
        if listed:
            cells = _in_hours(sheet.cells(listed[0]), listed[0]).astype(object)
            return cells.where(cells.notna(), self.zone), listed
        if self.zone:
            return pd.Series(self.zone, index, object), listed
        first = _sample(sheet.cells(used[-1])).iloc[:1]
        if not any(zones.split(word)[1] for word in first):
            unknown = _unknown_unit(used[-1]) if first.str.contains(":").any() else None
            _warn_of_hinted_zone(sheet, named or unknown or zones.hinted(heading))
        return None, listed

    def _note(self, times: pd.Series, used: list[Column], stated: pd.Series | None) -> None:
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


def _first_part(day: Column) -> str:
    """The "d" of a header such as "Date (dd/mm/yy)", or its "m" or "y"."""
    pattern = _DATE_PATTERN.search(f"{day.header} {day.unit}".lower())
    return pattern[1][0] if pattern else ""


def _with_century(text: pd.Series) -> pd.Series:
    """As in POSIX, from 1969 to 2068."""

    def whole(found: re.Match[str]) -> str:
        return f"{19 if int(found[1]) > 68 else 20}{found[1]}-{found[2]:0>2}-{found[3]:0>2}"

    return text.str.replace(r"^(\d\d)[-./](\d\d?)[-./](\d\d?)(?!\d)", whole, regex=True)


def _zone_in_header(column: Column) -> str | None:
    named = zones.mentioned(f"{column.unit} {column.header}")
    if not named and re.fullmatch(r"[-+]\d\d:?\d\d", column.unit):
        return column.unit
    return named.upper() if named and named.upper() in ("UTC", "GMT") else named


def _unknown_unit(column: Column) -> str | None:
    """What stands for the unit of a time of day may be a zone, unless it describes the form."""
    form = re.search(
        r"(?i)yy|mm|hh|iso|8601|^(date|time|stamp|ts|text|string|[ _/])*$", column.unit
    )
    return None if form or is_understood(column.unit) else printable(f"{column.unit:.40}")


def _warn_of_hinted_zone(sheet: Sheet, hint: str | None) -> None:
    """A column that is not known to be of the times may hint at one too."""
    if hint:
        message = f"its times seem to be in {hint} time, but are read as UTC. Set zone."
        warnings.warn(message, stacklevel=2)
        return
    for column in sheet.columns:
        cells = sheet.cells(column)
        labels = _sample(cells).unique()[:5] if cells.dtype.kind == "O" else ()
        zoned = len(labels) and all(
            zones.hinted(label) == label or re.fullmatch(r"[-+]\d\d:\d\d", label)
            for label in labels
        )
        own = column.name in ROLES or column.name.endswith("_unit")
        if not own and (zoned or re.search(_OFFSET_COLUMN, column.name)):
            message = (
                f"its times are read as UTC, and {column.header} is not applied. If that has their "
                "zones, or hours from UTC, name it timezone by columns. Or else set zone."
            )
            warnings.warn(message, stacklevel=2)


def _in_hours(offsets: pd.Series, column: Column) -> pd.Series:
    """A column of offsets from UTC may count minutes or seconds."""
    unit = re.fullmatch(r"(?i)(min|s)(ute|ec|econd)?s?", column.unit)
    if not unit:
        return offsets
    hours = numbers(offsets) / (60 if unit[1].lower() == "min" else 3600)
    return hours.map("{:+g}".format, na_action="ignore")


def _is_half_of_day(sheet: Sheet, column: Column) -> bool:
    """Whether it holds nothing but AM and PM. A station or a variable may be called so, too."""
    cells = sheet.cells(column)
    if cells.dtype.kind != "O" or column.name in ROLES or column.name in ("state", "country"):
        return False
    return len(cells) > 0 and bool(cells.iloc[:1000].isin(["AM", "PM", "am", "pm"]).all())


def _lacks_half_of_day(times: pd.Series) -> bool:
    """Whether all end in an hour that a clock of twelve hours has."""
    return bool(_sample(times).str.contains(r"[ T](?:0?[1-9]|1[0-2]):\d\d(?::\d\d)?$").all())


def _holds_zones(sheet: Sheet, column: Column) -> bool:
    """A column "zone" may as well be a climate's or a map's."""
    if column.name != "zone":
        return False
    labels = [str(label).strip() for label in sheet.cells(column).dropna().unique()[:50]]
    offsets = all(re.fullmatch(r"[-+]\d\d:\d\d", label) for label in labels)
    return column.chosen or offsets or all(zones.mentioned(label) == label for label in labels)


def _sample(cells: pd.Series) -> pd.Series:
    return cells.iloc[:1000].dropna().astype(str).str.strip()


def _day_and_clock(sheet: Sheet, spelled: bool) -> tuple[Column | None, Column | None]:
    """The column with the date or the whole time, and the one with only the time of day."""

    def rank(column: Column) -> tuple[bool, ...]:
        local = _zone_in_header(column) not in ("UTC", "GMT")
        return not column.chosen, column.name != "time", local, column.stem == "date"

    found = sorted(filter(could_be_time, sheet.columns), key=rank)
    dated = spelled or any("date" in each.stem or each.stem == "yyyymmdd" for each in found)
    dated = dated or sum(each.chosen for each in found) > 1
    clocks = [each for each in found if _is_clock(sheet, each, dated and len(found) + spelled > 1)]
    days = [each for each in found if each not in clocks]
    if not days:
        return (None, clocks[0]) if clocks and spelled else (next(iter(clocks), None), None)
    if len(days) > 1 and rank(days[0]) == rank(days[1]):
        same = f"{days[0].header} and {days[1].header}"
        raise ValueError(f"{same} both mean time. Choose one by columns.")
    zone = _zone_in_header(days[0])
    clocks = [each for each in clocks if not zone or _zone_in_header(each) in (None, zone)]
    if clocks and not _sample(sheet.cells(days[0])).str.contains(r"[1-9]\d?:|:0?[1-9]").any():
        return days[0], clocks[0]
    return days[0], None


def _is_clock(sheet: Sheet, column: Column, beside_a_date: bool) -> bool:
    cells = sheet.cells(column)
    if cells.dtype.kind == "m":
        return beside_a_date
    sample = _sample(cells)
    if sample.empty or "date" in column.stem or column.stem == "yyyymmdd":
        return False
    pattern = _CLOCK + (r"|\d{1,6}(\.0)? ?(Z|UTC|GMT)?|\d\d? ?[AaPp][Mm]" if beside_a_date else "")
    return bool(sample.str.fullmatch(pattern).mean() > 0.5)


def _lacks_hours(sheet: Sheet, day: Column) -> bool:
    cells = sheet.cells(day)
    if cells.dtype.kind == "M":
        return day.stem != "time" and bool((cells.dropna().dt.normalize() == cells.dropna()).all())
    sample = _sample(cells)
    return len(sample) > 0 and bool(sample.str.fullmatch(r"\d{8}(\.0)?|\w+([-./ ,]+\w+){2}").all())


def _warn_of_unread_clock(sheet: Sheet) -> None:
    for column in sheet.columns:
        if sheet.cells(column).dtype.kind == "O" and _is_clock(sheet, column, False):
            message = (
                f"the dates have no hours, and {column.header} is not read. If it is the time of "
                f"day, set columns to name it time, and the dates date."
            )
            warnings.warn(message, stacklevel=2)


def _whole(sheet: Sheet, column: Column, low: int, high: int) -> pd.Series:
    values = numbers(sheet.cells(column).rename(column.header))
    bad = values.notna() & ~(values.between(low, high) & (values % 1 == 0))
    refuse(values, bad, f"must be a whole number from {low} to {high}")
    return values


def _spelled_out(keys: pd.Series, pattern: str, base: int = 100) -> pd.Series:
    """Three numbers in one, such as 20301231, as text."""
    codes, distinct = pd.factorize(keys)
    words = [
        pattern.format(int(k // base**2), int(k // base % base), int(k % base)) for k in distinct
    ]
    return pd.Series(np.array([*words, None], object)[codes], keys.index, object, keys.name)


def _days_from(sheet: Sheet, parts: dict[str, Column]) -> pd.Series:
    """A year of two digits lies from 1969 to 2068, as in POSIX."""
    year = _whole(sheet, parts["year"], 0, 9999)
    if parts["year"].name.lstrip("#") == "yy" or year.max() > 68:
        year = year.mask(year < 69, year + 2000).mask(year.between(69, 99), year + 1900)
    if "month" in parts and ("day" in parts or "day_of_year" not in parts):
        day = _whole(sheet, parts["day"], 1, 31) if "day" in parts else 1
        keys = 10_000 * year + 100 * _whole(sheet, parts["month"], 1, 12) + day
        return _spelled_out(keys, "{:04}-{:02}-{:02}")
    days = _whole(sheet, parts["day_of_year"], 1, 366)
    moments = dates.from_digits(10_000 * year + 101) + pd.to_timedelta(days - 1, unit="D")
    refuse(days, moments.notna() & (moments.dt.year != year), "is beyond the end of its year")
    return moments


def _clock_from(sheet: Sheet, hours: list[Column]) -> pd.Series:
    cells = sheet.cells(hours[0])
    if len(hours) == 1:
        packed = hours[0].name in ("hhmm", "hrmn") and cells.dtype.kind in "fiu"
        return _spelled_out(100 * cells, "{:02}:{:02}:{:02}") if packed else cells
    seconds = 3600 * _whole(sheet, hours[0], 0, 24) + 60 * _whole(sheet, hours[1], 0, 59)
    if len(hours) > 2:
        seconds += numbers(sheet.cells(hours[2]))
    return pd.to_timedelta(seconds, unit="s")


def _as_clock(text: pd.Series) -> pd.Series:
    """Bare numbers are hours, or else hhmm, or hhmmss, whichever the longest is."""
    if text.str.fullmatch(r"[\d.]+ ?(Z|UTC|GMT)").all():
        return _as_clock(text.str.rstrip(" ZUTCGM")) + " UTC"
    if not text.str.fullmatch(r"\d+(\.\d+)?Z?").all():
        return text
    digits = text.str.replace(r"(\.0+)?Z?$", "", regex=True)
    values = digits.astype(float)
    if values.max() <= 24 and digits.str.replace(r"\..*", "", regex=True).str.len().max() <= 2:
        return _clock_of(pd.to_timedelta(values, unit="h"))
    refuse(text, values % 1 != 0, "is not a time of day")
    return _spelled_out(values * (100 if digits.str.len().max() <= 4 else 1), "{:02}:{:02}:{:02}")


def _clock_of(spans: pd.Series) -> pd.Series:
    seconds = spans.dt.total_seconds().round()
    return _spelled_out(seconds, "{:02}:{:02}:{:02}", base=60)


def _joined(days: pd.Series, clocks: pd.Series) -> pd.Series:
    """As one text. A row that lacks either has no time."""

    def as_day(text: pd.Series) -> pd.Series:
        text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", regex=True)
        return text.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "", regex=True)

    clocks = _clock_of(clocks) if clocks.dtype.kind == "m" else each_once(clocks, _as_clock)
    days = each_once(days, as_day)
    given = (days.notna() & clocks.notna()).to_numpy()
    joined = np.full(len(days), None, object)
    joined[given] = days.to_numpy(object)[given] + " " + clocks.to_numpy(object)[given]
    return pd.Series(joined, days.index, object)


def _with_lag(times: pd.Series, sheet: Sheet) -> tuple[pd.Series, list[Column]]:
    """A satellite's file has one time, and each pixel's difference from it."""
    for column in sheet.columns:
        if re.fullmatch(r"(\w+_)?dtime", column.name) and column.unit and times.dtype.kind == "M":
            seconds = conversion(column.header, column.unit, "s").values(
                numbers(sheet.cells(column))
            )
            lags = pd.to_timedelta(seconds.fillna(0), unit="s").to_numpy()
            return (times + lags).dt.as_unit("us"), [column]
    return times, []
