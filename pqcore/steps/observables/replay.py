"""Compare an observable with one of its stored tables."""

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from pqcore.engine.table_job import TableTask
from pqcore.model.calling import are_the_same
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.points import Point
from pqcore.steps.observables.calling import Observable
from pqcore.store.files.open_tables import OpenTables
from pqcore.store.format.records import TableRecord
from pqcore.store.labels import as_array
from pqcore.store.reading.returned import Returned, at_labels
from pqcore.store.reading.sums import careful_sums

# A fit or a small difference magnifies the last bits. A function that keeps state is off by far more.
_ROUGH = {"relative": 1e-6, "absolute": 1e-12}


def _agrees(stored: Returned, again: Returned | None, is_rough: bool) -> bool:
    """The table is NaN at the labels, and in the variables, that only its other points have."""
    if again is None:
        return bool(np.isnan(stored.values).all())
    values = at_labels(again, stored.labels)
    has_no_more = np.count_nonzero(~np.isnan(values)) == np.count_nonzero(~np.isnan(again.values))
    return has_no_more and are_the_same(stored.values, values, **_ROUGH if is_rough else {})


def compare_with_table(task: TableTask, record: TableRecord, is_rough: bool) -> Iterator[tuple[Point, bool]]:
    """Each of the task's points, from the last, and whether the function still gives the stored values there."""
    critical_id = task.layout.settings["j_crit"]
    undefined = CriticalCouplings.of_sizes({task.table.N0: math.nan})
    j_crit = record.critical.get(critical_id, undefined) if critical_id else None
    returned = record.returned
    described = returned.variables | returned.coordinates
    with closing(OpenTables(task.results)) as tables, careful_sums() as call:
        observable = Observable(task, j_crit, call)
        file = tables.get(task.table, returned.layout)
        in_file = file.points.find(task.points.columns)
        for position in reversed(range(len(task.points))):
            again, _ = observable.call(position)
            agrees = all(array.is_coordinate or name in returned.variables for name, array in again.items())
            for name in returned.layout.variables:
                dims = described[name].dims
                found = file.read(name, in_file[position : position + 1], dims, wanted={})
                assert found is not None, "no label was asked for that the table could lack"
                values, _ = found
                stored = Returned(values[0], {dim: as_array(returned.layout.axes[dim]) for dim in dims})
                agrees = agrees and _agrees(stored, again.get(name), is_rough)
            if agrees and task.is_thinned and not record.inputs:
                observable.require_independence_of_stages(position)
            yield task.points.point(position), agrees
