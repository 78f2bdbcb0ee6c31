"""Running an outside program, such that it never outlives the wish for its result."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mfenkf.errors import ModelError
from mfenkf.models.stopping import stop_if_abandoned

_POLL_SECONDS = 0.2
# It waits for the end of its input, which comes when we die, and then kills its process group.
_GUARD = ["/bin/sh", "-c", "read _; kill -s KILL 0"]


def execute(command: list[str], folder: Path, log: Path, timeout: float) -> None:
    """Run to the end. Whatever cuts the wait short also ends the processes that it started."""
    with _guarded_group() as group, open(log, "wb") as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=group,
            )
        except OSError as error:
            raise ModelError(f"could not start: {error.strerror}") from None
        try:
            status = _wait(process, timeout)
        finally:
            if process.returncode is None:
                _kill(process, group)
    if status:
        raise ModelError(f"exited with {status}" if status > 0 else f"died of signal {-status}")


def _wait(process: subprocess.Popen[Any], timeout: float) -> int:
    deadline = time.monotonic() + timeout
    while (left := deadline - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(left, _POLL_SECONDS))
        stop_if_abandoned()
    raise ModelError(f"passed its time limit of {timeout:g} s")


def _kill(process: subprocess.Popen[Any], group: int) -> None:
    if os.name == "posix":
        for leader in {group, process.pid} - {0}:  # it may have made a group of its own
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(leader, signal.SIGKILL)
    process.kill()
    process.wait()


@contextmanager
def _guarded_group() -> Iterator[int]:
    """A process group that dies with this process, of whatever signal. Without a shell, 0."""
    try:
        guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
    except OSError:
        guard = None
    if guard is None:
        yield 0
        return
    with guard:
        try:
            yield guard.pid
        finally:
            guard.kill()
