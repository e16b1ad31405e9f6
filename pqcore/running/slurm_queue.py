"""Two changes to Snakemake's SLURM executor: it waits for room in a full queue, and it stops cleanly.

Snakemake counts each refused submission as a failed attempt. It also goes on submitting after Ctrl-C.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
import time
from typing import Any

from tqdm import tqdm

# The first is in an account's limits, such as QOSMaxSubmitJobPerUserLimit and MaxSubmitJobsPerAccount.
# The others are the controller's own words: the second before SLURM 26.05.2, and the last two from then on.
_QUEUE_IS_FULL = re.compile(r"SubmitJob|temporarily unable to accept job|job queue full|MaxJobCount limit reached")
_WORDS_OF_SBATCH = re.compile(r"sbatch failed\. The error message was '(.*?)'\.\n +sbatch call", re.DOTALL)
_FIRST_PAUSE = 2.0
_LONGEST_PAUSE = 30.0
PATIENCE_MINUTES = 10.0


def _cluster_of(job: Any) -> str:
    """What the plugin gives sbatch as --clusters. It is empty for the local cluster."""
    resources = job.resources
    return str(resources.get("cluster") or resources.get("clusters") or resources.get("slurm_cluster") or "")


def _flags_for(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _user_has_jobs(cluster: str) -> bool:
    command = ["squeue", "--noheader", f"--user={os.getuid()}", *_flags_for(cluster)]
    try:
        lines = subprocess.run(command, capture_output=True, timeout=60).stdout.splitlines()
    except (OSError, subprocess.TimeoutExpired):
        return False
    return any(line.strip() and not line.startswith(b"CLUSTER:") for line in lines)  # a heading, despite --noheader


def _say(text: str) -> None:
    tqdm.write(f"pqcore: {text}", file=sys.stderr)  # above the progress bar, if there is one


def waiting_for_room(slurm_executor: Any) -> type:
    """A subclass of the plugin's executor."""

    class PatientExecutor(slurm_executor):
        def __post_init__(self) -> None:
            self._has_ended = threading.Event()
            self._submitting = threading.Lock()
            self._refusals: dict[Any, tuple[Any, str, str]] = {}  # by job: its error, and what sbatch said
            self._explained: set[str] = set()
            self._clusters: set[str] = set()  # to which jobs have been sent, or have tried to go
            self._idle_since: float | None = None  # when the queue was first full with no job of the user's in it
            super().__post_init__()

        def run_job(self, job: Any) -> None:
            pause = _FIRST_PAUSE
            while True:
                with self._submitting:
                    if self._has_ended.is_set():
                        return
                    self._clusters.add(_cluster_of(job))
                    super().run_job(job)
                    if job not in self._refusals:
                        self._idle_since = None
                        return
                    job_info, message, words = self._refusals.pop(job)
                    self._explain(words)
                if not self._is_worth_waiting() or self._has_ended.wait(pause):
                    super().report_job_error(job_info, msg=message)
                    return
                pause = min(_LONGEST_PAUSE, pause + _FIRST_PAUSE)

        def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
            words = _WORDS_OF_SBATCH.search(msg or "")
            if msg and words and _QUEUE_IS_FULL.search(words[1]):
                self._refusals[job_info.job] = job_info, msg, words[1]
            else:
                super().report_job_error(job_info, msg=msg, **details)

        def _explain(self, words: str) -> None:
            if words not in self._explained:
                self._explained.add(words)
                _say(
                    f"SLURM refused a job:\n{words}\nWaiting for room in the queue. Some sites give this answer to a "
                    "missing or wrong account: if so, press Ctrl-C and add --default-resources slurm_account=NAME. "
                    f"The run gives up after {PATIENCE_MINUTES:g} minutes with none of your jobs in the queue."
                )

        def _is_worth_waiting(self) -> bool:
            """With none of the user's jobs in the queue, the limit may never lift."""
            if any(map(_user_has_jobs, list(self._clusters))):
                self._idle_since = None
                return True
            idle_since = self._idle_since or time.monotonic()  # a local copy, since another thread may reset it
            self._idle_since = idle_since
            return time.monotonic() - idle_since < 60 * PATIENCE_MINUTES

        def shutdown(self) -> None:
            self._has_ended.set()
            super().shutdown()

        def cancel(self) -> None:
            """The plugin's own would go on submitting, and then sleep until its next look at the queue."""
            self._has_ended.set()
            with self._submitting, self.lock:  # lets a submission that is under way finish
                self.wait = False
                active_jobs = list(self.active_jobs)
            # By name too, for a job whose sbatch was killed before it could answer.
            by_name = [["scancel", f"--name={self.run_uuid}", *_flags_for(each)] for each in sorted(self._clusters)]
            try:
                self.cancel_jobs(active_jobs)
                for command in by_name:
                    subprocess.run(command, capture_output=True, timeout=60)
            except Exception as error:
                _say(f"could not cancel the jobs ({error}). Run: {'; '.join(map(shlex.join, by_name))}")
            shutil.rmtree(self.tmpdir, ignore_errors=True)

    return PatientExecutor
