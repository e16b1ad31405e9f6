"""pqcore init and status."""

import math
import os
import shlex
from argparse import Namespace
from collections import defaultdict
from pathlib import Path

from pqcore.common.errors import InputError, Resource, StudyError
from pqcore.common.phrases import counted, listing, readable_bytes, readable_seconds
from pqcore.common.shipped import DEFAULT_CONFIG, SCHEMA
from pqcore.engine.plan import Plan
from pqcore.engine.planning.budget import disk_free, ways_to_shrink
from pqcore.running.closing import revision_notes, single_files
from pqcore.running.preflight import changed_files, disk_needed
from pqcore.running.requests import plan_from
from pqcore.running.users_files import require_none_in_the_way
from pqcore.steps.report import figure_groups
from pqcore.store.disk import write_text
from pqcore.store.format.completeness import Completeness, failed_points
from pqcore.store.format.earlier_studies import earlier_studies, is_earlier_study, way_back
from pqcore.store.format.table import by_family, count_points
from pqcore.store.sharing.stored_config import StoredFiles, manifest_with_config

_SNAKEMAKE_SECONDS = 2.0
_MOST_SIZE_ROWS = 16
_MOST_PARAMETERS_NAMED = 4
# From here on, a study is told how it could shrink.
_LARGE_BYTES = 1e9
_LARGE_SECONDS = 1800


def _write_stored_config(results: Path, path: Path) -> None:
    """Write the config of a results folder to `path`, and beside it the files that it names."""
    if results.is_file() and not is_earlier_study(results):
        raise InputError(f"{results} is a file. Name a results folder, or for an archive use `pqcore restore`.")
    manifest = manifest_with_config(results)
    folder = path.parent
    stored = StoredFiles.of_results(manifest)
    stored.require_free([path.name, SCHEMA.name])
    for name, content in stored.contents():
        if os.path.lexists(folder / name) and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name} exists, and differs from that of {results}. Name another folder.")
    stored.write(folder)
    from_folder = os.path.relpath(manifest.results.resolve(), folder.resolve())
    write_text(path, f"# yaml-language-server: $schema={SCHEMA.name}\n{stored.config_text(from_folder)}")
    for note in stored.notes(folder):
        print(note)


def init(arguments: Namespace) -> None:
    """Write the commented default config or that of a study, and the schema that lets an editor complete it."""
    path = arguments.folder / "config.yaml"
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Edit it, or name another folder.")
    if arguments.folder.is_file():
        raise InputError(f"{arguments.folder} is a file. Name a folder.")
    if arguments.results:
        _write_stored_config(arguments.results, path)
    else:
        write_text(path, DEFAULT_CONFIG.read_text(encoding="utf-8"))
    if not os.path.lexists(schema := arguments.folder / SCHEMA.name):
        write_text(schema, SCHEMA.read_text(encoding="utf-8"))
    change_folder = "" if arguments.folder.samefile(".") else f"cd {shlex.quote(str(arguments.folder))} && "
    print(f"Wrote {path}. Edit it, then run: {change_folder}pqcore run")


def _row(step: str, *, done: str = "", missing: str = "", jobs: str, time: str, disk: str = "") -> str:
    return f"{step:<18}{done:>10}{missing:>10}{jobs:>8}{time:>12}{disk:>10}".rstrip()


def _size_rows(plan: Plan) -> list[str]:
    """A header, and the state of the points of each size. Many sizes share a row."""
    points = plan.study.points
    completeness = Completeness(points, plan.pending, failed_points(points, plan.records.values()))
    sizes = plan.study.config.sizes
    per_row = math.ceil(len(sizes) / _MOST_SIZE_ROWS)
    rows = {}
    for first in range(0, len(sizes), per_row):
        smallest, largest = sizes[first], sizes[min(first + per_row, len(sizes)) - 1]
        counts = completeness.counts(smallest, largest)
        label = f"{smallest:,}" if smallest == largest else f"{smallest:,} to {largest:,}"
        rows[label] = counts
    width = max(18, *map(len, rows))
    lines = [f"{'N0':<{width}}{'done':>10}{'missing':>10}{'unchecked':>12}{'failed':>8}"]
    for label, each in rows.items():
        lines.append(f"{label:<{width}}{each.checked:>10,}{each.missing:>10,}{each.unchecked:>12,}{each.failed:>8,}")
    return lines


