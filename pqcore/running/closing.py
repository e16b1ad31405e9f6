"""What a run says when it ends."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from pqcore.common.phrases import counted, readable_bytes, readable_seconds
from pqcore.engine.plan import Plan
from pqcore.steps.archive import ARCHIVE
from pqcore.store.format.completeness import recorded_inputs
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import ProductRecord, is_complete
from pqcore.store.format.table import CHECKS, count_points
from pqcore.store.reading.observations import Observations
from pqcore.store.sharing.stored_config import StoredFiles

REPOSITORY_LIMIT = 50 * 10**9


def size_warning(archive: Path) -> str | None:
    """A warning if an archive is larger than many repositories take."""
    size = archive.stat().st_size
    if size <= REPOSITORY_LIMIT:
        return None
    return (
        f"{archive} has {readable_bytes(size)}, and many repositories take {readable_bytes(REPOSITORY_LIMIT)}. "
        "Tables go in whole, so to shrink it, run the study with fewer `variables` or `stages` into a new `results` "
        "folder, or archive a few sizes at a time."
    )


def notes_on_archive(results: Path, archive: Path) -> list[str]:
    """Which of the user's files a new archive has, which it lacks, and whether a repository could take it."""
    from pqcore.store.sharing.metadata import ZENODO, deposit_of, lacking_for_zenodo  # here, since few runs archive

    manifest = read_manifest(results)
    stored = StoredFiles(manifest, recorded_inputs(manifest))
    lines = [f"The archive holds these files of yours: {', '.join(stored.users_files)}"] if stored.users_files else []
    if stored.not_copied:
        lines.append(
            f"It has only the checksums of these, which are large, hidden or elsewhere: {stored.names_not_copied}"
        )
    deposit = deposit_of(manifest)
    if names := [author.listed_name for author in deposit.authors]:
        lines.append(f"It names {counted(len(names), 'author')}: {'; '.join(names)}")
    if lacking := lacking_for_zenodo(deposit):
        lines.append(f"To deposit it, set {' and '.join(lacking)} and run again. It then has a {ZENODO} too.")
    if warning := size_warning(archive):
        lines.append(warning)
    return lines


def single_files(plan: Plan, products: Collection[str]) -> list[str]:
    """The file of each of `products` that has just one, in the order of the steps. Figures are too many to list."""
    return [product.files[0] for name, product in plan.products.items() if name in products and len(product.files) == 1]


def _work_done(plan: Plan, jobs: int, seconds: float, finished: set[str]) -> list[str]:
    reused = [table for table in plan.existing if table.step != CHECKS]
    if not jobs:
        return [f"Nothing to be done. Reused {counted(len(reused), 'table')}."]
    computed = [table for table in plan.pending if table.step != CHECKS and is_complete(plan.results, table)]
    work = counted(len(computed), "table")
    if points := count_points(plan.study.points, [table for table in computed if not table.model.between]):
        work += f" for {counted(points, 'point')}"
    lines = [f"Computed {work} and reused {counted(len(reused), 'table')}, in {readable_seconds(seconds)}."]
    made = single_files(plan, finished & plan.stale)
    if made:
        lines.append(f"Wrote {', '.join(made)}.")
    if ARCHIVE in made:
        lines += notes_on_archive(plan.results, plan.results / ARCHIVE)
    return lines


def revision_notes(plan: Plan) -> list[str]:
    """Why the tables of a user's function are computed anew, or cannot be, though its own file is as it was."""
    functions = plan.study.config.functions.values()
    notes = [each.why_recomputed if each.revision.reason else each.revision.refusal for each in functions]
    return [note[0].upper() + note[1:] for note in notes if note]


def _critical_point_warnings(plan: Plan, finished: set[str]) -> list[str]:
    """Where the searches have found no j_crit or no j_c, or several peaks."""
    if not plan.study.searches:
        return []
    from pqcore.store.files.netcdf import read_comments  # here, since other runs end without netCDF4

    warnings = []
    for product, name in (("critical", "j_crit"), ("scaling", "j_c")):
        if product in finished:
            for reason in read_comments(plan.results / f"{product}.nc").get(name, "").splitlines():
                warnings.append(f"{name}{' ' if reason.startswith('at ') else ': '}{reason}.")
    if "manifest" in finished and (left_out := read_manifest(plan.results).points_without_j_crit):
        warnings.append(f"the study leaves out {counted(len(left_out), 'point')} at `critical`, for lack of a j_crit.")
    return warnings


class ClosingWords(NamedTuple):
    """What a run says at its end."""

    lines: list[str]  # what was computed and reused, and whether the checks passed
    warnings: list[str]  # about the user's functions, and the searches for j_crit
    is_checked: bool
    report: Path | None


def closing_words(plan: Plan, jobs: int, seconds: float) -> ClosingWords:
    """What to say about a run that has succeeded."""
    results = plan.results
    finished = {name for name, product in plan.products.items() if (results / product.record).exists()}
    if not jobs:  # only a run that has jobs removes the records of what is stale
        finished -= plan.stale
    lines = [*revision_notes(plan), *_work_done(plan, jobs, seconds, finished)]

    of_observables = []
    if plan.study.config.observables and "manifest" in finished:
        of_observables = Observations(read_manifest(results)).warnings()
    if "verdict" not in finished:
        lines.append("The checks have not run yet: `pqcore run` finishes the study.")
    else:
        passed = ProductRecord(results, plan.products["verdict"].record).checks_passed
        if of_observables:
            lines.append(f"The {passed} checks passed, but none covers an observable.")
        else:
            lines.append(f"All {passed} checks passed.")
    return ClosingWords(
        lines=lines,
        warnings=[*of_observables, *plan.warnings, *_critical_point_warnings(plan, finished)],
        is_checked="verdict" in finished,
        report=results / "report.html" if "report" in finished else None,
    )
