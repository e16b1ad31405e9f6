"""A process that imports some modules, then forks for each job: server RUN_PID SOCKET MODULE...

Each job has a keeper between it and the server, which waits for it and answers its client:

    run -> server -> keeper -> job

Linux signals each of these as soon as the one before it dies, so none outlives a killed run.
"""

import ctypes
import gc
import marshal
import os
import runpy
import select
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple, NoReturn

from pqcore.running.fork_client import STARTED, is_same_user
from pqcore.running.job import set_up_process

_PR_SET_PDEATHSIG = 1  # from linux/prctl.h
_KEEPERS_SIGNALS = {signal.SIGTERM, signal.SIGCHLD}


class _Request(NamedTuple):
    """What a job would have been started with, as a plain command."""

    streams: list[int]  # the file descriptors of its input, its output and its errors
    arguments: list[str]  # those after `python`
    folder: str
    environment: dict[str, str]


def _die_with(parent: int, by: signal.Signals) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(by))
    if os.getppid() != parent:  # it has died already
        os._exit(1)


def _fork(at_our_death: signal.Signals) -> int:
    """As os.fork, but the child gets a signal when this process dies."""
    parent = os.getpid()
    child = os.fork()
    if not child:
        _die_with(parent, at_our_death)
    return child


def _bury_keepers(*_: object) -> None:
    """Waiting for them also counts the jobs' time and memory as the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _clients(listener: socket.socket, modules: list[str]) -> Iterator[socket.socket]:
    """Import the modules, and yield the connection to each client.

    The first client need not wait for them all. It is mostly the replay, for which the whole run is waiting.
    """
    is_first = True
    for module in modules:
        import_module(module)
        if is_first and select.select([listener], [], [], 0)[0]:
            is_first = False
            yield listener.accept()[0]
    while True:
        yield listener.accept()[0]


def _serve(listener: socket.socket, modules: list[str]) -> socket.socket:
    """Fork a keeper for each client. Only in the keeper does this return, with the connection to its client."""
    signal.signal(signal.SIGCHLD, _bury_keepers)
    clients = _clients(listener, modules)
    while True:
        connection = next(clients)
        gc.freeze()  # a collection in a job would otherwise copy all of the memory that it shares
        if is_same_user(connection) and not _fork(signal.SIGTERM):
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return connection
        connection.close()


def _receive(connection: socket.socket) -> _Request:
    _, streams, _, _ = socket.recv_fds(connection, 1, maxfds=3)
    with connection.makefile("rb") as message:
        arguments, folder, environment = marshal.load(message)
    return _Request(
        streams=streams,
        arguments=list(map(os.fsdecode, arguments)),
        folder=os.fsdecode(folder),
        environment={os.fsdecode(name): os.fsdecode(value) for name, value in environment.items()},
    )


def _kill_the_job() -> NoReturn:
    """Kill it, with any process that a user's function has started."""
    import psutil  # only now, so that a job has the modules of a plain command

    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()
    os._exit(1)


def _wait_for(job: int) -> int:
    """The job's exit status, as a shell reports it. If SIGTERM comes first, kill the job."""
    while True:
        has_ended, how = os.waitpid(job, os.WNOHANG)
        if has_ended:
            break
        # SIGCHLD also comes when the job is paused or resumed, so it only means to look again.
        if signal.sigwait(_KEEPERS_SIGNALS) == signal.SIGTERM:
            _kill_the_job()
    if os.WIFSIGNALED(how):
        return 128 + os.WTERMSIG(how)
    return os.WEXITSTATUS(how)


def _keep(job: int, connection: socket.socket) -> NoReturn:
    """Tell the client how the job has ended. If the client or the server dies first, kill the job."""

    def wait_for_hang_up(main_thread: int) -> None:
        with suppress(OSError):
            connection.recv(1)
        signal.pthread_kill(main_thread, signal.SIGTERM)

    # A blocked signal stays until sigwait takes it. A handler would miss one that comes just before the wait.
    signal.pthread_sigmask(signal.SIG_BLOCK, _KEEPERS_SIGNALS)
    threading.Thread(target=wait_for_hang_up, args=[threading.get_ident()], daemon=True).start()
    status = _wait_for(job)
    connection.sendall(bytes([status]))
    os._exit(0)


def _become_the_job(request: _Request, set_by_imports: dict[str, str]) -> None:
    """Take on the surroundings of the client, and run its module as `python -m` would."""
    for number, stream in enumerate(request.streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(request.folder)
    os.environ.clear()
    os.environ.update(request.environment | set_by_imports)
    tempfile.tempdir = None  # it follows the environment
    if "numpy.random" in sys.modules:  # or a user's function would draw the same numbers in every job
        sys.modules["numpy.random"].seed()

    _, _, module, *rest = request.arguments  # -P -m MODULE ...
    sys.argv = [module, *rest]
    sys.modules.pop(module, None)  # it runs as __main__ now, and what it imports stays loaded
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def main() -> None:
    """Serve until the run ends. A job returns from here, so that it exits as any Python program does."""
    run, descriptor, *modules = sys.argv[1:]
    _die_with(int(run), signal.SIGKILL)
    listener = socket.socket(fileno=int(descriptor))
    set_up_process()
    before = dict(os.environ)

    connection = _serve(listener, modules)
    set_by_imports = {name: value for name, value in os.environ.items() if before.get(name) != value}
    request = _receive(connection)
    connection.sendall(STARTED)
    if job := _fork(signal.SIGKILL):
        _keep(job, connection)
    connection.close()
    _become_the_job(request, set_by_imports)


if __name__ == "__main__":
    main()