def _table_step_rows(plan: Plan) -> list[str]:
    families_of = defaultdict(set)
    for layout in plan.layouts.values():
        families_of[layout.step].add(layout.family)
    rows = []
    for step, families in families_of.items():
        jobs = [job for job in plan.jobs if job.step == step]
        pending = [table for table in plan.pending if table.step == step]
        missing = sum(
            count_points(plan.study.families[family], tables) for family, tables in by_family(pending).items()
        )
        points = sum(len(plan.study.families[family]) for family in families)
        row = _row(
            step,
            done=f"{points - missing:,}",
            missing=f"{missing:,}",
            jobs=f"{len(jobs):,}",
            time=readable_seconds(sum(job.seconds for job in jobs)),
            disk=readable_bytes(sum(plan.pending[table].disk for table in pending)),
        )
        rows.append(row)
    return rows


def _product_rows(plan: Plan, stale: set[str]) -> list[str]:
    """The stale products, in four rows at the most."""
    report = {"report"}.union(group.name for group in figure_groups(plan.registry))
    scaling = {"scaling_data", "scaling"}
    kinds = {"scaling": stale & scaling, "fits": stale & {"fits"}, "report": stale & report}
    kinds["summary and index"] = stale.difference(*kinds.values())
    rows = []
    for kind, names in kinds.items():
        if names:
            seconds = sum(plan.products[name].seconds for name in names)
            rows.append(_row(kind, jobs=str(len(names)), time=readable_seconds(seconds)))
    return rows


def _print_time(plan: Plan, stale: set[str]) -> None:
    job_seconds = [job.seconds for job in plan.jobs]
    total = sum(job_seconds) + sum(plan.products[name].seconds for name in stale)
    if total:
        wall = _SNAKEMAKE_SECONDS + max([total / plan.workers.count, *job_seconds])
        print(f"Time: about {readable_seconds(wall)} on {counted(plan.workers.count, 'core')}")
    if any(table.model.is_protocol for table in plan.pending):
        print("That is for an energy that changes at every stage. A large kick takes far less.")


def _print_disk_and_memory(plan: Plan) -> None:
    needed, free = disk_needed(plan), disk_free(plan)
    verdict = "" if needed <= free else ": too little, so a run would be refused"
    print(f"Disk: about {readable_bytes(needed)} needed, {readable_bytes(free)} free{verdict}")
    print(f"Memory: up to {readable_bytes(max(cost.memory for cost in plan.pending.values()))} a job")
    excesses: list[Resource] = []
    if needed > min(free, _LARGE_BYTES):
        excesses.append("disk")
    if sum(job.seconds for job in plan.jobs) > _LARGE_SECONDS:
        excesses.append("seconds")
    if excesses and (ways := ways_to_shrink(plan, excesses)):
        print("To shrink the study:", *ways, sep="\n  ")


def _headline(plan: Plan) -> str:
    study = plan.study
    text = f"{plan.results}: {counted(len(study.points), 'point')} at {counted(len(study.config.sizes), 'size')}"
    if len(study.points.parameters) > _MOST_PARAMETERS_NAMED:
        text += f", {len(study.points.parameters)} parameters"
    else:
        for name in study.points.parameters:
            text += f", {counted(len(study.points.labels(name)), 'value')} of {name}"
    if model := study.config.model:
        text += f", for the {model.kind.replace('_', ' ')} {model.name}"
    return text


def print_status(plan: Plan) -> None:
    """Print what is done, and what a run would do."""
    stale = plan.stale - {"archive"}  # a run makes that only when asked
    print(_headline(plan))
    print(*_size_rows(plan), sep="\n", end="\n\n")
    print(_row("step", done="done", missing="missing", jobs="jobs", time="core time", disk="disk"))
    for row in _table_step_rows(plan) + _product_rows(plan, stale):
        print(row)
    _print_time(plan, stale)
    files = single_files(plan, stale)
    if files:
        print(f"To make: {', '.join(files)}")
    if plan.pending:
        _print_disk_and_memory(plan)
    elif not files:
        print("The checks have not passed." if "verdict" in stale else "Nothing to compute.")
    for note in revision_notes(plan):
        print(note)
    if way := way_back(plan.results):
        print(way.strip())
    elif plan.unused or earlier_studies(plan.results):
        print("The folder also has earlier studies or unused files: `pqcore prune` describes them.")
    if problems := changed_files(plan):
        raise StudyError(listing(problems))
    require_none_in_the_way(plan, stale)


def status(arguments: Namespace) -> None:
    """Print the status, and change nothing."""
    print_status(plan_from(arguments.config_file, arguments.config))
