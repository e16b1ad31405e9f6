"""The results' copies of the user's modules and data. Each lies in inputs/, under a digest."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from pqcore.common.errors import StudyError
from pqcore.common.identity import digest
from pqcore.model.input_files import InputFile, changed_during_the_run, file_digest
from pqcore.model.user_code import UserCode
from pqcore.store.disk import atomic

COPIES = "inputs"
_OURS = re.compile(r"[0-9a-f]{16}\.py|[0-9a-f]{64}")


def copy_name(file: InputFile) -> str:
    """The path of a file's copy in the results folder."""
    # Two Python files may differ in their comments alone, as two __init__.py often do.
    name = f"{digest([file.digest, file.names[0]])}.py" if file.is_python else str(file.digest)
    if not _OURS.fullmatch(name):
        raise StudyError(f"a record has {name!r} as the digest of {file}. Do not use these results.")
    return f"{COPIES}/{name}"


def every_copy(results: Path) -> list[str]:
    """The paths of all copies, whether a record names them or not."""
    return sorted(f"{COPIES}/{path.name}" for path in results.glob(f"{COPIES}/*") if _OURS.fullmatch(path.name))


def write_copy(results: Path, file: InputFile, source: Path) -> None:
    """Copy `source`, which must still have the file's digest."""
    with atomic(results / copy_name(file)) as temporary:
        shutil.copyfile(source, temporary)
        if file_digest(temporary, file.is_python) != file.digest:
            raise changed_during_the_run(file)


def copies_to_renew(results: Path, files: Iterable[tuple[InputFile, UserCode]]) -> dict[InputFile, Path]:
    """Of some files, each with the code that reads it: those whose copies are lost or have other comments."""
    by_copy = {results / copy_name(file): (file, file.path(code)) for file, code in files if file.is_copied}
    return {
        file: path
        for copy, (file, path) in by_copy.items()
        if not copy.exists() or (file.is_python and copy.read_bytes() != path.read_bytes())
    }


def problems_of_copies(results: Path, files: Iterable[InputFile]) -> list[str]:
    """A message, with its repair, for each copy that is missing or damaged."""
    by_path = {results / copy_name(file): file for file in files if file.is_copied}
    return [
        f"{path}, the copy of {file}, is {'damaged. Delete it' if path.exists() else 'missing'}. "
        "`pqcore run` with the study's own config copies it again."
        for path, file in by_path.items()
        if file_digest(path) != file.digest
    ]
