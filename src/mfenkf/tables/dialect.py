"""How the user's tables are written: the settings of `read_observations`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mfenkf import decoding
from mfenkf.tables import spellings
from mfenkf.tables.calendars import STANDARD
from mfenkf.tables.quality import Kept
from mfenkf.tables.spellings import PLACES, bare, column_name, plain, refuse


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
