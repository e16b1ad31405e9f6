"""Local jobs start as copies of a process that has done their imports, which take about a second.

    servers.py       the run starts a server, and gives its rules the client in place of `python`
    fork_server.py   imports the modules of the jobs once, then forks for each job
    fork_client.py   asks the server for one job, and ends as that job does

A forked job runs the same module on the same files as a plain one. Without a server, the client becomes a plain one.
"""

import os
import secrets
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from pqcore.running import fork_client

# On macOS, system libraries that NumPy uses may crash after a fork.
_CAN_FORK = sys.platform == "linux"
# Snakemake sets these for each job, but the libraries read them as they are imported.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}
# By default glibc hands a freed array back to the system, and the next point pays for each of its pages again.
KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}

# What nearly every study runs. A job imports anything else for itself.
COMPUTING_MODULES = (
    "pqcore.steps.replay",  # first, since no job starts before the replay
    "pqcore.model.even_chain",
    "pqcore.engine.checks.checker",
    "pqcore.steps.critical.compute",
    "pqcore.steps.critical.check",
    "pqcore.steps.meq.compute",
    "pqcore.steps.meq.check",
    "pqcore.steps.pq.compute",
    "pqcore.steps.pq.check",
    "pqcore.steps.rq.compute",
    "pqcore.steps.rq.check",
    "pqcore.steps.summary.compute",
    "pqcore.steps.checks.collect",
    "pqcore.steps.checks.verdict",
)
_REPORTING_MODULES = (
    "pqcore.report.figures",
    "pqcore.report.page",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",  # with which matplotlib embeds a font
)


class Server:
    """One process that forks jobs, once it has imported `modules`."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._modules = modules
        self._address = f"pqcore-{secrets.token_hex(16)}"
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def python(self) -> list[str]:
        """The command that takes the place of `python` in a rule."""
        if not _CAN_FORK:
            return [sys.executable]
        return [sys.executable, "-I", "-S", fork_client.__file__, self._address]

    @property
    def is_started(self) -> bool:
        """Whether its imports have begun."""
        return self._process is not None

    def start(self) -> None:
        """Begin the imports, unless they have begun. Clients can queue from now on."""
        if self._process or not _CAN_FORK:
            return
        # If this or an import fails, the jobs run as plain commands, which report any real fault in their logs.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            listener.bind(fork_client.socket_name(self._address))
            listener.listen(socket.SOMAXCONN)
            arguments = [str(os.getpid()), str(listener.fileno()), *self._modules]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pqcore.running.fork_server", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env=KEEP_FREED_MEMORY | dict(os.environ) | ONE_THREAD,
            )

    def stop(self) -> None:
        """Kill it, and with it any job that it still has."""
        if self._process:
            self._process.kill()
            self._process.wait()


class Servers:
    """One server for the jobs that compute, and one for those of the report, so that neither waits for the other."""

    def __init__(self) -> None:
        self.computing = Server(COMPUTING_MODULES)
        self.reporting = Server(_REPORTING_MODULES)

    def __enter__(self) -> Self:
        """Enter before importing Snakemake. A second core can then do the jobs' imports meanwhile."""
        if _CAN_FORK and len(os.sched_getaffinity(0)) > 1:
            self.computing.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def stop(self) -> None:
        """Kill the servers, and with them any job that they still have."""
        self.computing.stop()
        self.reporting.stop()


def kill_local_jobs() -> None:
    """Kill the jobs and the servers that this process has started, and whatever those have started."""
    import psutil  # only now, since every command imports this module

    doomed = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if " -m pqcore." in " ".join(child.cmdline()):  # a job's shell, or a server of jobs
                doomed += [child, *child.children(recursive=True)]  # a shell first, or it would report the deaths
    for process in doomed:
        with suppress(psutil.Error):
            process.kill()
