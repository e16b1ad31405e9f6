"""The paths, inputs, settings and resources that the rules in workflow/ ask for."""

import base64
import json
import math
import os
import secrets
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pqcore.common.identity import digest
from pqcore.engine.plan import Job, Plan
from pqcore.engine.planning.budget import BASE_MEMORY
from pqcore.running.servers import Server, Servers
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import figure_groups
from pqcore.store.format.table import Table

Wildcards = Any  # Snakemake's own class, which has no type annotations
InputFunction = Callable[[Wildcards], list[str]]
TextFunction = Callable[[Wildcards], str]

# Stands for the finished jobs of a step in --rulegraph and --dag. It never runs.
_FINISHED = "finished"
_SNAKEMAKE_MEMORY = 400e6  # the two processes around a cluster job


def _variable_of(module: str) -> str:
    return f"PQCORE_RUN_{digest(module)}"


@dataclass
class PlannedRules:
    """A plan as the rules see it.

    A cluster job parses the Snakefile again. It gets no plan, so its overhead is constant.
    """

    results: str
    run_folder: str  # new in every run, so that no receipt of an earlier one counts
    steps: list[str]  # those that write tables
    products: dict[str, list[str]]  # the files of each derived step, then its record
    plan: Plan | None = None
    module: str = ""  # its name in a workflow of the user's
    is_running: bool = False  # also dry, as opposed to drawing the graph or a report
    asks_memory_per_cpu: bool = False
    due: set[str] = field(default_factory=set)  # the derived steps that are stale or forced
    servers: Servers | None = None  # of a local `pqcore run`. Without them, each job is a plain command
    before_a_job: Callable[[], None] = lambda: None  # called when Snakemake asks for a job's description

    @classmethod
    def of(cls, plan: Plan, results: str, module: str) -> Self:
        """The rules of a plan. `results` is the plan's folder, under a name that Snakemake can take."""
        steps = list(dict.fromkeys(layout.step for layout in plan.layouts.values()))
        products = {name: [*product.files, product.record] for name, product in plan.products.items()}
        run_folder = f".run/jobs-{secrets.token_hex(4)}"
        return cls(results=results, run_folder=run_folder, steps=steps, products=products, plan=plan, module=module)

    @property
    def variable(self) -> str:
        """The environment variable that holds what a cluster job needs to parse the Snakefile."""
        return _variable_of(self.module)

    def export(self) -> None:
        """Set that variable. The Snakefile's `envvars` passes it on to the jobs."""
        content = {name: getattr(self, name) for name in ("results", "run_folder", "steps", "products", "module")}
        os.environ[self.variable] = base64.b64encode(json.dumps(content).encode()).decode()

    @classmethod
    def in_a_job(cls, module: str) -> Self:
        """The rules without a plan, from what the run has exported."""
        return cls(**json.loads(base64.b64decode(os.environ[_variable_of(module)])))

    @property
    def table_steps(self) -> list[str]:
        """The steps of the study that make tables of values."""
        return [step for step in self.steps if step in REGISTRY.table_steps]

    @property
    def further_steps(self) -> list[str]:
        """The optional steps that are switched on."""
        checked = [REGISTRY.checked_steps[step] for step in self.steps if step in REGISTRY.checked_steps]
        return [step.name for step in checked if not step.is_core and not step.is_search]

    @cached_property
    def figure_groups(self) -> dict[str, dict[str, str]]:
        """For each job of figures, the title of each figure that it draws, by the figure's name."""
        groups = {}
        for group in figure_groups(REGISTRY):
            if self.has(group.name):
                drawn = [figure for figure in group.figures if figure.files[0] in self.products[group.name]]
                groups[group.name] = {figure.name: figure.title for figure in drawn}
        return groups

    def has(self, step: str) -> bool:
        """Whether the study has a step."""
        return step in self.products or step in self.steps

    def path(self, relative: str) -> str:
        """A path in the results folder."""
        return str(Path(self.results, relative))

    def record(self, step: str) -> str:
        """The path of a product's record. Its name has the fingerprint of all that the product depends on."""
        return self.path(self.products[step][-1])

    def receipt(self, step: str, job: str = "{job}") -> str:
        """The empty file that a job leaves when all its tables are in tables/<step>/."""
        return self.path(f"{self.run_folder}/{step}-{job}.done")

    @cached_property
    def jobs(self) -> dict[str, dict[str, Job]]:
        """The jobs of tables, by step and name."""
        jobs: dict[str, dict[str, Job]] = defaultdict(dict)
        if self.plan:
            for job in self.plan.jobs:
                jobs[job.step][job.name] = job
        return jobs

    @cached_property
    def _job_of(self) -> dict[Table, Job]:
        job_of: dict[Table, Job] = {}
        for of_step in self.jobs.values():
            for job in of_step.values():
                job_of |= dict.fromkeys(job.tables, job)
        return job_of

    def _outputs(self, *steps: str) -> list[str]:
        paths = []
        for step in steps:
            if step in self.products:
                paths += [self.path(name) for name in self.products[step]]
            elif self.jobs[step]:
                paths += [self.receipt(step, name) for name in self.jobs[step]]
            elif self.has(step) and not self.is_running:
                paths.append(self.receipt(step, _FINISHED))
        return paths

    def outputs(self, *steps: str) -> InputFunction:
        """What a target asks of those steps that the study has."""
        return lambda wildcards: self._outputs(*steps)

    def reads(self, reader: str, *steps: str) -> InputFunction:
        """The input that the step `reader` takes from `steps`, by default from all that it declares in its `reads`."""
        declared = REGISTRY.reads(reader)
        if undeclared := set(steps) - {"critical", *declared}:
            raise ValueError(f"the step {reader} does not declare that it reads {', '.join(undeclared)}")

        read = steps or declared

        def paths(wildcards: Wildcards) -> list[str]:
            if not self.plan:
                return []
            if job := self.jobs[reader].get(wildcards.get("job")):
                return self._job_inputs(self.plan, job, read)
            if self.is_running and reader not in self.due:
                return []  # it is current, whatever Snakemake makes of the times of its inputs
            return self._outputs(*read)

        return paths

    def _job_inputs(self, plan: Plan, job: Job, steps: tuple[str, ...]) -> list[str]:
        """The receipts of the jobs whose tables this one reads. A table that exists needs none."""
        if steps == ("critical",):
            # A user's function sees j_crit at every point.
            needs_j_crit = any(table.points.critical_ids or plan.layouts[table.layout].function for table in job.tables)
            return self._outputs("critical") if needs_j_crit else []
        writers = []
        for table in job.tables:
            for source in plan.sources[table]:
                if source.step in steps and source in self._job_of:
                    writers.append(self._job_of[source])
        return [self.receipt(writer.step, writer.name) for writer in dict.fromkeys(writers)]

    def server_of(self, step: str) -> Server | None:
        """The server that forks the jobs of a step, if the run has any."""
        if self.servers is None:
            return None
        is_of_the_report = step == "report" or step in self.figure_groups
        return self.servers.reporting if is_of_the_report else self.servers.computing

    def job(self, step: str) -> dict[str, Callable[..., str | list[str]]]:
        """Two params of a rule: `python`, the interpreter or its stand-in, and `job`, the job's description."""

        def python(wildcards: Wildcards, threads: int) -> list[str]:
            server = self.server_of(step)
            if server and threads == 1:  # a server has loaded its libraries for one thread
                return server.python
            return [sys.executable]

        def description(wildcards: Wildcards) -> str:
            self.before_a_job()
            return self.path(f"{self.run_folder}/{'-'.join([step, *wildcards])}.job")

        return {"python": python, "job": description}

    def work(self, step: str) -> TextFunction:
        """What a job of tables does, in words."""
        return lambda wildcards: str(self.jobs[step].get(wildcards.job, f"{step} tables"))

    def estimate(self, step: str, job: str | None) -> tuple[float, float]:
        """The seconds and bytes of memory that a job takes. `job` is its name, if it is a job of tables."""
        plan = self.plan
        if plan and step in self.products:
            points = plan.study.points  # each parameter also adds to the figures
            return plan.products[step].seconds, BASE_MEMORY + 2000 * len(points) + 20e6 * len(points.parameters)
        if plan and job in self.jobs[step]:
            found = self.jobs[step][job]
            around_it = _SNAKEMAKE_MEMORY if plan.workers.queued else 0.0
            return found.seconds, found.memory + around_it
        return 0.0, BASE_MEMORY

    def resources(self, step: str) -> dict[str, Callable[..., int]]:
        """Memory, and minutes with room for compilation and a slower node. Both grow with each attempt."""

        def mem_mb(wildcards: Wildcards, attempt: int) -> int:
            _, memory = self.estimate(step, wildcards.get("job"))
            return attempt * math.ceil(memory / 1e6)

        def runtime(wildcards: Wildcards, attempt: int) -> int:
            seconds, _ = self.estimate(step, wildcards.get("job"))
            return attempt * (5 + math.ceil(4 * seconds / 60))

        resources = {"mem_mb": mem_mb, "runtime": runtime}
        if self.asks_memory_per_cpu:  # or SLURM would get the site's default. A job has one CPU, so the two are equal
            resources["mem_mb_per_cpu"] = mem_mb
        return resources
