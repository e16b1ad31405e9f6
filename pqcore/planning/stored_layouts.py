"""The layouts of stored tables, which may have more variables or stages than the study now asks for."""

import json
from contextlib import suppress
from pathlib import Path

from pqcore.errors import StudyError
from pqcore.steps.registry import STEPS
from pqcore.store.format.layout import Layout
from pqcore.store.format.records import Record
from pqcore.store.format.table import Table


def _from_table(path: Path, batch: Table) -> Layout:
    from pqcore.store.files.arrays import read_labels
    from pqcore.store.files.netcdf import open_file

    step = STEPS[batch.step]
    with open_file(path) as file:
        settings = json.loads(file.parameters)
        axes = {dim: read_labels(file, dim, step.axes[dim]) for dim in file.dimensions if dim in step.axes}
        variables = tuple(name for name in file.variables if name in step.variables)
    versions = settings.pop("numerics_versions")
    del settings["N0"], settings["critical"]
    labels = {dim: tuple(each.tolist()) for dim, each in axes.items()}
    item_axis = next((dim for dim, each in labels.items() if each == batch.items), None)
    # Through JSON, which turns runs of labels into ranges.
    return Layout.from_json(
        Layout(batch.step, batch.N0, versions, dict(labels), variables, settings, item_axis).to_json()
    )


def stored_layout(batch: Table, record: Record) -> Layout | None:
    """From the record, or from the table itself if pqcore 1.0 wrote it. None if neither can say."""
    if "layout_content" in record.content:
        return Layout.from_json(record.content["layout_content"])
    with suppress(StudyError, KeyError):
        if (layout := _from_table(record.results / batch.path, batch)).id == batch.layout:
            return layout
    return None
