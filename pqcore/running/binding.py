"""The Snakefile's one call into pqcore: load the config, plan, and start the run when Snakemake does."""

import atexit
import errno
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pqcore.common.errors import InputError, StudyError, describe, exit_status
from pqcore.common.identity import Json, digest
from pqcore.config.loading import Layer, file_layer, load_study
from pqcore.engine.plan import Plan, Workers
from pqcore.engine.planning.budget import advice_if_too_large
from pqcore.engine.planning.planner import make_plan
from pqcore.running.preflight import prepare_executor, require_harmless_backup, require_runnable
from pqcore.running.rules import PlannedRules
from pqcore.running.servers import Servers, kill_local_jobs
from pqcore.running.snakemake_internals import Host
from pqcore.running.start import freeze
from pqcore.steps.config import config_class
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.lock import ResultsLock

# Is told which jobs will run: by the path of each one's log, its step and, for a job of tables, its name.
Listener = Callable[[PlannedRules, dict[str, tuple[str, str | None]]], None]

# How FAT, exFAT and some network disks refuse a symbolic link.
_NO_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL, errno.EIO)

_handed_over: list[tuple[Plan, Listener | None, Servers | None]] = []


def hand_over(plan: Plan, listener: Listener | None, servers: Servers | None) -> None:
    """Have the next Snakefile that this process parses use `plan` and any `servers`, and read no config."""
    _handed_over.append((plan, listener, servers))


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback and exit with 1."""
    try:
        yield
    except (InputError, StudyError, OSError) as error:
        print(f"pqcore: {describe(error)}", file=sys.stderr)
        raise SystemExit(exit_status(error)) from None


def _plan(host: Host, config: Json) -> Plan:
    if host.module:
        if host.has_prefix:
            raise InputError(f"module {host.module}: `prefix` cannot move a study. Set `results` in its config.")
        layers = [Layer(f"the config of module {host.module}", dict(config))]
    else:
        # Snakemake has merged these already, but by YAML 1.1 and mixing ranges, so they are read again.
        layers = [file_layer(path) for path in host.config_files]
        if host.overrides:
            layers.append(Layer("--config", host.overrides))
    return make_plan(load_study(layers, config_class()), REGISTRY, Workers.of(*host.cores_and_cluster_jobs))


def _snakemake_safe(results: Path) -> str:
    """`results`, or a link to it if Snakemake or a batch system would read its name as syntax."""
    has_plain_letters = re.fullmatch(r"[\w/.][\w/. +-]*", str(results))
    ends_a_name_in_space = re.search(r"\s(/|$)", str(results))
    if has_plain_letters and not ends_a_name_in_space:
        return str(results)
    target = results.absolute()
    link = Path(".snakemake", f"results-{digest(str(target))}")
    link.parent.mkdir(exist_ok=True)
    if not link.is_symlink():
        try:
            link.symlink_to(target, target_is_directory=True)
        except OSError as error:
            if error.errno not in _NO_LINKS:
                raise
            raise InputError(
                f"results: Snakemake would misread the name {str(results)!r}, and the disk of the current folder "
                "allows no link that could stand for it. Use only letters, digits, dots, dashes and underscores in "
                "`results`, or run from a folder on another disk."
            ) from None
    return str(link)


def _take_part(host: Host, planned: PlannedRules, plan: Plan, listener: Listener | None) -> None:
    """Tell Snakemake what is current, and start the run once it knows its jobs."""
    # The step behind each of our rules, by the rule's output.
    steps = {planned.record(name): name for name in planned.products}
    steps |= {planned.receipt(name): name for name in planned.steps}

    def before_graph() -> None:
        with _exit_on_error():
            host.require_names_of_the_graph()
        planned.is_running = host.is_running
        asked_again = {steps[output] for output in host.forced_by_user(steps)} & plan.products.keys()
        planned.due = plan.stale | plan.with_all_that_follows(asked_again)
        forced = {planned.record(name) for name in planned.due}
        host.decide(forced, settled=steps.keys() - forced)
        if host.is_running and not host.is_dry:
            with _exit_on_error(), advice_if_too_large(plan):
                require_runnable(plan)
                if "manifest" in planned.due:
                    require_harmless_backup(planned.path(MANIFEST))
                prepare_executor(host, plan, steps)

    def after_graph() -> None:
        if not host.is_running or host.is_dry or planned.has_started:
            return
        scheduled = {log: (steps[output], job) for output, log, job in host.jobs_to_run(steps)}
        with _exit_on_error():
            if scheduled and host.is_touching:
                raise InputError(
                    "--touch cannot mark missing results as done, and file times decide nothing here. Run without it."
                )
            if scheduled:
                lock = ResultsLock(plan.results, stop_jobs=kill_local_jobs).__enter__()
                atexit.register(lock.__exit__)
                scheduled_steps = {step for step, _ in scheduled.values()}
                freeze(plan, plan.results / planned.run_folder, now=lock.now(), scheduled=scheduled_steps)
                host.forget_files()
                for step in scheduled_steps:
                    if server := planned.server_of(step):
                        server.start()
                planned.has_started = True
            if listener:
                listener(planned, scheduled)

    def before_deleting() -> None:
        with _exit_on_error():
            raise InputError(
                f"--delete-all-output would delete the index of {plan.results} and leave its tables. "
                "To start again, remove that folder; to drop unused tables, run `pqcore prune`."
            )

    host.around_graph(before_graph, after_graph)
    host.before_deleting_outputs(before_deleting)


def bind(workflow: object, config: Json) -> PlannedRules:
    """The values for the rules of `workflow`."""
    with _exit_on_error():
        host = Host(workflow)
    variable = f"PQCORE_RUN_{digest(host.module)}"
    if not host.is_main_process:
        return PlannedRules.in_a_job(os.environ[variable])
    if variable not in host.memory:  # a module is parsed once for each `use rule`
        with _exit_on_error():
            plan, listener, servers = _handed_over.pop() if _handed_over else (_plan(host, config), None, None)
            planned = PlannedRules.of(plan, _snakemake_safe(plan.results))
        host.memory[variable] = planned
        planned.servers = servers
        planned.is_module = bool(host.module)
        planned.asks_memory_per_cpu = host.site_gives_memory_per_cpu
        host.pass_to_jobs(variable, planned.for_jobs())
        _take_part(host, planned, plan, listener)
    return host.memory[variable]
