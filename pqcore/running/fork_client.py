"""Stands in for `python` in a rule's command: fork_client.py ADDRESS -P -m MODULE ARGUMENT...

It runs as a script and imports little, since every job waits for its start.
"""

import marshal
import os
import socket
import struct
import sys

STARTED = b"+"  # the server's first answer. Its second is the exit status, as one byte
_STREAMS = [0, 1, 2]
# As a shell reports SIGINT and SIGKILL.
_INTERRUPTED = 130
_KILLED = 137


def socket_name(address: str) -> str:
    """A name that begins with a zero has no file on Linux, so a killed run leaves none behind."""
    return f"\0{address}"


def is_same_user(connection: socket.socket) -> bool:
    """Whether the other end is ours. Anyone on the machine can reach a socket that has no file."""
    layout = struct.Struct("iII")
    _process, user, _group = layout.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size))
    return user == os.geteuid()


def _has_started(connection: socket.socket, address: str, arguments: list[str]) -> bool:
    """Give the server all that a process of ours would inherit. False if there is no server."""
    try:
        connection.connect(socket_name(address))
        if not is_same_user(connection):
            return False
        socket.send_fds(connection, [b"\0"], _STREAMS)
        # As bytes: this Python ignores PYTHONUTF8, so it may decode them otherwise than the server does.
        request = list(map(os.fsencode, arguments)), os.getcwdb(), dict(os.environb)
        connection.sendall(marshal.dumps(request))
        return connection.recv(1) == STARTED
    except OSError:
        return False


def main() -> int:
    """Have the job run, and return its exit status."""
    address, *arguments = sys.argv[1:]
    with socket.socket(socket.AF_UNIX) as connection:
        if not _has_started(connection, address, arguments):
            os.execv(sys.executable, [sys.executable, *arguments])
        status = connection.recv(1)
    return status[0] if status else _KILLED


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:  # as for a plain job, Ctrl-C leaves no traceback in the log
        sys.exit(_INTERRUPTED)
