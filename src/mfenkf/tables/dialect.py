"""How the user's tables are written: the settings of `read_observations`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf import decoding
from mfenkf.tables import spellings
from mfenkf.tables.calendars import STANDARD
from mfenkf.tables.columns import SourceColumn, from_header, unit_in_brackets
from mfenkf.tables.quality import Kept
from mfenkf.tables.spellings import PLACES, ROLES, bare, column_name, plain, refuse


class Vocabulary(NamedTuple):
    """The names that a table is expected to use. They win over every guess.

    Attributes:
        axes: Of coordinates.
        fields: Of variables.
        example: The columns that a fitting table might have, for messages.
        calendar: That of dates which state none.
    """

    axes: Collection[str] = ()
    fields: Collection[str] = ()
    example: Collection[str] = ("value",)
    calendar: str = STANDARD


@dataclass
class Dialect:
    """Those settings, and what is known of the model.

    Attributes:
        names: From the user's names, `plain`, to ours.
        axes: The model's coordinates, under our names.
        fields: Names that are known to be of variables.
        stations: From our name of each listed station to its own, if there is a list.
        needed: The columns that a table for this model might have, as an example in messages.
        has_error: Whether the user gave an error.
        met: Those of the user's names that have been found.
    """

    names: Mapping[str, str]
    missing: Any = ()
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    flags: Kept | None = None
    zone: str | None = None
    calendar: str | None = None
    model_calendar: str = STANDARD
    axes: Collection[str] = ()
    fields: Collection[str] = ()
    stations: Mapping[str, str] | None = None
    needed: Collection[str] = ("value",)
    has_error: bool = False
    met: set[str] = field(default_factory=set)

    def chosen(self, header: Any) -> str | None:
        """Our name for a header, if the user gave one, with or without its unit."""
        for spelling in (plain(header), spellings.BRACKETS.sub("", plain(header)), bare(header)):
            if spelling in self.names:
                self.met.add(spelling)
                return self.names[spelling]
        return None

    def name(self, header: Any) -> str:
        return self.chosen(header) or column_name(header)

    def columns(self, headers: Iterable[tuple[Any, str]]) -> list[SourceColumn]:
        """From each header and its cell in a row of units."""
        columns = [from_header(name, self.chosen(name), below) for name, below in headers]
        self.mark_known(columns)
        return columns

    def mark_known(self, columns: Collection[SourceColumn]) -> None:
        """Stations name columns only if no column names the stations."""
        known = {*self.fields, *self.axes}
        if all(each.name != "station" for each in columns):
            known.update(self.stations or ())
        for column in columns:
            column.known = column.name in known and column.name not in ROLES
            listed = plain(column.header) == (self.stations or {}).get(column.name)
            if listed and column.unit == unit_in_brackets(column.header):  # as in "Pier (N)"
                column.unit = ""

    def numbers(self, column: pd.Series, decimal: str) -> pd.Series:
        """With NaN for whatever marks a gap."""
        listed = [self.missing] if np.isscalar(self.missing) else list(self.missing)
        words = pd.Series(list(map(str, listed)), dtype=object)
        marks = pd.to_numeric(words, errors="coerce")
        values = spellings.numbers(column.mask(column.isin(words[marks.isna()])), decimal)
        refuse(column, np.isinf(values), "is infinite. Leave a missing value empty.")
        values = pd.Series(decoding.numbers(values.to_numpy()), values.index, name=values.name)
        for mark in marks.dropna():
            if column.name not in (*PLACES, *self.axes) or abs(mark) > 360:  # -9 may be a latitude
                values = values.mask(np.isclose(values, mark, rtol=1e-7, atol=0))
        return values
