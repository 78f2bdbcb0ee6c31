"""What may be a unit, in the prose around a table. It is never applied, only warned of."""

import html
import re
from collections.abc import Sequence

from mfenkf.tables.columns import SourceColumn

ANY_COLUMN = ""
_MOST = 200
_UNIT_IN_PROSE = re.compile(
    r"[(\[{<](?:in )?([^()\[\]{}<>\n]{1,30})[)\]}>]"
    r"|(?:\bin |, |\bunits?\W+)([^,;()\n\"]{1,30}?)[\".,;\s]*$",
    re.IGNORECASE | re.MULTILINE,
)
# A word, with a number before it: the scale of "0.1 degrees Celsius", or the height of "2 m".
_WORD = re.compile(
    r"((?:0[.,]0*1|1/10+|tenths? of) ?|\d[\d.]* ?)?(?:(?:deg|grad)\w*\.? )?[^\s\d,;:=()\[\]\"]"
    r"[^\s,;:=()\[\]\"]*"
)
_SCALE = re.compile(r"0[.,]0*1|1/10|tenth")
_ALSO_UNITS = ("in", "of", "a", "at", "are", "as", "us", "min")
_SEPARATOR = re.compile(r"[,;\t|]")


def mentioned_units(heading: str, columns: Sequence[SourceColumn]) -> dict[str, list[str]]:
    """By our name of each column that states no unit, and under `ANY_COLUMN` for all.

    A column's own are in its header, above that, or in a line of the ``heading`` that names it.
    """
    lines = [line[:500] for line in html.unescape(heading).splitlines() if line.strip()]
    rows = [_SEPARATOR.split(line.lstrip("#")) for line in lines[-3:]]
    rows = [row for row in rows if len(row) == len(columns)]
    about_units = [line for line in lines if re.search(r"(?i)\bunits?\b", line)]
    found = {ANY_COLUMN: _in_prose("\n".join(lines)) + _words(about_units)}
    for place, column in enumerate(columns):
        if column.unit or column.name == "time" or not (lines or column.chosen):
            continue
        own = [row[place].strip(' "()[]') for row in rows]
        named = re.compile(rf"(?<![\w(\[/]){re.escape(column.header)}(?![\w)\]/])", re.IGNORECASE)
        naming = [named.sub(" ", line) for line in lines if named.search(line)]
        own += _in_prose("\n".join(naming)) + _words(naming)
        if column.chosen:
            own += [*_in_prose(column.header), *re.split("[ _]", column.header)[1:][-1:]]
        if any(own):
            found[column.name] = list(filter(None, own))
    return found


def _in_prose(text: str) -> list[str]:
    found = [inner or last for inner, last in _UNIT_IN_PROSE.findall(text)]
    return list(dict.fromkeys(found))[:_MOST]


def _words(lines: list[str]) -> list[str]:
    found = [each for line in lines for each in _WORD.finditer(line)]
    words = [each[0].rstrip(".") for each in found if not each[1] or _SCALE.match(each[1])]
    return [word for word in dict.fromkeys(words) if word.lower() not in _ALSO_UNITS][:_MOST]
