"""Tasks on any executor: threads, a pool of processes, or a Dask client."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self
from weakref import WeakKeyDictionary

from mfenkf.models.parcels import Delivery, Failure, Parcel, keep
from mfenkf.models.stopping import Abandoned, Ticket

_delivered: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()
_UNKNOWN = object()


class Workers:
    """An executor, for the span of a ``with`` block.

    If an exception ends the block, no further task of it starts, and outside programs are killed.
    """

    def __init__(self, executor: Any) -> None:
        if not hasattr(executor, "submit"):
            raise ValueError(f"executor must be an Executor or a Dask client, not {executor!r}")
        self._executor = executor
        self._is_dask = hasattr(executor, "get_executor")
        self._ticket = Ticket()
        self._futures: list[Any] = []
        self._shared: list[Parcel] = []
        self._delivered: set[str] = set()
        with suppress(TypeError):  # an executor that cannot be a key is sent all, every time
            self._delivered = _delivered.setdefault(executor, set())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: Any) -> None:
        if kind is not None:
            if self._is_dask:  # all at once, or a worker that is told would start the next
                self._executor.cancel(self._futures)
            self._ticket.withdraw(self._futures)
        else:
            self._delivered.update(parcel.key for parcel in self._shared if parcel.travelled)

    def share(self, function: Callable[..., Any]) -> Parcel:
        """Prepare a function that many tasks will call. Workers keep it, also for later blocks."""
        parcel = Parcel(function, self._delivered)
        if self._is_dask and parcel.key not in self._delivered:
            self._executor.run(keep, parcel.key, parcel.packed, on_error="ignore")
            self._delivered.add(parcel.key)
        self._shared.append(parcel)
        return parcel

    def submit(self, function: Callable[..., Any] | Parcel, *arguments: Any) -> Task:
        """Start ``function(*arguments)``. The function may be a closure; the rest is pickled."""
        parcel = function if isinstance(function, Parcel) else Parcel(function)
        return Task(self._start, parcel, arguments)

    def answers(self, tasks: Sequence[Task]) -> list[Callable[[], Any]]:
        """For each task, a function that waits for its `Task.result`. Call them in this order.

        Up to the first that failed, tasks that must be sent again are all under way by then.
        """
        with suppress(Exception):  # that task's result raises it again
            for task in tasks:
                task.resend_if_lacking()
        return [task.result for task in tasks]

    def _start(self, parcel: Parcel, arguments: tuple[Any, ...]) -> Any:
        from concurrent.futures import ProcessPoolExecutor

        if self._is_dask or isinstance(self._executor, ProcessPoolExecutor):
            parcel.packed  # noqa: B018  (if this failed in the pool's own thread, the pool would hang)
        # Dask would hash the tasks and reorder them.
        options = {"pure": False, "fifo_timeout": 0} if self._is_dask else {}
        future = self._executor.submit(_perform, parcel, self._ticket, *arguments, **options)
        self._futures.append(future)
        return future


class Task:
    """One call on a worker."""

    def __init__(
        self, start: Callable[..., Any], parcel: Parcel, arguments: tuple[Any, ...]
    ) -> None:
        self._start = start
        self._parcel = parcel
        self._arguments = arguments
        self._future = start(parcel, arguments)
        self._outcome: Any = _UNKNOWN

    def done(self) -> bool:
        """Whether a worker has answered."""
        return bool(self._future.done())

    def result(self) -> Any:
        """Wait for what the function returns. What it raises is raised here."""
        self.resend_if_lacking()
        if isinstance(self._outcome, _Lacking):
            self._outcome = self._answer()
        return self._outcome

    def resend_if_lacking(self) -> None:
        """Wait for the first answer. If that worker lacked the function, send it along."""
        if self._outcome is _UNKNOWN:
            self._outcome = self._answer()
            if isinstance(self._outcome, _Lacking):
                self._future = self._start(self._parcel.in_full(), self._arguments)

    def _answer(self) -> Any:
        answer = self._future.result()
        if isinstance(answer, Failure):
            raise answer.exception()
        return answer


class _Lacking:
    """The answer of a worker that was not there when a function was shared."""


def _perform(parcel: Parcel | Delivery, ticket: Ticket, *arguments: Any) -> Any:
    try:
        with ticket.held():
            function = parcel.function if isinstance(parcel, Parcel) else parcel.open()
            return _Lacking() if function is None else function(*arguments)
    except Abandoned:
        return Failure(RuntimeError("the task was given up"))
    except Exception as error:
        if isinstance(parcel, Parcel):
            raise
        return Failure(error)
