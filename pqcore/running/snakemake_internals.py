"""The one place that touches Snakemake's `workflow` object, for what its public interfaces do not offer.

A module's `onstart` is never called, and no directive says that an existing file is stale, or that one is
current whatever its times and metadata say. tests/running/ covers each use, so an upgrade that breaks one shows.
Two other files go past those interfaces: slurm_queue.py extends the SLURM executor, and workflow.py calls the
functions behind Snakemake's command line.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from typing import Any

from pqcore.common.errors import InputError
from pqcore.common.identity import Json

TESTED_VERSION = "9.27"
# Every name that SnakemakeRun uses: those that `workflow` has from the start, and those that come with its graph.
_NAMES = """_build_dag config_settings.config config_settings.configfiles config_settings.replace_workflow_config
delete_output global_resources is_main_process logger_manager.get_log_handlers modifier.namespace
modifier.path_modifier output_settings.dryrun register_resource resource_settings._parsed_default_resources
resource_settings.cores resource_settings.nodes rules"""
_NAMES_OF_THE_GRAPH = """dag.forcefiles dag.forcerules dag.needrun_jobs dag.rules_allowed_for_needrun executor_plugin
executor_settings iocache.deactivate"""


def require_names(owner: object, names: str) -> None:
    """Refuse a Snakemake in which `owner` lacks one of the dotted `names`."""
    for name in names.split():
        try:
            attrgetter(name)(owner)
        except AttributeError:
            raise InputError(
                f"Snakemake {version('snakemake')} has no {name}, which pqcore needs. pqcore was tested with "
                f"Snakemake {TESTED_VERSION}. Install that, or upgrade pqcore."
            ) from None


def warn_if_untested() -> None:
    """Say so if Snakemake has another minor version. Its private names may then exist, and mean something else."""
    installed = version("snakemake")
    if not installed.startswith(f"{TESTED_VERSION}."):
        print(
            f"pqcore: warning: pqcore was tested with Snakemake {TESTED_VERSION}, and this is {installed}. "
            f"If the run misbehaves, install snakemake=={TESTED_VERSION}.*",
            file=sys.stderr,
        )


class SnakemakeRun:
    """The Snakemake process that is parsing our Snakefile."""

    def __init__(self, workflow: Any) -> None:
        require_names(workflow, _NAMES)
        self._workflow = workflow
        self.is_main_process: bool = workflow.is_main_process
        self.module: str = workflow.modifier.namespace or ""
        self.has_prefix = workflow.modifier.path_modifier.modify("results/x") != "results/x"
        # Lasts as long as the workflow, over several parses of a module.
        self.memory: dict[str, Any] = vars(workflow).setdefault("pqcore", {})

    @property
    def config_files(self) -> list[Path]:
        """config.yaml, then the files of --configfile."""
        settings = self._workflow.config_settings
        files = [Path(name) for name in settings.configfiles]
        default = Path("config.yaml")
        if default.exists() and not settings.replace_workflow_config:
            files.insert(0, default)
        return files

    @property
    def overrides(self) -> Json:
        """The settings of --config."""
        return dict(self._workflow.config_settings.config)

    @property
    def cores_and_cluster_jobs(self) -> tuple[int | None, int | None]:
        """The values of --cores and --jobs."""
        return self._workflow.resource_settings.cores, self._workflow.resource_settings.nodes

    @property
    def is_dry(self) -> bool:
        """Whether -n was given. The executor is not known yet while the Snakefile is parsed."""
        return self._workflow.output_settings.dryrun

    @property
    def site_gives_memory_per_cpu(self) -> bool:
        """Whether --default-resources has mem_mb_per_cpu."""
        return "mem_mb_per_cpu" in set(self._workflow.resource_settings._parsed_default_resources.keys())

    @property
    def log_handlers(self) -> list[object]:
        """The handlers of the logger plugins."""
        return list(self._workflow.logger_manager.get_log_handlers())

    def around_graph(self, before: Callable[[], None], after: Callable[[], None]) -> None:
        """Call these around building the graph of jobs. The properties and methods below hold from then on."""
        build = self._workflow._build_dag

        def build_with_calls() -> None:
            before()
            build()
            after()

        self._workflow._build_dag = build_with_calls

    def require_names_of_the_graph(self) -> None:
        """InputError if this Snakemake lacks what the methods below use."""
        require_names(self._workflow, _NAMES_OF_THE_GRAPH)

    def before_deleting_outputs(self, call: Callable[[], None]) -> None:
        """Call this first under --delete-all-output."""
        delete = self._workflow.delete_output

        def delete_after_call(only_temp: bool = False, dryrun: bool = False) -> None:
            if not only_temp:
                call()
            delete(only_temp=only_temp, dryrun=dryrun)

        self._workflow.delete_output = delete_after_call

    @property
    def executor(self) -> Any:
        """The plugin that --executor names. None if the graph is for no run, no dry run and no --touch."""
        return self._workflow.executor_plugin

    def executor_setting(self, name: str) -> object:
        """One of the executor's own options; None if it is not set."""
        return getattr(self._workflow.executor_settings, name, None)

    def extend_executor(self, subclass_of: Callable[[type], type]) -> None:
        """Run with a subclass of the executor's class."""
        original = vars(self.executor).setdefault("pqcore_original", self.executor.executor)  # each module gets here
        self.executor.executor = subclass_of(original)

    def groups_of(self, steps: Mapping[str, str]) -> dict[str, dict[str, str]]:
        """By group, the name of each step's rule. `steps` has the step behind each output."""
        groups: dict[str, dict[str, str]] = defaultdict(dict)
        for rule in self._workflow.rules:
            for output in rule.output:
                if rule.group and output in steps:
                    groups[str(rule.group)][steps[output]] = rule.name
        return groups

    def forget_files(self) -> None:
        """Drop what Snakemake has cached about files. It would take one that we have removed for write-protected."""
        self._workflow.iocache.deactivate()

    def limit_memory(self, total_bytes: int) -> None:
        """Keep the jobs that run at once within `total_bytes`, unless the user has set a limit."""
        if not {"mem", "mem_mb", "mem_mib"} & set(self._workflow.global_resources.keys()):
            self._workflow.register_resource("mem_mb", total_bytes // 10**6)

    def forced_by_user(self, outputs: Collection[str]) -> list[str]:
        """Those of `outputs` whose rules --force, --forcerun or --forceall names."""
        dag = self._workflow.dag
        forced = []
        for rule in self._workflow.rules:
            if rule in dag.forcerules or not dag.forcefiles.isdisjoint(rule.output):
                forced += [str(output) for output in rule.output if output in outputs]
        return forced

    def decide(self, forced: Collection[str], settled: Collection[str]) -> None:
        """A job that writes one of `forced` runs if anything needs it, even if its files exist.

        A rule that writes one of `settled` runs only for a file that another job lacks.
        """
        dag, rules = self._workflow.dag, self._workflow.rules
        dag.forcefiles.update(forced)
        idle = {rule.name for rule in rules if not set(settled).isdisjoint(rule.output)}
        allowed = dag.rules_allowed_for_needrun or [rule.name for rule in rules]
        dag.rules_allowed_for_needrun = set(allowed) - idle

    def jobs_to_run(self, outputs: Collection[str]) -> Iterator[tuple[str, str, str | None]]:
        """For each job that will run and whose rule has one of `outputs`: that one, its log, and its wildcard."""
        for job in self._workflow.dag.needrun_jobs():
            for output in job.rule.output:
                if output in outputs:
                    yield str(output), "".join(job.log), job.wildcards.get("job")
