"""Where a case's members run."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any

from mfenkf.cases.config import Executor
from mfenkf.errors import ConfigError, ModelError, install_advice
from mfenkf.models.stopping import Abandoned, in_task


@contextmanager
def executing(section: Executor) -> Iterator[Any]:
    """The executor of a case, or None."""
    workers = section.workers or usable_cores()
    if section.kind == "serial":
        yield None
    elif section.kind == "threads":
        with ThreadPoolExecutor(workers) as threads:
            yield threads
    elif section.kind == "processes":
        with _process_pool(workers) as pool:
            yield pool
    else:
        with _dask_client(section.address, workers) as client:
            yield client


def usable_cores() -> int:
    """Those that this process may run on, which a batch system or `taskset` limits."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, spawn, _follow_parent) as pool:
        try:
            yield pool
        except BrokenProcessPool as error:
            died = ModelError(
                "A worker died: the model crashed, or memory ran out. Try fewer executor.workers, "
                "or executor.kind = serial."
            )
            died.__notes__ = getattr(error, "__notes__", [])
            raise died from error
        except BaseException:  # else the pool would wait for the members that are under way
            for worker in set(multiprocessing.active_children()) - others:
                if worker.pid:
                    with suppress(OSError):
                        os.kill(worker.pid, signal.SIGINT)
            raise


def _follow_parent() -> None:
    """A pool's workers would outlive a run that is killed, and be noisy about Ctrl-C."""

    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(1)

    def give_up(*_: Any) -> None:
        if in_task():
            raise Abandoned

    signal.signal(signal.SIGINT, give_up)
    Thread(target=end_with, args=(multiprocessing.parent_process(),), daemon=True).start()


def _dask_client(address: str | None, workers: int) -> Any:
    try:
        import distributed
    except ImportError:
        advice = install_advice("dask", "distributed")
        raise ConfigError(f"executor.kind = dask: {advice}") from None
    client: Any = distributed.Client
    if address is None:
        return client(n_workers=workers, threads_per_worker=1, dashboard_address=None)
    try:
        return client(address)
    except (OSError, ValueError) as error:
        raise ConfigError(f"executor.address = {address}: {error}") from None
