"""Run the workflow in a process of its own, and wait for it.

Snakemake sets signal handlers, loggers and environment variables, and starts an event loop, which Jupyter forbids.
In another process, none of that touches the caller. commands/run_for_python.py is that process.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from tempfile import TemporaryFile
from typing import IO

from pqcore.errors import BAD_INPUT_STATUS, InputError, StudyError, messages_in
from pqcore.running.messages import Advance, Finished, Order

_LAST_LINES = 25


def _start(connection: Connection, output: IO[str]) -> subprocess.Popen[bytes]:
    # With -P, a file of the user's such as random.py hides no module.
    command = [sys.executable, "-P", "-m", "pqcore.commands.run_for_python", str(connection.fileno())]
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        pass_fds=[connection.fileno()],
        start_new_session=True,  # so that it and its jobs form one group, which can be killed
    )


def _follow(connection: Connection, order: Order, show: Callable[[float, str], None]) -> Finished | None:
    """Send the order, and listen until the process ends."""
    finished = None
    with suppress(EOFError, ConnectionError):
        connection.send(order)
        while True:
            message = connection.recv()
            if isinstance(message, Advance):
                show(message.fraction, message.text)
            else:
                finished = message
    return finished


def _wait_for(process: subprocess.Popen[bytes]) -> None:
    """Let the process end its jobs. If it has died, or a second interrupt comes, kill whatever is left."""
    try:
        process.wait()
    finally:
        if process.returncode != 0:
            with suppress(ProcessLookupError, PermissionError):  # macOS raises the second for a group that has ended
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _failure(status: int, output: str) -> Exception:
    messages = messages_in(output)
    if messages and status > 0:
        kind = InputError if status == BAD_INPUT_STATUS else StudyError
        return kind("\n".join(messages))
    ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    lines = [f"the workflow {ending}. Finished tables are kept for the next run."]
    lines += output.splitlines()[-_LAST_LINES:]
    return StudyError("\n".join(lines))


def run_in_a_process(order: Order, show: Callable[[float, str], None]) -> Finished:
    """Run a study, and `show` its progress. No job is left when this returns or raises."""
    ours, theirs = Pipe()
    with TemporaryFile("w+", errors="replace") as output, ours:
        with theirs:
            process = _start(theirs, output)
        try:
            finished = _follow(ours, order, show)
        finally:
            ours.close()  # after an interrupt, this tells the workflow to stop
            _wait_for(process)
        output.seek(0)
        printed = output.read()
    if finished is None:
        raise _failure(process.returncode, printed)
    return finished._replace(warnings=[*messages_in(printed), *finished.warnings])
