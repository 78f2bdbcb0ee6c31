"""Warnings of what is allowed in a table, but is mostly a mistake."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mfenkf.observations import calendars, dates
from mfenkf.observations.matching import Match
from mfenkf.observations.quality import is_bad
from mfenkf.observations.schedule import Status
from mfenkf.observations.spellings import ROLES, column_name, printable

_SAMPLE = 50_000  # rows
_TELLS_PLACES_APART = re.compile(r"^z$|dep[th]|height|alti|^pre?s|prs$|lev|(station|site)s?_")


def warn_of_doubts(matched: Match) -> None:
    for doubts in (_lost_rows, _dates_as_numbers, _merged_places, _unread_verdicts):
        for message in doubts(matched):
            warnings.warn(printable(message), stacklevel=6)


def _lost_rows(matched: Match) -> Iterator[str]:
    grid = matched.grid
    table = matched.table
    for name in {*map(column_name, grid.fields)} & {*table} - {"value", *grid.axes}:
        yield f"the column {name} is not read as observations. Make it rows of a long table."
    if not matched.usable.any():  # the refusal says it
        return
    if unknown := np.count_nonzero(matched.status == Status.UNKNOWN_VARIABLE):
        yield f"{unknown:,} observations are left out: the {matched.mismatch}"
    timeless = table["time"].isna().to_numpy() & ~np.isnan(matched.values)
    if timeless.sum() > len(table) / 10:
        yield (
            f"{timeless.sum():,} values are left out, for they have no time, first in "
            f"{table.index.name or 'row'} {table.index[timeless][0]}. If their rows go on from "
            "those above, fill them in."
        )


def _dates_as_numbers(matched: Match) -> Iterator[str]:
    """As numbers, 20300201 lies 70 after 20300131."""
    if matched.clock.dated:
        return
    times = matched.times.iloc[:1000].dropna()
    if len(times) and dates.from_digits(times).dt.year.between(1850, 2100).all():
        yield (
            f"times such as {times.iloc[0]:.0f} are read as numbers. If they are dates, give "
            'interval a unit, as in "6h".'
        )


def _merged_places(matched: Match) -> Iterator[str]:
    """A profile's values would all be taken for a field that has no levels."""
    table = matched.table
    rows = matched.order[: min(matched.usable.sum(), _SAMPLE)]
    unread = {name: table[name] for name in table if name not in matched.places.columns}
    if "variable" in table:  # in a wide table, it was taken for a variable
        lacking = table["variable"][matched.fields < 0].unique()
        unread |= dict.fromkeys(lacking, table["value"])
    keys = [matched.fields[rows], calendars.sortable(matched.times.iloc[rows])]
    keys += list(matched.places.coordinates[rows].T)
    for name, cells in unread.items():
        if not len(rows) or name.endswith("_unit") or not _TELLS_PLACES_APART.search(name):
            continue
        if pd.Series(cells.iloc[rows].to_numpy()).groupby(keys).nunique().max() > 1:
            yield (
                f"observations of one time and place differ in {name}, which does not place them, "
                "so all are used alike. Select some, or name it by columns."
            )
            return


def _unread_verdicts(matched: Match) -> Iterator[str]:
    """A column of remarks may call a value bad, though its name is no flag's."""
    table = matched.table
    flags = " ".join(each for each in table.attrs.get("account", ()) if each.startswith("Flag "))
    for name, cells in table.items():
        if (
            cells.dtype.kind != "O"
            or name in ROLES
            or f"_{name}:" in re.sub("[ -]", "_", flags.lower())
        ):
            continue
        if words := list(filter(is_bad, cells[matched.usable].unique()[:100])):
            yield (
                f"values are used though the column {name} says {words[0]}. If it is a quality "
                "flag, name it flag by columns."
            )
