"""pqcore run: validate and plan, then run Snakemake in this process on the shipped Snakefile.

It calls the functions behind Snakemake's command line, so that every flag and profile works as it does there.
They are no public interface, so `execute` first makes sure that they exist.
"""

import gc
import getpass
import io
import os
import shlex
import sys
import threading
import time
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, redirect_stderr
from importlib.util import find_spec
from pathlib import Path

from snakemake import cli
from snakemake.exceptions import CliException
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from pqcore.commands import progress
from pqcore.commands.arguments import plan_from
from pqcore.commands.closing import closing_lines
from pqcore.commands.interrupts import stopping_at_ctrl_c
from pqcore.commands.status import print_status
from pqcore.engine.plan import Plan, Workers
from pqcore.errors import InputError, StudyError
from pqcore.planning.binding import hand_over
from pqcore.planning.preflight import require_writable
from pqcore.planning.snakemake_internals import require_names
from pqcore.progress_display import ProgressDisplay
from pqcore.shipped import PROFILES, SNAKEFILE
from pqcore.store.disk import remove_partial_files
from pqcore.store.lock import require_unclaimed

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")
_RESULT_SUFFIXES = (".nc", ".html", ".tar", ".png", ".pdf")
# With any of these, Snakemake's own output is what the user has asked for.
_OWN_OUTPUT = """touch verbose printshellcmds debug_dag logger report lint dag rulegraph filegraph d3dag summary
detailed_summary list_rules list_target_rules list_changes list_input_changes list_params_changes list_untracked
print_compilation unlock cleanup_metadata cleanup_shadow archive containerize generate_unit_tests delete_temp_output"""
# With any of these, a run is not that of the whole study. So only Snakemake can say what a dry run would do.
_CHOICE_OF_JOBS = "targets forceall force forcerun until omit_from allowed_rules batch"


def _is_config(target: str) -> bool:
    path = Path(target)
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    is_result = path.suffix in _RESULT_SUFFIXES or path.name == "study.json"
    return path.is_file() and not is_result


def _take_config(options: Namespace) -> Path | None:
    configs = [target for target in options.targets if _is_config(target)]
    if len(configs) > 1:
        raise InputError(f"{' and '.join(configs)} are both configs. Name one, and add others with --configfile.")
    options.targets = [target for target in options.targets if target not in configs]
    return Path(configs[0]) if configs else None


def _complete_the_account() -> None:
    """A container may run under a number with no name and no home, and Snakemake asks for both."""
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = str(os.getuid())
    if os.path.expanduser("~") == "~":
        os.environ["HOME"] = "/nonexistent"


def _slurm_profiles(user_arguments: list[str]) -> list[str]:
    """Our profile, then the site's, since later ones win. Snakemake drops the site's as soon as another is named."""
    profiles = ["--profile", str(PROFILES / "slurm")]
    user_names_one = any(argument.partition("=")[0] == "--profile" for argument in user_arguments)
    site = os.environ.get("SNAKEMAKE_PROFILE")
    if site and site != "none" and not user_names_one:
        profiles += ["--profile", site]
    return profiles


def _parse(arguments: Namespace) -> tuple[ArgumentParser, Namespace]:
    argv = ["--snakefile", str(SNAKEFILE), "--workflow-profile", str(PROFILES / "default")]
    if arguments.slurm:
        if not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError("--slurm needs the SLURM plugin. Run: pip install snakemake-executor-plugin-slurm")
        argv = _slurm_profiles(arguments.further) + argv
    remarks = io.StringIO()  # which profiles it uses, or why it exits
    try:
        with nullcontext() if arguments.snakemake_output else redirect_stderr(remarks):
            parser, options = cli.parse_args(argv + arguments.further)
    except SystemExit:
        last_line = remarks.getvalue().strip().split("\n")[-1]
        raise InputError(f"{last_line} See `pqcore run --help`.") from None
    return parser, options


def _prepare_quick_exit() -> None:
    """Python would wait for the timers that Snakemake's scheduler leaves, then collect all of its objects."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()


def _choose_workers(options: Namespace) -> Workers:
    if options.executor in _LOCAL_EXECUTORS:
        options.cores = options.cores or options.jobs or cli.parse_cores("all")
        return Workers.of(options.cores, cluster_jobs=None)
    if shlex.quote(sys.executable) != sys.executable:
        raise InputError(
            f"Snakemake does not quote the path of Python in cluster jobs, so {sys.executable} cannot run there. "
            "Install pqcore in a folder whose path has only plain letters, digits, dots, dashes and underscores."
        )
    return Workers.of(options.cores, cluster_jobs=options.jobs)


def _take_plan(options: Namespace) -> Plan:
    """Plan the study, and take its configs out of `options`. Snakemake would misread some that we accept."""
    config = _take_config(options)
    more_files = [Path(path) for path in options.configfile or []]
    if options.directory:
        config = config.absolute() if config else None
        more_files = [path.absolute() for path in more_files]
        Path(options.directory).mkdir(parents=True, exist_ok=True)
        os.chdir(options.directory)
    plan = plan_from(config, options.config or [], more_files, _choose_workers(options))
    model = plan.study.config.model
    if model and (lacking := sorted({"critical", "scaling"}.intersection(options.targets))):
        raise InputError(f"the target {lacking[0]} belongs to Curie-Weiss, and the model is {model.name}. Remove it.")
    options.config = None
    options.configfile = []
    options.directory = None
    return plan


def _has_any(options: Namespace, names: str) -> bool:
    return any(getattr(options, name, None) for name in names.split())


def _run(arguments: Namespace) -> None:
    started = time.monotonic()
    parser, options = _parse(arguments)
    plan = _take_plan(options)
    is_dry = options.dryrun or options.executor == "dryrun"
    wants_own_output = arguments.snakemake_output or _has_any(options, _OWN_OUTPUT)
    if is_dry and not wants_own_output and not _has_any(options, _CHOICE_OF_JOBS):
        print_status(plan)
        return
    # No rule has an environment, so a site's profile must not make Snakemake look for conda.
    options.software_deployment_method = set()
    options.use_conda = False
    require_writable(Path(), "run from another folder: Snakemake keeps its own files in .snakemake")
    if not is_dry:
        require_unclaimed(plan.results)

    bar = progress.Progress(plan.workers.count, plan.workers.queued, ProgressDisplay())
    progress.LogHandler.progress = bar
    shows_bar = not (is_dry or wants_own_output)
    if shows_bar:
        LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_pqcore", progress)
        options.logger = ["pqcore"]
    hand_over(plan, bar.start if shows_bar else None)
    is_local = options.executor in _LOCAL_EXECUTORS
    try:
        with stopping_at_ctrl_c(silence_snakemake=shows_bar):
            succeeded = cli.args_to_api(options, parser)
    except KeyboardInterrupt:
        if bar.jobs and is_local:  # a cluster's jobs may still be writing
            remove_partial_files(plan.results)
        raise
    finally:
        bar.stop()
        _prepare_quick_exit()
    if not succeeded:
        raise StudyError("the run did not finish; the cause is above. Finished tables are kept for the next run.")
    if shows_bar:
        print(*closing_lines(plan, len(bar.jobs), time.monotonic() - started), sep="\n")


def execute(arguments: Namespace) -> None:
    """Run the workflow."""
    require_names(cli, "args_to_api parse_args parse_cores")
    _complete_the_account()
    try:
        _run(arguments)
    except CliException as error:
        raise InputError(str(error)) from None
