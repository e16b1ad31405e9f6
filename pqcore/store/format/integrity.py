"""Are all of a study's files there, and unchanged?"""

from pathlib import Path

from pqcore.errors import StudyError
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import RUN_AGAIN, Record


def file_problems(manifest: Manifest) -> list[str]:
    """A message, with its repair, for each file that is missing or has changed. Every byte is read."""
    results, problems = manifest.results, []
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


def outdated_problems(manifest: Manifest) -> list[str]:
    """A message, with its repair, for each file that was made from another version of one of the study's files."""
    return [
        f"{manifest.results / name} is outdated, since {source} has changed: {RUN_AGAIN}."
        for name, source in manifest.outdated_files()
    ]


def listing(problems: list[str], most: int = 30) -> str:
    """The first few problems, one to a line."""
    rest = [f"... and {len(problems) - most:,} more."] if len(problems) > most else []
    return "\n".join(problems[:most] + rest)


def require_intact(results: Path) -> Manifest:
    """The manifest of a finished, undamaged study. Some of its files may still be outdated."""
    manifest = read_manifest(results)
    if problems := file_problems(manifest):
        raise StudyError(f"{results} is unfinished or damaged.\n{listing(problems)}")
    return manifest
