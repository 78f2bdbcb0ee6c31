"""Lengths of time as people write them."""

import re
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd


def span(name: str, value: Any) -> tuple[float, str]:
    """A length of time, and its unit."""
    if isinstance(value, Real) and not isinstance(value, np.timedelta64):
        return float(value), "number"
    try:
        if isinstance(value, str):
            return _written_span(value.strip())
        if isinstance(value, timedelta | np.timedelta64):
            return pd.Timedelta(value).total_seconds(), "seconds"
    except ValueError:
        if re.fullmatch(r"[\d.]* ?M[SE]?", str(value).strip()):
            message = f'{name} = {value} is unclear: write it as "1 month" or as "1 min"'
            raise ValueError(message) from None
    raise ValueError(
        f'{name} must be a number, or such as "6h", "1.5 days" or "1 month", not {value!r}'
    )


def _written_span(text: str) -> tuple[float, str]:
    """Pandas would join the digits of "1,5h" and of "1 5h", and read "1M" as a minute."""
    if re.fullmatch(r"[\d.]* ?M[SE]?", text):
        raise ValueError(text)
    text = re.sub(r"^(\d+),(\d\d?)(?!\d)", r"\1.\2", text.lower())
    if found := re.fullmatch(r"(-?\d+)? ?(month|year)s?", text):
        return int(found[1] or 1) * (12 if found[2] == "year" else 1), "months"
    if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", text):
        return float(text), "number"
    parts = r"(?:(?:\d+\.?\d*|\.\d+) *[a-zµ]+[ ,]*)*"
    if not text or not re.fullmatch(rf"[-+]?{parts}(?:\+?\d+:\d\d:\d\d(?:\.\d+)?)?", text):
        raise ValueError(text)
    return pd.Timedelta(re.sub(r"(?<=[\d ])d\b", "D", text)).total_seconds(), "seconds"
