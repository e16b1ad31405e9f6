"""Which stored tables must be made again, because a table that they were made from has changed.

Each record has `made_from`: the path and the checksum of every table that its job was given.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from pqcore.engine.checks.tables import unit_name
from pqcore.planning.jobs import sources_of
from pqcore.store.format.manifest import OBSERVABLES
from pqcore.store.format.records import Record
from pqcore.store.format.table import Table


class TableHistory:
    """What the records of a results folder say about where its tables came from."""

    def __init__(self, records: Mapping[Table, Record]) -> None:
        self._records = records
        self._failed: dict[int, dict[str, str]] = defaultdict(dict)  # by size: the checksum of each table that failed
        for checks, record in records.items():
            for path in record.content.get("failed", ()):
                self._failed[checks.N0][path] = record.made_from[path]

    def outdated(self, tables: Sequence[Table], existing: Sequence[Table], planned: Sequence[Table]) -> list[Table]:
        """Those of `tables`, all of one step and size, that no longer hold.

        `existing` and `planned` are the tables of the earlier steps at that size: those in use, and those to be made.
        """
        if not tables:
            return []
        in_use = {table.path: self._records[table].checksums[table.path] for table in existing}
        if tables[0].step != "checks":
            return [table for table in tables if not self._values_hold(table, in_use)]
        sharing_points = sources_of(list(tables), [*existing, *planned])
        return [table for table in tables if not self._residuals_hold(table, sharing_points[table], in_use)]

    def _values_hold(self, table: Table, in_use: dict[str, str]) -> bool:
        record = self._records[table]
        failed, sources = self._failed[table.N0], record.made_from
        if table.step == OBSERVABLES and not record.knows_its_sources:
            sources = failed  # it may have read any of them
        replaced = {checksum for path, checksum in sources.items() if in_use.get(path) != checksum}
        if replaced.intersection(failed.values()):
            return False
        # No check can see a wrong observable, so it is only as good as what it read.
        if table.step == OBSERVABLES and not record.content.get("sources_passed"):
            return not replaced
        return True

    def _residuals_hold(self, table: Table, sharing_points: list[Table], in_use: dict[str, str]) -> bool:
        record = self._records[table]
        for other in sharing_points:
            is_checked = any(unit_name(other.layout, item) in table.items for item in other.items)
            if is_checked and not (other.path in in_use and other.path in record.made_from):
                return False
        if any(in_use.get(path, checksum) != checksum for path, checksum in record.made_from.items()):
            return False
        # A pass holds without a table that the study has dropped. A failure may have been that table's fault.
        return not record.content.get("failed") or record.made_from.keys() <= in_use.keys()
