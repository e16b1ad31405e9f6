"""Run Snakemake in this process, on the shipped Snakefile and a plan that is ready.

It calls the functions behind Snakemake's command line, so that every flag and profile works as it does there.
They are no public interface, so `parse_options` first makes sure that they exist.
"""

import gc
import getpass
import io
import os
import shlex
import sys
import threading
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, redirect_stderr
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from snakemake import cli
from snakemake.exceptions import CliException
from snakemake.utils import available_cpu_count

from pqcore.common.errors import InputError, LockLost
from pqcore.common.progress import ProgressDisplay
from pqcore.common.shipped import PROFILES, SNAKEFILE
from pqcore.engine.plan import Plan, Workers
from pqcore.running.interrupts import stopping_at_signals
from pqcore.running.preflight import require_writable
from pqcore.running.progress import Progress, register_plugin
from pqcore.running.servers import Servers
from pqcore.running.snakemake_internals import require_names
from pqcore.store.disk import remove_partial_files
from pqcore.store.lock import require_unlocked

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")


class Outcome(NamedTuple):
    """How a run has ended."""

    succeeded: bool
    jobs: int  # counted only if their progress was shown


def _complete_the_account() -> None:
    """A container may run under a number with no name and no home, and Snakemake asks for both."""
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = str(os.getuid())
    if os.path.expanduser("~") == "~":
        os.environ["HOME"] = "/nonexistent"


def parse_options(profiles: list[str], further: list[str], shows_remarks: bool) -> tuple[ArgumentParser, Namespace]:
    """Snakemake's parser, and its options for our workflow under some flags for `profiles` and `further` arguments."""
    require_names(cli, "args_to_api parse_args")
    _complete_the_account()
    ours = ["--snakefile", str(SNAKEFILE), "--workflow-profile", str(PROFILES / "default")]
    remarks = io.StringIO()  # which profiles it uses, or why it exits
    try:
        with nullcontext() if shows_remarks else redirect_stderr(remarks):
            parser, options = cli.parse_args(profiles + ours + further)
    except SystemExit:
        last_line = remarks.getvalue().strip().split("\n")[-1]
        raise InputError(f"{last_line} See `pqcore run --help`.") from None
    except CliException as error:
        raise InputError(str(error)) from None
    return parser, options


def is_dry(options: Namespace) -> bool:
    """Whether the run is to change nothing."""
    return options.dryrun or options.executor == "dryrun"


def choose_workers(options: Namespace) -> Workers:
    """How many jobs will run at once. A local run takes all cores unless `options` name fewer."""
    if options.executor in _LOCAL_EXECUTORS:
        options.cores = options.cores or options.jobs or available_cpu_count()
        return Workers.of(options.cores, cluster_jobs=None)
    if shlex.quote(sys.executable) != sys.executable:
        raise InputError(
            f"Snakemake does not quote the path of Python in cluster jobs, so {sys.executable} cannot run there. "
            "Install pqcore in a folder whose path has only plain letters, digits, dots, dashes and underscores."
        )
    return Workers.of(options.cores, cluster_jobs=options.jobs)


def import_the_rest() -> None:
    """Import what Snakemake would import as it starts, to use a wait."""
    for module in ("snakemake.workflow", "pqcore.running.binding"):
        import_module(module)


def _prepare_quick_exit() -> None:
    """Python would wait for the timers that Snakemake's scheduler leaves, then collect all of its objects."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()


def run_workflow(
    parser: ArgumentParser, options: Namespace, plan: Plan, display: ProgressDisplay | None, servers: Servers
) -> Outcome:
    """Run the plan, once in a process. Without a `display`, Snakemake shows its own output."""
    # No rule has an environment, so a site's profile must not make Snakemake look for conda.
    options.software_deployment_method = set()
    options.use_conda = False
    require_writable(Path(), "run from another folder: Snakemake keeps its own files in .snakemake")
    if not is_dry(options):
        require_unlocked(plan.results)

    is_local = options.executor in _LOCAL_EXECUTORS
    if not is_local:  # a login node should not hold their memory for days
        servers.stop()
    bar = Progress(plan.workers.count, plan.workers.queued, display or ProgressDisplay())
    plugin = register_plugin(plan, servers if is_local else None, bar if display else None)
    options.logger = [*options.logger, plugin]
    try:
        with stopping_at_signals(silence_snakemake=display is not None):
            succeeded = cli.args_to_api(options, parser)
    except CliException as error:
        raise InputError(str(error)) from None
    except LockLost:  # the half-written files may be another run's
        raise
    except KeyboardInterrupt:
        if bar.jobs and is_local:  # a cluster's jobs may still be writing
            remove_partial_files(plan.results)
        raise
    finally:
        bar.stop()
        _prepare_quick_exit()
    return Outcome(succeeded, jobs=len(bar.jobs))
