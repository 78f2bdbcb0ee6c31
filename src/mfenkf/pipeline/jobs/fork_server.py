"""Cells that start with their imports done, for a local run on Linux.

Importing NumPy and netCDF4 takes longer than an EnKF cell's filtering. This server does it once,
and forks for each job that is handed over. So a cell still has a process to itself.
"""

import gc
import os
import socket
import socketserver
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any

from mfenkf.pipeline.jobs.handover import OUTPUTS, same_user
from mfenkf.pipeline.jobs.running import load, run_job

_PRELOADED = (
    "pipeline.jobs.cells",
    "models.lorenz96",
    "surrogates.autoencoder",
    "surrogates.pod",
)
_LONGEST_REQUEST = 1 << 20  # bytes; more than a socket's buffer lets through


def _start_afresh(folder: str, *environment: str) -> None:
    """Give a fork what a process of its own would have had. Python reseeds `random` itself."""
    import numpy.random

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(entry.partition("=")[::2] for entry in environment)
    tempfile.tempdir = None
    numpy.random.seed()  # noqa: NPY002 (a user's model may draw from the global generator)


class _Job(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        request, outputs, _, _ = socket.recv_fds(self.request, _LONGEST_REQUEST, len(OUTPUTS))
        threading.Thread(target=self._end_with_the_caller, daemon=True).start()
        for given, own in zip(outputs, OUTPUTS, strict=True):
            os.dup2(given, own)
        surroundings, _, arguments = os.fsdecode(request).partition("\0\0")
        _start_afresh(*surroundings.split("\0"))
        self.request.send(bytes([run_job(*arguments.split("\0"))]))

    def _end_with_the_caller(self) -> None:
        """Snakemake cancels a job by ending the process that it started."""
        with suppress(OSError):
            self.request.recv(1)
        os._exit(1)


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    socket_type = socket.SOCK_SEQPACKET
    request_queue_size = socket.SOMAXCONN
    max_children = sys.maxsize  # Snakemake limits the jobs
    block_on_close = False
    owner: int

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return same_user(request)

    def service_actions(self) -> None:
        super().service_actions()
        if os.getppid() != self.owner:
            sys.exit()


def run(name: str, owner: str, *extras: str) -> None:
    """Serve for as long as the parent process, whose id is ``owner``, lives.

    With the word "compiled" in ``extras``, the forks also get the loops of `models.deferred`,
    and with "torch" that.
    """
    # Jobs that come while it loads wait in line, which is quicker than their own imports.
    with _Server(f"\0{name}", _Job) as server:
        for module in _PRELOADED:
            load(module)
        import numpy.random  # noqa: F401 (NumPy would load it on first use, in every cell)

        if "compiled" in extras:
            load("models.deferred").load_all()
        if "torch" in extras:
            load("training.own_autoencoder")
        gc.freeze()  # a fork's collector would touch, and so copy, all that is loaded
        server.owner = int(owner)
        server.serve_forever()
