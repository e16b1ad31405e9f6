"""A job that writes tables: any number of them, of any sizes, for one step."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType

from pqcore.common.identity import Json
from pqcore.engine.jobs import TableJobDescription
from pqcore.engine.registry import Registry
from pqcore.engine.step import TableStep
from pqcore.engine.step_input import StepInput, stage_by_stage
from pqcore.model.calling import ModelFunction
from pqcore.model.chain import Chain, Values, chain_of
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.loading import CodeLoader
from pqcore.model.points import Point, Points
from pqcore.store.disk import atomic
from pqcore.store.files.netcdf import file_attributes, table_parameters, writing
from pqcore.store.files.table_writer import TableShape, write_table
from pqcore.store.format.layout import Axis, Labels, Layout, Variable
from pqcore.store.format.records import TableNotes, TableRecord, file_entry, is_complete
from pqcore.store.format.table import Table
from pqcore.store.reading.table_reader import TableReader

SECONDS_BETWEEN_LINES = 10.0
_SECONDS_BETWEEN_FRACTIONS = 1.0


class JobProgress:
    """Says where a job has got to, now and then."""

    def __init__(self, fraction_file: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._file = fraction_file
        self._clock = clock
        self._started = self._printed = self._written = clock()
        self._place = ""
        # Fractions of the job's estimated time.
        self._before_table = 0.0
        self._table_share = 0.0
        self._fraction = 0.0

    def at_table(self, share: float) -> None:
        """The next table begins, which will take this share of the job's time."""
        self._before_table += self._table_share
        self._table_share = share

    def at_point(self, place: str, fraction_of_table: float) -> None:
        """A point begins, after this fraction of its table."""
        self._place = place
        self._fraction = self._before_table + self._table_share * fraction_of_table
        self._report("")

    def at_stage(self, T: int) -> None:
        """The work within the point has reached stage T."""
        self._report(f", stage {T}")

    def _report(self, detail: str) -> None:
        now = self._clock()
        if now - self._printed >= SECONDS_BETWEEN_LINES:
            self._printed = now
            print(f"{self._place}{detail}, {now - self._started:.0f} s", flush=True)
        if now - self._written >= _SECONDS_BETWEEN_FRACTIONS:
            self._written = now
            with suppress(OSError):
                self._file.write_text(f"{self._fraction:.4f}")


@dataclass(frozen=True, kw_only=True)
class TableTask:
    """One table to write, and all that it is computed from."""

    results: Path
    table: Table
    layout: Layout
    reader: TableReader  # of the table's points
    progress: JobProgress
    job: TableJobDescription
    registry: Registry
    loaders: dict[Path, CodeLoader]  # of the user's files, by path

    @property
    def model_loader(self) -> CodeLoader | None:
        """The loader of the file of a user's model."""
        return self.loaders[self.job.model_code.path] if self.job.model_code else None

    @cached_property
    def model_function(self) -> ModelFunction | None:
        """The function of a user's model. Its file is executed only if a value is needed that no table holds."""
        loader = self.model_loader
        return ModelFunction(partial(loader.function, self.table.model.function)) if loader else None

    @property
    def points(self) -> Points:
        """The points of the file, with the value of each j_crit."""
        return self.reader.points

    def chain(self, position: int, point: Point, stages: Labels | None) -> Chain:
        """The chain of the point that has one position among its points."""
        stored = partial(self.reader.find, position)
        return chain_of(
            self.table.model, point, stages, self.model_function, stored=stored, progress=self.progress.at_stage
        )

    def report_progress(self, done: int) -> None:
        """Say that so many of its points are done."""
        count = len(self.points)
        self.progress.at_point(f"{self.table.path}: point {done + 1} of {count}", done / count)


@dataclass(frozen=True, kw_only=True)
class TableContent:
    """What goes into the file and the record of one table."""

    title: str
    method: str
    settings: Json
    variables: Mapping[str, Variable]
    axes: Mapping[str, Axis]
    labels: Mapping[str, Labels]
    points: Iterable[Values]  # the values at each point, whole or stage by stage
    further_critical: dict[str, CriticalCouplings] = field(default_factory=dict)  # used, though no point lies there
    notes: Callable[[], TableNotes] = TableNotes  # called once the points are written


