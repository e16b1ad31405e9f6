"""pqcore prune: what a results folder no longer needs, and why."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from pqcore.common.errors import StudyError
from pqcore.common.phrases import abridged, counted, listing, readable_bytes
from pqcore.engine.plan import Plan
from pqcore.engine.planning.planner import make_plan
from pqcore.engine.planning.unused import why_unused
from pqcore.model.critical_ids import method_in
from pqcore.model.models import EVEN_MODEL, Model
from pqcore.model.points import Points
from pqcore.running.requests import plan_from
from pqcore.store.copies import copy_name, every_copy
from pqcore.store.disk import partial_files
from pqcore.store.format.completeness import has_every_table
from pqcore.store.format.earlier_studies import earlier_studies, last_finished_study, read_study
from pqcore.store.format.inputs import files_in
from pqcore.store.format.manifest import MANIFEST, PLANNED, Manifest, read_manifest
from pqcore.store.format.records import ProductRecord, Record, TableRecord, table_records
from pqcore.store.lock import locked


class _Unused(NamedTuple):
    """Some files that go for one reason."""

    words: str
    paths: list[Path]


def _model_in_words(model: Model) -> str:
    if not model.function:
        return "Curie-Weiss"
    return f"the {model.kind.replace('_', ' ')} {model.function} (revision {model.code[:8]})"


def _points_in_words(points: Points, are_searches: bool = False) -> str:
    labels = {dim: abridged(points.labels(dim).tolist()) for dim in ("N0", *points.parameters)}
    if are_searches:
        what = f"the search for j_crit on {counted(len(points), 'line')}"
    else:
        what = counted(len(points), "point")
        typed = [abridged(points.typed_couplings)] if points.typed_couplings else []
        labels["j"] = ", ".join([*(f"j_crit by {method_in(id_)}" for id_ in points.critical_ids), *typed])
    return f"{what} at {'; '.join(f'{dim} = {text}' for dim, text in labels.items())}"


def _earlier_study(path: Path) -> _Unused:
    manifest = read_study(path)
    model = _model_in_words(manifest.user_model or EVEN_MODEL)
    words = f"{path}, the config and code of a finished study of {model}: {_points_in_words(manifest.points_asked_for)}"
    return _Unused(f"{words}.\n  A later run has finished.", [path])


def _unused_tables(plan: Plan, records: Sequence[TableRecord]) -> list[_Unused]:
    groups = defaultdict(list)
    for record in records:
        model = record.table.model
        cause, _ = why_unused(record, plan)
        groups[_model_in_words(model), model.parameters, bool(model.between), cause].append(record)
    found = []
    for (model_words, _, are_searches, cause), group in groups.items():
        steps = ", ".join(sorted({record.table.step for record in group}))
        points = _points_in_words(Points.joined(*(record.table.points for record in group)), are_searches)
        words = f"{counted(len(group), 'table')} ({steps}) of {model_words}: {points}.\n  {cause}."
        # A table goes before its record, so that it is never left without one.
        found.append(_Unused(words, [plan.results / name for each in group for name in (each.table.path, each.path)]))
    return found


def _unused_product(plan: Plan, record: Record, kept: set[str]) -> _Unused:
    edited = record.changed_files(read_all=record.touched())  # which makes a file the user's
    names = [name for name in record.named_files if name not in kept and name not in edited]
    words = f"{', '.join(names) or record.path}.\n  The config has switched that step off, or has nothing for it to do."
    return _Unused(words, [plan.results / name for name in (*names, record.path)])


def _unused_copies(results: Path, studies: Sequence[Manifest], deleted: set[str]) -> _Unused:
    """The copies of the user's files that neither a kept study nor a record which stays has a use for."""
    copies = every_copy(results)
    records = table_records(results)[0] if copies else []
    inputs = [each for record in records if record.path not in deleted for each in record.inputs.values()]
    for manifest in studies:
        if not has_every_table(manifest):
            inputs += manifest.inputs.values()  # its jobs have yet to name them
    needed = {copy_name(file) for file in files_in(inputs) if file.is_copied}
    paths = [results / name for name in copies if name not in needed]
    return _Unused("Copies of your modules and data.\n  No table that stays has read them.", paths)


def _files_of(manifest: Manifest) -> set[str]:
    """Its files and their records."""
    names: set[str] = set()
    for record, files in manifest.records().items():
        names.update([record, *files])
    for product in manifest.products.values():
        if (manifest.results / product.record).exists():  # only their record names the figures of observables
            names.update(ProductRecord(manifest.results, product.record).files)
    return names


def _unused(plan: Plan, config: Path | None) -> tuple[list[_Unused], bool]:
    """All that can go, and whether more could if the config had been run."""
    results = plan.results
    # The last run may have had another config than ours, and may not have finished.
    staying = [path for path in earlier_studies(results) if path in (last_finished_study(results), config)]
    studies = [read_manifest(results, name) for name in (MANIFEST, PLANNED) if (results / name).exists()]
    studies += map(read_study, staying)
    kept = set().union(*map(_files_of, studies), *(record.files for record in plan.in_use))
    going = [record for record in plan.unused if record.path not in kept]

    found = [_earlier_study(path) for path in earlier_studies(results) if path not in staying]
    found += _unused_tables(plan, [record for record in going if isinstance(record, TableRecord)])
    found += [_unused_product(plan, record, kept) for record in going if isinstance(record, ProductRecord)]
    found.append(_unused_copies(results, studies, deleted={record.path for record in going}))
    found.append(_Unused("Half-written files.\n  Their jobs were killed.", partial_files(results)))
    existing = [each._replace(paths=list(filter(Path.is_file, each.paths))) for each in found]
    return [each for each in existing if each.paths], len(going) < len(plan.unused)


def prune(arguments: Namespace) -> None:
    """Say what is unused, and delete it if asked."""
    plan = plan_from(arguments.config_file, arguments.config)
    deleting = arguments.yes and plan.results.is_dir()
    with locked(plan.results) if deleting else nullcontext():
        if deleting:
            plan = make_plan(plan.study, plan.registry)  # a run may have ended since
        if plan.unreadable:
            raise StudyError(listing(plan.unreadable))
        unused, keeps_more = _unused(plan, arguments.config_file)
        paths = [path for each in unused for path in each.paths]
        total = f"{counted(len(paths), 'file')}, {readable_bytes(sum(path.stat().st_size for path in paths))}"
        for each in unused:
            print(each.words, flush=True)  # nothing goes before it is named
        for path in paths if deleting else ():
            path.unlink()
    if keeps_more:
        print(
            "Some tables that this config does not use are kept, since the last run's study has them, or the last "
            "finished one. Finish a run of this config first."
        )
    if not paths:
        print("No unused files.")
    else:
        print(f"Deleted {total}." if deleting else f"That is {total}. Add --yes to delete them.")
