"""The process behind pqcore.run. It is `pqcore run`, but takes its request and reports its progress through a pipe."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from pqcore.common.errors import StudyError
from pqcore.common.progress import ProgressDisplay
from pqcore.running.interrupts import exit_status_of
from pqcore.running.requests import ProgressUpdate, RunRequest, RunSummary
from pqcore.running.servers import Servers

_CAUSES_SHOWN = 3


class _CallersDisplay(ProgressDisplay):
    """Passes the progress on to the caller, and keeps the causes of failures for its exception."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection
        self.causes: list[str] = []

    def show(self, fraction: float, text: str) -> None:
        with suppress(ConnectionError):  # the caller has hung up, so the run is stopping
            self._connection.send(ProgressUpdate(fraction, text))

    def show_failure(self, cause: str) -> None:
        self.causes.append(cause)


def _interrupt_at_hang_up(connection: Connection, main_thread: int) -> None:
    """The pipe closes when the caller is interrupted, and also when it is killed."""
    with suppress(EOFError, ConnectionError):
        connection.recv()
    signal.pthread_kill(main_thread, signal.SIGINT)


def _failure(causes: list[str], results: str) -> StudyError:
    from pqcore.store.format.earlier_studies import way_back

    lines = ["the run did not finish.", *causes[:_CAUSES_SHOWN]]
    if len(causes) > _CAUSES_SHOWN:
        lines.append(f"{len(causes) - _CAUSES_SHOWN} more failures are in {results}/logs.")
    lines.append(f"Finished tables are kept. pqcore.open_study({results!r}, partial=True) has the complete points.")
    return StudyError("\n".join(lines) + way_back(Path(results)))


def _run(request: RunRequest, connection: Connection, servers: Servers) -> None:
    # Imported here, so that an interrupt during this second is handled like any other.
    from pqcore.running.closing import closing_words
    from pqcore.running.replay import replayed_plan
    from pqcore.running.requests import plan_of_request
    from pqcore.running.workflow import choose_workers, import_the_rest, parse_options, run_workflow

    started = time.monotonic()
    flags = ["--cores", str(request.cores)] if request.cores else []
    parser, options = parse_options([], flags, shows_remarks=False)
    plan = replayed_plan(plan_of_request(request, choose_workers(options)), servers, meanwhile=import_the_rest)
    display = _CallersDisplay(connection)
    outcome = run_workflow(parser, options, plan, display, servers)
    if not outcome.succeeded:
        raise _failure(display.causes, str(plan.results))
    words = closing_words(plan, outcome.jobs, time.monotonic() - started)
    lines = list(words.lines)
    if words.report:
        lines.append(f"The report is {words.report}.")
    connection.send(RunSummary(plan.results.absolute(), lines, words.warnings))


def main() -> int:
    """Carry out the one request that comes through the pipe, whose file descriptor is the argument."""
    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    request = connection.recv()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # the caller may ignore it, which is inherited
    threading.Thread(target=_interrupt_at_hang_up, args=[connection, threading.get_ident()], daemon=True).start()
    with Servers() as servers:
        return exit_status_of(lambda: _run(request, connection, servers))


if __name__ == "__main__":
    sys.exit(main())
