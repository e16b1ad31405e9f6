"""tables/checks/: run each step's check on its stored points."""

from functools import partial

from pqcore.engine.checks.checker import checks_content
from pqcore.engine.table_job import run_table_job
from pqcore.steps.registry import REGISTRY

if __name__ == "__main__":
    run_table_job(partial(checks_content, REGISTRY), REGISTRY)
