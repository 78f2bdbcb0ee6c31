"""The command of every job."""

import os
import sys

from mfenkf.pipeline.jobs.handover import hand_over
from mfenkf.pipeline.jobs.running import run_job


def main() -> None:
    arguments = sys.argv[1:]
    if not arguments[0].startswith("cells"):
        sys.exit(run_job(*arguments))
    status = hand_over(arguments)
    # Every file is closed, and unloading the interpreter takes as long as a cell's reading.
    os._exit(run_job(*arguments) if status is None else status)


if __name__ == "__main__":
    main()
