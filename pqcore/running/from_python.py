"""pqcore.run: start the workflow in a process of its own, and wait for it.

Snakemake sets signal handlers, loggers and environment variables, and starts an event loop, which Jupyter forbids.
In another process, none of that touches the caller. for_python.py is that process.
"""

import os
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from pqcore.common.errors import BAD_INPUT_STATUS, InputError, StudyError, messages_in
from pqcore.common.phrases import shown
from pqcore.common.progress import ProgressDisplay
from pqcore.config.from_python import plain_settings
from pqcore.config.numbers import whole
from pqcore.config.sections import is_word
from pqcore.running.requests import ProgressUpdate, RunRequest, RunSummary

_LAST_LINES = 25

_MOST_CORES = 10**6


def _start(connection: Connection, output: IO[str]) -> subprocess.Popen[bytes]:
    # With -P, a file of the user's such as random.py hides no module.
    command = [sys.executable, "-P", "-m", "pqcore.running.for_python", str(connection.fileno())]
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        pass_fds=[connection.fileno()],
        start_new_session=True,  # so that it and its jobs form one group, which can be killed
    )


def _follow(connection: Connection, request: RunRequest, show: Callable[[float, str], None]) -> RunSummary | None:
    """Send the request, and listen until the process ends."""
    finished = None
    with suppress(EOFError, ConnectionError):
        connection.send(request)
        while True:
            message = connection.recv()
            if isinstance(message, ProgressUpdate):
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


def _run_in_a_process(request: RunRequest, show: Callable[[float, str], None]) -> RunSummary:
    """Run a study, and `show` its progress. No job is left when this returns or raises."""
    ours, theirs = Pipe()
    with TemporaryFile("w+", errors="replace") as output, ours:
        with theirs:
            process = _start(theirs, output)
        try:
            finished = _follow(ours, request, show)
        finally:
            ours.close()  # after an interrupt, this tells the workflow to stop
            _wait_for(process)
        output.seek(0)
        printed = output.read()
    if finished is None:
        raise _failure(process.returncode, printed)
    return finished._replace(warnings=[*messages_in(printed), *finished.warnings])


@contextmanager
def keeping_the_environment() -> Iterator[None]:
    """Opening a study sets variables for HDF5. It reads them as it is loaded, so they can go."""
    before = set(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before:
            if name.startswith("HDF5_"):
                del os.environ[name]


def _refuse_inside_a_job() -> None:
    """A job imports the file of the user's function. If that is the calling script, it would run the study again."""
    main = getattr(sys.modules["__main__"], "__spec__", None)
    if main and main.name == "pqcore.running.job":
        raise InputError(
            "pqcore.run was called inside a job, which imports this file for its functions. "
            'Move them to a file of their own, or put the call under `if __name__ == "__main__":`.'
        )


def core_count(given: object) -> int | None:
    """The argument `cores`. None stands for all."""
    if given is None or is_word(given, "all"):
        return None
    return whole(given, 1, _MOST_CORES)


def _request(config: object, cores: int | None, keys: Mapping[str, object]) -> RunRequest:
    file = None
    settings = []
    if isinstance(config, Mapping):
        settings.append(plain_settings(config))
    elif isinstance(config, str | os.PathLike):
        file = Path(config).expanduser()
    elif config is not None:
        raise InputError(f"{shown(config)} is not a config. Name a YAML file, or give keys, as in sizes=[64, 128].")
    if keys:
        settings.append(plain_settings(keys))
    return RunRequest(file, settings, cores, callers_path=[os.path.abspath(folder) for folder in sys.path])


def _show_nothing(fraction: float, text: str) -> None:
    """Take the place of the bar in a quiet run."""


def run_study(config: object, cores: int | None, quiet: bool, keys: Mapping[str, object]) -> Path:
    """Run the workflow, say how it went, and return the results folder."""
    _refuse_inside_a_job()
    request = _request(config, cores, keys)
    if quiet:
        finished = _run_in_a_process(request, _show_nothing)
    else:
        with closing(ProgressDisplay()) as display:
            finished = _run_in_a_process(request, display.show)
        print(*finished.lines, sep="\n")
    for warning in finished.warnings:
        warnings.warn(warning, stacklevel=3)
    return finished.results
