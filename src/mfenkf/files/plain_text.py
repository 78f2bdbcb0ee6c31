"""Text files in whatever encoding, refused before they are loaded if they are too long."""

import gzip
import re
import warnings
import zlib
from collections.abc import Iterator
from json import detect_encoding
from pathlib import Path

MOST_BYTES = 2 * 10**9
_CHUNK_BYTES = 1 << 24
# Western words never have three accented letters in a row, nor most of the code page's symbols.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\0-\x7fÀ-ÿŠšŽžŒœ°ºªµ²³¹±‰€£§©®·«»‘’“”„–—…\xa0]|[²³¹£][a-z]")


def read_text(path: Path, encoding: str | None, most_lines: int) -> tuple[str, str]:
    """The text, with plain ends of lines, and the name of its encoding. It may be gzipped."""
    if path.stat().st_size > MOST_BYTES:
        raise _too_large()
    size = feeds = returns = 0
    for chunk in _chunks(path):
        size += len(chunk)
        feeds += chunk.count(b"\n")
        returns += chunk.count(b"\r")
        if size > MOST_BYTES:
            raise _too_large()
        if (feeds or returns) > most_lines:
            raise ValueError(f"it has over {most_lines:,} lines. Assimilate it in parts.")
    raw = b"".join(_chunks(path))
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive. Save the table as CSV.")
    text, encoding = _decode(raw, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0"), encoding


def _too_large() -> ValueError:
    return ValueError(f"it is larger than {MOST_BYTES // 10**9} GB. Assimilate it in parts.")


def _chunks(path: Path) -> Iterator[bytes]:
    with open(path, "rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if zipped else open(path, "rb") as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ValueError("it is a gzip archive that is truncated or damaged") from None


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str]:
    """Unicode shows what it is. Other text is read as Western, which gets all numbers right."""
    tried = encoding or detect_encoding(raw)
    try:
        return raw.decode(tried), tried
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or b"\0" in raw:
            raise ValueError(f"it is not text, or needs another encoding ({error})") from None
    text = raw.decode("cp1252", errors="replace")
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        warnings.warn(
            f"line {line} is neither Unicode nor Western, so names may be garbled. Set encoding, "
            'such as "cp1251", "gbk" or "cp932".',
            stacklevel=2,
        )
    return text, "cp1252"
