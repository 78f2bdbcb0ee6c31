"""A job's side of the fork server: pass on the work, the environment and the log."""

import _socket  # `socket` would add a third to this process, which starts for every cell
import os
import sys
from contextlib import closing

# Names the server's socket. That lies in Linux's abstract namespace, so it leaves no file behind.
SERVER_VARIABLE = "MFENKF_FORK_SERVER"
OUTPUTS = (1, 2)


def hand_over(arguments: list[str]) -> int | None:
    """The exit status of the job, or None if no server finished it and the caller must run it."""
    name = os.environ.get(SERVER_VARIABLE)
    if not name:
        return None
    outputs = b"".join(descriptor.to_bytes(4, sys.byteorder) for descriptor in OUTPUTS)
    try:
        with closing(_socket.socket(_socket.AF_UNIX, _socket.SOCK_SEQPACKET)) as connection:
            connection.connect(f"\0{name}")
            if not same_user(connection):
                return None
            environment = [f"{name}={value}" for name, value in os.environ.items()]
            request = os.fsencode("\0".join([os.getcwd(), *environment, "", *arguments]))
            connection.sendmsg([request], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, outputs)])
            status = connection.recv(1)
    except OSError:
        return None
    return status[0] if status else None


def same_user(connection: _socket.socket) -> bool:
    """An abstract socket has no permissions, so each end checks who owns the other."""
    pid_uid_gid = connection.getsockopt(_socket.SOL_SOCKET, _socket.SO_PEERCRED, 12)
    return int.from_bytes(pid_uid_gid[4:8], sys.byteorder) == os.geteuid()
