"""From a file, a DataFrame or a Dataset to sheets, whose cells are still as they were written."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from mfenkf.decoding import open_netcdf
from mfenkf.decoding.opening import is_netcdf
from mfenkf.tables import spellings
from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.csv_table import CsvTable
from mfenkf.tables.dialect import Dialect
from mfenkf.tables.gridded import MOST_ROWS, check_size, remarks_on_time, sheets
from mfenkf.tables.roles import could_be, is_companion
from mfenkf.tables.spellings import LABELS, PERIOD, PLACES, ROLES, plain, refuse
from mfenkf.tables.time_columns import could_be_time, parts_among, spell_a_date
from mfenkf.tables.zone_columns import is_zone

_WORD = re.compile(r"\W*[^\W\d]|.*[^\W\d]{3}")
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


class Source(NamedTuple):
    """Its ``form`` is said in the account, and its ``heading`` is the text above the header."""

    sheets: list[Sheet]
    decimal: str
    form: str
    heading: str = ""


def load(source: Any, dialect: Dialect, key: str) -> Source:
    """``key`` is "time" for observations, and "station" for a list of stations."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not is_netcdf(path):
            return _load_csv(path, dialect, key)
        with open_netcdf(path, decode_cf=False) as dataset:
            return load(dataset, dialect, key)._replace(form="NetCDF")
    if isinstance(source, xr.DataArray | xr.Dataset):
        found = [_tidied(sheet) for sheet in sheets(source, dialect)]
        heading = remarks_on_time(source)
    elif isinstance(source, pd.DataFrame):
        found = [_tidied(_of_frame(source, dialect, key))]
        heading = ""
    else:
        raise ValueError(f"must be a file, a DataFrame or a Dataset, not {type(source).__name__}")
    return Source(found, _decimal_in(found[0], dialect), f"a {type(source).__name__}", heading)


def _of_frame(frame: pd.DataFrame, dialect: Dialect, key: str) -> Sheet:
    check_size(len(frame))
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex)
    if dated and key not in map(dialect.name, frame.columns):
        frame = frame.rename_axis(key)
    if any(name not in (None, "line", *frame.columns) for name in frame.index.names):
        frame = frame.reset_index()
    if frame.columns.nlevels == 2:  # names and units, as read_csv(header=[0, 1]) gives them
        headers = [(name, re.sub("^Unnamed: .*", "", str(unit))) for name, unit in frame.columns]
    else:
        headers = [(name, "") for name in frame.columns]
    return Sheet(frame, dialect.columns(headers))


def _load_csv(path: Path, dialect: Dialect, key: str) -> Source:
    def described(names: Sequence[str]) -> list[SourceColumn]:
        return dialect.columns((name, "") for name in names)

    def is_header(names: Sequence[str]) -> int:
        """2 if it also has a name that the user gave."""
        columns = described([n for n in names if _WORD.match(n) or n.lower() in dialect.names])
        if key == "station":
            fits = any(could_be(key, each) or each.name in PLACES for each in columns)
        else:
            fits = any(map(could_be_time, columns)) or spell_a_date(parts_among(columns))
        return 1 + any(each.chosen for each in columns) if fits else 0

    needs = f"a column {key}. If yours has another name, set columns."
    file = CsvTable(path, is_header, needs, dialect.encoding, MOST_ROWS)
    columns = described(file.names)
    times = [each for each in columns if could_be_time(each)] or [*parts_among(columns).values()]
    file.take_units(columns.index(times[0]) if key == "time" else None)
    text = [place for place, column in enumerate(columns) if _is_text(column)]

    def read(decimal: str, rows: int | None = None) -> Sheet:
        columns = dialect.columns(zip(file.names, file.units, strict=True))
        return _tidied(Sheet(file.read(text, decimal, rows), columns))

    decimal = "."
    sample = None
    with suppress(ValueError):  # the first rows mostly show it, which saves reading all twice
        sample = read(decimal, rows=1000)
        decimal = _decimal_in(sample, dialect)
    if sample:
        check_size(file.rows * _values_in_a_row(sample, dialect))
    sheet = read(decimal)
    if decimal == "." and (decimal := _decimal_in(sheet, dialect)) == ",":
        sheet = read(decimal)
    form = f"text in {file.encoding}, with {_SEPARATORS[file.separator]} between the cells"
    if decimal == ",":
        form += " and decimal commas"
    return Source([sheet], decimal, form, file.heading)


def _is_text(column: SourceColumn) -> bool:
    timed = could_be_time(column) or is_zone(column)
    return timed or column.name in (*LABELS, *PERIOD) or could_be("station", column)


def _values_in_a_row(sheet: Sheet, dialect: Dialect) -> int:
    """At least so many, as far as can be told before the roles are settled."""
    if any(each.name == "value" for each in sheet.columns):
        return 1
    headers = [each.header for each in sheet.columns]
    parts = parts_among(sheet.columns).values()
    return sum(
        sheet.cells(each).dtype.kind in "fi" and not is_companion(each.header, headers)
        for each in sheet.columns
        if each.name not in (*ROLES, *PLACES, *dialect.axes) and each not in parts
    )


def _decimal_in(sheet: Sheet, dialect: Dialect) -> str:
    headers = [each.header for each in sheet.columns]
    flags = [each for each in sheet.columns if not (each.known or each.name.endswith("_error"))]
    flags = [each for each in flags if is_companion(each.header, headers)]
    numeric = [each for each in sheet.columns if not (_is_text(each) or each in flags)]
    if not any(each.name == "value" for each in sheet.columns):  # they may be variables
        doubtful = [each for each in sheet.columns if each in flags or is_zone(each)]
        numeric += [each for each in doubtful if _has_decimals(sheet.cells(each))]
    return dialect.decimal or spellings.decimal_mark(map(sheet.cells, numeric))


def _has_decimals(cells: pd.Series) -> bool:
    """Rather than a list of codes, such as 1,4."""
    return bool(spellings.first_words(cells).str.fullmatch(r"-?(0,\d+|\d\d+,\d+|\d,\d\d+)").any())


def _tidied(sheet: Sheet) -> Sheet:
    """Without empty rows, nameless columns, and repeats of the header."""
    table = sheet.table.loc[sheet.table.notna().any(axis=1)]
    sheet = Sheet(table, sheet.columns).without([c for c in sheet.columns if not plain(c.header)])
    keys = [
        each for each in sheet.columns if _is_text(each) and each.name not in ("variable", *PERIOD)
    ]
    keys = [each for each in keys if not is_zone(each)]
    keys = keys or list(parts_among(sheet.columns).values())
    if keys and (cells := sheet.cells(keys[0])).dtype.kind == "O":
        spelled = (keys[0].header, keys[0].name)
        repeats = cells.isin(
            [form for s in spelled for form in (s, s.title(), s.upper())]
        ).to_numpy()
        headers = [plain(each.header) for each in sheet.columns]
        same = [list(map(plain, row)) == headers for row in sheet.table[repeats].to_numpy()]
        if keys[0].name != "station" or any(same):
            problem = "begins another table, with other columns. Save each in a file of its own."
            refuse(cells[repeats], [not each for each in same], problem)
            sheet = Sheet(sheet.table[~repeats], sheet.columns)
    if sheet.table.empty:
        raise ValueError("it has no rows")
    return sheet
