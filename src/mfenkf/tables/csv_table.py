"""CSV as people save it: any separator, a title above the header, units below it, empty rows."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mfenkf.files.plain_text import read_text
from mfenkf.units import is_understood

_SEPARATORS = ",;\t| "
_HEAD_LINES = 1000
_LEGEND_ROWS = 4
_EMPTY = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "MM"]
_COMMENT = r"#(?!N/A|\d)"
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
_NUMERIC_UNIT = re.compile(r"1|1(\.0*)?[eE]-\d+|0\.0*1")
_FORMAT = re.compile(r"\d*[sdnSDN]|%[-\d.]*[sdfgi]|[AIFE]\d+(\.\d+)?|-{2,}|={2,}")


class _Header(NamedTuple):
    line: int  # counted from 0
    separator: str
    names: list[str]


class CsvTable:
    """The rows below the line that ``is_header`` accepts. ``needs`` says what that wants.

    Of several lines, that one is taken for which ``is_header`` gives the highest number.

    Attributes:
        names: The header's cells.
        units: What a row below the header says of each column, after `take_units`.
        heading: The text above the header, and the comments below it.
        rows: About how many there are.
    """

    def __init__(
        self,
        path: Path,
        is_header: Callable[[Sequence[str]], int],
        needs: str,
        encoding: str | None,
        most_rows: int,
    ) -> None:
        text, self.encoding = read_text(path, encoding, most_rows + _HEAD_LINES)
        *head, _ = f"{text[:10_000_000]}\n".split("\n", _HEAD_LINES)
        header = _find_header(head, is_header)
        if header is None:
            problem = f"no header in its first {_HEAD_LINES} lines has {needs}"
            raise ValueError(f"{problem}{_likeliest_header(head)}")
        self.names = header.names
        self.separator = header.separator
        self.units = [""] * len(self.names)
        self.heading = "\n".join(head[: header.line])
        self._header = head[header.line]
        self._below = head[header.line + 1 :]
        self._first = header.line + 2
        body = text[sum(len(line) + 1 for line in head[: header.line + 1]) :]
        self._is_header = is_header
        self._remarks: list[str] = []
        if "#" in body:
            remarks = dict.fromkeys(re.findall(f"(?m)^{_COMMENT}.*$", body))
            self._remarks = list(islice(remarks, _HEAD_LINES))
            self.heading = "\n".join([self.heading, *self._remarks])
            body = re.sub(f"(?m)^{_COMMENT}.*$", "", body)
        self._body = body.encode()
        self.rows = self._body.count(b"\n") - self._body.count(b"\n\n")

    def take_units(self, dated: int | None) -> None:
        """Take out the rows of units and formats below the header.

        Data has a number in some column, or a date in the column ``dated``.
        """
        legend = []
        for line in [line for line in self._below if line.strip(f"{self.separator} ")][
            :_LEGEND_ROWS
        ]:
            cells = _split(line, self.separator)
            formats = len(cells) > 1 and all(_FORMAT.fullmatch(cell) for cell in cells if cell)
            if re.match(_COMMENT, line):
                if (
                    len(cells) == len(self.names)
                    and _count_units(cells)
                    and not _is_data(cells, dated)
                ):
                    legend.append(cells)
                continue
            if not formats and (_is_data(cells, dated) or cells == self.names):
                break
            if not formats:
                legend.append(cells)
            self._body = re.sub(b"(?m)^%s$" % re.escape(line.encode()), b"", self._body)
        self._refuse_other_headers(legend, dated)
        if not legend:
            return
        units = max(legend, key=_count_units) if len(legend) > 1 else legend[0]
        if self.separator == " " and len(units) != len(self.names):
            line = next(each for each in self._below if _split(each, " ") == units)
            units = _under_names(line, self._header) or units
        if self.separator == " " and len(units) != len(self.names):
            message = f"the row of units has {len(units)} words for {len(self.names)} columns"
            warnings.warn(f"{message}, and is not used. Set units.", stacklevel=2)
        else:
            self.units = (units + self.units)[: len(self.names)]

    def _refuse_other_headers(self, legend: list[list[str]], dated: int | None) -> None:
        """Where files are joined, the header and the units of each may stand in comments."""
        commented = self._header.startswith("#")
        for remark in self._remarks:
            cells = _split(remark, self.separator)
            if len(cells) != len(self.names) or cells in (self.names, *legend):
                continue
            units = legend and sum(map(str.__eq__, cells, legend[0])) > len(cells) / 2
            if (units or (commented and self._is_header(cells))) and not _is_data(cells, dated):
                raise ValueError(
                    f"the line {remark[:60]!r} begins another table, with other columns or "
                    "units. Save each in a file of its own."
                )

    def read(
        self, text: Collection[int], decimal: str = ".", rows: int | None = None
    ) -> pd.DataFrame:
        """The table, indexed by line and by place in the header.

        The columns ``text`` stay text, as does all that is not a number.
        """
        places = range(len(self.names) + 1)  # one more, to see rows that are too long
        body = self._body.replace(b"\0", "␀".encode())  # pandas 2 would end a number at a NUL
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                warnings.simplefilter("error", pd.errors.ParserWarning)
                table = pd.read_csv(
                    io.BytesIO(body),
                    sep=r"\s+" if self.separator == " " else self.separator,
                    names=places,
                    nrows=rows,
                    index_col=False,
                    dtype=dict.fromkeys(text, "object"),
                    decimal="." if decimal == self.separator else decimal,
                    keep_default_na=False,
                    na_values={place: [""] if place in text else _EMPTY for place in places},
                    skipinitialspace=True,
                    skip_blank_lines=False,
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            if "EOF inside string" in str(error):
                raise ValueError("a quotation mark is never closed") from None
            line = re.search(r"line (\d+)", str(error))
            raise self._too_long(int(line[1]) - 1 if line else 0) from None
        if rows is None and b'"' in self._body:
            self._refuse_swallowed_rows(table)
        if (row := table.pop(places[-1]).first_valid_index()) is not None:
            raise self._too_long(row)
        if rows is None and self.separator == " ":
            self._warn_of_short_rows(table)
        table.index = pd.RangeIndex(self._first, self._first + len(table), name="line")
        return table

    def _too_long(self, row: int) -> ValueError:
        return ValueError(
            f"line {self._first + row} has more fields than the header's {len(self.names)}. "
            "With decimal commas, separate the fields by semicolons."
        )

    def _refuse_swallowed_rows(self, table: pd.DataFrame) -> None:
        """A remark may span lines, but it has not the separators of a whole row for each."""
        if len(table) >= self._body.count(b"\n") + (not self._body.endswith(b"\n")):
            return
        for _, column in table.select_dtypes(exclude="number").items():
            cells = column.dropna().astype(str)
            for row, cell in cells[cells.str.contains("\n", regex=False)].items():
                lines = len([line for line in cell.split("\n")[1:] if line])
                if cell.count(self.separator) >= max(lines, 1) * (len(self.names) - 1):
                    raise ValueError(
                        f"line {self._first + row} has a stray quotation mark, which makes one "
                        f"cell of {lines + 1:,} rows"
                    )

    def _warn_of_short_rows(self, table: pd.DataFrame) -> None:
        """Between spaces an empty cell leaves no trace, and those after it move to the left."""
        short = table.index[table.iloc[:, -1].isna() & table.iloc[:, 0].notna()]
        lines = self._body.split(b"\n") if len(short) else []
        for row in short:
            if len(lines[row].split()) < len(self.names):
                warnings.warn(
                    f"line {self._first + row} has fewer fields than the header, and the last are "
                    "taken to be missing. If others are, write NA there.",
                    stacklevel=2,
                )
                return


def _find_header(head: list[str], is_header: Callable[[Sequence[str]], int]) -> _Header | None:
    found = [
        _Header(number, separator, names)
        for number, line in enumerate(head)
        for separator in _SEPARATORS
        if separator in line and len(names := _split(line, separator)) > 1 and is_header(names)
    ]
    # A title may well hold the word "time", but it is seldom as wide as the rows below.
    found = [header for header in found if _fits(header, head)] or found

    def merit(header: _Header) -> tuple[int, ...]:
        width = sum(map(bool, header.names))
        return header.separator != " ", is_header(header.names), width, -header.line

    return max(found, key=merit, default=None)


def _likeliest_header(head: list[str]) -> str:
    """For a message: the line with the most names above rows of its own width."""
    found = _find_header(head, lambda names: not any(map(_NUMBER.fullmatch, names)))
    return f" Line {found.line + 1} has {', '.join(found.names)!r:.200}." if found else ""


def _split(line: str, separator: str) -> list[str]:
    line = line.lstrip("#")
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _under_names(line: str, header: str) -> list[str] | None:
    """Between spaces, the word that stands under each name. None unless that is clear."""
    names = [found.span() for found in re.finditer(r"[^\s#]\S*", header)]
    cells = [""] * len(names)
    for word in re.finditer(r"[^\s#]\S*", line):
        above = [
            k for k, (start, end) in enumerate(names) if start < word.end() and word.start() < end
        ]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = word[0]
    return cells


def _fits(header: _Header, head: Sequence[str]) -> bool:
    rows = [line for line in head[header.line + 1 :] if line.strip() and not line.startswith("#")]
    return all(len(_split(line, header.separator)) == len(header.names) for line in rows[:3])


def _is_data(cells: list[str], dated: int | None) -> bool:
    if dated is not None and dated < len(cells):
        described = re.search(r"since|UTC[-+ ]|GMT[-+ ]|8601|[yY]{2}", cells[dated])
        if re.search(r"\d", cells[dated]) and not (described and not cells[dated][0].isdigit()):
            return True
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    if dated is None:
        return bool(numbers) or not _count_units(cells[1:])
    return not all(_NUMERIC_UNIT.fullmatch(number) for number in numbers)


def _count_units(cells: list[str]) -> int:
    return sum(is_understood(cell.strip("()[]")) for cell in cells if cell)
