"""Which column is which: one name for each, and whose flags, errors and units the others are."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.spellings import PLACES, ROLES, bare
from mfenkf.units import is_understood

# These mean it only where no other column does.
_OTHER_NAMES = {
    "station": "site_no site_id site_code stn stid station_code station_number platform_number "
    "platform_code platform_id",
    "latitude": "dec_lat_va decimallatitude latitude_deg lat_deg",
    "longitude": "dec_long_va decimallongitude longitude_deg lon_deg",
}
_FLAG = (
    r"(?:qc|qa|qf|qv|qa/?qc|qartod\w*|qual|(?:data)?quality_?(?:flag|code)?|qualifiers?|"
    r"q?_?flags?|qcflag|(?:qc|qn|flag)_?\d|approval|"
    r"validity|qualit[aä]e?t|qualit[eé]|kvalitet|kwaliteit|calidad)"
    r"(?:[_:](?:flags?|code|level|agg|indicator|tests|value|status|control|w)|:\w+)*(?:\.\d+)?"
)
_FLAG_OF = (rf"(.+?)[_.]{_FLAG}", rf"{_FLAG}_(.+)")
_CODE_OF = (r"(.+)_(?:cd|q|code|status|attributes|symbol)", r"[qf]_?(.+)", r"(.+?)(?:qc|flag)")
_VERDICT = r"(is_?)?(valid|invalid|good|bad|ok|usable|suspect|outlier|rejected)"
_UNIT = r"units?|uom|units?_of_measure(?:ment)?|unit_?(?:name|code)|einheit|enhet|unit[eé]|unidad"
_DIRECTIONS = {"depth": "down", "height": "up", "altitude": "up", "elevation": "up"}


def could_be(name: str, column: SourceColumn) -> bool:
    others = _OTHER_NAMES.get(name, "").split()
    return column.name == name or (column.stem in others and not column.known)


def is_quantity(column: SourceColumn, cells: pd.Series) -> bool:
    """Whether its numbers can be no codes, for they have fractions or a unit."""
    if not is_numeric_dtype(cells) or column.chosen:
        return False
    measured = column.unit != "1" and bool(column.unit) and is_understood(column.unit)
    return measured or bool((cells.dropna().astype(float) % 1 != 0).any())


def assigned(sheet: Sheet, notes: list[str]) -> Sheet:
    """Settle the columns' names and roles."""
    columns = sheet.columns
    for name in _OTHER_NAMES:
        others = [each for each in columns if could_be(name, each)]
        if name == "station":
            others = [each for each in others if not is_quantity(each, sheet.cells(each))]
        if others and all(each.name != name for each in columns):
            others[0].name = name
    for column in columns:
        if column.chosen and column.name == "other" and not column.known:
            column.name = f"other_{column.stem}"
            column.role = "other"
        elif not column.known and column.name not in (*ROLES, *PLACES, "flagged"):
            _guess_role(column, sheet)
        elif column.role in ("flag", "error"):
            column.role = ""
        if column.chosen and column.name != column.stem and column.stem in _DIRECTIONS:
            _imply_direction(column, sheet)

    displaced = _displaced(columns)
    notes += [
        f"{each.header} is not read: columns gives its name to another." for each in displaced
    ]
    headers = {each.header for each in displaced}
    displaced += [each for each in columns if each.describes and headers >= set(each.describes)]
    sheet = sheet.without(displaced)
    _avoid_our_names(sheet)
    _name_companions(sheet.columns)
    _refuse_twins(sheet.columns)
    return sheet


def _guess_role(column: SourceColumn, sheet: Sheet) -> None:
    """By its name. Only an error can be a quantity, and other numbers are set aside."""
    name = column.name
    stated = column.role
    _find_role(column, sheet)
    cells = sheet.cells(column)
    if stated in ("flag", "error") or column.chosen or column.role in (stated, "error"):
        return
    if not is_numeric_dtype(cells) or (column.role == "unit" and cells.dropna().eq(1).all()):
        return
    if column.role == "unit" or is_quantity(column, cells):
        column.name = name
        column.role = stated
        column.describes = []
    else:
        column.aside = name


def _find_role(column: SourceColumn, sheet: Sheet) -> None:
    columns = sheet.columns
    name = column.name

    def subject(*patterns: str) -> list[str]:
        stems = {match[1] for pattern in patterns if (match := re.fullmatch(pattern, name))}
        if not stems:
            return []
        found = [each.header for each in columns if each.stem in stems]
        ours = [each.header for each in columns if each.name in stems and each.chosen]
        return ours or found if column.chosen else found or ours

    if (role := _kind(column)) and sum(_alike(each, column) for each in columns) > 1:
        column.role = role  # one after each column of values
        before = [each for each in columns[: columns.index(column)] if not _kind(each)]
        column.describes = column.describes or [each.header for each in before[-1:]]
    elif re.fullmatch(_UNIT, name):
        if is_numeric_dtype(sheet.cells(column)):  # the number of an instrument
            column.name = f"{name}_number"
            column.role = "other"
        else:
            column.name = "unit"
            column.role = "unit"
    elif described := subject(f"(.+)_(?:{_UNIT})"):
        column.role = "unit"
        column.describes = described
    elif described := subject("(.+)_error"):
        column.role = "error"
        column.describes = described
    elif re.fullmatch(_FLAG, name):
        column.role = "flag"
    elif described := subject(*_FLAG_OF, *_CODE_OF[:1]) or _coded(
        column, sheet, subject(*_CODE_OF)
    ):
        column.role = "flag"
        column.describes = column.describes or described
    elif re.fullmatch(_FLAG_OF[0], name) or name == "status" or _is_verdict(column, sheet):
        column.role = "flag"


