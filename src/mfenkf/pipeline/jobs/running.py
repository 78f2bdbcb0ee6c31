"""Run one job with one thread, and report a failure in its log and on the console."""

import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType

from mfenkf.errors import UserError

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL")


def load(module: str) -> ModuleType:
    """Import a module of the package, with the environment that jobs need."""
    # Before NumPy loads: round-off must not depend on a thread count.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # Each file has one writer and a private name, and shared file systems often refuse locks.
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    gc.disable()  # imports make no garbage, and searching them is a tenth of the start-up
    loaded = import_module(f"mfenkf.{module}")
    gc.freeze()
    gc.enable()
    return loaded


def run_job(job: str, *arguments: str) -> int:
    """Return the exit status."""
    sys.stderr = sys.stdout  # the log
    module, _, function = job.partition(".")
    try:
        getattr(load(f"pipeline.jobs.{module}"), function or "run")(*arguments)
    except UserError as error:
        message = f"Error: {error}"
    except Exception:
        import traceback

        message = traceback.format_exc()
    else:
        with suppress(OSError):
            sys.stdout.flush()
        return 0
    for stream in (sys.__stderr__, sys.stdout):
        with suppress(OSError):  # the log may lie on the disk that is full
            print(message, file=stream, flush=True)
    return 1
