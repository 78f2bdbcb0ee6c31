"""The setting ``mean_over``: which time the values are means over, where their source is silent."""

from typing import Any

import numpy as np
import pandas as pd

from mfenkf.tables import calendars
from mfenkf.tables.durations import span
from mfenkf.tables.spellings import PERIOD


def with_periods(table: pd.DataFrame, mean_over: Any) -> pd.DataFrame:
    """``mean_over`` is the two ends, counted from each row's time, or one if the other is 0.

    It overrules the source's ``cell_methods``. Two ends of 0 make the values those of a point.
    """
    ends = list(mean_over) if isinstance(mean_over, list | tuple) else [mean_over]
    if len(ends) not in (1, 2):
        raise ValueError(f'mean_over must be such as "1 day" or ["-12h", "12h"], not {mean_over}')
    spans = sorted(span("mean_over", end) for end in [*ends, 0][:2])
    stated = [name for name in table if name.endswith("_extent") or name == "cell_methods"]
    table = table.drop(columns=[*stated, *PERIOD], errors="ignore")
    if spans[0][0] or spans[1][0]:
        for name, (length, unit) in zip(PERIOD, spans, strict=True):
            table[name] = _shifted(table["time"], length, unit).to_numpy()
    return table


def _shifted(times: pd.Series, length: float, unit: str) -> pd.Series:
    if not length:
        return times
    if (times.dtype.kind == "f") != (unit == "number"):
        raise ValueError('mean_over must be a number for numbers, and such as "1 day" for dates')
    if unit == "number":
        return times + length
    codes, distinct = pd.factorize(times)
    if unit == "months":
        later = [calendars.months_after(each, np.array([int(length)])) for each in distinct.values]
    else:
        shift = np.array([round(1e6 * length)], "m8[us]")
        later = [calendars.after(each, shift) for each in distinct.values]
    return pd.Series(np.concatenate(later), dtype=times.dtype).reindex(codes)
