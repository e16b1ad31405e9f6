"""The Snakefile's one call into pqcore: load the config, plan, and start the run."""

import atexit
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pqcore.config.loading import Layer, file_layer, load_study
from pqcore.errors import InputError, StudyError, describe, exit_status
from pqcore.planning.costs import Workers
from pqcore.planning.plan import Plan, make_plan
from pqcore.planning.preflight import require_runnable
from pqcore.planning.rules import RuleValues
from pqcore.planning.schedule import SCHEDULE, freeze, make_schedule
from pqcore.steps.study_config import config_model
from pqcore.store.identity import digest
from pqcore.store.lock import ResultsLock

# Tells a cluster job where the frozen schedule is.
RESULTS_VARIABLE = "PQCORE_RESULTS"

_handed_over: list[Plan] = []


def hand_over(plan: Plan) -> None:
    """Have the next Snakefile that this process parses use `plan`, and read no config."""
    _handed_over.append(plan)


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback and exit with 1."""
    try:
        yield
    except (InputError, StudyError, OSError) as error:
        print(f"pqcore: {describe(error)}", file=sys.stderr)
        raise SystemExit(exit_status(error)) from None


def _plan_from_settings(workflow: Any) -> Plan:
    settings, resources = workflow.config_settings, workflow.resource_settings
    # Snakemake has merged these already, but by YAML 1.1 and mixing ranges, so they are read again.
    default = Path("config.yaml")
    paths = [default] if default.exists() and not settings.replace_workflow_config else []
    layers = [file_layer(Path(path)) for path in (*paths, *settings.configfiles)]
    if settings.config:
        layers.append(Layer("--config", dict(settings.config)))
    return make_plan(load_study(layers, config_model()), Workers.of(resources.cores, resources.nodes))


def _snakemake_safe(results: Path) -> str:
    """`results`, or a link to it if Snakemake or a batch system would read its name as syntax."""
    if re.fullmatch(r"[\w/.][\w/. +-]*", str(results)) and not re.search(r"\s(/|$)", str(results)):
        return str(results)
    target = results.absolute()
    link = Path(".snakemake", f"results-{digest(str(target))}")
    link.parent.mkdir(exist_ok=True)
    if not link.is_symlink():
        link.symlink_to(target, target_is_directory=True)
    return str(link)


def bind(workflow: Any) -> RuleValues:
    """The values for the rules of `workflow`."""
    with _exit_on_error():
        if not workflow.is_main_process:
            results = os.environ[RESULTS_VARIABLE]
            return RuleValues(results, json.loads(Path(results, SCHEDULE).read_text()), start=lambda: None)
        plan = _handed_over.pop() if _handed_over else _plan_from_settings(workflow)
        if not workflow.output_settings.dryrun:
            require_runnable(plan)
        results = os.environ[RESULTS_VARIABLE] = _snakemake_safe(plan.results)
    sources = plan.sources()
    schedule = make_schedule(plan, sources)

    def start() -> None:
        with _exit_on_error():
            atexit.register(ResultsLock(plan.results).__enter__().__exit__)
            freeze(plan, sources, schedule)

    return RuleValues(results, schedule, start)
