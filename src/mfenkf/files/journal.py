"""A record of work in progress that survives its process being killed at any moment.

An HDF5 file that is being appended to does not. So records go to the end of a plain file, and the
state that follows each one goes to two files in turn. Checksums tell what was written whole.
"""

import io
import json
import os
import shutil
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mfenkf.arrays import Array
from mfenkf.errors import FileError

_CHUNK = 1 << 20


class Journal:
    """The folder of one process's records. Its methods raise `OSError`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as files:
            self._records, *self._states = (
                files.enter_context(open(folder / name, "r+b", buffering=0, opener=_creating))
                for name in ("records", "state0", "state1")
            )
            if sys.platform != "win32":
                import fcntl

                try:  # unlike flock's, this lock does not live on in forked workers
                    fcntl.lockf(self._records, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except (BlockingIOError, PermissionError):
                    raise FileError(f"another run is writing to {folder}") from None
                except OSError:  # a file system without locks
                    pass
            self._files = files.pop_all()
        self._count = self._length = self._checksum = 0

    def recover(self) -> tuple[dict[str, Any], list[Array]] | None:
        """The notes and arrays that came with the last whole record, after which the next goes."""
        whole = filter(None, map(_load, self._states))
        for header, arrays in sorted(whole, key=lambda state: -state[0]["position"][0]):
            _, length, checksum = header["position"]
            found = 0
            for chunk in self._read([_CHUNK] * (length // _CHUNK) + [length % _CHUNK]):
                found = zlib.crc32(chunk, found)
            if found == checksum:
                self._count, self._length, self._checksum = header["position"]
                return header["notes"], arrays
        return None

    def append(self, record: Array, notes: dict[str, Any], arrays: Sequence[Array]) -> None:
        content = record.tobytes()
        _write(self._records, self._length, content)
        position = self._count + 1, self._length + len(content), zlib.crc32(content, self._checksum)
        parts: Any = json.dumps({"position": position, "notes": notes}).encode(), *arrays
        file = self._states[self._count % 2]
        if sum(each.nbytes for each in arrays) < _CHUNK:  # one call of the system
            state = io.BytesIO()
            np.savez(state, *parts)
            _write(file, 0, state.getbuffer())
        else:  # with no second copy in memory
            file.seek(0)
            with open(file.fileno(), "r+b", closefd=False) as buffered:
                np.savez(buffered, *parts)
        file.truncate()
        self._count, self._length, self._checksum = position

    def records(self, sizes: Iterable[int]) -> Iterator[Array]:
        return map(np.frombuffer, self._read(8 * size for size in sizes))

    def clear(self) -> None:
        for file in (*self._states, self._records):
            file.truncate(0)
        self._count = self._length = self._checksum = 0

    def close(self) -> None:
        """Remove the folder, unless it holds something to recover."""
        empty = not any(os.fstat(file.fileno()).st_size for file in self._states)
        self._files.close()
        if empty:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _read(self, lengths: Iterable[int]) -> Iterator[bytes]:
        self._records.seek(0)
        return map(self._records.read, lengths)


def _creating(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o666)


def _write(file: io.FileIO, start: int, content: Any) -> None:
    file.seek(start)
    left = memoryview(content)
    while left:  # a write may be short, and a full disk fails only the next one
        left = left[file.write(left) :]


def _load(file: io.FileIO) -> tuple[dict[str, Any], list[Array]] | None:
    file.seek(0)
    with suppress(zipfile.BadZipFile, ValueError, EOFError, KeyError, NotImplementedError, OSError):
        with open(file.fileno(), "rb", closefd=False) as whole, zipfile.ZipFile(whole) as archive:
            header, *arrays = (np.load(io.BytesIO(archive.read(n))) for n in archive.namelist())
        return json.loads(header.item()), arrays
    return None
