"""How a rule starts its job, and what it asks for."""

import atexit
import os
import secrets
import subprocess
import sys
from collections.abc import Callable, Iterable
from typing import Any

from mfenkf.pipeline.jobs.handover import SERVER_VARIABLE

# Names the interpreter. As part of a rule's command, its path would rerun all when it changed.
PYTHON_VARIABLE = "MFENKF_PYTHON"
# -P keeps the user's folder off the module path.
JOB_COMMAND = (sys.executable, "-P", "-m", "mfenkf.pipeline.jobs")


def job(*arguments: str) -> str:
    """The shell command of a rule."""
    return " ".join([f'"${PYTHON_VARIABLE}"', *JOB_COMMAND[1:], *arguments, ">{log:q}"])


def one_of(names: Iterable[str]) -> str:
    """A wildcard's constraint. An empty one would match anything, where it should match nothing."""
    return "|".join(names) or "(?!)"


def growing(amount: float) -> Callable[[Any, int], int]:
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: round(amount * 2 ** (attempt - 1))


def start_fork_server(compiled: bool, torch: bool = False) -> None:
    """Until it listens, or if it fails, cells do their own imports.

    With ``compiled`` it also loads Numba's loops, which only a long run repays, and with ``torch``
    what a user's own network needs.
    """
    name, silent = f"mfenkf-{secrets.token_hex(16)}", subprocess.DEVNULL
    command = [*JOB_COMMAND, "fork_server", name, str(os.getpid())]
    if compiled:
        command.append("compiled")
    if torch:
        command.append("torch")
    atexit.register(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent).terminate)
    os.environ[SERVER_VARIABLE] = name
