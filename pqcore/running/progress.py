"""The Snakemake plugin of `pqcore run`. It brings the plan, and shows one progress bar and the cause of a failure."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from pqcore.common.errors import messages_in
from pqcore.common.phrases import readable_seconds
from pqcore.common.progress import ProgressDisplay
from pqcore.engine.plan import Plan
from pqcore.physics.cache import is_compiling
from pqcore.running.rules import PlannedRules
from pqcore.running.servers import Servers
from pqcore.steps.registry import DERIVED_STEPS

_PRIOR_SECONDS = 5.0  # how long the cost model counts for as much as the pace seen so far
_LOG_LINES = 25
_NO_MESSAGE = "It ended without a message: it was killed, or ran out of memory, disk space or quota."
_BOILERPLATE = (
    "Exiting because",
    "At least one job did not",
    "WorkflowError:\nAt least one",
    "RuleException:\nCalledProc",
    "Trying to restart",
)


@dataclass
class _ShownJob:
    title: str
    work: str
    seconds: float
    fraction_file: Path
    started: float | None = None
    is_done: bool = False

    def seconds_done(self, is_queued: bool) -> float:
        if self.started is None:
            return self.seconds if self.is_done else 0.0
        fraction = 0.0 if is_queued else min(0.8, (time.monotonic() - self.started) / self.seconds / 2)
        with suppress(OSError, ValueError):
            fraction = max(fraction, float(self.fraction_file.read_text()))
        return self.seconds * fraction


class Progress:
    """The jobs of one run, weighted by their estimated time."""

    def __init__(self, workers: int, is_queued: bool, display: ProgressDisplay) -> None:
        self._display = display
        self.jobs: dict[str, _ShownJob] = {}
        self._by_id: dict[int, _ShownJob] = {}
        self._workers = workers
        self._is_queued = is_queued
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def start(self, planned: PlannedRules, scheduled: dict[str, tuple[str, str | None]]) -> None:
        """Begin to show the `scheduled` jobs: by log, the step, and for a job of tables its name."""
        for log, (step, name) in scheduled.items():
            if name is None:
                title = work = DERIVED_STEPS[step].title
            else:
                title, work = step, str(planned.jobs[step][name])
            seconds, _ = planned.estimate(step, name)
            fraction_file = Path(planned.receipt(step, name or "")).with_suffix(".progress")
            self.jobs[log] = _ShownJob(title=title, work=work, seconds=seconds, fraction_file=fraction_file)
        if self.jobs:
            self._thread.start()

    def follow(self, record: logging.LogRecord) -> None:
        """Note that a job has started or ended, and print the cause if it failed."""
        details = vars(record)
        event = details.get("event")
        logs = details.get("log") or [""]
        if event == LogEvent.JOB_INFO and logs[0] in self.jobs:
            job = self.jobs[logs[0]]
            self._by_id[details["jobid"]] = job
            job.started = time.monotonic()
        elif event == LogEvent.JOB_FINISHED and details["job_id"] in self._by_id:
            job = self._by_id[details["job_id"]]
            job.started = None
            job.is_done = True
        elif event == LogEvent.JOB_ERROR and details["jobid"] in self._by_id:
            job = self._by_id[details["jobid"]]
            job.started = None
            where = ", ".join(map(str, logs))
            cause = _cause(Path(logs[0]), details["rule_msg"])
            if not _was_stopped_with_the_run(cause):
                self._display.show_failure(f"A job failed: {job.work}.\n{cause}\nLog: {where}")
        elif record.levelno >= logging.ERROR and not record.getMessage().startswith(_BOILERPLATE):
            self._display.show_failure(record.getMessage())

    def stop(self) -> None:
        """Take the bar away."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()
        self._display.close()

    def _state(self, elapsed: float) -> tuple[float, str]:
        """The fraction that is done, and a text with the time left and the running steps."""
        jobs = self.jobs.values()
        total = sum(job.seconds for job in jobs)
        done = sum(job.seconds_done(self._is_queued) for job in jobs)
        pace = (elapsed + _PRIOR_SECONDS) / (done + _PRIOR_SECONDS * min(self._workers, len(jobs)))
        text = f"about {readable_seconds(max(1.0, pace * (total - done)))} left"
        running = dict.fromkeys(job.title for job in jobs if job.started is not None)
        if running:
            text += f": {', '.join(running)}"
        if is_compiling():  # the estimate knows nothing of that
            text = "compiling pqcore, once after an install"
        return done / total, text

    def _show(self) -> None:
        started = time.monotonic()
        while not self._stopped.wait(0.3):
            self._display.show(*self._state(time.monotonic() - started))


def _cause(log: Path, from_snakemake: str | None) -> str:
    """The job's own message, or else whatever is known."""
    text = ""
    with suppress(OSError):
        text = log.read_text(errors="replace")
    if messages := messages_in(text):
        return messages[-1]
    if "Traceback" in text:
        return "\n".join(text.splitlines()[-_LOG_LINES:])
    return from_snakemake or _NO_MESSAGE


def _was_stopped_with_the_run(cause: str) -> bool:
    """A signal to the whole process group may kill a job just before interrupts.py silences the log."""
    if not cause.endswith((_NO_MESSAGE, "KeyboardInterrupt")):
        return False
    time.sleep(0.2)
    return not logging.getLogger().isEnabledFor(logging.CRITICAL)


class CommandHandler(LogHandlerBase):
    """Our logger plugin. It feeds `progress` with Snakemake's events, whose full log still goes to .snakemake/log/.

    Snakemake's command line passes on only text. So this also takes the plan and the servers to the Snakefile.
    """

    plan: Plan
    servers: Servers | None
    progress: Progress | None  # without it, Snakemake shows its own output
    has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    @property
    def writes_to_stream(self) -> bool:
        """Whether it takes the place of Snakemake's own output."""
        return self.progress is not None

    def emit(self, record: logging.LogRecord) -> None:
        """Pass one of Snakemake's events on."""
        if self.progress:
            self.progress.follow(record)


def register_plugin(plan: Plan, servers: Servers | None, progress: Progress | None) -> str:
    """Make the plugin of one run known to Snakemake. Returns its name for --logger."""
    handler = type("LogHandler", (CommandHandler,), {"plan": plan, "servers": servers, "progress": progress})
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_pqcore", SimpleNamespace(LogHandler=handler))
    return "pqcore"
