"""Whether a file is as a command wrote it, so that replacing it loses nothing of the user's."""

import os
from hashlib import sha256
from pathlib import Path

from mfenkf.decoding import open_netcdf
from mfenkf.errors import FileError

PICTURE_MARK = "Drawn by mfenkf"

_MARKED_BYTES = 1000  # a PNG's notes come before its pixels
_TEXT_MARK = "# mfenkf replaces this file only while it is unedited: "


def marked(text: str) -> str:
    """A YAML file's text, with a last line by which an edit shows."""
    return f"{text}{_TEXT_MARK}{sha256(text.encode()).hexdigest()[:12]}\n"


def check_ours(*paths: Path, kind: str = "forecast") -> None:
    """Refuse to go on if any of them exists and is not ours. A NetCDF file must be of ``kind``."""
    for path in paths:
        if os.path.lexists(path) and not _is_ours(path, kind):
            raise FileError(
                f"{path} would be replaced, but it is not as mfenkf wrote it. Move it away."
            )


def _is_ours(path: Path, kind: str) -> bool:
    try:
        if path.suffix == ".nc":
            with open_netcdf(path, decode_times=False) as file:
                return bool(file.attrs.get("mfenkf_kind") == kind)
        if path.suffix == ".png":
            with open(path, "rb") as picture:
                return PICTURE_MARK.encode() in picture.read(_MARKED_BYTES)
        text = path.read_text(encoding="utf-8")
    except (OSError, ValueError, FileError):
        return False
    return text == marked(text.rpartition(_TEXT_MARK)[0])
