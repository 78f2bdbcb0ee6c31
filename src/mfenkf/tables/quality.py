"""Quality flags: which values they rule out, by their CF meanings or by the user's setting."""

import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mfenkf.arrays import Array
from mfenkf.tables.columns import Sheet, SourceColumn
from mfenkf.tables.roles import is_general_flag
from mfenkf.tables.spellings import bare, column_name, plain

Kept = Collection[Any] | Mapping[str, Collection[Any]]

EVERY_ROW = ""
_BAD = re.compile(
    r"(?<![a-z])(?<!not_)(?<!no_)(bad|fail(ed|ure)?|suspect|suspicious|questionable|doubtful|"
    r"invalid|erroneous|wrong|rejected|missing|no_data|unusable|do_not_use|unacceptable|incorrect|"
    r"no[tn]?_(good|valid|usable|ok|pass(ed)?|acceptable|correct|nominal)|"
    r"out(side)?_(of_)?(valid_)?range|non_?functional|malfunction)(?![a-z])"
)
_GOOD = re.compile(
    r"(?<![a-z])(good|pass(ed)?|best|excellent|acceptable|ok|valid|nominal|correct|high_quality|"
    r"no_qc|not_evaluated)(?![a-z])"
)


def flagged(
    sheet: Sheet, measured: list[str], kept: Kept | None, notes: list[str]
) -> dict[str, Array]:
    """The rows that the flags rule out, for each of the ``measured`` columns or for `EVERY_ROW`."""
    ruled_out: dict[str, Array] = {}
    unclear = []
    for column in sheet.columns:
        subjects = _subjects(column, sheet, measured) if column.role == "flag" else []
        if not subjects:
            continue
        rows, codes = pd.factorize(sheet.cells(column))
        meanings = [_meanings(column, code) for code in codes]
        wanted = _setting_for(column, sheet, kept)
        verdicts = [
            _is_clear(column, code) or _keeps(code, meaning, wanted)
            for code, meaning in zip(codes, meanings, strict=True)
        ]
        labels = [" ".join(m) or _spelled(c) for c, m in zip(codes, meanings, strict=True)]
        doubts = [label for label, keeps in zip(labels, verdicts, strict=True) if keeps is None]
        if doubts:
            unclear.append(f"{column.header} ({_some(doubts)})")
        drops = [label for label, keeps in zip(labels, verdicts, strict=True) if keeps is False]
        bad = np.array([keeps is False for keeps in (*verdicts, True)])[rows]
        notes.append(
            f"Flag {column.header}: {f'leaves out {_some(drops)}' if drops else 'all kept'}."
        )
        for name in subjects:
            ruled_out[name] = ruled_out.get(name, False) | bad
    if unclear:
        message = (
            f"these quality flags are not understood, so their values are used: "
            f"{'; '.join(unclear):.400}. Set flags to those that are to be kept, as a list "
            "or by the name of each flag."
        )
        warnings.warn(message, stacklevel=2)
    return ruled_out


def applied(sheet: Sheet, measured: list[str]) -> list[str]:
    """The names of the flags that `flagged` goes by."""
    flags = [each for each in sheet.columns if each.role == "flag"]
    return [each.name for each in flags if _subjects(each, sheet, measured)]


def _subjects(column: SourceColumn, sheet: Sheet, measured: list[str]) -> list[str]:
    """The flag of a time or a place is the whole row's. That of an unread column is nobody's."""
    described = [each for each in sheet.columns if each.header in column.describes]
    if any(each.role == "place" or each.name == "time" for each in described):
        return [EVERY_ROW]
    if column.describes:
        return [each.name for each in described if each.name in measured]
    others = [each.stem for each in sheet.columns if each.role == "flag" and each.describes]
    summary = any(column.stem.endswith(f"_{other}") for other in others)  # as of a whole profile
    return [] if summary else [EVERY_ROW]


def _is_about_quality(column: SourceColumn) -> bool:
    """Rather than about the kind of surface, say."""
    if column.masks:
        return False
    judging = any(_GOOD.search(each.lower()) for each in column.meanings.values())
    return judging or is_general_flag(column) or bool(column.describes and not column.meanings)


def _setting_for(column: SourceColumn, sheet: Sheet, kept: Kept | None) -> set[str] | None:
    if isinstance(kept, Mapping):
        subjects = [each for each in sheet.columns if each.header in column.describes]
        names = [
            column.stem,
            column.name,
            *(n for each in subjects for n in (each.stem, each.name)),
        ]
        given = {bare(key): codes for key, codes in kept.items()}
        kept = next((given[name] for name in names if name in given), None)
    elif not _is_about_quality(column):
        return None
    if kept is None:
        return None
    return {_spelled(code) for code in ([kept] if np.isscalar(kept) else kept)}


def named_in(kept: Kept | None) -> set[str]:
    """The columns or variables that the setting names."""
    return set(map(column_name, kept)) if isinstance(kept, Mapping) else set()


def _spelled(code: Any) -> str:
    """One spelling for 4, 4.0, "4" and b"4"."""
    text = plain(code.decode(errors="replace") if isinstance(code, bytes) else code)
    return str(int(float(text))) if re.fullmatch(r"-?\d+(\.0*)?", text) else text


def _meanings(column: SourceColumn, code: Any) -> list[str]:
    spelled = _spelled(code)
    if column.masks and re.fullmatch(r"-?\d+", spelled):
        return [meaning for mask, bits, meaning in column.masks if int(spelled) & mask == bits]
    return [meaning for key, meaning in column.meanings.items() if _spelled(key) == spelled]


def _is_clear(column: SourceColumn, code: Any) -> bool:
    """Whether no bit is set, in a field of bits where none would vouch for the value."""
    if not column.masks or _spelled(code) != "0" or _meanings(column, code):
        return False
    return not any(_GOOD.search(_in_words(meaning)) for _, _, meaning in column.masks)


def _in_words(meaning: str) -> str:
    """One spelling for "bad data", "bad-data" and "BadData"."""
    return re.sub(r"[ -]|(?<=[a-z])(?=[A-Z])", "_", meaning).lower()


def is_bad(word: Any) -> bool:
    return isinstance(word, str) and bool(_BAD.fullmatch(_in_words(word.strip())))


def _keeps(given: Any, meanings: list[str], wanted: set[str] | None) -> bool | None:
    """None if it cannot be told. A value without a flag is kept."""
    code = _spelled(given)
    if not code:
        return True
    if wanted is not None:
        return code in wanted or (bool(meanings) and wanted >= set(map(plain, meanings)))
    words = " ".join(map(_in_words, meanings or [given if isinstance(given, str) else code]))
    if _BAD.search(words):
        return False
    return True if _GOOD.search(words) else None


def _some(labels: list[str]) -> str:
    shown = ", ".join(f"{label:.40}" for label in sorted(labels)[:6])
    return f"{shown}, ..." if len(labels) > 6 else shown
