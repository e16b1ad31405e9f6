"""Run one of the user's functions on each point of a table."""

import inspect
import pickle
from collections.abc import Iterator
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from pqcore.engine.table_job import TableContent, TableTask
from pqcore.model.calling import SEED_BY_THE_POINT, are_the_same
from pqcore.model.chain import Values
from pqcore.model.critical_ids import method_in
from pqcore.steps.observables import OBSERVABLES, default_description
from pqcore.steps.observables.calling import Observable
from pqcore.steps.observables.table import ObservableTable
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.records import TableNotes
from pqcore.store.reading.returned import Returned
from pqcore.store.reading.sums import careful_sums
from pqcore.store.reading.table_reader import read_critical_couplings

_MOST_BYTES_IN_MEMORY = 2**26


def _require_the_same(first: dict[str, Returned], again: dict[str, Returned]) -> None:
    for name, array in first.items():
        if not array.is_text and not (name in again and are_the_same(array.values, again[name].values)):
            raise ValueError(f"it gave other values when it was called again. {SEED_BY_THE_POINT}")


def _is_first_of_its_layout(task: TableTask) -> bool:
    """Further stages may take longer than a whole table, so a job tries them once for each function and size."""
    return task.table == next(table for table in task.job.sources if table.layout == task.table.layout)


def _computed(task: TableTask, observable: Observable, waiting: IO[bytes]) -> ObservableTable:
    """Pickle the values of each point into `waiting`, and make sure that they depend on the point alone."""
    docstring = inspect.getdoc(observable.function) if inspect.isroutine(observable.function) else None
    table = ObservableTable(task.layout, docstring or default_description(observable.name))
    at_ends = {}
    for position, point in enumerate(task.points):
        task.report_progress(position)
        arrays, dataset = observable.call(position)
        with observable.blamed_at(position):
            values = table.add(point, arrays, dataset)
        pickle.dump(values, waiting)
        if position in (0, len(task.points) - 1):
            at_ends[position] = arrays
    for position, arrays in reversed(at_ends.items()):
        again, _ = observable.call(position)
        with observable.blamed_at(position):
            _require_the_same(arrays, again)
    if task.is_thinned and _is_first_of_its_layout(task):
        for position in at_ends:
            observable.require_independence_of_stages(position)
    return table


def compute_table(task: TableTask) -> TableContent:
    """The content of one function's table. Only all its points show which labels it has, so they are computed now."""
    critical_id = task.layout.settings["j_crit"]
    j_crit = None
    if critical_id:
        j_crit = read_critical_couplings(task.results)[method_in(critical_id)].for_lines_of(task.points)
    # The values wait here until the file is defined. Large ones go to a file that has no name, and so leaves no trace.
    waiting = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY, dir=str(task.results))  # noqa: SIM115
    with careful_sums() as call:
        table = _computed(task, Observable(task, j_crit, call), waiting)

    def points() -> Iterator[Values]:
        with waiting:
            waiting.seek(0)
            for _ in range(len(task.points)):
                yield table.in_file(pickle.load(waiting))

    def notes() -> TableNotes:
        return TableNotes(
            returned=replace(table.observed, layout=table.layout).to_json(),
            also_saw=task.table.model.added_by_study(task.job.parameters, task.job.is_general),
            ignores_stages=task.is_thinned,
        )

    step = REGISTRY.table_steps[OBSERVABLES]
    return TableContent(
        title=step.title,
        method=step.method_for(task.layout),
        # The list of all that the function sees is long, and the record has it.
        settings={key: value for key, value in task.layout.settings.items() if key != "sees"},
        variables=table.variables,
        axes=table.axes,
        labels=table.layout.axes,
        points=points(),
        # The function sees j_crit at every point.
        further_critical={critical_id: j_crit} if j_crit and not np.isnan(j_crit.values).all() else {},
        notes=notes,
    )
