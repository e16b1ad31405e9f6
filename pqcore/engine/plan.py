"""A plan: the tables and products of a study, which of them exist, and the jobs that make the rest."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pqcore.common.identity import Json, digest
from pqcore.common.phrases import counted
from pqcore.engine.costs import Cost
from pqcore.engine.registry import Registry
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.points import Points
from pqcore.store.copies import copies_to_renew
from pqcore.store.format.inputs import InputsByFunction
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import Product
from pqcore.store.format.records import ProductRecord, Record, TableRecord
from pqcore.store.format.table import Holders, Table, by_family

if TYPE_CHECKING:
    from pqcore.config.study import Study
    from pqcore.model.input_files import InputFile

_JOB_START_SECONDS = 0.8


def sources_of(
    readers: Sequence[Table], others: Sequence[Table], points: Points, registry: Registry
) -> dict[Table, list[Table]]:
    """The tables that each of `readers` reads, among `others`. All are of the family that has these `points`."""
    steps_read = {step for reader in readers for step in registry.reads(reader.step)}
    holders = Holders(points, [table for table in others if table.step in steps_read])

    @cache  # the new tables of all steps mostly have the same lists of points
    def sharing_a_point(part: Points) -> list[Table]:
        return list(holders.of(points.positions_of(part)))

    return {
        reader: [table for table in sharing_a_point(reader.points) if table.step in registry.reads(reader.step)]
        for reader in readers
    }


@dataclass(frozen=True)
class Workers:
    """How many jobs will run at once. This shapes the new tables and jobs, and never a value."""

    count: int = os.cpu_count() or 1
    queued: bool = False  # on a cluster

    @classmethod
    def of(cls, cores: int | None, cluster_jobs: int | None) -> Self:
        """The workers that Snakemake's --cores or, for a cluster, its --jobs allow."""
        if cluster_jobs:
            return cls(min(cluster_jobs, 1000), queued=True)
        return cls(cores) if cores else cls()

    def job_seconds(self, step_seconds: float) -> float:
        """The length of a job, such that a step takes whole rounds of jobs.

        The rounds are few, since each job pays for its start. Yet a job is short enough to lose.
        """
        longest = min(900.0, max(60.0, step_seconds / 200))
        shortest = 60.0 if self.queued else 0.4
        rounds = max(1, math.ceil(step_seconds / (self.count * longest)))
        return max(step_seconds / (self.count * rounds), shortest)


@dataclass(frozen=True, eq=False)
class Job:
    """One process that writes some tables of one step."""

    step: str
    tables: dict[Table, Cost]

    @cached_property
    def name(self) -> str:
        """A digest of its tables."""
        return digest([table.name for table in self.tables])

    @cached_property
    def seconds(self) -> float:
        """The estimated time."""
        return _JOB_START_SECONDS + sum(cost.seconds for cost in self.tables.values())

    @cached_property
    def memory(self) -> float:
        """The estimated peak of memory, in bytes."""
        return max(cost.memory for cost in self.tables.values())

    def __str__(self) -> str:
        sizes = sorted({table.N0 for table in self.tables})
        span = f"{sizes[0]:,}" if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
        return f"{counted(len(self.tables), f'{self.step} table')} at N0 = {span}"


@dataclass(frozen=True)
class PlannedProduct(Product):
    """A product, with the settings and the estimated time of its job."""

    settings: Json
    seconds: float


@dataclass
class Plan:
    """A study beside its results folder. planning/planner.py fills one in, in the order of these fields."""

    study: Study
    registry: Registry
    workers: Workers
    wrong_tables: set[str] = field(default_factory=set)  # by path: those that a replay has found to be wrong

    requested: list[Layout] = field(default_factory=list)  # the tables that serve these may hold more
    layouts: dict[str, Layout] = field(default_factory=dict)  # by id: the requested, and those of the serving tables
    existing: list[Table] = field(default_factory=list)
    pending: dict[Table, Cost] = field(default_factory=dict)
    outdated_tables: list[Table] = field(default_factory=list)  # on disk, but made from a table that has changed
    jobs: list[Job] = field(default_factory=list)
    recorded_j_crit: dict[str, CriticalCouplings] = field(default_factory=dict)  # in any table, by id

    products: dict[str, PlannedProduct] = field(default_factory=dict)  # by step
    stale: set[str] = field(default_factory=set)  # the names of the products that are to be made
    outdated_products: list[ProductRecord] = field(default_factory=list)  # their values are no longer the study's

    in_use: list[Record] = field(default_factory=list)
    unused: list[Record] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # a message for each damaged record

    # A run adds these, once it has called the user's functions again.
    confirmed: dict[TableRecord, InputsByFunction] = field(default_factory=dict)  # of `unconfirmed_records`
    warnings: list[str] = field(default_factory=list)

    @property
    def results(self) -> Path:
        """The results folder."""
        return self.study.results

    @property
    def tables(self) -> list[Table]:
        """The tables of the finished study."""
        return [*self.existing, *self.pending]

    @cached_property
    def records(self) -> dict[Table, TableRecord]:
        """The record of each existing table."""
        return {record.table: record for record in self.in_use if isinstance(record, TableRecord)}

    @cached_property
    def unconfirmed_records(self) -> list[TableRecord]:
        """Those that do not say what the user's code has read."""
        return [record for record in self.records.values() if record.unconfirmed]

    @property
    def copies_to_renew(self) -> dict[InputFile, Path]:
        """The user's files that the results lack a true copy of, each with its path."""
        functions = self.study.config.functions
        files = [(file, each.code) for each in functions.values() for file in each.revision.every_file]
        for inputs in self.confirmed.values():
            files += [(file, functions[name].code) for name, each in inputs.items() for file in each.files]
        return copies_to_renew(self.results, dict.fromkeys(files))

    def file_of(self, table: Table) -> str:
        """The file of the observable that computes a table, or "" if none does."""
        function = self.layouts[table.layout].function
        return self.study.config.user_functions[function].code.file if function else ""

    @cached_property
    def sources(self) -> dict[Table, list[Table]]:
        """The tables that each pending table reads."""
        of_family = by_family(self.tables)
        sources: dict[Table, list[Table]] = {}
        for family, readers in by_family(self.pending).items():
            sources |= sources_of(readers, of_family[family], self.study.families[family], self.registry)
        return sources

    @cached_property
    def _table_records(self) -> dict[str, list[str]]:
        by_step = defaultdict(list)
        for table in self.tables:
            by_step[table.step].append(table.record)
        return by_step

    def _made_from(self, product: str) -> list[str]:
        """The steps that a product is made from. The manifest lists the other products, so it is no source of them."""
        order = list(self.registry.steps)
        later = order[order.index(product) :]
        return [step for step in self.registry.depends_on(product) if step not in later]

    def source_records(self, product: str) -> list[str]:
        """The paths of the records of all the files that a product is made from."""
        paths = []
        for step in self._made_from(product):
            if step in self.products:
                paths.append(self.products[step].record)
            else:
                paths += self._table_records[step]
        return paths

    def with_all_that_follows(self, products: set[str]) -> set[str]:
        """`products`, and every product that is made from one of them, directly or not."""
        found = set(products)
        for name in self.products:
            if found.intersection(self._made_from(name)):
                found.add(name)
        return found
