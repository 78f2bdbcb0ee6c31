"""Files appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mfenkf.errors import FileError

Path = str | os.PathLike[str]

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: Path) -> Iterator[str]:
    """Yield a temporary name beside ``path``, and rename it once it is written."""
    target = os.path.expanduser(path)
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name}.{os.getpid()}.partial")
    try:
        os.makedirs(folder or ".", exist_ok=True)
        yield temporary
        os.replace(temporary, target)
    except (OSError, RuntimeError) as error:
        raise FileError(f"cannot write {path}: {_diagnose(error, temporary)}") from error
    finally:
        with suppress(OSError):
            os.remove(temporary)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        file.write(text)


def _diagnose(error: Exception, temporary: str) -> str:
    """HDF5 hides the reason for a failed write, so ask the file system again."""
    try:
        with open(temporary, "ab") as file:
            file.write(bytes(1 << 20))
    except OSError as probed:
        error = probed
    return explain(error)


def explain(error: Exception) -> str:
    """Why a write failed, and what to do."""
    if getattr(error, "errno", None) in _NO_SPACE:
        return "the disk or your quota is full. Free some space, then run the same command again."
    return f"{getattr(error, 'strerror', None) or error}. Check the folder and its permissions."
