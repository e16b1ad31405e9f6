"""The tables that a results folder has a record of, and which of them must be made again.

Each record has `made_from`: the path and the checksum of every table that its job was given.
"""

from collections import defaultdict
from collections.abc import Sequence

from pqcore.engine.checks.tables import checks_layout, unit_name
from pqcore.engine.plan import Plan, sources_of
from pqcore.engine.step import is_thinned
from pqcore.model.families import Family
from pqcore.store.format.records import Checksums, TableRecord
from pqcore.store.format.table import CHECKS, Table


class TableHistory:
    """What the records of a results folder say about where its tables came from."""

    def __init__(self, records: Sequence[TableRecord], plan: Plan) -> None:
        self._study = plan.study
        self._registry = plan.registry
        self._wrong = plan.wrong_tables
        self._records = {record.table: record for record in records}
        self._failed: dict[Family, Checksums] = defaultdict(dict)  # the tables that have failed a check
        for record in records:
            for path in record.failed:
                self._failed[record.table.family][path] = record.made_from[path]
            if record.table.path in plan.wrong_tables:
                self._failed[record.table.family] |= record.checksums

    def outdated(self, tables: Sequence[Table], existing: Sequence[Table], planned: Sequence[Table]) -> list[Table]:
        """Those of `tables`, all of one step and family, that no longer hold.

        `existing` and `planned` are the tables of the earlier steps of that family: those in use, and those to be made.
        """
        if not tables:
            return []
        in_use = {table.path: self._records[table].checksums[table.path] for table in existing}
        if tables[0].step != CHECKS:
            return [table for table in tables if not self._values_hold(table, in_use)]
        sources = sources_of(tables, [*existing, *planned], self._study.families[tables[0].family], self._registry)
        return [table for table in tables if not self._residuals_hold(table, sources[table], in_use)]

    def _sees_the_same(self, record: TableRecord) -> bool:
        """Whether an observable would be given the same point now. Its layout does not say everything."""
        config, table = self._study.config, record.table
        if record.inputs and is_thinned(config.stages, table.N0) and not record.ignores_stages:
            return False  # its stages were the user's choice then
        return record.may_have_seen(self._study.added_to(table.model))  # if it does not say, the replay decides

    def _values_hold(self, table: Table, in_use: Checksums) -> bool:
        record = self._records[table]
        if table.path in self._wrong:
            return False
        has_own_checks = table.step in self._registry.checked_steps  # which only the user's functions lack
        if not has_own_checks and not self._sees_the_same(record):
            return False
        failed = self._failed[table.family]
        sources = record.made_from
        if not has_own_checks and not record.knows_its_sources:
            sources = failed  # it may have read any of them
        replaced = {checksum for path, checksum in sources.items() if in_use.get(path) != checksum}
        if replaced.intersection(failed.values()):
            return False
        if has_own_checks or record.sources_passed:
            return True
        return not replaced  # no check can see a wrong observable, so it is only as good as what it read

    def _residuals_hold(self, table: Table, sources: list[Table], in_use: Checksums) -> bool:
        record = self._records[table]
        for source in sources:
            is_checked = any(unit_name(source.layout, item) in table.items for item in source.items)
            was_read = source.path in record.made_from
            if is_checked and not was_read:
                return False
            if was_read and source.path not in in_use:  # it is to be made again, and may then differ
                return False
        if record.changed_sources(in_use):
            return False
        # A pass holds without a table that the study has dropped. A failure may have been that table's fault.
        return not record.failed or record.made_from.keys() <= in_use.keys()


class StoredTables:
    """The recorded tables, by step and family. One may have more variables or stages than the study now asks for."""

    def __init__(self, records: Sequence[TableRecord], plan: Plan) -> None:
        requested = plan.requested
        self._registry = plan.registry
        self.present: dict[tuple[str, Family], list[Table]] = defaultdict(list)
        self.lost: dict[tuple[str, Family], list[Table]] = defaultdict(list)  # the record is there, and the file is not
        self.layouts = {layout.id: layout for layout in requested}  # by id: these, and those that may serve them
        self._history = TableHistory(records, plan)
        # Only the steps that have checks can be served by another layout than their own.
        servable = {(layout.step, layout.family) for layout in requested if layout.step in plan.registry.checked_steps}
        for record in records:
            table = record.table
            place = table.step, table.family
            if (record.results / table.path).exists():
                self.present[place].append(table)
            else:
                self.lost[place].append(table)
            if table.layout not in self.layouts and place in servable and record.layout:
                self.layouts[table.layout] = record.layout

    def drop_outdated(
        self, step: str, family: Family, existing: Sequence[Table], planned: Sequence[Table]
    ) -> list[Table]:
        """Treat the outdated tables of one step and family as lost, and return them.

        `existing` and `planned` are the tables of the earlier steps of that family: those in use, and those to be made.
        """
        present = self.present[step, family]
        usable = present
        # Those of another version or revision serve nothing. They are left to prune, or to an undone edit.
        if step == CHECKS:
            current = checks_layout(self._registry, family, units=())
            usable = [table for table in present if table.layout == current.id]
        elif step not in self._registry.checked_steps:
            usable = [table for table in present if table.layout in self.layouts]
        outdated = self._history.outdated(usable, existing, planned)
        dropped = set(outdated)
        self.present[step, family] = [table for table in present if table not in dropped]
        self.lost[step, family] += outdated
        return outdated
