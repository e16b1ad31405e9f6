"""The tables that a results folder has a record of, and their layouts."""

import json
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from pqcore.config.loading import Study
from pqcore.config.points import Family
from pqcore.engine.checks.tables import checks_layout
from pqcore.errors import StudyError
from pqcore.planning.outdated_tables import TableHistory
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Labels, Layout
from pqcore.store.format.records import TableRecord
from pqcore.store.format.table import CHECKS, Table


def _layout_from_file(record: TableRecord) -> Layout:
    from pqcore.store.files.arrays import read_labels  # here, since planning otherwise needs no NumPy
    from pqcore.store.files.netcdf import open_file

    table = record.table
    step = REGISTRY.table_steps[table.step]
    axes: dict[str, Labels] = {}
    with open_file(record.results / table.path) as file:
        settings = json.loads(file.parameters)
        for dim in file.dimensions:
            if dim in step.axes:
                axes[dim] = tuple(read_labels(file, dim, step.axes[dim]).tolist())
        variables = tuple(name for name in file.variables if name in step.variables)
    versions = settings.pop("numerics_versions")
    del settings["N0"], settings["critical"]
    layout = Layout(
        step=table.step,
        N0=table.N0,
        versions=versions,
        axes=axes,
        variables=variables,
        settings=settings,
        item_axis=next((dim for dim, labels in axes.items() if labels == table.items), None),
    )
    return Layout.from_json(layout.to_json())  # which turns runs of labels into ranges


def _layout_of(record: TableRecord) -> Layout | None:
    """A table's layout: from its record, or from its file if pqcore 1.0 wrote it. None if neither can say."""
    if layout := record.layout:
        return layout
    with suppress(StudyError, KeyError):
        layout = _layout_from_file(record)
        if layout.id == record.table.layout:
            return layout
    return None


class StoredTables:
    """The recorded tables, by step and family. One may have more variables or stages than the study now asks for."""

    def __init__(self, records: Sequence[TableRecord], requested: Sequence[Layout], study: Study) -> None:
        self.present: dict[tuple[str, Family], list[Table]] = defaultdict(list)
        self.lost: dict[tuple[str, Family], list[Table]] = defaultdict(list)  # the record is there, and the file is not
        self.layouts = {layout.id: layout for layout in requested}  # by id: these, and those that may serve them
        self._history = TableHistory(records, study)
        # Only the steps that have checks can be served by another layout than their own.
        servable = {(layout.step, layout.family) for layout in requested if layout.step in REGISTRY.checked_steps}
        for record in records:
            table = record.table
            place = table.step, table.family
            if (record.results / table.path).exists():
                self.present[place].append(table)
            else:
                self.lost[place].append(table)
            if table.layout not in self.layouts and place in servable:
                layout = _layout_of(record)
                if layout:
                    self.layouts[table.layout] = layout

    def drop_outdated(
        self, step: str, family: Family, existing: Sequence[Table], planned: Sequence[Table]
    ) -> list[Table]:
        """Treat the outdated tables of one step and family as lost, and return them.

        `existing` and `planned` are the tables of the earlier steps of that family: those in use, and those to be made.
        """
        present = self.present[step, family]
        usable = present
        if step == CHECKS:  # those of another version serve nothing, and are left to prune
            current = checks_layout(REGISTRY, family, units=())
            usable = [table for table in present if table.layout == current.id]
        outdated = self._history.outdated(usable, existing, planned)
        dropped = set(outdated)
        self.present[step, family] = [table for table in present if table not in dropped]
        self.lost[step, family] += outdated
        return outdated
