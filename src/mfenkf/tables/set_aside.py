"""Guesses that can be taken back, for a table may be read before its model is known.

In a table with a column for each variable, a column of numbers called ``qc`` or ``tz`` is taken for
flags or zones. It stays in the table, and its name becomes an unused category of ``variable``: a
mark that outlasts filtering and joining. If the model has a field of that name, it becomes rows.
"""

from collections.abc import Collection

import pandas as pd

APPLIED = "_applied"  # ends the name of a column of hours from UTC that the times have lost


def columns_set_aside(table: pd.DataFrame) -> dict[str, str]:
    """From the name that each would have as a variable, to its name in the table."""
    if "variable" not in table or not isinstance(table["variable"].dtype, pd.CategoricalDtype):
        return {}
    return {
        name: column
        for name in table["variable"].cat.categories
        for column in (name, f"{name}_number", f"{name}{APPLIED}")
        if column in table and table[column].dtype.kind == "f"
        if not (table["variable"] == name).any()
    }


def with_fields_as_rows(table: pd.DataFrame, fields: Collection[str]) -> pd.DataFrame:
    """Give each of the ``fields`` that was set aside a row in each line of the source."""
    for name in set(table.attrs.get("time_of_day", ())) & set(fields):
        raise ValueError(
            f"its column {name} was read as the time of day, but the model has such a field. Name "
            f'it as one when you read the table, as in error={{"{name}": 0.1}}.'
        )
    columns = {name: each for name, each in columns_set_aside(table).items() if name in fields}
    if not columns:
        return table
    index = table.index.to_flat_index()
    files = table.groupby([index, "variable"], observed=True).cumcount()  # joined ones share lines
    lines = table[~pd.MultiIndex.from_arrays([index, files]).duplicated()]
    lines = lines.drop(columns=["unit", "flagged"], errors="ignore")
    parts = [table]
    for name, column in columns.items():
        errors = lines.get(f"{name}_error", lines["error"])
        parts.append(lines.assign(variable=name, value=lines[column], error=errors))
    whole = pd.concat(parts)
    for name, column in columns.items():
        if column.endswith(APPLIED):
            whole["time"] += pd.to_timedelta(whole[column].fillna(0), unit="h").to_numpy()
        whole = whole.drop(columns=[column, f"{name}_error"], errors="ignore")
    return whole
