"""CSV as people save it: any encoding and separator, a title above the header, empty rows."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Sequence
from json import detect_encoding
from pathlib import Path

import pandas as pd

MOST_BYTES = 2 * 10**9
_SEPARATORS = ",;\t| "
_HEAD_LINES = 200
_EMPTY = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None"]


def decode(raw: bytes, encoding: str | None) -> str:
    """Unicode shows what it is. Other text is read as Western, which gets all numbers right."""
    try:
        text = raw.decode(encoding or detect_encoding(raw))
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or b"\0" in raw:
            raise ValueError(f"it is not text, or needs another encoding ({error})") from None
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


class CsvTable:
    """The rows below the first line that ``is_header`` accepts. ``needs`` says what it wants."""

    def __init__(
        self,
        path: Path,
        is_header: Callable[[Sequence[str]], bool],
        needs: str,
        encoding: str | None = None,
    ) -> None:
        if path.stat().st_size > MOST_BYTES:
            raise ValueError(f"it is larger than {MOST_BYTES // 10**9} GB. Assimilate it in parts.")
        raw = path.read_bytes()
        if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
            raise ValueError("it is a workbook or an archive. Save the table as CSV.")
        text = decode(raw, encoding)
        *head, _ = f"{text}\n".split("\n", _HEAD_LINES)
        found = [
            (len(fields), -number, separator, fields)
            for number, line in enumerate(head)
            for separator in _SEPARATORS
            if len(fields := _split(line, separator)) > 1 and is_header(fields)
        ]
        # A title may well hold the word "time", but it is seldom as wide as the rows below.
        found = [each for each in found if _fits(each[0], each[2], head[1 - each[1] :])] or found
        if not found:
            raise ValueError(f"no header in its first {_HEAD_LINES} lines has {needs}")
        _, line, self._separator, self.names = max(
            found, key=lambda each: (each[2] != " ", sum(map(bool, each[3])), each[1])
        )
        self._first = 2 - line
        body = "".join(text.split("\n", self._first - 1)[self._first - 1 :])
        if "#" in body:
            body = re.sub(r"(?m)^#(?!N/A|\d).*$", "", body)
        self._body = body.encode()

    def skip_units(self, dated: int) -> None:
        """Pass over a row of units below the header. Data has a digit in the column ``dated``."""
        line, _, rest = self._body.partition(b"\n")
        cells = _split(line.decode(), self._separator)
        numbers = [cell for cell in cells if re.match(r"[-+−]?[.,]?\d", cell)]
        if not re.search(r"\d", "".join(cells[dated : dated + 1])) and {*numbers} <= {"1", "1e-3"}:
            self._body = b"\n" + rest

    def read(
        self, labels: Sequence[str], decimal: str = ".", rows: int | None = None
    ) -> pd.DataFrame:
        """The table, indexed by line. ``labels`` stay text, as does all that is not a number."""
        places = range(len(self.names) + 1)  # one more, to see rows that are too long
        text = [place for place, name in enumerate(self.names) if name in labels]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                warnings.simplefilter("error", pd.errors.ParserWarning)
                table = pd.read_csv(
                    io.BytesIO(self._body),
                    sep=r"\s+" if self._separator == " " else self._separator,
                    names=places,
                    nrows=rows,
                    index_col=False,
                    dtype=dict.fromkeys(text, "object"),
                    decimal="." if decimal == self._separator else decimal,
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
        if (row := table.pop(places[-1]).first_valid_index()) is not None:
            raise self._too_long(row)
        table.index = pd.RangeIndex(self._first, self._first + len(table), name="line")
        return table.set_axis(self.names, axis="columns")

    def _too_long(self, row: int) -> ValueError:
        return ValueError(
            f"line {self._first + row} has more fields than the header's {len(self.names)}. "
            "With decimal commas, separate the fields by semicolons."
        )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip()
    try:
        fields = next(csv.reader([line.lstrip("#")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def _fits(width: int, separator: str, below: Sequence[str]) -> bool:
    rows = [line for line in below if line.strip() and not line.startswith("#")][:3]
    return all(len(_split(line, separator)) == width for line in rows)
