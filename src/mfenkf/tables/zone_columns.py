"""Which zone a sheet's times are in, by its headers, its columns and its title."""

import re
import warnings

import pandas as pd

from mfenkf.tables import zones
from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.spellings import ROLES, first_words, numbers, printable
from mfenkf.units import is_understood

_ZONE_COLUMN = re.compile(r"tz(_cd)?|.*time_?zone(_?code)?|(utc|gmt|tz)_?offset")
_NUMBER = r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?"
_OFFSET_COLUMN = r"(utc|gmt|tz)_?(off|diff)|(offset|diff\w*)_(from_|to_)?(utc|gmt)|time_?zone"


def is_zone(column: SourceColumn) -> bool:
    return not column.known and bool(_ZONE_COLUMN.fullmatch(column.name))


def may_be_a_variable(sheet: Sheet, column: SourceColumn) -> bool:
    """Whether it holds numbers, under a name that a field may have, in a table without value."""
    if column.name != "tz" or column.chosen or any(each.name == "value" for each in sheet.columns):
        return False
    return bool(first_words(sheet.cells(column)).str.fullmatch(_NUMBER).all())


def could_be_offsets(values: pd.Series) -> bool:
    """Zones differ by quarters of an hour. They may be given in hours or in minutes."""
    values = values.dropna()
    hours = values if (values.abs() <= 14).all() else values / 60
    return bool(((hours.abs() <= 14) & (hours % 0.25 == 0)).all())


def stated_zones(
    sheet: Sheet, used: list[SourceColumn], heading: str, zone: str | None
) -> tuple[pd.Series | None, list[SourceColumn]]:
    """Each row's zone: from the header, else from a column, else from the setting."""
    listed = [each for each in sheet.columns if is_zone(each) or _holds_zones(sheet, each)]
    listed = [each for each in listed if each.role != "measured"]
    named = next(filter(None, map(zone_in_header, reversed(used))), None)
    index = sheet.table.index
    if named in ("UTC", "GMT") or (not listed and not named and zone == "UTC"):
        return None, listed
    if named and named != zones.LOCAL:
        return pd.Series(named, index, object), listed
    if listed:
        cells = _in_hours(sheet.cells(listed[0]), listed[0]).astype(object)
        return cells.where(cells.notna(), zone), listed
    if zone:
        return pd.Series(zone, index, object), listed
    first = first_words(sheet.cells(used[-1])).iloc[:1]
    if not any(zones.split(word)[1] for word in first):
        unknown = _unknown_unit(used[-1]) if first.str.contains(":").any() else None
        _warn_of_hinted_zone(sheet, named or unknown or zones.hinted(heading))
    return None, listed


def zone_in_header(column: SourceColumn) -> str | None:
    named = zones.mentioned(f"{column.unit} {column.header}")
    if not named and re.fullmatch(r"[-+]\d\d:?\d\d", column.unit):
        return column.unit
    return named.upper() if named and named.upper() in ("UTC", "GMT") else named


def _unknown_unit(column: SourceColumn) -> str | None:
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
        labels = first_words(cells).unique()[:5] if cells.dtype.kind == "O" else ()
        zoned = len(labels) and all(
            zones.hinted(label) == label or re.fullmatch(r"[-+]\d\d:\d\d", label)
            for label in labels
        )
        own = column.known or column.name in ROLES or column.name.endswith("_unit")
        if not own and (zoned or re.search(_OFFSET_COLUMN, column.name)):
            message = (
                f"its times are read as UTC, and {column.header} is not applied. If that has their "
                "zones, or hours from UTC, name it timezone by columns. Or else set zone."
            )
            warnings.warn(message, stacklevel=2)


def _in_hours(offsets: pd.Series, column: SourceColumn) -> pd.Series:
    """A column of offsets from UTC may count minutes or seconds."""
    unit = re.fullmatch(r"(?i)(min|s)(ute|ec|econd)?s?", column.unit)
    if not unit:
        return offsets
    hours = numbers(offsets) / (60 if unit[1].lower() == "min" else 3600)
    return hours.map("{:+g}".format, na_action="ignore")


def _holds_zones(sheet: Sheet, column: SourceColumn) -> bool:
    """A column "zone" may as well be a climate's or a map's."""
    if column.name != "zone" or column.known:
        return False
    labels = [str(label).strip() for label in sheet.cells(column).dropna().unique()[:50]]
    offsets = all(re.fullmatch(r"[-+]\d\d:\d\d", label) for label in labels)
    if not labels:
        return column.chosen
    return column.chosen or offsets or all(zones.mentioned(label) == label for label in labels)