def _kind(column: SourceColumn) -> str:
    """The role of a column whose name does not say what it describes, or ""."""
    stem = re.sub(r"\.\d+$", "", column.stem)
    if column.chosen or column.known:
        return ""
    if re.fullmatch(_UNIT, stem):
        return "unit"
    return "flag" if re.fullmatch(f"{_FLAG}|status", stem) else ""


def _is_verdict(column: SourceColumn, sheet: Sheet) -> bool:
    return bool(re.fullmatch(_VERDICT, column.name)) and sheet.cells(column).nunique() <= 2


def _alike(first: SourceColumn, second: SourceColumn) -> bool:
    """Pandas numbers the repeats of a header, as in QF.1."""
    return first.stem.partition(".")[0] == second.stem.partition(".")[0]


def _coded(column: SourceColumn, sheet: Sheet, described: list[str]) -> list[str]:
    """Such a name as Q_TG may also be a quantity's, but then it has other values than codes."""
    if not described or not is_numeric_dtype(cells := sheet.cells(column)):
        return described
    return described if cells.dropna().isin(range(10)).all() else []


def is_general_flag(column: SourceColumn) -> bool:
    """Whether its name says that it is about the quality of a whole row."""
    about_place = rf"(?:position|pos|location|date|time|juld|data|obs|value|overall)_{_FLAG}"
    return bool(re.fullmatch(f"{_FLAG}|{about_place}|status|{_VERDICT}", column.name))


def _imply_direction(column: SourceColumn, sheet: Sheet) -> None:
    """A depth that stands for the model's z is positive downwards, unless it has no such value."""
    cells = sheet.cells(column)
    if not column.qualifier and is_numeric_dtype(cells) and (cells > 0).any():
        column.qualifier = _DIRECTIONS[column.stem]


def _displaced(columns: list[SourceColumn]) -> list[SourceColumn]:
    chosen = {each.name for each in columns if each.chosen}
    return [each for each in columns if each.name in chosen and not each.chosen]


def _avoid_our_names(sheet: Sheet) -> None:
    """A variable may be called as a column of the long table is. It gets a space at its end."""
    if any(each.name == "value" for each in sheet.columns):
        return
    for column in sheet.columns:
        ours = column.name.endswith("_unit") or column.name in ("unit", "flagged")
        numeric = sheet.cells(column).dtype.kind in "fi" and column.name != "flagged"
        if ours and column.role in ("", "measured") and (column.known or numeric):
            column.name += " "


def _name_companions(columns: list[SourceColumn]) -> None:
    """An error or a unit is called after what it describes, whatever that is called now."""
    taken = {each.name for each in columns if each.chosen or each.name in ROLES}
    for role in ("error", "unit"):
        for column in columns:
            subjects = [each.name for each in columns if each.header in column.describes]
            if column.role == role and len(subjects) == 1:
                name = role if subjects == ["value"] else f"{subjects[0]}_{role}"
                if name == column.name or name not in taken:
                    column.name = name
                    taken.add(name)
                else:
                    column.role = "other"
                    column.name = f"other_{column.stem}"


def _refuse_twins(columns: list[SourceColumn]) -> None:
    """But a station may have a number and a name, and flags may share a header."""
    stations = [each for each in columns if each.name == "station"]
    for column in sorted(stations, key=lambda each: each.stem != "station")[1:]:
        column.name = f"other_{column.stem}"
        column.role = "other"
    names = [each.name for each in columns]
    for place, column in enumerate(columns):
        if names.count(column.name) > 1 and column.role == "flag":
            column.name = f"{column.name}.{place}"
        elif names.count(column.name) > 1:
            same = " and ".join(each.header for each in columns if each.name == column.name)
            twice = sum(each.header == column.header for each in columns) > 1
            where = "in the file, or load it with pandas" if twice else "here or by columns"
            raise ValueError(f"{same} both mean {column.name}. Rename one, {where}.")


def is_companion(header: Any, headers: Iterable[Any]) -> bool:
    """Whether its name makes it a flag, or the error of another of the ``headers``."""
    name = bare(header)
    if re.fullmatch(f"(.+_)?{_FLAG}", name):
        return True
    found = re.fullmatch(f"(.+)_error|{_FLAG}_(.+)", name)
    return found is not None and (found[1] or found[2]) in map(bare, headers)
