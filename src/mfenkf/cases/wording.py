"""Users' text, on its way to a terminal or a picture."""

import unicodedata
from typing import Any


def printable(text: Any) -> str:
    """One line, in which what would steer a terminal is spelled out, as in ``\\x1b``."""
    return "".join(map(_spelled, str(text)))


def _spelled(character: str) -> str:
    if character.isprintable() or unicodedata.category(character) == "Zs":
        return character
    return character.encode("unicode_escape").decode("ascii")


def unit_of(values: Any) -> str:
    """That of a DataArray, or nothing for a pure number."""
    unit = str(values.attrs.get("units", ""))
    return "" if unit == "1" else printable(unit)


def moment(time: Any) -> str:
    """A date without the parts that are zero, or a number."""
    import numpy as np  # the command's --help imports this file

    time = np.asarray(time)
    if time.dtype.kind in "fiu":
        return f"{time.item():g}"
    text = np.datetime_as_string(time, "s") if time.dtype.kind == "M" else str(time.item())
    return str(text).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")
