"""Parse the command line, and turn errors into one message and an exit status."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from pqcore.common.versions import __version__
from pqcore.running.interrupts import exit_status_of
from pqcore.running.servers import Servers

# The module that has the function of each command.
_MODULES = {
    "init": "study",
    "status": "study",
    "prune": "prune",
    "run": "run",
    "export": "export",
    "verify": "sharing",
    "archive": "sharing",
    "restore": "sharing",
    "merge": "sharing",
}
_RUN_HELP = """\
arguments:
  CONFIG              the study's YAML file (default: config.yaml), its results
                      folder, or an earlier study: results/earlier/study-1.json
  TARGET              stop at a step: critical, meq, pq, rq, an optional step,
                      summary, scaling, fits, checks or report; or name a file,
                      such as results/summary.nc; or go on to the target archive
  --cores N           how many jobs run at once (default: all cores)
  --config KEY=VALUE  override a setting, as in --config 'sizes=[64, 128]'
  -n                  say what a run would do, as `pqcore status` does

Any other argument goes to Snakemake; see `snakemake --help`."""


def _add_config_arguments(command: argparse.ArgumentParser) -> None:
    meaning = "the study's YAML file (default: config.yaml), or its results folder"
    command.add_argument("config_file", nargs="?", type=Path, metavar="CONFIG", help=meaning)
    command.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE", help="override a setting")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pqcore",
        description="Parameter studies of progressive and recycled quenching, of the Curie-Weiss model or your own.",
        epilog=(
            "Exit status: 0 for success, 1 for a failed job or check, 2 for bad input, 130 after Ctrl-C, "
            "143 after SIGTERM."
        ),
    )
    parser.add_argument("--version", action="version", version=f"pqcore {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    init = command("init", "write a config.yaml to edit")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="DIR")
    init.add_argument(
        "--from", dest="results", type=Path, metavar="RESULTS", help="write the config and the code of that study"
    )

    run = commands.add_parser(
        "run",
        help="compute what the study lacks",
        description="Compute what the study lacks, check it, and draw its report.",
        usage="pqcore run [CONFIG] [TARGET ...] [--cores N] [--slurm] [--snakemake-output] [SNAKEMAKE ARGS]",
        epilog=_RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    run.add_argument("--slurm", action="store_true", help="submit the jobs to SLURM, under $SNAKEMAKE_PROFILE if set")
    run.add_argument("--snakemake-output", action="store_true", help="show Snakemake's log in place of the progress")

    status = command("status", "show the points done and missing, and the disk and memory needed")
    _add_config_arguments(status)

    verify = command("verify", "check the checksums and physical identities of results or an archive")
    verify.add_argument("path", type=Path, metavar="RESULTS_OR_ARCHIVE")
    merge = command("merge", "verify another study, and take in its tables")
    merge.add_argument("other", help="a results folder or an archive", metavar="OTHER_RESULTS")
    _add_config_arguments(merge)
    for verifier in (verify, merge):
        verifier.add_argument("--checksums-only", action="store_true", help="skip the physical identities")

    export = command("export", "write a selection to one NetCDF or CSV file")
    export.add_argument("results", type=Path, metavar="RESULTS")
    export.add_argument("out", type=Path, metavar="OUT.nc|OUT.csv")
    for name, meaning in (
        ("N0", "sizes"),
        ("j", "couplings, 'critical' or a method's name"),
        ("T", "stages, or 'final'"),
        ("variables", "names, also of the fits or the scaling"),
    ):
        export.add_argument(f"--{name}", nargs="+", action="extend", help=f"{meaning}, separated by spaces")
    export.add_argument(
        "--from", dest="source", choices=("tables", "fits", "scaling", "critical"), help="where the variables lie"
    )
    export.add_argument("--partial", action="store_true", help="leave out the points that are missing or have failed")
    export.epilog = "Each parameter of the study is a flag too, as in --h 0 0.01. Put those after RESULTS and OUT."

    archive = command("archive", "pack a finished study into one BagIt tar file")
    archive.add_argument("results", type=Path, metavar="RESULTS")
    archive.add_argument("out", type=Path, metavar="OUT.tar")
    for writer in (export, archive):
        writer.add_argument("--force", action="store_true", help="replace OUT if it exists")

    restore = command("restore", "verify an archive, and unpack it into DIR")
    restore.add_argument("archive", type=Path, metavar="ARCHIVE")
    restore.add_argument("folder", type=Path, metavar="DIR")

    prune = command("prune", "say which tables and earlier studies are no longer used, and why")
    _add_config_arguments(prune)
    prune.add_argument("--yes", action="store_true", help="delete them")
    return parser


def _execute(arguments: argparse.Namespace) -> None:
    with ExitStack() as stack:
        if arguments.command == "run":  # here, since importing that command takes as long as the servers' start
            arguments.servers = stack.enter_context(Servers())
        # By name, so that a command loads only what it needs: Snakemake or NumPy take a second.
        module = import_module(f"pqcore.commands.{_MODULES[arguments.command]}")
        getattr(module, arguments.command)(arguments)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    parser = _parser()
    arguments, further = parser.parse_known_args(argv)
    if further and arguments.command not in ("run", "export"):
        parser.error(f"unrecognized arguments: {' '.join(further)}")
    arguments.further = further  # for Snakemake, or the parameters that an export selects
    return exit_status_of(lambda: _execute(arguments))
