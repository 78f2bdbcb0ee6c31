"""Read a table with the names that a model gives to its axes and fields."""

from typing import Any

import pandas as pd

from mfenkf.models.traits import traits_of
from mfenkf.observations.places import observable, placed_fields
from mfenkf.tables.calendars import calendar_of
from mfenkf.tables.dialect import Vocabulary
from mfenkf.tables.reading import read_table


def read_for(model: Any, source: Any, *, date: Any = None, **settings: Any) -> pd.DataFrame:
    """`read_observations`, knowing the model's axes and fields, and a ``date`` of its calendar."""
    return read_table(source, _vocabulary(model, calendar_of(date)), **settings)


def _vocabulary(model: Any, calendar: str) -> Vocabulary:
    if model is None or not traits_of(model).grid:
        return Vocabulary(calendar=calendar)
    grid = observable(model)
    example = placed_fields(grid)[0]
    return Vocabulary(grid.axis_of, grid.fields, [example, *grid.along(example)], calendar)
