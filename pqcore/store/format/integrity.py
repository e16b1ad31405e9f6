"""Are all of a study's files there, unchanged, and made from the files that it has now?"""

from contextlib import suppress
from pathlib import Path

from pqcore.errors import StudyError
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import Record, checksums_of
from pqcore.store.format.sealed import RUN_AGAIN
from pqcore.store.format.table import CHECKS
from pqcore.units import listing

FINISH_OR_READ_A_PART = (
    "Run `pqcore run` to finish the study. For the points that are complete, "
    "use open_study(..., partial=True) or `pqcore export --partial`."
)


def file_problems(manifest: Manifest) -> list[str]:
    """A message, with its repair, for each file that is missing or has changed. Every byte is read."""
    results = manifest.results
    problems = []
    for record, files in manifest.records().items():
        missing = [name for name in files if not (results / name).is_file()]
        problems += [f"{results / name} is missing: {RUN_AGAIN}." for name in missing]
        if (results / record).is_file():
            try:
                problems += Record(results, record).damage(read_all=True)
            except StudyError as error:
                problems.append(str(error))
        elif not files:
            problems.append(f"the checks of {results} have not passed: run `pqcore run` to finish them.")
        elif not missing:
            problems.append(f"{results / record}, which holds the checksum of {files[0]}, is missing: {RUN_AGAIN}.")
    return problems


def readable_records(manifest: Manifest) -> list[Record]:
    """The records of the study's tables and products, as far as they can be read."""
    records = []
    for path in manifest.records():
        with suppress(OSError, StudyError):  # a lost or damaged record is reported where it is needed
            records.append(Record(manifest.results, path))
    return records


def outdated_problems(manifest: Manifest, records: list[Record]) -> list[str]:
    """A message, with its repair, for each product or table of checks whose source has changed since it was made."""
    now = checksums_of(records)
    problems = []
    for record in records:
        if not record.path.startswith(("records/", f"tables/{CHECKS}/")):
            continue
        changed = [path for path, then in record.made_from.items() if now.get(path, then) != then]
        if changed:
            name = next(iter(record.files), record.path)
            problems.append(f"{manifest.results / name} is outdated, since {changed[0]} has changed: {RUN_AGAIN}.")
    return problems


def caution_about(manifest: Manifest, records: list[Record]) -> str | None:
    """What a reader should know if the study is unfinished or has failed a check."""
    results = manifest.results
    missing = [table for table in manifest.tables if table.step != CHECKS and not (results / table.path).exists()]
    if missing:
        return (
            f"{len(missing)} tables of {results} are not computed yet, and reading them raises an error. "
            f"{FINISH_OR_READ_A_PART}"
        )
    if not (results / manifest.products["verdict"].record).exists():
        return f"The checks of {results} have not passed. Run `pqcore run` before you use these values."
    if outdated_problems(manifest, records):
        return f"Files of {results} have changed since its checks. Run `pqcore run` before you use its values."
    return None


def require_intact(results: Path) -> Manifest:
    """The manifest of a finished, undamaged study. Some of its files may still be outdated."""
    manifest = read_manifest(results)
    if problems := file_problems(manifest):
        raise StudyError(f"{results} is unfinished or damaged.\n{listing(problems)}")
    return manifest
