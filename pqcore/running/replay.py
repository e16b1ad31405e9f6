"""Before a run reuses any table of the user's functions, it has them called again in a process like a job's."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from pqcore.common.errors import InputError, StudyError, messages_in
from pqcore.common.identity import Json
from pqcore.common.phrases import counted, listing
from pqcore.engine.jobs import Replay, ReplayDescription, ReplayOutcome, read_job_file, write_job_file
from pqcore.engine.plan import Plan
from pqcore.engine.planning.descriptions import describe_replays
from pqcore.engine.planning.planner import make_plan
from pqcore.engine.planning.revisions import Replayed
from pqcore.model.arguments import Arguments
from pqcore.model.input_files import InputFile
from pqcore.model.samples import Sample
from pqcore.model.user_functions import MODEL
from pqcore.running.preflight import changed_files
from pqcore.running.servers import ONE_THREAD, Servers
from pqcore.store.format.inputs import Inputs
from pqcore.store.format.records import TableRecord
from pqcore.store.lock import require_unlocked

_LAST_LINES = 10
_MANY_TABLES = 100


def _outcomes(
    plan: Plan, replays: Sequence[Replay], python: list[str], meanwhile: Callable[[], None]
) -> list[ReplayOutcome]:
    """Have steps/replay.py do the replays in another process."""
    with tempfile.TemporaryDirectory(prefix="pqcore-") as scratch, Path(scratch, "log").open("w+b") as log:
        description = Path(scratch, "replay.job")
        write_job_file(description, ReplayDescription(plan.results.absolute(), list(replays)))
        command = [*python, "-P", "-m", "pqcore.running.job", "pqcore.steps.replay", str(description)]
        environment = os.environ | ONE_THREAD  # as for a job
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment) as process:
            try:
                meanwhile()
                process.wait()
            finally:
                process.kill()
        if process.returncode == 0 and description.with_suffix(".done").exists():
            return read_job_file(description.with_suffix(".done"))
        log.seek(0)
        output = log.read().decode(errors="replace")
    cause = "\n".join(messages_in(output) or ["your code ended its process.", *output.splitlines()[-_LAST_LINES:]])
    raise StudyError(f"{cause}\nThis was before any job, so the results are as they were.")


def _gets_other_types(plan: Plan, arguments: Arguments) -> bool:
    """Whether an annotation `int` has come or gone since the model's tables were made."""
    for table, record in plan.records.items():
        if MODEL in record.inputs and record.inputs[MODEL].samples:
            stored = Sample.from_json(record.inputs[MODEL].samples[0])
            return stored.integers != arguments.made_whole(table.model)
    return False


def _failures(plan: Plan, replay: Replay, outcome: ReplayOutcome) -> dict[str, str]:
    """By function, why its stored revision does not hold."""
    functions = {name: plan.study.config.functions[name] for name in replay.functions}
    found = {name: f"it now gives other values at {point}" for name, point in outcome.differences.items()}
    if outcome.arguments and _gets_other_types(plan, outcome.arguments):
        found.setdefault(MODEL, "an annotation `int` has changed")
    known = {file.digest for function in functions.values() for file in function.revision.every_file}
    unknown = [file for file in outcome.files if file.digest and file.digest not in known]
    if unknown and not outcome.samples:  # unconfirmed tables cannot say what they have read
        for name, function in functions.items():
            if function.revision.is_recorded:
                found.setdefault(name, f"it now reads {unknown[0]}")
    return found


def _confirm_tables(plan: Plan, replays: Sequence[Replay], outcomes: Sequence[ReplayOutcome]) -> None:
    """Give the unconfirmed tables that have passed the inputs that their replay had."""
    functions = plan.study.config.functions
    files: dict[str, tuple[InputFile, ...]] = {}
    samples: dict[str, list[Json]] = {}
    for replay, outcome in zip(replays, outcomes, strict=True):
        samples |= outcome.samples
        files |= dict.fromkeys(replay.functions, tuple(outcome.files))

    def inputs(record: TableRecord, name: str) -> Inputs:
        function = functions[name]
        sources = [record.path, *(path.removesuffix(".nc") + ".json" for path in record.made_from)]
        return Inputs(
            revision=function.revision.id,
            source=function.code.digest,
            files=tuple(dict.fromkeys([*files[name], *function.revision.declared])),
            run="earlier",
            samples=tuple(next(filter(None, map(samples.get, sources)), ())) if name == MODEL else (),
        )

    for record in plan.unconfirmed_records:
        names = record.unconfirmed
        if record.path in samples or list(names) == [MODEL]:  # an observable may have had to wait for its sources
            plan.confirmed[record] = {name: inputs(record, name) for name in names}


def replayed_plan(plan: Plan, servers: Servers | None, meanwhile: Callable[[], None] = lambda: None) -> Plan:
    """The plan, once the user's functions have been imported, and have repeated some of their stored values.

    A function that does not repeat them gets another revision. `meanwhile` is work to do during the wait.
    """
    if not plan.study.config.functions:
        return plan
    require_unlocked(plan.results)
    python = servers.computing.python if servers and servers.computing.is_started else [sys.executable]
    if len(plan.unconfirmed_records) > _MANY_TABLES:
        print("pqcore: comparing each stored table with your code. This is done once.", file=sys.stderr)
    replayed = Replayed()
    while True:
        functions = plan.study.config.functions
        if refusal := next(filter(None, (each.revision.refusal for each in functions.values())), None):
            raise InputError(refusal)
        if problems := changed_files(plan, remember=True):
            raise StudyError(listing(problems))
        replays = describe_replays(plan, plan.existing)
        if replayed.at_import.keys() == functions.keys() and not any(replay.points for replay in replays):
            break  # each function has a new revision, so there is nothing to compare
        outcomes = _outcomes(plan, replays, python, meanwhile)
        is_settled = True
        for replay, outcome in zip(replays, outcomes, strict=False):
            if outcome.arguments:
                plan.study.require_suitable(outcome.arguments)
            replayed.warnings.update(outcome.warnings)
            for name in replay.functions:
                is_known = name in replayed.at_import or set(outcome.at_import) <= set(functions[name].revision.files)
                replayed.at_import.setdefault(name, outcome.at_import)
                is_settled = is_settled and is_known
            for name, reason in _failures(plan, replay, outcome).items():
                replayed.failed[name, functions[name].revision.id] = reason
                is_settled = False
        if is_settled:
            replayed.wrong_tables = {path for outcome in outcomes for path in outcome.lower_bounds}
            if replayed.wrong_tables:
                plan = make_plan(plan.study, plan.registry, plan.workers, replayed)
                plan.warnings.append(
                    f"{counted(len(replayed.wrong_tables), 'table')} had lower bounds as "
                    "largest_rq_distance. Those are now NaN."
                )
            _confirm_tables(plan, replays, outcomes)
            break
        plan = make_plan(plan.study, plan.registry, plan.workers, replayed)

    plan.warnings += sorted(replayed.warnings)
    for function in functions.values():
        if function.revision.reason in replayed.failed.values():  # which no edit of a file has announced
            print(f"pqcore: {function.why_recomputed}", file=sys.stderr)
    return plan
