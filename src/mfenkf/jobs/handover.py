"""A job's side of the fork server: pass on the work and the log, and wait for the exit status."""

import os
import socket
import sys

# Names the server's socket. That lies in Linux's abstract namespace, so it leaves no file behind.
SERVER_VARIABLE = "MFENKF_FORK_SERVER"
OUTPUTS = (1, 2)


def hand_over(arguments: list[str]) -> int | None:
    """The exit status of the job, or None if no server finished it and the caller must run it."""
    name = os.environ.get(SERVER_VARIABLE)
    if not name:
        return None
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
            connection.connect(f"\0{name}")
            if not same_user(connection):
                return None
            request = os.fsencode("\0".join([os.getcwd(), *arguments]))
            socket.send_fds(connection, [request], OUTPUTS)
            status = connection.recv(1)
    except OSError:
        return None
    return status[0] if status else None


def same_user(connection: socket.socket) -> bool:
    """An abstract socket has no permissions, so each end checks who owns the other."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)  # pid, uid, gid
    return int.from_bytes(credentials[4:8], sys.byteorder) == os.geteuid()
