"""Which columns hold the date, the time of day, or their parts."""

import re
import warnings
from collections.abc import Collection, Sequence

import pandas as pd

from mfenkf.tables import zones
from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.spellings import ROLES, first_words
from mfenkf.tables.zone_columns import zone_in_header

PARTS = {
    "year": "year yyyy yy yr",
    "month": "month mm mo mon",
    "day": "day dd dy",
    "day_of_year": "day_of_year dayofyear doy yday jday julian_day",
    "hour": "hour hh hr hh24 hhmm hrmn",
    "minute": "minute min mn mi",
    "second": "second sec ss",
}
_PART_OF = {word: part for part, words in PARTS.items() for word in words.split()}
_TIME = re.compile(
    r"(?:obs|observation|sample|utc|gmt|local|lst)?_?(?:date[_/]?time|time_?stamp|time|date|yyyymmdd)"
)
_DATE_PATTERN = re.compile(
    r"(?<![a-z])(yy|yr|mm|mon|dd|day)[a-z]*[-./](mm|mon|dd|day)[a-z]*[-./][yd]"
)
_CLOCK = r"\s*\d{1,2}:\d\d.{0,40}"


def could_be_time(column: SourceColumn) -> bool:
    """Also with a zone in its name, as "Date Time, GMT-05:00" has."""
    if column.name == "time":
        return True
    if column.known:
        return False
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


def parts_among(columns: Sequence[SourceColumn]) -> dict[str, SourceColumn]:
    """The columns of the year, the month and so on. An "mm" after the hour is the minute."""
    parts: dict[str, SourceColumn] = {}
    for column in columns:
        name = re.sub(r"^#+|_(utc|gmt|local|lst)$", "", column.name)
        part = "minute" if name == "mm" and parts.keys() & {"hour", "month"} else _PART_OF.get(name)
        if part and not column.known:
            parts.setdefault(part, column)
    return parts


def spell_a_date(parts: Collection[str]) -> bool:
    return "year" in parts and ("month" in parts or "day_of_year" in parts)


def day_and_clock(sheet: Sheet, spelled: bool) -> tuple[SourceColumn | None, SourceColumn | None]:
    """The column with the date or the whole time, and the one with only the time of day."""

    def rank(column: SourceColumn) -> tuple[bool, ...]:
        local = zone_in_header(column) not in ("UTC", "GMT")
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
    zone = zone_in_header(days[0])
    clocks = [each for each in clocks if not zone or zone_in_header(each) in (None, zone)]
    if clocks and not first_words(sheet.cells(days[0])).str.contains(r"[1-9]\d?:|:0?[1-9]").any():
        return days[0], clocks[0]
    return days[0], None


def _is_clock(sheet: Sheet, column: SourceColumn, beside_a_date: bool) -> bool:
    cells = sheet.cells(column)
    if cells.dtype.kind == "m":
        return beside_a_date
    sample = first_words(cells)
    if sample.empty or "date" in column.stem or column.stem == "yyyymmdd":
        return False
    pattern = _CLOCK + (r"|\d{1,6}(\.0)? ?(Z|UTC|GMT)?|\d\d? ?[AaPp][Mm]" if beside_a_date else "")
    return bool(sample.str.fullmatch(pattern).mean() > 0.5)


def lacks_hours(sheet: Sheet, day: SourceColumn) -> bool:
    cells = sheet.cells(day)
    if cells.dtype.kind == "M":
        return day.stem != "time" and bool((cells.dropna().dt.normalize() == cells.dropna()).all())
    sample = first_words(cells)
    return len(sample) > 0 and bool(sample.str.fullmatch(r"\d{8}(\.0)?|\w+([-./ ,]+\w+){2}").all())


def warn_of_unread_clock(sheet: Sheet) -> None:
    for column in sheet.columns:
        if sheet.cells(column).dtype.kind == "O" and _is_clock(sheet, column, False):
            message = (
                f"the dates have no hours, and {column.header} is not read. If it is the time of "
                f"day, set columns to name it time, and the dates date."
            )
            warnings.warn(message, stacklevel=2)


def first_part_of(day: SourceColumn) -> str:
    """The "d" of a header such as "Date (dd/mm/yy)", or its "m" or "y"."""
    pattern = _DATE_PATTERN.search(f"{day.header} {day.unit}".lower())
    return pattern[1][0] if pattern else ""


def is_half_of_day(sheet: Sheet, column: SourceColumn) -> bool:
    """Whether it holds nothing but AM and PM. A station or a variable may be called so, too."""
    cells = sheet.cells(column)
    if cells.dtype.kind != "O" or column.known or column.name in (*ROLES, "state", "country"):
        return False
    return len(cells) > 0 and bool(cells.iloc[:1000].isin(["AM", "PM", "am", "pm"]).all())


def lacks_half_of_day(times: pd.Series) -> bool:
    """Whether all end in an hour that a clock of twelve hours has."""
    return bool(first_words(times).str.contains(r"[ T](?:0?[1-9]|1[0-2]):\d\d(?::\d\d)?$").all())
