"""What a source says of each of its columns. The CSV and the CF reader both fill this in."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf.tables.spellings import BRACKETS, HEMISPHERES, bare, column_name, printable
from mfenkf.units import is_difference, is_stated, is_understood, same_unit

# After a unit in a table, as in "m down" or "K difference".
QUALIFIERS = ("up", "down", "difference")

_QUALIFIED = re.compile(r"(.*?)[,;]?\s*(?:positive[ :=]*)?\b(up|down|difference)(?:wards?)?", re.I)
# As in "Wind (10 m)" and "Latitude (y)".
_REMARK = re.compile(r"(at )?-?[1-9][\d.]* ?(c?m|hPa|mb|h|min)|(?!1$)[1-9]\d*|[xyz]|(WGS|NAD) ?\d+")
_OF_FLAGS = {"flag_meanings", "flag_values", "flag_masks"}
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_TOWARDS = re.compile(r"\+?([nesw])(orth|ast|outh|est)?\+?", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(
    r"[_ ,/](deg_?[cfk]|kelvin|celsius|fahrenheit|[hk]?pa|mbar|dbar|[cmk]m|ft|feet|knots|mph|cfs)$"
    r"|(°[cf])\b|^(?:.*temp.*|sst|t)[_ ,/]+([cfk])$",
    re.IGNORECASE,
)


@dataclass(eq=False)
class SourceColumn:
    """One column of a table, or one variable of a Dataset.

    Attributes:
        header: Its name in the source.
        name: Ours for it.
        chosen: Whether the user named it, in ``columns``.
        known: Whether the model or the list of stations has its name. Then nothing is guessed.
        aside: The name that it would have as a variable, if its role is a guess.
        role: "measured", "place", "flag", "error", "unit" or "other", where that is known.
        unit: As the source spells it. For a time it may be a zone.
        qualifier: Which way a coordinate or a flux is positive, or that values are differences.
        standard_name: CF's, of a variable.
        methods: The statistic that it is along each axis, where that is more than a cell's mean.
        describes: The headers of the columns whose flag or error it is.
        meanings: Of a flag's codes.
        masks: The bits of each code, if a flag is a field of bits.
    """

    header: str
    name: str
    chosen: bool = False
    known: bool = False
    aside: str = ""
    role: str = ""
    unit: str = ""
    qualifier: str = ""
    standard_name: str = ""
    methods: dict[str, str] = field(default_factory=dict)
    describes: list[str] = field(default_factory=list)
    meanings: dict[Any, str] = field(default_factory=dict)
    masks: list[tuple[int, int, str]] = field(default_factory=list)

    @property
    def stem(self) -> str:
        return bare(self.header)

    @property
    def full_unit(self) -> str:
        return f"{self.unit} {self.qualifier}".strip()


class Sheet(NamedTuple):
    """A table, and for each of its columns in turn, what is known of it."""

    table: pd.DataFrame
    columns: list[SourceColumn]

    def without(self, dropped: list[SourceColumn]) -> Sheet:
        kept = [place for place, column in enumerate(self.columns) if column not in dropped]
        return Sheet(self.table.iloc[:, kept], [self.columns[place] for place in kept])

    def cells(self, column: SourceColumn) -> pd.Series:
        return self.table.iloc[:, self.columns.index(column)].rename(column.name)


def unit_column(name: str) -> str:
    """Where a long table has the unit of its column ``name``."""
    return "unit" if name == "value" else f"{name}_unit"


def from_header(header: Any, chosen: str | None, below: str = "") -> SourceColumn:
    """``chosen`` is our name for it in ``columns``, and ``below`` its cell in a row of units."""
    column = SourceColumn(str(header), chosen or column_name(header), chosen is not None)
    header = str(header)
    stated = below.translate(_WIDE_BRACKETS).strip()
    if stated[:1] + stated[-1:] in ("()", "[]"):
        stated = stated[1:-1]
    if not is_stated(stated):
        stated = unit_in_brackets(header)
    elif bracketed := unit_in_brackets(header):
        stated = _likelier_unit(header, bracketed, stated)
    renamed = chosen and chosen != column_name(header)
    if renamed and (found := _UNIT_IN_NAME.search(BRACKETS.sub("", header))):
        stated = below.strip("()[] ") or found[found.lastindex or 0]
    if column.name in HEMISPHERES and (towards := _TOWARDS.fullmatch(stated)):
        stated = f"degrees_{towards[1].upper()}"
    column.unit, column.qualifier = split_unit(stated)
    return column


def _likelier_unit(header: str, bracketed: str, below: str) -> str:
    """The row below a header may as well say "Avg"."""
    if same_unit(bracketed, below) or not is_understood(bracketed):
        return below
    if not is_understood(below):
        return bracketed
    message = f"{header} has {below} below it, and is read in that. If that is wrong, set units."
    warnings.warn(printable(message), stacklevel=2)
    return below


def unit_in_brackets(header: str) -> str:
    """Of several brackets, the last that is no remark."""
    found = BRACKETS.search(header.translate(_WIDE_BRACKETS).strip())
    parts = re.split(r"[)\]]\s+[(\[]|\]\[|\)\[", found[1]) if found else []
    units = [part.strip() for part in parts if not _REMARK.fullmatch(part.strip())]
    return re.sub(r"^(in |units? ?[=:] ?)", "", units[-1]).strip('"') if units else ""


def split_unit(text: str) -> tuple[str, str]:
    """The unit, and which of the `QUALIFIERS` follows it."""
    found = _QUALIFIED.fullmatch(text.strip())
    unit, qualifier = (found[1], found[2].lower()) if found else (text.strip(), "")
    return unit if is_stated(unit) else "", qualifier


def from_attributes(key: Any, chosen: str | None, attributes: Mapping[str, Any]) -> SourceColumn:
    """By the CF conventions."""
    column = from_header(key, chosen, str(attributes.get("units", "")))
    if is_stated(attributes.get("units")):
        column.unit = str(attributes["units"]).strip()
    standard_name = str(attributes.get("standard_name", ""))
    column.standard_name = standard_name.strip()
    if (positive := str(attributes.get("positive")).strip().lower()) in QUALIFIERS:
        column.qualifier = positive
    elif is_difference(attributes):
        column.qualifier = "difference"
    if standard_name.endswith(" standard_error") or "standard_error_multiplier" in attributes:
        column.role = "error"
    elif standard_name.endswith(("status_flag", "quality_flag")) or _OF_FLAGS & set(attributes):
        column.role = "flag"
        _read_meanings(column, attributes)
    return column


def _read_meanings(column: SourceColumn, attributes: Mapping[str, Any]) -> None:
    """Left empty, and so not understood, unless there is one for each code."""
    meanings = attributes.get("flag_meanings", "")
    meanings = meanings.replace(",", " ").split() if isinstance(meanings, str) else list(meanings)
    codes = _listed(attributes.get("flag_values", attributes.get("flag_masks", [])))
    if len(codes) != len(meanings):
        return
    masks = _listed(attributes.get("flag_masks", []))
    if not masks:
        column.meanings = dict(zip(codes, meanings, strict=True))
    elif len(masks) == len(codes) and all(isinstance(each, int) for each in (*masks, *codes)):
        column.masks = list(zip(masks, codes, meanings, strict=True))


def _listed(codes: Any) -> list[Any]:
    """Some files have them as one text."""
    if isinstance(codes, str):
        words = codes.replace(",", " ").split()
        return [int(word.rstrip("b")) if re.fullmatch(r"-?\d+b?", word) else word for word in words]
    return list(np.ravel(codes).tolist())
