"""pqcore run: validate and plan, then run Snakemake in this process on the shipped Snakefile."""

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
from pqcore.errors import InputError, StudyError
from pqcore.planning.binding import hand_over
from pqcore.planning.costs import Workers
from pqcore.planning.preflight import require_writable
from pqcore.planning.snakemake_internals import require_names
from pqcore.shipped import PROFILES, SNAKEFILE
from pqcore.store.disk import remove_partial_files
from pqcore.store.lock import require_unclaimed

_RESULT_SUFFIXES = (".nc", ".html", ".tar", ".png", ".pdf")
# With any of these, Snakemake's own output is what the user has asked for.
_OWN_OUTPUT = """dryrun touch verbose printshellcmds debug_dag logger report lint dag rulegraph filegraph d3dag summary
detailed_summary list_rules list_target_rules list_changes list_input_changes list_params_changes list_untracked
print_compilation unlock cleanup_metadata cleanup_shadow archive containerize generate_unit_tests delete_temp_output"""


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


def _parse(arguments: Namespace) -> tuple[ArgumentParser, Namespace]:
    argv = ["--snakefile", str(SNAKEFILE), "--workflow-profile", str(PROFILES / "default")]
    if arguments.slurm:
        if not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError("--slurm needs the SLURM plugin. Run: pip install snakemake-executor-plugin-slurm")
        # Later profiles win. Snakemake itself drops the site's as soon as any other is named.
        names_own = any(argument.partition("=")[0] == "--profile" for argument in arguments.snakemake)
        site = None if names_own else os.environ.get("SNAKEMAKE_PROFILE")
        argv = ["--profile", str(PROFILES / "slurm"), *(["--profile", site] if site and site != "none" else []), *argv]
    remarks = io.StringIO()  # which profiles it uses, or why it exits
    try:
        with nullcontext() if arguments.snakemake_output else redirect_stderr(remarks):
            parser, options = cli.parse_args(argv + arguments.snakemake)
    except SystemExit:
        raise InputError(f"{remarks.getvalue().strip().rpartition(chr(10))[2]} See `pqcore run --help`.") from None
    return parser, options


def _prepare_quick_exit() -> None:
    """Python would wait for the timers that Snakemake's scheduler leaves, then collect all of its objects."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()


def _run(arguments: Namespace) -> None:
    started = time.monotonic()
    parser, options = _parse(arguments)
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
    # No rule has an environment, so a site's profile must not make Snakemake look for conda.
    options.software_deployment_method, options.use_conda = set(), False

    require_writable(Path(), "run from another folder: Snakemake keeps its own files in .snakemake")
    if not options.dryrun:
        require_unclaimed(plan.results)
    shown = progress.LogHandler.progress = progress.Progress(workers.count, workers.queued)
    is_ours = not (
        arguments.snakemake_output or options.executor == "dryrun" or any(map(vars(options).get, _OWN_OUTPUT.split()))
    )
    if is_ours:
        LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_pqcore", progress)
        options.logger = ["pqcore"]
    hand_over(plan, shown.start if is_ours else None)
    try:
        with stopping_at_ctrl_c(silence_snakemake=is_ours):
            succeeded = cli.args_to_api(options, parser)
    except KeyboardInterrupt:
        if shown.jobs and is_local:  # a cluster's jobs may still be writing
            remove_partial_files(plan.results)
        raise
    finally:
        shown.stop()
        _prepare_quick_exit()
    if not succeeded:
        raise StudyError("the run did not finish; the cause is above. Finished tables are kept for the next run.")
    if is_ours:
        print(*closing_lines(plan, len(shown.jobs), time.monotonic() - started), sep="\n")


def execute(arguments: Namespace) -> None:
    """Run the workflow."""
    require_names(cli, "args_to_api parse_args parse_cores")
    _complete_the_account()
    try:
        _run(arguments)
    except CliException as error:
        raise InputError(str(error)) from None
