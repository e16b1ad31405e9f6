"""Pack the tables that are missing into jobs. A job writes as many, of as many sizes, as fill its time."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from pqcore.engine.checks.tables import TABLE_STEPS
from pqcore.engine.step import Cost
from pqcore.planning.costs import Workers
from pqcore.store.format.identity import digest
from pqcore.store.format.table import Table
from pqcore.units import counted

JOB_START_SECONDS = 0.8
# These bound a job's description, and with it the job's own overhead.
_MOST_TABLES, _MOST_POINTS = 1000, 100_000


@dataclass(frozen=True, eq=False)
class Job:
    """Some tables of one step, with the cost of each."""

    step: str
    tables: dict[Table, Cost]

    @cached_property
    def name(self) -> str:
        """A digest of its tables."""
        return digest([batch.name for batch in self.tables])

    @cached_property
    def seconds(self) -> float:
        """The estimated time."""
        return JOB_START_SECONDS + sum(cost.seconds for cost in self.tables.values())

    @cached_property
    def memory(self) -> float:
        """The estimated peak, in bytes."""
        return max(cost.memory for cost in self.tables.values())

    def __str__(self) -> str:
        sizes = sorted({batch.N0 for batch in self.tables})
        span = f"{sizes[0]:,}" + f" to {sizes[-1]:,}" * (len(sizes) > 1)
        return f"{counted(len(self.tables), f'{self.step} table')} at N0 = {span}"


def _pack_step(step: str, tables: dict[Table, Cost], seconds: float) -> Iterator[Job]:
    """Cut the list into jobs of nearly equal length. Every step keeps the same order, so each reads few others."""
    total = sum(cost.seconds for cost in tables.values())
    length = total / math.ceil(total / seconds - 1e-9) if seconds else 0.0
    members: dict[Table, Cost] = {}
    elapsed, ends, points = 0.0, length, 0
    for batch, cost in tables.items():
        if members and (elapsed + cost.seconds / 2 > ends or len(members) == _MOST_TABLES or points > _MOST_POINTS):
            yield Job(step, members)
            members, ends, points = {}, max(ends + length, elapsed + length / 2), 0
        members[batch] = cost
        elapsed, points = elapsed + cost.seconds, points + len(batch.keys)
    yield Job(step, members)


def pack(
    pending: Mapping[Table, Cost], workers: Workers, seconds: float | None, code_of: Callable[[Table], Hashable]
) -> list[Job]:
    """The jobs, the largest sizes first. Each lasts about `seconds`, or else as suits the workers.

    A job has one step and at most one file of the user's, so that no two files share their imports.
    """
    by_kind: dict[tuple[str, Hashable], dict[Table, Cost]] = defaultdict(dict)
    for batch in sorted(pending, key=lambda batch: -batch.N0):
        by_kind[batch.step, code_of(batch)][batch] = pending[batch]
    jobs: list[Job] = []
    for (step, _), tables in by_kind.items():
        suitable = workers.job_seconds(sum(cost.seconds for cost in tables.values()))
        jobs += _pack_step(step, tables, suitable if seconds is None else seconds)
    return jobs


def sources_of(pending: list[Table], existing: list[Table]) -> dict[Table, list[Table]]:
    """The tables that each pending one reads: those of the steps in its `reads` that share a point with it."""
    # Steps mostly split a size alike, so the work is done for each distinct list of keys.
    by_size: dict[int, dict[tuple[str, ...], list[Table]]] = {batch.N0: defaultdict(list) for batch in pending}
    for batch in (*existing, *pending):
        if batch.N0 in by_size:
            by_size[batch.N0][batch.keys].append(batch)
    sharing: dict[int, list[Table]] = {}
    for groups in by_size.values():
        holders: dict[str, list[int]] = defaultdict(list)
        tables = list(groups.values())
        if sum(map(len, groups)) > len(set().union(*groups)):
            for number, keys in enumerate(groups):
                for key in keys:
                    holders[key].append(number)
        for number, keys in enumerate(groups):
            overlapping = sorted({each for key in keys for each in holders[key]}) if holders else [number]
            for batch in tables[number]:
                sharing[id(batch)] = [table for each in overlapping for table in tables[each]]
    return {
        batch: [table for table in sharing[id(batch)] if table.step in TABLE_STEPS[batch.step].reads]
        for batch in pending
    }
