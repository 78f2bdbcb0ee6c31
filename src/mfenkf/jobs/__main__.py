"""Run one job with one thread, and report a failure in its log and on the console."""

import gc
import os
import sys
from contextlib import suppress
from importlib import import_module

from mfenkf.errors import UserError

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL")


def run_job(job: str, *arguments: str) -> int:
    # Before NumPy loads: round-off must not depend on a thread count.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # Each file has one writer and a private name, and shared file systems often refuse locks.
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    sys.stderr = sys.stdout  # the log

    module, _, function = job.partition(".")
    try:
        gc.disable()  # imports make no garbage, and searching them is a tenth of the start-up
        run = getattr(import_module(f"mfenkf.jobs.{module}"), function or "run")
        gc.freeze()
        gc.enable()
        run(*arguments)
    except UserError as error:
        message = f"Error: {error}"
    except Exception:
        import traceback

        message = traceback.format_exc()
    else:
        return 0
    for stream in (sys.__stderr__, sys.stdout):
        with suppress(OSError):  # the log may lie on the disk that is full
            print(message, file=stream, flush=True)
    return 1


def main() -> None:
    status = run_job(*sys.argv[1:])
    if sys.argv[1].startswith("cells"):
        # Every file is closed, and unloading the interpreter takes as long as a cell's reading.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


if __name__ == "__main__":
    main()
