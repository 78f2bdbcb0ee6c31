"""A model that is another program, which reads one NetCDF file and writes another."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np

from mfenkf.arrays import Array, check_positive
from mfenkf.errors import ModelError
from mfenkf.models.black_box import BlackBox
from mfenkf.models.grid import Grid
from mfenkf.models.processes import execute

_FILES = {"{input}": "input.nc", "{output}": "output.nc"}
_LOG = "log.txt"
_TAIL_BYTES, _TAIL_LINES = 2000, 15
NETCDF_LOCK = RLock()  # the library is not safe in threads


class Program(BlackBox):
    """An outside program that advances one state by one cycle.

    It runs in a new folder for each member, where it finds ``input.nc`` and leaves ``output.nc``
    with the same fields. The folder is deleted, unless the program fails.

    Args:
        command: The program and its arguments. No shell sees them. Within each, ``{input}`` and
            ``{output}`` become the files' paths, ``{time}`` the time at the start of the cycle,
            and ``{seed}`` a seed for model noise. An argument that names a file in the current
            folder is given by its full path.
        space: A `Grid`, its template, or the length of one variable ``state`` over ``x``.
        cycle_length: Model time between two analyses.
        timeout: The seconds after which one member's run is killed.
        folder: Where the members' folders go. The default is the system's temporary folder.
        options: Those of a `BlackBox`, such as ``noise``, but not ``batch``.

    Examples:
        >>> import numpy as np, mfenkf
        >>> unchanging = mfenkf.Program(["cp", "{input}", "{output}"], 2)
        >>> unchanging.advance(np.array([[1.0, 2.0]]))
        array([[1., 2.]])
    """

    def __init__(
        self,
        command: Sequence[Any],
        space: Any,
        cycle_length: float = 1.0,
        *,
        timeout: float = 3600.0,
        folder: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        if isinstance(command, str | bytes) or not isinstance(command, Sequence) or not command:
            raise ValueError(f'command must be a list, as in ["./model", "-v"], not {command!r}')
        check_positive("timeout", timeout)
        words = [str(word) for word in command]
        self.command = _anchored(words)
        self.timeout = timeout
        self.folder = folder and os.path.abspath(os.path.expanduser(folder))
        # The paths of the program and of files are names, whatever braces they hold.
        self._is_path = [not place or os.path.isfile(word) for place, word in enumerate(words)]
        marked = " ".join(word for word, path in zip(words, self._is_path, strict=True) if not path)
        asked = {"time": "{time}", "rng": "{seed}"}
        takes = [name for name, mark in asked.items() if mark in marked]
        super().__init__(self._step, space, cycle_length, batch=1, **options)
        self._takes = tuple(takes)
        self._layout = self.grid or _plain_grid(self.size)

    def _step(
        self, rows: Array, time: float | None = None, rng: np.random.Generator | None = None
    ) -> Array:
        state = self._layout.unpack(rows[0])
        try:
            if self.folder:
                os.makedirs(self.folder, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="mfenkf-member-", dir=self.folder))
            with NETCDF_LOCK:
                state.to_netcdf(folder / _FILES["{input}"])
        except (OSError, RuntimeError) as error:
            raise ModelError(f"cannot write the program's input: {error}") from None
        marks = {mark: str(folder / name) for mark, name in _FILES.items()}
        marks |= {"{time}": f"{time or 0:.15g}", "{seed}": str(rng.integers(2**31) if rng else 0)}
        command = [
            word if is_path else _filled(word, marks)
            for word, is_path in zip(self.command, self._is_path, strict=True)
        ]
        try:
            execute(command, folder, folder / _LOG, self.timeout)
            advanced = self._read(folder / _FILES["{output}"])
        except ModelError as error:
            raise ModelError(
                f"{self.command[0]} {error}. Its folder is kept: {folder}{_tail(folder / _LOG)}"
            ) from None
        except BaseException:  # stopped from outside, so there is nothing to look into
            shutil.rmtree(folder, ignore_errors=True)
            raise
        shutil.rmtree(folder, ignore_errors=True)
        return advanced

    def _read(self, path: Path) -> Array:
        from mfenkf.decoding import UnreadableError, load_netcdf

        if not path.exists():
            raise ModelError(f"wrote no {path.name}")
        try:
            with NETCDF_LOCK:
                state = load_netcdf(path, times=False)
            rows = self._layout.pack(state).reshape(-1, self.size)
        except UnreadableError as error:
            raise ModelError(f"wrote an {path.name} that is of no use: {error.reason}") from None
        except (OSError, RuntimeError, ValueError) as error:
            raise ModelError(f"wrote an {path.name} that is of no use: {error}") from None
        if len(rows) != 1:
            raise ModelError(f"wrote {len(rows)} states, not one")
        if gaps := np.count_nonzero(~np.isfinite(rows)):
            raise ModelError(
                f"left {gaps:,} of {self.size:,} values unwritten, NaN or infinite, where there "
                "is no land"
            )
        return rows


def _plain_grid(size: int) -> Grid:
    import xarray as xr

    return Grid(xr.Dataset({"state": ("x", np.zeros(size))}))


def _anchored(command: list[str]) -> list[str]:
    """The command, such that it means the same in a member's folder."""
    program = shutil.which(command[0])
    if program is None and os.path.isfile(command[0]):
        program = shutil.which(os.path.abspath(command[0]))
    if program is None:
        raise ValueError(f"command: there is no program {command[0]}, or it is not executable")
    ours = _FILES.values()
    paths = (os.path.abspath(w) if os.path.isfile(w) and w not in ours else w for w in command[1:])
    return [os.path.abspath(program), *paths]


def _filled(word: str, marks: dict[str, str]) -> str:
    """In one pass, so that a mark inside a value stays text."""
    return re.sub("|".join(map(re.escape, marks)), lambda found: marks[found.group()], word)


def _tail(log: Path) -> str:
    with suppress(OSError), open(log, "rb") as file:
        file.seek(max(0, log.stat().st_size - _TAIL_BYTES))
        lines = file.read().decode(errors="replace").splitlines()[-_TAIL_LINES:]
        shown = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
        return "\n    ".join(["\nIts output ends:", *shown]) if lines else ""
    return ""
