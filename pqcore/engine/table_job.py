"""A job that writes tables: any number of them, of any sizes, for one step."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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
from pqcore.engine.users_code import JobCode
from pqcore.model.calling import ModelFunction
from pqcore.model.chain import Chain, Values
from pqcore.model.chain_choice import chain_of
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.input_files import InputFile
from pqcore.model.points import Point, Points
from pqcore.model.samples import spread_evenly
from pqcore.model.user_functions import MODEL
from pqcore.store.copies import copy_name, write_copy
from pqcore.store.disk import atomic
from pqcore.store.files.netcdf import file_attributes, table_parameters, writing
from pqcore.store.files.table_writer import TableShape, write_table
from pqcore.store.format.inputs import Inputs, InputsByFunction, files_in
from pqcore.store.format.layout import Axis, Labels, Layout, Variable
from pqcore.store.format.records import TableNotes, TableRecord, file_entry, is_complete
from pqcore.store.format.table import CHECKS, Table
from pqcore.store.reading.table_reader import TableReader

SECONDS_BETWEEN_LINES = 10.0
_SECONDS_BETWEEN_FRACTIONS = 1.0
# In a table's record. That of an energy is one call, and that of a mean spin or a protocol one for each stage.
_SAMPLES_OF_AN_ENERGY = 8
_SAMPLES_OF_OTHERS = 3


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
    run: str  # the same for all jobs of one run
    code: JobCode | None  # of the observables
    model_code: JobCode | None

    @cached_property
    def model_function(self) -> ModelFunction | None:
        """The function of a user's model. Its file is executed only if a value is needed that no table holds."""
        if self.model_code is None:
            return None
        loader = self.model_code.loader
        load = partial(loader.function, self.table.model.function)
        return ModelFunction(load, around=loader.running) if self.code else ModelFunction(load)

    @property
    def is_thinned(self) -> bool:
        """Whether its size has only some of its stages, though the user has not chosen any."""
        return self.table.N0 in self.job.thinned_sizes

    @cached_property
    def _sampled_positions(self) -> list[int]:
        return spread_evenly(range(len(self.points)), self._most_samples)

    @property
    def _most_samples(self) -> int:
        return _SAMPLES_OF_AN_ENERGY if self.table.model.is_canonical else _SAMPLES_OF_OTHERS

    @property
    def samples(self) -> list[Json]:
        """A few of the calls of the model's function so far."""
        samples = list(self.model_function.samples.values()) if self.model_function else []
        return [sample.to_json() for sample in spread_evenly(samples, self._most_samples)]

    def inputs(self) -> InputsByFunction:
        """What the user's functions were given, for the record. The results get a copy of each new file.

        A table keeps the model's inputs of its sources too, since those may be pruned.
        """
        inputs = {}
        if self.model_code:
            of_sources = [record.inputs[MODEL] for record in self.reader.records if record.inputs]
            samples = tuple(self.samples) or next((each.samples for each in of_sources if each.samples), ())
            inputs[MODEL] = self._inputs(self.model_code, self.table.model.code, files_in(of_sources), samples)
        if self.code and self.layout.function:
            inputs[self.layout.function] = self._inputs(self.code, self.layout.settings["code"], (), ())
        return inputs

    def _inputs(
        self, code: JobCode, revision: str, of_sources: tuple[InputFile, ...], samples: Sequence[Json]
    ) -> Inputs:
        own = code.planned.code
        files = code.files_of_table(of_sources)
        for file in files:
            if file.is_copied and not (self.results / copy_name(file)).exists():
                write_copy(self.results, file, file.path(own))
        return Inputs(revision=revision, source=own.digest, files=files, run=self.run, samples=tuple(samples))

    @property
    def points(self) -> Points:
        """The points of the file, with the value of each j_crit."""
        return self.reader.points

    def chain(self, position: int, point: Point, stages: Labels | None) -> Chain:
        """The chain of the point that has one position among its points."""
        if self.model_function and not self.code:
            self.model_function.is_sampling = position in self._sampled_positions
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
            inputs=task.inputs(),
            notes=notes(),
        )
    print(f"Made {task.table.path}", flush=True)


def _write(task: TableTask, content: TableContent) -> None:
    critical = task.reader.critical | content.further_critical
    parameters = table_parameters(task.layout, critical, content.settings)
    shape = TableShape(task.points, content.labels, content.axes, content.variables, task.table.model)
    attributes = file_attributes(content.title, content.method, parameters)
    with _recorded(task, critical, content.notes) as path:
        write_table(path, attributes, shape, content.points)


def _write_without_points(task: TableTask) -> None:
    """All its points were to lie at j_crit, and their lines have none. Its record tells the next run so."""
    attributes = file_attributes("No points", "none: the search has found no j_crit for them", {})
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

    return TableContent(
        title=step.title,
        method=step.method_for(layout),
        settings=layout.settings,
        variables={name: step.variables_of(layout.model)[name] for name in layout.variables},
        axes=step.axes,
        labels=layout.axes_for(task.table.items),
        points=points(),
    )


class TableJob:
    """A job at work on its tables."""

    def __init__(
        self, results: Path, job: TableJobDescription, registry: Registry, scratch: Path, progress: JobProgress
    ) -> None:
        """`scratch` is a folder of its own, inside one whose name is that of the run."""
        self.results = results
        names = ["critical.nc", ".run", *(f"tables/{step}" for step in (*registry.table_steps, CHECKS))]
        ours = [str(results / name) for name in names]
        self.code = JobCode(job.code, ours, scratch) if job.code else None
        self.model_code = JobCode(job.model_code, ours, scratch) if job.model_code else None
        self.main_code = self.code or self.model_code  # it runs throughout, and gives way to the model for each call
        self._job = job
        self._registry = registry
        self._run = scratch.parent.name
        self._progress = progress

    @contextmanager
    def task(self, table: Table, points: Points, is_stored: bool = False) -> Iterator[TableTask]:
        """The task of some points of one table. One that `is_stored` is among its own sources, unless it has others."""
        job, registry = self._job, self._registry
        sources = job.sources[table] or ([table] if is_stored else [])
        with TableReader(
            self.results, points, sources, layouts=job.layouts, variables=registry.variables, verify=not is_stored
        ) as reader:
            yield TableTask(
                results=self.results,
                table=table,
                layout=job.layouts[table.layout],
                reader=reader,
                progress=self._progress,
                job=job,
                registry=registry,
                run=self._run,
                code=self.code,
                model_code=self.model_code,
            )

    def write_tables(self, module: ModuleType) -> None:
        """Write each table. The module has `compute` for one point, or else `compute_table` for a whole table."""
        compute_table = partial(_point_by_point, module.compute) if hasattr(module, "compute") else module.compute_table
        if self.main_code:
            self.main_code.loader.start()
        total_seconds = sum(self._job.seconds)
        for table, seconds in zip(self._job.sources, self._job.seconds, strict=True):
            self._progress.at_table(share=seconds / total_seconds)
            if is_complete(self.results, table):  # an earlier attempt at this job got that far
                continue
            with self.task(table, table.points) as task:
                if task.points:
                    _write(task, compute_table(task))
                else:
                    _write_without_points(task)
