"""A model that is another program, which reads one NetCDF file and writes another."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from mfenkf.arrays import Array, check_positive
from mfenkf.errors import ModelError
from mfenkf.models.black_box import BlackBox
from mfenkf.models.grid import Grid

_FILES = {"{input}": "input.nc", "{output}": "output.nc"}
_LOG = "log.txt"
_TAIL_BYTES, _TAIL_LINES = 2000, 15
NETCDF_LOCK = Lock()  # the library is not safe in threads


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
        options: ``noise``, ``distance``, ``initial`` and ``symmetry``, as for a `BlackBox`.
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
        self.command = _anchored([str(word) for word in command])
        self.timeout, self.folder = timeout, folder and os.path.abspath(folder)
        asked = {"time": "{time}", "rng": "{seed}"}
        takes = [name for name, mark in asked.items() if mark in " ".join(self.command)]
        super().__init__(self._step, space, cycle_length, batch=1, **options)
        self.traits = self.traits._replace(takes=tuple(takes))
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
        try:
            _execute([_filled(word, marks) for word in self.command], folder, self.timeout)
            advanced = self._read(folder / _FILES["{output}"])
        except ModelError as error:
            raise ModelError(
                f"{self.command[0]} {error}. Its folder is kept: {folder}{_tail(folder / _LOG)}"
            ) from None
        shutil.rmtree(folder, ignore_errors=True)
        return advanced

    def _read(self, path: Path) -> Array:
        import xarray as xr

        if not path.exists():
            raise ModelError(f"wrote no {path.name}")
        try:
            with NETCDF_LOCK:
                state = xr.load_dataset(path, engine="netcdf4", decode_times=False)
            rows = self._layout.pack(state).reshape(-1, self.size)
        except (OSError, RuntimeError, ValueError) as error:
            raise ModelError(f"wrote an {path.name} that is of no use: {error}") from None
        if len(rows) != 1:
            raise ModelError(f"wrote {len(rows)} states, not one")
        if not np.isfinite(rows).all():
            raise ModelError("wrote NaN or infinite values where there is no land")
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
    for mark, value in marks.items():
        word = word.replace(mark, value)
    return word


def _execute(command: list[str], folder: Path, timeout: float) -> None:
    """Run to the end. Whatever cuts the wait short also ends the processes that it started."""
    with open(folder / _LOG, "wb") as log:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
            )
        except OSError as error:
            raise ModelError(f"could not start: {error.strerror}") from None
    try:
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        raise ModelError(f"passed its time limit of {timeout:g} s") from None
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    if status:
        raise ModelError(f"exited with {status}" if status > 0 else f"died of signal {-status}")


def _tail(log: Path) -> str:
    with suppress(OSError), open(log, "rb") as file:
        file.seek(max(0, log.stat().st_size - _TAIL_BYTES))
        lines = file.read().decode(errors="replace").splitlines()[-_TAIL_LINES:]
        shown = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
        return "\n    ".join(["\nIts output ends:", *shown]) if lines else ""
    return ""
