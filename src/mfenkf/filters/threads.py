"""Threads for the local analysis: as many as NumPy's BLAS may use, and in its stead.

No thread outlives a call, so a process may fork between calls.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Result = TypeVar("Result")

# BLAS has one limit for the whole process, so only one caller at a time may change it.
_borrowing = Lock()
_borrowed = ContextVar("borrowed", default=0)  # threads, by the block that this code runs in


@contextmanager
def mapped(
    function: Callable[[Item], Result], items: Sequence[Item], most_threads: int
) -> Iterator[Iterator[Result]]:
    """``map(function, items)`` for a ``with`` block. The results come in the items' order."""
    with borrowed_threads(most_threads) as threads:
        if threads == 1:
            yield map(function, items)
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads, "mfenkf-analysis") as pool:
            yield _results(pool, function, items, ahead=2 * threads)


def _results(
    pool: "Executor", function: Callable[[Item], Result], items: Sequence[Item], ahead: int
) -> Iterator[Result]:
    """Only a few tasks are ``ahead``, which bounds the memory, and the wait after an error."""
    waiting: deque[Future[Result]] = deque()
    for item in items:
        waiting.append(pool.submit(copy_context().run, function, item))  # it holds np.errstate
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


@contextmanager
def borrowed_threads(most: int) -> Iterator[int]:
    """How many threads to use. Meanwhile BLAS stays on one, so that they do not multiply.

    Blocks may nest. Begin one before any large product that precedes the threads' work: after a
    product, OpenBLAS's own threads keep their cores busy for a tenth of a second.
    """
    if _borrowed.get():
        yield max(min(most, _borrowed.get()), 1)
        return
    if most > 1:
        most = min(most, _cores())
    if most <= 1 or not _borrowing.acquire(blocking=False):
        yield 1
        return
    try:
        blas = _blas()
        limits = [library["num_threads"] or 1 for library in blas.info()]
        _borrowed.set(min([most, *limits]))
        with blas.limit(limits=1):
            yield _borrowed.get()
    finally:
        _borrowed.set(0)
        _borrowing.release()


def _cores() -> int:
    """Those that the affinity and OMP_NUM_THREADS allow."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    wish = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()  # a list is for nested loops
    return min(cores, int(wish)) if wish.isdecimal() and int(wish) > 0 else cores


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
