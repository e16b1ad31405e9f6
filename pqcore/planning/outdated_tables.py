"""Which stored tables must be made again, because what they were made from has changed.

Each record has `made_from`: the path and the checksum of every table that its job was given.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from pqcore.config.loading import Study
from pqcore.config.point_uses import cannot_notice
from pqcore.config.points import Family
from pqcore.engine.checks.tables import unit_name
from pqcore.engine.sources import sources_of
from pqcore.steps.observables import OBSERVABLES, reserved_names
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import Manifest, last_manifest
from pqcore.store.format.records import Checksums, TableRecord
from pqcore.store.format.table import CHECKS, Table


class TableHistory:
    """What the records of a results folder say about where its tables came from."""

    def __init__(self, records: Sequence[TableRecord], study: Study) -> None:
        self._study = study
        self._records = {record.table: record for record in records}
        self._failed: dict[Family, Checksums] = defaultdict(dict)  # the tables that have failed a check
        for record in records:
            for path in record.failed:
                self._failed[record.table.family][path] = record.made_from[path]

    def outdated(self, tables: Sequence[Table], existing: Sequence[Table], planned: Sequence[Table]) -> list[Table]:
        """Those of `tables`, all of one step and family, that no longer hold.

        `existing` and `planned` are the tables of the earlier steps of that family: those in use, and those to be made.
        """
        if not tables:
            return []
        in_use = {table.path: self._records[table].checksums[table.path] for table in existing}
        if tables[0].step != CHECKS:
            return [table for table in tables if not self._values_hold(table, in_use)]
        sources = sources_of(tables, [*existing, *planned], REGISTRY)
        return [table for table in tables if not self._residuals_hold(table, sources[table], in_use)]

    @cached_property
    def _last_manifest(self) -> Manifest | None:
        return last_manifest(self._study.results)

    def _sees_the_same(self, record: TableRecord) -> bool:
        """Whether an observable would find the same names in its point now. Its layout does not have all of them."""
        model = record.table.model
        now = model.added_by_study(self._study.config.parameters, self._study.general_model is not None)
        then = record.also_saw
        if then is None:  # an earlier release has made it, for the study that ran last
            then = self._last_manifest.added_to(model) if self._last_manifest else []
        changed = set(then) ^ set(now)
        if not changed:
            return True
        settings = record.layout.settings if record.layout else {}
        function = self._study.config.user_functions.get(settings.get("function", ""))
        if function is None or function.code.digest != settings["code"]:  # the study does not use this table
            return True
        return cannot_notice(function.code, function.function, changed, lasting=reserved_names(REGISTRY, model))

    def _values_hold(self, table: Table, in_use: Checksums) -> bool:
        record = self._records[table]
        if table.step == OBSERVABLES and not self._sees_the_same(record):
            return False
        failed = self._failed[table.family]
        has_own_checks = table.step in REGISTRY.checked_steps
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
            was_read = source.path in in_use and source.path in record.made_from
            if is_checked and not was_read:
                return False
        for path, checksum in record.made_from.items():
            if path in in_use and in_use[path] != checksum:
                return False
        # A pass holds without a table that the study has dropped. A failure may have been that table's fault.
        return not record.failed or record.made_from.keys() <= in_use.keys()
