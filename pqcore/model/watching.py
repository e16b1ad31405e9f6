"""Note the files that a user's code opens, as a compiler notes the headers of a program.

Python's audit events show most of them. HDF5 opens its files in C, and os.path.exists raises no event, so those
functions are wrapped. None of this can be undone, so it is only for a job.
"""

import json
import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ClassVar

from pqcore.model.input_files import InputFile, changed_during_the_run, file_digest, input_file, module_name
from pqcore.model.user_code import UserCode, is_library

# What the code does with a file. One that it updates is an input as long as it stays the same.
READ, UPDATED, WRITTEN, IMPORTED = "read", "updated", "written", "imported"

_STARTING_A_PROGRAM = ("subprocess.Popen", "os.system", "os.posix_spawn")


def _system_folders() -> list[str]:
    """Where libraries keep their settings, fonts and caches."""
    prefixes = ("/usr", "/usr/local", sys.prefix, sys.base_prefix)
    folders = [os.path.join(prefix, name) for prefix in prefixes for name in ("etc", "lib", "lib64", "share")]
    folders += ["/etc", "/lib", "/lib64", "/proc", "/sys", "/System", "/Library"]
    folders += [os.path.expanduser(f"~/{name}") for name in (".cache", ".config", ".matplotlib", ".fonts")]
    chosen = map(os.environ.get, ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"))
    return folders + list(filter(None, chosen))


def _is_library_being_imported() -> bool:
    """Whether an installed package is setting itself up, as opposed to serving a call of the user's."""
    for frame, _ in traceback.walk_stack(None):
        file = frame.f_code.co_filename
        if not is_library(file) and not file.startswith("<"):
            return False
        if frame.f_code.co_name == "<module>" and not file.startswith("<"):
            return frame.f_globals.get("__name__") != "__main__"
    return False


class Watch:
    """What one user's code does with files. It is written to a `log`, to which the code's worker processes add."""

    current: ClassVar["Watch | None"] = None  # that of the code which is running

    def __init__(self, code: UserCode, log: Path, our_paths: Iterable[str]) -> None:
        """`our_paths` are the files and folders that the job itself uses."""
        _install_hooks()
        self._code = code
        self._log = log
        log.touch()
        self._started = log.stat().st_mtime_ns
        # The study itself may lie in one of these.
        around_the_study = {*Path(code.file).parents, *Path(code.working_folder, "file").parents}
        passed_over = [folder for folder in _system_folders() if Path(folder) not in around_the_study]
        passed_over += [*our_paths, str(log.parent), code.file]
        self._passed_over = tuple(f"{form(path)}/" for path in passed_over for form in (str, os.path.realpath))
        self._seen: set[tuple[str, str]] = set()
        self.has_started_a_program = False
        self.has_changed_folder = False

    def note(self, file: object, use: str, module: str = "", digest: str | None = None) -> None:
        """Note the first such `use` of a file. A `module` comes with the `digest` of the text that is imported."""
        if not isinstance(file, str | bytes | os.PathLike):
            return
        given = os.fsdecode(file)
        path = os.path.abspath(given)
        if (path, use) in self._seen or (use == READ and _is_library_being_imported()):
            return
        self._seen.add((path, use))
        if f"{path}/".startswith(self._passed_over) or is_library(path) or "/__pycache__" in path:
            return
        if use in (READ, UPDATED):
            self._seen.add((path, READ))  # taking the digest reads it
            digest = file_digest(Path(path))
            if digest and self.has_started_a_program and os.stat(path).st_mtime_ns >= self._started:
                use = WRITTEN  # by that program
        is_by_full_path = os.path.isabs(given) or self.has_changed_folder
        with self._log.open("a") as log:
            log.write(json.dumps([path, use, digest, is_by_full_path, module]) + "\n")

    def files(self) -> list[InputFile]:
        """Every input so far. StudyError if one has changed since it was opened."""
        notes = [json.loads(line) for line in self._log.read_text().splitlines()]
        paths = {kind: {path for path, use, *_ in notes if use == kind} for kind in (UPDATED, WRITTEN, IMPORTED)}
        modules = {module.partition(".")[0] for *_, module in notes if module}
        found: list[InputFile | None] = []
        for path, use, digest, is_by_full_path, _ in notes:
            if use != IMPORTED:
                if path in paths[WRITTEN] or path in paths[IMPORTED] or os.path.isdir(path):
                    continue
                now = file_digest(Path(path))
                if now != digest:
                    if None in (now, digest) or path in paths[UPDATED]:  # a temporary file, or an output
                        continue
                    raise changed_during_the_run(path)
            name = module_name(Path(path), self._code, modules) if digest else None
            if name and use == IMPORTED:
                found.append(InputFile((name,), digest, is_copied=True))
            else:
                found.append(
                    input_file(Path(path), digest, self._code, is_by_full_path=is_by_full_path, in_package=name)
                )
        return [file for file in dict.fromkeys(found) if file]


def _note(file: object, use: str) -> None:
    if Watch.current:
        Watch.current.note(file, use)


def _use_by_flags(flags: int) -> str:
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        return WRITTEN
    return UPDATED if flags & os.O_RDWR else READ


def _use_by_mode(mode: str) -> str:
    """The modes are those of h5py and netCDF4."""
    if mode.startswith(("w", "x")):
        return WRITTEN
    return UPDATED if mode.startswith(("a", "r+")) else READ


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if Watch.current is None:
        return
    if event == "open":
        _note(arguments[0], _use_by_flags(arguments[2]))
    elif event == "import":  # only a compiled module comes with its file
        _note(arguments[1], READ)
    elif event == "ctypes.dlopen":
        _note(arguments[0], READ)
    elif event == "sqlite3.connect":
        _note(arguments[0], UPDATED)
    elif event == "os.rename":
        _note(arguments[1], WRITTEN)
    elif event == "os.chdir":
        Watch.current.has_changed_folder = True
    elif event in _STARTING_A_PROGRAM:
        Watch.current.has_started_a_program = True


def _watch_for_absent_files() -> None:
    """Code that reads a file only if there is one depends on its absence."""
    usual_stat = os.stat

    @wraps(usual_stat)
    def stat(path: Any, **options: Any) -> os.stat_result:
        try:
            return usual_stat(path, **options)
        except FileNotFoundError:
            _note(path, READ)
            raise

    os.stat = stat


def _watch_hdf5() -> None:
    import netCDF4

    class Dataset(netCDF4.Dataset):  # a compiled class cannot be changed
        def __init__(self, filename: Any, mode: Any = "r", *arguments: Any, **options: Any) -> None:
            _note(filename, _use_by_mode(str(mode)))
            super().__init__(filename, mode, *arguments, **options)

    netCDF4.Dataset = Dataset  # type: ignore[misc]

    with suppress(ImportError):  # it has no wheel for the newest Python
        import h5py

        usual_init = h5py.File.__init__

        def init(self: Any, name: Any, mode: str = "r", *arguments: Any, **options: Any) -> None:
            _note(name, _use_by_mode(str(mode)))
            usual_init(self, name, mode, *arguments, **options)

        h5py.File.__init__ = init


@cache
def _install_hooks() -> None:
    _watch_for_absent_files()
    _watch_hdf5()
    sys.addaudithook(_hear)
