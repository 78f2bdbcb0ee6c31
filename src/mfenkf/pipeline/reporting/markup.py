"""One table as CSV, Markdown and LaTeX. Whatever is in a cell stays text."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


class Column(NamedTuple):
    key: str
    heading: str
    number_format: str = ""


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]

    def text_rows(self, missing: str) -> list[list[str]]:
        return [
            [
                missing if _is_missing(value) else format(value, column.number_format)
                for value, column in zip(row, self.columns, strict=True)
            ]
            for row in self.rows
        ]

    def csv(self) -> str:
        text = io.StringIO()
        keys = [column.key for column in self.columns]
        csv.writer(text, lineterminator="\n").writerows([keys, *self.text_rows("")])
        return text.getvalue()

    def markdown(self) -> str:
        rows = [[column.heading for column in self.columns], *self.text_rows("–")]
        rows = [list(map(escape_markdown, row)) for row in rows]
        rows.insert(1, ["--:" if column.number_format else "---" for column in self.columns])
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def latex(self) -> str:
        rows = [[column.heading for column in self.columns], *self.text_rows("--")]
        heading, *body = (" & ".join(map(_escape_latex, row)) + r" \\" for row in rows)
        alignment = "".join("r" if column.number_format else "l" for column in self.columns)
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", heading, r"\hline", *body]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def escape_markdown(text: str) -> str:
    """Brackets are harmless unless a link follows, and so is an underscore inside a word."""
    special = r"[\\`*|<>$~&]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda match: "\\" + match[0], " ".join(text.split()))


def _escape_latex(text: str) -> str:
    return re.sub(r"[\\~^&%$#_{}]", lambda match: _LATEX.get(match[0], "\\" + match[0]), text)
