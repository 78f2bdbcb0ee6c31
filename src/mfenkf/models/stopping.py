"""How a task learns that nobody waits for it any more.

An executor can cancel only what it has not started, and a process pool starts tasks ahead of its
workers. So each task carries a ticket, and long work asks `stop_if_abandoned` from time to time.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

_held: ContextVar[Ticket | None] = ContextVar("ticket", default=None)


class Abandoned(BaseException):
    """Ends a task. Like Ctrl-C it is no `Exception`, so nothing takes it for a model's failure."""


class Ticket:
    """Shared by tasks that are wanted or given up together.

    Threads see the ticket itself. Other processes have a copy, and look for a file.
    """

    def __init__(self) -> None:
        import tempfile

        self._issuer = os.getpid()
        self._withdrawn = False
        self._flag = os.path.join(tempfile.gettempdir(), f"mfenkf-stop-{os.urandom(12).hex()}")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Do a task under this ticket."""
        token = _held.set(self)
        try:
            stop_if_abandoned()
            yield
        finally:
            _held.reset(token)

    def withdraw(self, futures: Sequence[Any]) -> None:
        """Cancel the tasks that wait, and tell those that run. The last to end takes the file."""
        self._withdrawn = True
        for future in futures:
            future.cancel()
        running = [future for future in futures if not future.done()]
        if running:
            with suppress(OSError):
                open(self._flag, "x").close()

        def tidy(_: Any) -> None:
            if all(future.done() for future in running):
                with suppress(OSError):
                    os.remove(self._flag)

        for future in running:
            future.add_done_callback(tidy)

    def is_void(self) -> bool:
        if self._withdrawn or os.path.exists(self._flag):
            return True
        return _cancelled_by_dask() or (os.getpid() != self._issuer and _orphaned())


def in_task() -> bool:
    """Whether this thread is doing a task for an executor."""
    return _held.get() is not None


def stop_if_abandoned() -> None:
    """Raise `Abandoned` in a task whose result nobody will read."""
    ticket = _held.get()
    if ticket is not None and ticket.is_void():
        raise Abandoned


def _cancelled_by_dask() -> bool:
    """Its scheduler tells a worker on any machine, also when the client was killed."""
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return False
    try:
        worker = distributed.get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (AttributeError, KeyError, ValueError):  # this is no task of Dask's
        return False


def _orphaned() -> bool:
    """Whether this is a pool's worker, and the pool's owner has died."""
    import multiprocessing

    owner = multiprocessing.parent_process()
    if owner is None or os.name != "posix":
        return False
    if multiprocessing.get_start_method(allow_none=True) == "forkserver":
        return not owner.is_alive()
    return os.getppid() != owner.pid
