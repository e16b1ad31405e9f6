"""The paths, inputs, settings and resources that the rules in workflow/ ask for."""

import math
import reprlib
import secrets
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pqcore.config.points import is_critical
from pqcore.engine.checks.tables import TABLE_STEPS
from pqcore.planning.costs import BASE_MEMORY
from pqcore.planning.jobs import Job
from pqcore.planning.plan import Plan
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.steps.registry import CORE_STEP_NAMES
from pqcore.steps.report.catalogue import GROUPS, every_figure
from pqcore.store.format.manifest import OBSERVABLES
from pqcore.store.format.table import Table

Wildcards = Any
InputFunction = Callable[[Wildcards], list[str]]

# Stands for the finished jobs of a step in --rulegraph and --dag. It never runs.
_FINISHED = "finished"
_SNAKEMAKE_MEMORY = 400e6  # the two processes around a cluster job


@dataclass
class RuleValues:
    """A plan as the rules see it.

    A cluster job parses the Snakefile again. It gets no plan, so its overhead is constant.
    """

    results: str
    run_folder: str  # new in every run, so that no receipt of an earlier one counts
    steps: list[str]  # those that write tables
    products: dict[str, list[str]]  # the files of each derived step, then its record
    plan: Plan | None = None
    is_module: bool = False
    is_running: bool = False  # also dry, as opposed to drawing the graph or a report
    has_started: bool = False  # the results are claimed, and the jobs described
    asks_memory_per_cpu: bool = False
    due: set[str] = field(default_factory=set)  # the derived steps that are stale or forced

    @classmethod
    def of(cls, plan: Plan, results: str) -> Self:
        """`results` is the plan's folder, under a name that Snakemake can take."""
        steps = list(dict.fromkeys(layout.step for layout in plan.layouts.values()))
        products = {name: [*product.files, product.record] for name, product in plan.products.items()}
        return cls(results, f".run/jobs-{secrets.token_hex(4)}", steps, products, plan)

    @property
    def further_steps(self) -> list[str]:
        """The optional steps that are switched on."""
        return [step for step in self.steps if step not in (*CORE_STEP_NAMES, OBSERVABLES, "checks")]

    @property
    def figure_groups(self) -> dict[str, dict[str, str]]:
        """The title of each figure, by its name and the job that draws it."""
        return {
            group: {
                name: figure.title
                for name, (_, figure) in every_figure().items()
                if figure.files[0] in self.products[group]
            }
            for group in GROUPS
            if self.has(group)
        }

    def has(self, step: str) -> bool:
        """Whether the study has a step."""
        return step in self.products or step in self.steps

    def path(self, relative: str) -> str:
        """A path in the results folder."""
        return str(Path(self.results, relative))

    def record(self, step: str) -> str:
        """The checksums of a derived step's files. Its name has the fingerprint of all that they depend on."""
        return self.path(self.products[step][-1])

    def receipt(self, step: str, job: str = "{job}") -> str:
        """What a job leaves when all its tables are in tables/<step>/."""
        return self.path(f"{self.run_folder}/{step}-{job}.done")

    @cached_property
    def jobs(self) -> dict[str, dict[str, Job]]:
        """By step and name."""
        jobs: dict[str, dict[str, Job]] = defaultdict(dict)
        for job in self.plan.jobs if self.plan else ():
            jobs[job.step][job.name] = job
        return jobs

    @cached_property
    def _job_of(self) -> dict[Table, Job]:
        return {batch: job for of_step in self.jobs.values() for job in of_step.values() for batch in job.tables}

    def _outputs(self, step: str) -> list[str]:
        if step in self.products:
            return [self.path(name) for name in self.products[step]]
        names = list(self.jobs[step]) or [_FINISHED] * (self.has(step) and not self.is_running)
        return [self.receipt(step, name) for name in names]

    def outputs(self, *steps: str) -> InputFunction:
        """What a target asks of those steps that the study has."""
        return lambda _: [path for step in steps for path in self._outputs(step)]

    def reads(self, reader: str, *steps: str) -> InputFunction:
        """The input of `reader` from `steps`, which its folder declares; without `steps`, from all that it declares."""
        declared = (DERIVED_STEPS | TABLE_STEPS)[reader].reads
        if undeclared := set(steps) - {"critical", *declared}:
            raise ValueError(f"the step {reader} does not declare that it reads {', '.join(undeclared)}")

        def paths(wildcards: Wildcards) -> list[str]:
            if not self.plan:
                return []
            if job := self.jobs[reader].get(wildcards.get("job")):
                return self._job_inputs(self.plan, job, steps or declared)
            if self.is_running and reader not in self.due:
                return []  # it is current, whatever Snakemake makes of the times of its inputs
            return self.outputs(*(steps or declared))(wildcards)

        return paths

    def _job_inputs(self, plan: Plan, job: Job, steps: tuple[str, ...]) -> list[str]:
        """The receipts of the jobs whose tables this one reads. A table that exists needs none."""
        if steps == ("critical",):
            needs_j_crit = job.step == OBSERVABLES or any(is_critical(batch.keys[0]) for batch in job.tables)
            return self._outputs("critical") if needs_j_crit else []
        writers = (self._job_of.get(table) for batch in job.tables for table in plan.sources[batch])
        return [self.receipt(each.step, each.name) for each in dict.fromkeys(writers) if each and each.step in steps]

    def config(self, *keys: str) -> dict[str, Any]:
        """The settings of a rule, cut short, for Snakemake's own report. Its job finds them in its description."""
        values: dict[str, Any] = {}
        for key in keys:
            value = self.plan.study.resolved if self.plan else None
            for part in key.split("."):
                value = value.get(part) if isinstance(value, dict) else None
            values[key.replace(".", "_")] = lambda _, value=value: reprlib.repr(value)
        return values

    def job(self, step: str) -> dict[str, Any]:
        """The params `python`, and `job`, the file that describes the job to it."""

        def description(wildcards: Wildcards) -> str:
            return self.path(f"{self.run_folder}/{'-'.join([step, *wildcards])}.json")

        return {"python": lambda _: sys.executable, "job": description}

    def work(self, step: str) -> Callable[[Wildcards], str]:
        """What a job of tables does, in words."""
        return lambda wildcards: str(self.jobs[step].get(wildcards.job, f"{step} tables"))

    def estimate(self, step: str, job: str | None) -> tuple[float, float]:
        """The seconds and bytes of memory that a job takes."""
        if self.plan and step in self.products:
            return self.plan.products[step].seconds, BASE_MEMORY + 2000 * self.plan.outline.point_count
        if self.plan and (found := self.jobs[step].get(job or "")):
            return found.seconds, found.memory + _SNAKEMAKE_MEMORY * self.plan.workers.queued
        return 0.0, BASE_MEMORY

    def resources(self, step: str) -> dict[str, Callable[..., int]]:
        """Memory, and minutes with room for compilation and a slower node. Both grow with each attempt."""

        def mem_mb(wildcards: Wildcards, attempt: int) -> int:
            return attempt * math.ceil(self.estimate(step, wildcards.get("job"))[1] / 1e6)

        def runtime(wildcards: Wildcards, attempt: int) -> int:
            return attempt * (5 + math.ceil(4 * self.estimate(step, wildcards.get("job"))[0] / 60))

        resources = {"mem_mb": mem_mb, "runtime": runtime}
        if self.asks_memory_per_cpu:  # or SLURM would get the site's default. A job has one CPU, so the two are equal
            resources["mem_mb_per_cpu"] = mem_mb
        return resources
