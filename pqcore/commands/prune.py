"""pqcore prune."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

from pqcore.commands.arguments import plan_from
from pqcore.engine.plan import Plan
from pqcore.errors import StudyError
from pqcore.planning.planner import make_plan
from pqcore.store.disk import partial_files
from pqcore.store.format.manifest import MANIFEST, read_manifest
from pqcore.store.format.records import Record
from pqcore.store.lock import ResultsLock
from pqcore.units import listing, readable_bytes


def _listed_in_the_index(results: Path) -> set[str]:
    """The files and records of the study that open_study shows. Its run may have had another config than ours."""
    if not (results / MANIFEST).exists():
        return set()
    listed: set[str] = set()
    for record, files in read_manifest(results).records().items():
        listed.update([record, *files])
        if (results / record).exists():
            listed.update(Record(results, record).files)  # only their record names the figures of observables
    return listed


def _unused_files(plan: Plan, listed: set[str]) -> list[Path]:
    """The unused files that a record names. A table comes before its record, so that it is never left without one."""
    kept = set(listed)
    for record in plan.in_use:
        kept.update(record.files)
    names = []
    for record in plan.unused:
        names += [*record.named_files, record.path]
    paths = [plan.results / name for name in dict.fromkeys(names) if name not in kept]
    return [path for path in paths if path.is_file()] + partial_files(plan.results)


def execute(arguments: Namespace) -> None:
    """List the unused files, and delete them if asked."""
    plan = plan_from(arguments.config_file, arguments.config)
    deleting = arguments.yes and plan.results.is_dir()
    with ResultsLock(plan.results) if deleting else nullcontext():
        if deleting:
            plan = make_plan(plan.study)  # a run may have ended since
        if plan.unreadable:
            raise StudyError(listing(plan.unreadable))
        listed = _listed_in_the_index(plan.results)
        files = _unused_files(plan, listed)
        size = readable_bytes(sum(path.stat().st_size for path in files))
        for path in files:
            print(path)
            if deleting:
                path.unlink()
    if any(record.path in listed for record in plan.unused):
        print("Files that this config does not use are kept, since the last run's study has them. Run this one first.")
    if not files:
        print("No unused files.")
    elif deleting:
        print(f"Deleted {len(files):,} files, {size}.")
    else:
        print(f"{len(files):,} unused files, {size}. Add --yes to delete them.")
