"""Start `pqcore` or `snakemake`, and the jobs, without their imports, which are most of the time of a small run.

The command and its jobs are real, and Snakemake schedules them. But each is forked from a server that this test process
keeps, in the way that a run forks its own jobs. As a module, this is the command:

    python -m tests.warm pqcore|snakemake ARGUMENT...
"""

import json
import os
import sys
from functools import cache
from pathlib import Path
from unittest import mock

from pqcore.commands import main
from pqcore.running.rules import PlannedRules
from pqcore.running.servers import COMPUTING_MODULES, Server, Servers
from pqcore.steps.registry import REGISTRY

_PYTHON_OF_JOBS = "PQCORE_TEST_PYTHON"
_OF_COMMANDS = [
    "tests.quick_exit",
    "tests.warm",
    "pqcore.commands.run",
    "pqcore.running.binding",
    "smart_open",
    "snakemake.profiles",
    "snakemake.report.html_reporter",
    "snakemake.workflow",
]
_OF_JOBS = [
    "tests.quick_exit",
    *COMPUTING_MODULES,
    *(f"pqcore.steps.{step.name}.{name}" for step in REGISTRY.checked_steps.values() for name in ("compute", "check")),
    "pqcore.model.general_chains",
    "pqcore.steps.observables.compute",
    "pqcore.datasets.accessor",
]


@cache
def _servers():
    """They end with this process."""
    servers = Server(_OF_COMMANDS), Server(_OF_JOBS), Servers().reporting
    with mock.patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parent.parent)):
        for server in servers:
            server.start()
    return servers


def warm_command(program):
    """The words that stand for `program`, and the environment that they need."""
    of_commands, *of_jobs = _servers()
    pythons = json.dumps([server.python for server in of_jobs])
    return [*of_commands.python, "-P", "-m", "tests.warm", program], os.environ | {_PYTHON_OF_JOBS: pythons}


def _borrowed_servers():
    """In the command: the servers of the test process, which this run neither starts nor stops."""
    servers = mock.MagicMock()
    servers.__enter__.return_value = servers
    servers.__exit__.return_value = False
    servers.computing.python, servers.reporting.python = json.loads(os.environ[_PYTHON_OF_JOBS])
    return servers


def _run_pqcore(arguments):
    main.Servers = _borrowed_servers
    return main.main(arguments)


def _run_snakemake(arguments):
    from snakemake import cli

    PlannedRules.servers = mock.PropertyMock(return_value=_borrowed_servers())
    cli.main(arguments)


if __name__ == "__main__":
    _, program, *arguments = sys.argv
    sys.stdout = os.fdopen(1, "w", closefd=False)  # that of the server takes the pipe for its own file
    sys.exit({"pqcore": _run_pqcore, "snakemake": _run_snakemake}[program](arguments))
