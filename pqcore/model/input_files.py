"""The files that a user's code reads: modules and data alike, each with a digest.

A file is named by how the code finds it, so that its name still holds when the study moves:

    module:lib/units.py    wherever Python finds that module
    code:field.txt         from the folder of the user's own file
    work:field.txt         from the working folder
    ~/data/field.txt       anywhere else

A full path does not show whether the code built it from __file__ or from the working folder, so it gets both names.
"""

import hashlib
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import decode_source
from pathlib import Path
from typing import Self

from pqcore.common import caps
from pqcore.common.errors import StudyError
from pqcore.common.identity import Json
from pqcore.model.code_digest import code_digest
from pqcore.model.user_code import UserCode, is_library

MODULE, CODE, WORK = "module", "code", "work"

# As they are before any of the user's code has run. An editable install adds to one of the two.
_USUAL_PATH = list(sys.path)
_USUAL_FINDERS = [finder for finder in sys.meta_path if finder is not PathFinder]


@cache
def _digest(path: Path, is_python: bool, *stamp: int) -> str:
    """`stamp` changes when the file does."""
    if is_python:
        with suppress(SyntaxError, ValueError):
            return code_digest(decode_source(path.read_bytes()))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_digest(path: Path, is_python: bool = False) -> str | None:
    """The digest of a Python file's code, or the SHA-256 of any other file. None if there is no file to read."""
    try:
        status = path.stat()
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _digest(path, is_python or path.suffix == ".py", *stamp) if path.is_file() else None
    except OSError:
        return None


def _places_of_module(name: str, code: UserCode) -> Iterator[Path]:
    """Where a file such as lib/units.py may lie, in the order in which a job looks."""
    # PYTHONPATH is in the usual path too, but there it may come after the current folder, which a job leaves out.
    for folder in (*code.import_folders, *os.environ.get("PYTHONPATH", "").split(os.pathsep), *_USUAL_PATH):
        if folder and not is_library(folder):
            yield Path(folder, name).absolute()
    top, _, rest = name.partition("/")
    for finder in _USUAL_FINDERS:
        if spec := finder.find_spec(top.removesuffix(".py"), None):
            yield from (Path(folder, rest) for folder in spec.submodule_search_locations or [spec.origin or ""])


def locate(name: str, code: UserCode) -> Path:
    """The path that a name stands for, whether there is a file or not."""
    anchor, _, rest = name.partition(":")
    if anchor == MODULE:
        return next(filter(os.path.isfile, _places_of_module(rest, code)), code.root / rest)
    if anchor in (CODE, WORK):
        return Path(os.path.normpath(Path(code.root if anchor == CODE else code.working_folder, rest)))
    return Path(os.path.expanduser(name))


@dataclass(frozen=True)
class InputFile:
    """A file that the code has read, or has looked for in vain."""

    names: tuple[str, ...]
    digest: str | None  # None if it was not there
    is_copied: bool  # into the results

    def __str__(self) -> str:
        anchor, _, rest = self.names[0].partition(":")
        return rest if anchor in (MODULE, CODE, WORK) else self.names[0]

    @property
    def is_python(self) -> bool:
        """Whether its digest is that of its code, and not of its bytes."""
        return len(self.digest or "") == 16

    @property
    def is_module(self) -> bool:
        """Whether it is the Python text of a module."""
        return self.names[0].startswith(f"{MODULE}:") and self.is_python

    def path(self, code: UserCode) -> Path:
        """Where it lies now, or else where it would."""
        paths = [locate(name, code) for name in self.names]
        return next(filter(os.path.isfile, paths), paths[0])

    def _digests_now(self, code: UserCode) -> set[str | None]:
        return {file_digest(locate(name, code)) for name in self.names} - {None}

    def is_missing(self, code: UserCode) -> bool:
        """Whether it was there, and is gone."""
        return self.digest is not None and not self._digests_now(code)

    def has_changed(self, code: UserCode) -> bool:
        """Whether it has come, has gone or differs."""
        return self._digests_now(code) != {self.digest} - {None}

    def to_json(self) -> Json:
        """Its entry in a record."""
        return asdict(self)

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The file with this entry."""
        return cls(tuple(content["names"]), content["digest"], content["is_copied"])


def changed_during_the_run(file: object) -> StudyError:
    """The error for a file of which the jobs have seen two versions."""
    return StudyError(
        f"{file} has changed during the run. Run the same command again, to compute with it as it is now."
    )


def first_conflict(files: Iterable[InputFile]) -> InputFile | None:
    """A file that stands among `files` with two digests."""
    digests: dict[str, str | None] = {}
    for file in files:
        if any(digests.setdefault(name, file.digest) != file.digest for name in file.names):
            return file
    return None


def _lies_openly_in(path: Path, folder: Path) -> bool:
    """A hidden file may hold a password, and a link may lead anywhere."""
    if not path.is_relative_to(folder) or not path.resolve().is_relative_to(folder.resolve()):
        return False
    return not any(part.startswith(".") for part in path.relative_to(folder).parts)


def short_path(path: Path) -> str:
    """An absolute path, with ~ for the home folder."""
    home = os.path.expanduser("~")
    return f"~/{path.relative_to(home)}" if path.is_relative_to(home) and home != "/" else str(path)


def module_name(path: Path, code: UserCode, modules: Collection[str]) -> str | None:
    """The name of a file that is one of some top-level `modules` or lies inside one, if a plain import finds that."""
    for first, part in enumerate(path.parts):
        name = f"{MODULE}:{'/'.join(path.parts[first:])}"
        if part.removesuffix(".py") in modules and locate(name, code) == path:
            return name
    return None


def input_file(
    path: Path, digest: str | None, code: UserCode, *, is_by_full_path: bool, in_package: str | None = None
) -> InputFile | None:
    """Name the file at an absolute `path`. It may have a name `in_package` too, from module_name.

    None for a file that was sought in vain outside the study's folders, since libraries do that all the time.
    """
    working_folder = Path(code.working_folder)
    own_folders = [working_folder, code.root.joinpath(*code.package[:1])]
    is_inside = any(map(path.is_relative_to, own_folders))
    from_work = f"{WORK}:{os.path.relpath(path, working_folder)}"
    from_code = f"{CODE}:{os.path.relpath(path, code.root)}"
    if not is_inside and digest is None:
        return None
    if not is_by_full_path:
        names = [from_work]
    elif not is_inside:
        names = [] if in_package else [short_path(path), from_work, from_code]
    else:
        is_near_the_code = path.is_relative_to(code.root) or code.root.is_relative_to(working_folder)
        names = [from_work] if path.is_relative_to(working_folder) else []
        names += [from_code] if is_near_the_code else []
    if in_package:
        names.append(in_package)
        own_folders.append(path.parents[max(0, in_package.count("/") - 1)])
    is_open = digest is not None and any(_lies_openly_in(path, folder) for folder in own_folders)
    return InputFile(tuple(names), digest, is_open and path.stat().st_size <= caps.MAX_COPIED_BYTES)