@contextmanager
def _recorded(
    task: TableTask, critical: dict[str, CriticalCouplings], notes: Callable[[], TableNotes]
) -> Iterator[Path]:
    """The path to write a table to. Afterwards, the table gets its record and its name."""
    with atomic(task.results / task.table.path) as temporary:
        yield temporary
        # The record comes before the file gets its name, so that a table never exists without one.
        TableRecord.write(
            task.results,
            task.table,
            entry=file_entry(temporary),
            layout=task.layout,
            critical=critical,
            made_from=task.reader.checksums,
            notes=notes(),
        )
    print(f"Made {task.table.path}", flush=True)


def _write(task: TableTask, content: TableContent) -> None:
    model = task.table.model
    critical = task.reader.critical | content.further_critical
    parameters = table_parameters(task.layout, task.points, critical, content.settings)
    shape = TableShape(task.points, content.labels, content.axes, content.variables, model)
    attributes = file_attributes(
        content.title, content.method, parameters, not model.is_even, shape.arrangement.is_list
    )
    with _recorded(task, critical, content.notes) as path:
        write_table(path, attributes, shape, content.points)


def _write_without_points(task: TableTask) -> None:
    """All its points were to lie at j_crit, and their lines have none. Its record tells the next run so."""
    attributes = file_attributes("No points", "none: the search has found no j_crit for them", {}, lists_points=True)
    with _recorded(task, task.reader.critical, TableNotes) as path, writing(path, attributes):
        pass


def _inputs(step: TableStep, task: TableTask, chain: Chain) -> Iterable[StepInput]:
    layout = task.layout
    if step.is_core and chain.streams and "T" in layout.axes:
        scalars = tuple(name for name in layout.variables if step.variables[name].is_scalar)
        return stage_by_stage(chain, layout.variables, scalars)
    return [StepInput.of(layout, chain, task.table.items)]


def _point_by_point(compute: Callable[[StepInput], Values], task: TableTask) -> TableContent:
    """The content of a table whose step computes each point from its chances alone."""
    layout = task.layout
    step = task.registry.table_steps[layout.step]

    def points() -> Iterator[Values]:
        for position, point in enumerate(task.points):
            task.report_progress(position)
            for given in _inputs(step, task, task.chain(position, point, layout.axes.get("T"))):
                yield {name: value for name, value in compute(given).items() if name in given.variables}

    def notes() -> TableNotes:
        warnings = task.model_loader.warnings("tables/") if task.model_loader else []
        return TableNotes(warnings=warnings) if warnings else TableNotes()

    return TableContent(
        title=step.title,
        method=step.method_for(layout),
        settings=layout.settings,
        variables={name: step.variables_of(layout.model)[name] for name in layout.variables},
        axes=step.axes,
        labels=layout.axes_for(task.table.items),
        points=points(),
        notes=notes,
    )


def write_tables(
    results: Path,
    job: TableJobDescription,
    module: ModuleType,
    registry: Registry,
    loaders: dict[Path, CodeLoader],
    progress: JobProgress,
) -> None:
    """Write each table of a job. The module has `compute` for one point, or else `compute_table` for a whole table."""
    compute_table = partial(_point_by_point, module.compute) if hasattr(module, "compute") else module.compute_table
    total_seconds = sum(job.seconds)
    for (table, sources), seconds in zip(job.sources.items(), job.seconds, strict=True):
        progress.at_table(share=seconds / total_seconds)
        if is_complete(results, table):  # an earlier attempt at this job got that far
            continue
        with TableReader(results, table.points, sources, layouts=job.layouts, variables=registry.variables) as reader:
            task = TableTask(
                results=results,
                table=table,
                layout=job.layouts[table.layout],
                reader=reader,
                progress=progress,
                job=job,
                registry=registry,
                loaders=loaders,
            )
            if task.points:
                _write(task, compute_table(task))
            else:
                _write_without_points(task)
