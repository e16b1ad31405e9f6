"""Which code a job runs that is not tracked, so that the run can warn of it."""

import os
import sys
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

# Every study uses these, so naming them would tell nothing. An archive lists their versions.
_USUAL_LIBRARIES = {"pqcore", "h5py", "matplotlib", "mpmath", "netCDF4", "numba", "numpy", "pandas", "scipy", "xarray"}
_LIBRARY_FOLDERS = (Path(os.__file__).parent, Path(__file__).parent.parent)

_files_run: set[str] = set()


def _note_file(event: str, arguments: tuple[Any, ...]) -> None:
    """Python reports these events however the code was found: by import, importlib, runpy, exec or ctypes."""
    if event == "exec":
        file = getattr(arguments[0], "co_filename", None)
    elif event == "import":  # only a compiled module comes with its file
        file = arguments[1]
    elif event == "ctypes.dlopen" or (event == "open" and arguments[1] == "r" and str(arguments[0]).endswith(".py")):
        file = arguments[0]
    else:
        return
    if isinstance(file, str | os.PathLike):
        _files_run.add(os.path.abspath(file))


@cache
def watch_for_code() -> None:
    """Note every file of code that this process runs from now on. It cannot be undone, so it is only for a job."""
    sys.addaudithook(_note_file)


def is_library(file: Path) -> bool:
    """Whether a file is of Python, of pqcore or of an installed package."""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return is_installed or any(map(file.is_relative_to, _LIBRARY_FOLDERS))


@cache
def _is_library_file(file: str) -> bool:
    """A job asks this about each file after each table, and a library such as SciPy brings a thousand files."""
    return is_library(Path(file))


def _untracked_files(tracked: Collection[Path]) -> set[Path]:
    resolved = {file.resolve() for file in tracked}
    own_files = [Path(file) for file in list(_files_run) if not _is_library_file(file)]
    return {file for file in own_files if file.is_file() and file.resolve() not in resolved}


def untracked_code(other_imports: Collection[str], tracked: Collection[Path]) -> list[str]:
    """The names of what has run and is not `tracked`: the packages among `other_imports`, then any other file."""
    files = _untracked_files(tracked)
    packages = []
    for name in other_imports:
        if name not in sys.modules or name in _USUAL_LIBRARIES or name in sys.stdlib_module_names:
            continue
        module = sys.modules[name]
        folders = list(getattr(module, "__path__", ()))
        module_file = Path(getattr(module, "__file__", None) or "")
        if folders or is_library(module_file):
            packages.append(f"the package {name}")
            files = {file for file in files if not any(map(file.is_relative_to, folders))}
    return packages + sorted({file.name for file in files})
