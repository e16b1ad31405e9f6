"""The paths, inputs and resources that the rules in workflow/ ask for."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from pqcore.planning.schedule import JOBS

Wildcards = Any


def _interpreter(wildcards: Wildcards, threads: int) -> str:
    # Snakemake does not track a param that takes `threads`, so another interpreter is no reason to rerun.
    return sys.executable


class RuleValues:
    """Views of one schedule."""

    # -P keeps a user's numpy.py or random.py out of the job. tee shows progress as well as logging it.
    command = "{params.python:q} -P -m pqcore.jobs {params.job:q} 2>&1 | tee {log:q}"

    def __init__(self, results: str, schedule: dict[str, Any], start: Callable[[], None]) -> None:
        self.results, self._schedule, self.start = results, schedule, start
        self.stages: list[str] = list(schedule["pending"])
        self.stages_after_meq = [step for step in self.stages if step not in ("meq", "checks")]
        self.products = [name for name in schedule["products"] if name != "archive"]
        self.figures: dict[str, str] = schedule["figures"]

    def path(self, relative: str) -> str:
        """A path in the results folder."""
        return str(Path(self.results, relative))

    def _inputs(self, paths: list[str]) -> list[str]:
        return [self.path(path) for path in paths]

    def table_outputs(self, step: str) -> dict[str, str]:
        """The patterns of a step's table and its record."""
        stem = self.path(f"tables/{step}/N0={{N0}}/{{batch}}")
        return {"table": f"{stem}.nc", "record": f"{stem}.json"}

    def table_log(self, step: str) -> str:
        """The pattern of a step's logs."""
        return self.path(f"logs/{step}/N0={{N0}}/{{batch}}.log")

    def batches(self, step: str) -> str:
        """A pattern that matches pending batches only, so no rule can remake a table that exists."""
        return "|".join(name for name, job in self._schedule["jobs"].items() if job["stage"] == step) or "none"

    def critical_input(self, wildcards: Wildcards) -> list[str]:
        """critical.nc, if the batch has the critical coupling."""
        return self.product("critical") if self._schedule["jobs"][wildcards.batch]["critical"] else []

    def table_inputs(self, wildcards: Wildcards) -> list[str]:
        """The earlier tables that hold the batch's points."""
        return self._inputs(self._schedule["jobs"][wildcards.batch]["reads"])

    def table_params(self) -> dict[str, Any]:
        """The params that `command` needs."""
        return {
            "python": _interpreter,
            "job": lambda wildcards: self.path(f"{JOBS}/{wildcards.batch}.json"),
        }

    def resources(self, product: str | None = None) -> dict[str, Callable[..., int]]:
        """Memory and minutes for a product or else a batch, which grow with each attempt."""

        def request(name: str) -> Callable[..., int]:
            def amount(wildcards: Wildcards, attempt: int) -> int:
                job = self._schedule["products"][product] if product else self._schedule["jobs"][wildcards.batch]
                return int(job[name]) * attempt

            return amount

        return {name: request(name) for name in ("mem_mb", "runtime")}

    def pending(self, *stages: str) -> list[str]:
        """What the stages still have to write."""
        return self._inputs([path for step in stages for path in self._schedule["pending"][step]])

    def has(self, product: str) -> bool:
        """Whether the study has a product."""
        return product in self._schedule["products"]

    def product(self, *names: str) -> list[str]:
        """The files and records of those products that the study has."""
        products = [self._schedule["products"][name] for name in names if self.has(name)]
        return self._inputs([path for product in products for path in (*product["files"], product["record"])])

    def read_by(self, product: str, products: Sequence[str] = (), stages: Sequence[str] = ()) -> list[str]:
        """The other products and the tables that a product reads.

        A current product is remade neither for their file times nor because one of them is being repaired.
        """
        tables = self._inputs([path for step in stages for path in self._schedule["existing"][step]])
        if self._is_stale(product):
            return self.product(*products) + tables + self.pending(*stages)
        current = [name for name in products if self.has(name) and not self._is_stale(name)]
        return [ancient(path) for path in self.product(*current) + tables]

    def _is_stale(self, product: str) -> bool:
        return bool(self._schedule["products"][product]["stale"])

    def record(self, product: str) -> str:
        """The output whose name makes Snakemake run a stale product's rule."""
        return self.path(self._schedule["products"][product]["record"])

    def product_params(self, product: str) -> dict[str, Any]:
        """The params that `command` needs."""
        job = self.path(f"{JOBS}/{Path(self.record(product)).name}")
        return {"python": _interpreter, "job": lambda _: job}
