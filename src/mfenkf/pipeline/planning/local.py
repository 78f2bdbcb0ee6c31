"""What makes thousands of short jobs fast on one machine."""

import atexit
import os
import secrets
import subprocess
import sys
from typing import Any

from mfenkf.pipeline.jobs.handover import SERVER_VARIABLE

# -P keeps the user's folder off the module path.
JOB_COMMAND = (sys.executable, "-P", "-m", "mfenkf.pipeline.jobs")


def speed_up_local_jobs(workflow: Any) -> None:
    if not workflow.local_exec:
        return
    _lift_rate_limit(workflow.scheduler)
    cells = sum(job.rule.name in ("cell", "bundle") for job in workflow.dag.needrun_jobs())
    if cells > 1 and sys.platform == "linux":
        os.environ[SERVER_VARIABLE] = _start_fork_server()


def _lift_rate_limit(scheduler: Any) -> None:
    """Switch off the default limit of 100 local jobs a second, which no option can do.

    In Snakemake 9.27 each finished job leaves the limiter a timer that wakes the scheduler every
    second from then on. After a few hundred jobs the scheduler needs a core of its own.
    """
    limiter = getattr(scheduler, "job_rate_limiter", None)
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        scheduler.job_rate_limiter = None


def _start_fork_server() -> str:
    """Return its name. Until it listens, or if it fails, cells do their own imports."""
    name, silent = f"mfenkf-{secrets.token_hex(16)}", subprocess.DEVNULL
    command = [*JOB_COMMAND, "fork_server", name, str(os.getpid())]
    atexit.register(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent).terminate)
    return name
