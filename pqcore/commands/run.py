"""pqcore run: validate and plan, then run Snakemake in this process on the shipped Snakefile."""

import gc
import os
import shlex
import sys
import threading
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import psutil
from snakemake import cli
from snakemake.exceptions import CliException

from pqcore.commands.arguments import plan_from
from pqcore.errors import InputError, StudyError
from pqcore.planning.binding import hand_over
from pqcore.planning.costs import Workers
from pqcore.planning.plan import Plan
from pqcore.planning.preflight import require_writable
from pqcore.shipped import PROFILES, SNAKEFILE
from pqcore.steps.checks.tables import TABLE_STEPS
from pqcore.store.lock import require_unclaimed
from pqcore.units import readable_bytes

_RESULT_SUFFIXES = (".nc", ".html", ".tar", ".png", ".pdf")


def _is_config(target: str) -> bool:
    path = Path(target)
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    return path.is_file() and path.suffix not in _RESULT_SUFFIXES


def _take_config(options: Namespace) -> Path | None:
    configs = [target for target in options.targets if _is_config(target)]
    if len(configs) > 1:
        raise InputError(f"{' and '.join(configs)} are both configs. Name one, and add others with --configfile.")
    options.targets = [target for target in options.targets if target not in configs]
    return Path(configs[0]) if configs else None


def _require_local_memory(plan: Plan) -> None:
    total = psutil.virtual_memory().total
    for batch, cost in plan.pending.items():
        if cost.memory > total:
            raise InputError(
                f"one {batch.step} job at N0 = {batch.N0:,} needs about {readable_bytes(cost.memory)} of memory, and "
                f"this machine has {readable_bytes(total)}. Lower {TABLE_STEPS[batch.step].settings_to_lower}, "
                "or use --slurm."
            )


def _prepare_quick_exit() -> None:
    """Python would wait for the timers that Snakemake's scheduler leaves, then collect all of its objects."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()


def execute(arguments: Namespace) -> None:
    """Run the workflow."""
    argv = ["--snakefile", str(SNAKEFILE), "--workflow-profile", str(PROFILES / "default")]
    if arguments.slurm:
        if not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError("--slurm needs the SLURM plugin. Run: pip install snakemake-executor-plugin-slurm")
        argv = ["--profile", str(PROFILES / "slurm"), *argv]
    try:
        parser, options = cli.parse_args(argv + arguments.snakemake)
        # Snakemake's own reader would misread some configs that ours accepts, so it sees none of them.
        config, more_files = _take_config(options), [Path(path) for path in options.configfile or []]
        if options.directory:
            config, more_files = config and config.absolute(), [path.absolute() for path in more_files]
            Path(options.directory).mkdir(parents=True, exist_ok=True)
            os.chdir(options.directory)
        is_local = options.executor in (None, "local", "dryrun", "touch")
        if is_local:
            options.cores = options.cores or options.jobs or cli.parse_cores("all")
        elif shlex.quote(sys.executable) != sys.executable:
            raise InputError(
                f"Snakemake does not quote the path of Python in cluster jobs, so {sys.executable} cannot run there. "
                "Install pqcore in a folder whose path has only plain letters, digits, dots, dashes and underscores."
            )
        workers = Workers.of(options.cores, None if is_local else options.jobs)
        plan = plan_from(config, options.config or [], more_files, workers)
        options.config, options.configfile, options.directory = None, [], None
        options.no_hooks = False  # the onstart hook takes the lock and describes the jobs

        require_writable(Path(), "run from another folder: Snakemake keeps its own files in .snakemake")
        if not options.dryrun:
            require_unclaimed(plan.results)
            if is_local:
                _require_local_memory(plan)
        hand_over(plan)
        succeeded = cli.args_to_api(options, parser)
        _prepare_quick_exit()
    except CliException as error:
        raise InputError(str(error)) from None
    if not succeeded:
        raise StudyError("the run did not finish; the cause is above. Finished tables are kept for the next run.")
