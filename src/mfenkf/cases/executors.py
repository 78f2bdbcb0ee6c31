"""Where a case's members run."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Thread
from typing import Any

import cloudpickle

from mfenkf.cases.config import Executor
from mfenkf.errors import ConfigError


@contextmanager
def executing(section: Executor) -> Iterator[Any]:
    workers = section.workers or os.cpu_count()
    if section.kind == "serial":
        yield None
        return
    if module := sys.modules.get("mfenkf_user_model"):  # workers cannot import it by that name
        cloudpickle.register_pickle_by_value(module)
    if section.kind == "threads":
        executor: Any = ThreadPoolExecutor(workers)
    elif section.kind == "processes":
        executor = ProcessPoolExecutor(
            workers, multiprocessing.get_context("spawn"), _follow_parent
        )
    else:
        executor = _dask_client(section.address, workers)
    with executor:
        yield executor


def _follow_parent() -> None:
    """A pool's workers would outlive a run that is killed, and be noisy about Ctrl-C."""

    def wait(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: sys.exit(130))
    Thread(target=wait, args=(multiprocessing.parent_process(),), daemon=True).start()


def _dask_client(address: str | None, workers: int | None) -> Any:
    try:
        import distributed
    except ImportError:
        raise ConfigError("executor.kind = dask: needs `pip install mfenkf[dask]`") from None
    client: Any = distributed.Client
    if address is None:
        return client(n_workers=workers, threads_per_worker=1, dashboard_address=None)
    try:
        return client(address)
    except (OSError, ValueError) as error:
        raise ConfigError(f"executor.address = {address}: {error}") from None
