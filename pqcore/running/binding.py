"""The Snakefile's one call into pqcore: load the config, plan, and start the run when Snakemake does."""

import atexit
import errno
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pqcore.common.errors import InputError, StudyError, describe, exit_status
from pqcore.common.identity import Json, digest
from pqcore.config.loading import Layer, file_layer, load_study
from pqcore.engine.plan import Plan, Workers
from pqcore.engine.planning.budget import advice_if_too_large
from pqcore.engine.planning.planner import make_plan
from pqcore.running.preflight import prepare_executor, require_harmless_backup, require_runnable
from pqcore.running.progress import CommandHandler, Progress
from pqcore.running.replay import replayed_plan
from pqcore.running.rules import PlannedRules
from pqcore.running.servers import kill_local_jobs
from pqcore.running.snakemake_internals import SnakemakeRun, warn_if_untested
from pqcore.running.start import write_job_files
from pqcore.running.users_files import require_none_in_the_way
from pqcore.steps.config import config_class
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.lock import locked
from pqcore.store.originals import write_originals

# How FAT, exFAT and some network disks refuse a symbolic link.
_NO_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL, errno.EIO)


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback and exit with 1."""
    try:
        yield
    except (InputError, StudyError, OSError) as error:
        print(f"pqcore: {describe(error)}", file=sys.stderr)
        raise SystemExit(exit_status(error)) from None


def _plan(host: SnakemakeRun, config: Json) -> Plan:
    if host.module:
        if host.has_prefix:
            raise InputError(f"module {host.module}: `prefix` cannot move a study. Set `results` in its config.")
        layers = [Layer(f"the config of module {host.module}", dict(config))]
    else:
        # Snakemake has merged these already, but by YAML 1.1 and mixing ranges, so they are read again.
        layers = [file_layer(path) for path in host.config_files]
        if host.overrides:
            layers.append(Layer("--config", host.overrides))
    plan = make_plan(load_study(layers, config_class()), REGISTRY, Workers.of(*host.cores_and_cluster_jobs))
    return plan if host.is_dry else replayed_plan(plan, servers=None)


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


class _Run:
    """Our part in one run of Snakemake: it says what is current, and starts the run once the jobs are known."""

    def __init__(self, host: SnakemakeRun, planned: PlannedRules, plan: Plan, progress: Progress | None) -> None:
        self._host = host
        self._planned = planned
        self._plan = plan
        self._progress = progress
        self._has_started = False
        # The step behind each of our rules, by the rule's output.
        self._steps = {planned.record(name): name for name in planned.products}
        self._steps |= {planned.receipt(name): name for name in planned.steps}

    @property
    def _is_real(self) -> bool:
        """Whether the graph is for a run that is not dry."""
        executor = self._host.executor
        return executor is not None and not executor.common_settings.dryrun_exec

    @_exit_on_error()
    def before_graph(self) -> None:
        """Tell Snakemake which products are due, and refuse a run that cannot succeed."""
        host, planned, plan, steps = self._host, self._planned, self._plan, self._steps
        host.require_names_of_the_graph()
        planned.is_running = host.executor is not None
        asked_again = {steps[output] for output in host.forced_by_user(steps)} & plan.products.keys()
        planned.due = plan.stale | plan.with_all_that_follows(asked_again)
        forced = {planned.record(name) for name in planned.due}
        host.decide(forced, settled=steps.keys() - forced)
        if self._is_real:
            with advice_if_too_large(plan):
                require_runnable(plan)
                if "manifest" in planned.due:
                    require_harmless_backup(planned.path(MANIFEST))
                prepare_executor(host, plan, steps)

    def after_graph(self) -> None:
        """Start the run. Behind a checkpoint, our jobs join the graph later, and the first of them starts it."""
        if self._is_real:
            self._start()
            write_originals(self._plan.results, self._plan.study.config.functions)
            self._planned.before_a_job = self._start

    @_exit_on_error()
    def _start(self) -> None:
        """If any of our jobs will run, lock the results and describe the jobs."""
        if self._has_started:
            return
        planned, plan = self._planned, self._plan
        scheduled = {log: (self._steps[output], job) for output, log, job in self._host.jobs_to_run(self._steps)}
        if not scheduled:
            return
        if self._host.executor.common_settings.touch_exec:
            raise InputError(
                "--touch cannot mark missing results as done, and file times decide nothing here. Run without it."
            )
        scheduled_steps = {step for step, _ in scheduled.values()}
        require_none_in_the_way(plan, scheduled_steps)
        self._has_started = True
        until_exit = ExitStack()
        until_exit.enter_context(locked(plan.results, stop_jobs=kill_local_jobs))
        atexit.register(until_exit.close)
        write_job_files(plan, plan.results / planned.run_folder, scheduled=scheduled_steps)
        self._host.forget_files()
        for step in scheduled_steps:
            if server := planned.server_of(step):
                server.start()
        if self._progress:
            self._progress.start(planned, scheduled)

    @_exit_on_error()
    def before_deleting(self) -> None:
        """Refuse --delete-all-output."""
        raise InputError(
            f"--delete-all-output would delete the index of {self._plan.results} and leave its tables. "
            "To start again, remove that folder; to drop unused tables, run `pqcore prune`."
        )


def _take_part(host: SnakemakeRun, config: Json) -> PlannedRules:
    """Take the plan from `pqcore run`, or under plain Snakemake make it, and join the run."""
    warn_if_untested()
    command = next((handler for handler in host.log_handlers if isinstance(handler, CommandHandler)), None)
    plan = command.plan if command else _plan(host, config)
    planned = PlannedRules.of(plan, _snakemake_safe(plan.results), host.module)
    planned.servers = command.servers if command else None
    planned.asks_memory_per_cpu = host.site_gives_memory_per_cpu
    planned.export()
    run = _Run(host, planned, plan, command.progress if command else None)
    host.around_graph(run.before_graph, run.after_graph)
    host.before_deleting_outputs(run.before_deleting)
    return planned


@_exit_on_error()
def bind(workflow: object, config: Json) -> PlannedRules:
    """The values for the rules of `workflow`."""
    host = SnakemakeRun(workflow)
    if not host.is_main_process:
        return PlannedRules.in_a_job(host.module)
    if host.module not in host.memory:  # a module is parsed once for each `use rule`
        host.memory[host.module] = _take_part(host, config)
    return host.memory[host.module]
