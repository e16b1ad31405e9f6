"""Call the user's functions again at some stored points, and compare. A run does so first, and again with its checks.

Jobs go from the largest size down, and through each table from its first point. A replay takes the opposite order, so
that a function which remembers its random draws gives other values.
"""

import time
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.jobs import Replay, ReplayOutcome
from pqcore.engine.table_job import JobProgress, TableJob, TableTask
from pqcore.model.arguments import Arguments
from pqcore.model.models import LARGEST_DISTANCE
from pqcore.model.points import Point
from pqcore.model.samples import Sample
from pqcore.model.user_functions import MODEL
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.records import TableRecord

# After either of these, only what is required is still replayed.
_SECONDS = 5.0
_CALLS = 5000

# Each point that is called again, and whether its values agree.
Comparisons = Iterator[tuple[Point, bool]]


class _Effort:
    """What the replay of one file has taken so far."""

    def __init__(self) -> None:
        self._deadline = time.monotonic() + _SECONDS
        self.samples: list[Json] = []
        self.calls = 0

    @property
    def is_enough(self) -> bool:
        return self.calls > _CALLS or time.monotonic() > self._deadline


def _by_samples(task: TableTask, record: TableRecord, effort: _Effort) -> Comparisons:
    assert task.model_function is not None
    for content in reversed(record.inputs[MODEL].samples):
        if content not in effort.samples:  # a table may have the samples of another
            sample = Sample.from_json(content)
            effort.samples.append(content)
            effort.calls += len(sample.stages)
            yield sample.point, task.model_function.repeats(task.table.model, sample)


def _by_checks(task: TableTask) -> Comparisons:
    """An unconfirmed table has no samples. But its checks compare it with the function, and give some."""
    from pqcore.engine.checks.checker import Checker  # here, since its kernels are slow to load

    assert task.model_function is not None
    task.model_function.is_sampling = True
    checker = Checker(REGISTRY, task.reader, task.model_function)
    for position in reversed(range(len(task.points))):
        residuals, tolerances = checker.check_unit(task.layout, task.table.items[0], range(position, position + 1))
        yield task.points.point(position), not np.any(residuals > tolerances)


def _holds_a_lower_bound(task: TableTask) -> bool:
    """Whether some point has a largest distance from RQ, although one of its stages has no single RQ."""
    from pqcore.physics.recycle.full_rows import log_P_in_the_long_run

    stored = task.reader.read(task.layout, LARGEST_DISTANCE, range(len(task.points)))
    for position in np.flatnonzero(~np.isnan(stored)).tolist():
        chances = task.chain(position, task.points.point(position), stages=None).chances
        for _, (row,) in chances.blocks():
            if not row.all() and np.isnan(log_P_in_the_long_run(row)).all():
                return True
    return False


def _compare(task: TableTask, record: TableRecord, effort: _Effort, is_rough: bool) -> Comparisons:
    if not task.points:  # their lines have no j_crit
        return iter(())
    if task.layout.function:
        from pqcore.steps.observables.replay import compare_with_table  # here, since a model needs no xarray

        return compare_with_table(task, record, is_rough)
    return _by_samples(task, record, effort) if record.inputs else _by_checks(task)


def _replay_tables(replay: Replay, job: TableJob, outcome: ReplayOutcome, is_rough: bool) -> None:
    effort = _Effort()
    for number, (table, points) in enumerate(zip(replay.job.sources, replay.points, strict=True)):
        name = replay.job.layouts[table.layout].function or MODEL
        if name in outcome.differences or (number >= replay.required and effort.is_enough):
            continue
        record = TableRecord.of(job.results, table)
        with job.task(table, points, is_stored=True) as task:
            for point, agrees in _compare(task, record, effort, is_rough):
                if not agrees:
                    outcome.differences[name] = str(point)
                if not agrees or (record.inputs and effort.is_enough):
                    break
            if not record.inputs:
                outcome.samples[record.path] = task.samples
        if record.may_hold_lower_bounds:
            with job.task(table, table.points, is_stored=True) as task:
                if task.points and _holds_a_lower_bound(task):
                    outcome.lower_bounds.append(table.path)


def replay_all(results: Path, replays: Sequence[Replay], scratch: Path, is_rough: bool = False) -> list[ReplayOutcome]:
    """An outcome for each replay, up to the model's if that differs, since the observables rest on it.

    A comparison that `is_rough` allows for the noise of another processor in an observable.
    """
    outcomes = []
    for replay in replays:
        job = TableJob(results, replay.job, REGISTRY, scratch, JobProgress(scratch / "progress"))
        assert job.main_code is not None
        if job.code and replay.points:  # as in a job, the libraries come before the user's code
            import_module("pqcore.steps.observables.replay")
        loader = job.main_code.loader
        outcome = ReplayOutcome()
        with loader.running():
            loader.module()
            if replay.model_function:
                outcome.arguments = Arguments.of_callable(loader.function(replay.model_function))
            outcome.at_import = job.main_code.files_read()
            _replay_tables(replay, job, outcome, is_rough)
            outcome.files = job.main_code.files_read()
            outcome.warnings = loader.warnings()
        outcomes.append(outcome)
        if MODEL in outcome.differences:
            break
    return outcomes
