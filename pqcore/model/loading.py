"""Import a user's file as `import mine` would, from the text that the run was planned with.

An edit during the run must not reach it, or a table would be filed under the digest of other code.
A process holds the model's file and one file of observables at most, so two files that each import a utils.py never
meet. user_functions.py makes sure that those two do not clash.
"""

import linecache
import os
import sys
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from itertools import takewhile
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

from numba.core.caching import CacheImpl

from pqcore.common.errors import ModelError, StudyError
from pqcore.common.identity import digest
from pqcore.model.user_code import PlannedCode, import_root, top_level_module
from pqcore.physics.cache import cache_root

# Every study uses these, so naming them would tell nothing. An archive lists their versions.
_USUAL_LIBRARIES = {"pqcore", "h5py", "matplotlib", "mpmath", "netCDF4", "numba", "numpy", "pandas", "scipy", "xarray"}
_LIBRARY_FOLDERS = (Path(os.__file__).parent, Path(__file__).parent.parent)

_files_run: set[str] = set()

_OUR_FOLDER = Path(__file__).parent.parent

NO_KEYBOARD = " A job has no keyboard, so put the value in the file, or make it a parameter."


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


def _watch_for_code() -> None:
    """Note every file of code that this process runs from now on. It cannot be undone, so it is only for a job."""
    sys.addaudithook(_note_file)


def _is_library(file: Path) -> bool:
    """Whether a file is of Python, of pqcore or of an installed package."""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return is_installed or any(map(file.is_relative_to, _LIBRARY_FOLDERS))


@cache
def _is_library_file(file: str) -> bool:
    """A job asks this about each file after each table, and a library such as SciPy brings a thousand files."""
    return _is_library(Path(file))


def _untracked_files(tracked: Collection[Path]) -> set[Path]:
    resolved = {file.resolve() for file in tracked}
    own_files = [Path(file) for file in list(_files_run) if not _is_library_file(file)]
    return {file for file in own_files if file.is_file() and file.resolve() not in resolved}


def _untracked_code(other_imports: Collection[str], tracked: Collection[Path]) -> list[str]:
    """The names of what has run and is not `tracked`: the packages among `other_imports`, then any other file."""
    files = _untracked_files(tracked)
    packages = []
    for name in other_imports:
        if name not in sys.modules or name in _USUAL_LIBRARIES or name in sys.stdlib_module_names:
            continue
        module = sys.modules[name]
        folders = list(getattr(module, "__path__", ()))
        module_file = Path(getattr(module, "__file__", None) or "")
        if folders or _is_library(module_file):
            packages.append(f"the package {name}")
            files = {file for file in files if not any(map(file.is_relative_to, folders))}
    return packages + sorted({file.name for file in files})


def _cache_in(scratch: Path) -> Callable[[], None]:
    """Cache all functions but our own kernels in `scratch`. Returns the function that undoes this.

    numba looks only at a function's own file. After an edit to a helper, its usual cache would give the old code.
    numba.config.CACHE_DIR would not do: the user's code may set it, and numba resets it when its environment changes.
    """

    class ScratchLocator:
        """numba asks each class of a list where a function's cache is, and takes the first answer."""

        def __init__(self, function: Any, file: str) -> None:
            self._py_file = file  # numba names it in a warning
            self._line = function.__code__.co_firstlineno

        @classmethod
        def from_function(cls, function: Any, file: str) -> Self | None:
            return None if Path(file).is_relative_to(_OUR_FOLDER) else cls(function, file)

        def get_cache_path(self) -> str:
            return str(scratch / digest(self._py_file))

        def ensure_cache_path(self) -> None:
            os.makedirs(self.get_cache_path(), exist_ok=True)

        def get_source_stamp(self) -> int:
            return 0

        def get_disambiguator(self) -> str:
            return str(self._line)

    CacheImpl._locator_classes.insert(0, ScratchLocator)
    return lambda: CacheImpl._locator_classes.remove(ScratchLocator)


def _cache_of_workers_in(scratch: Path) -> None:
    """Send there too the cache of any process that the user's code starts. Our kernels keep theirs, by a link."""
    ours = cache_root()
    with suppress(OSError):  # without the link, a worker compiles our kernels again
        scratch.mkdir(exist_ok=True)
        if ours:
            (scratch / ours.name).symlink_to(ours.absolute(), target_is_directory=True)
    os.environ["NUMBA_CACHE_DIR"] = str(scratch)


def is_from_input(error: BaseException) -> bool:
    """Whether input() has raised it, for lack of anything to read."""
    return isinstance(error, EOFError) and "reading a line" in str(error)


def lines_of(frames: Sequence[traceback.FrameSummary]) -> str:
    """The last few lines of a traceback, to end a message with."""
    return "".join(f"\n  {frame.filename}, line {frame.lineno}: {frame.line}" for frame in frames[-5:])


def _has_a_free_name(path: Path) -> bool:
    """Whether the file can be imported under its own name without hiding an installed module."""
    if "." in path.stem or path.stem in sys.modules:
        return False
    installed = find_spec(path.stem)
    return installed is None or installed.origin == str(path)


def _module_name(code: PlannedCode) -> str:
    """The name under which the user's own file is imported."""
    path = code.path
    if code.package:
        return ".".join([*code.package, path.stem]).removesuffix(".__init__")
    # A file's own name may be taken, as random.py is.
    return path.stem if _has_a_free_name(path) else f"pqcore_user_code_{digest(path.name)}"


class _PlannedSource(SourceFileLoader):
    def __init__(self, name: str, path: str, source: str) -> None:
        super().__init__(name, path)
        self._source = source
        linecache.cache[path] = len(source), None, source.splitlines(keepends=True), path

    def get_source(self, fullname: str) -> str:
        return self._source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


def _own_attribute(module: ModuleType, name: str) -> object:
    """Unlike getattr, this does not wake a module that loads lazily."""
    return getattr(module, "__dict__", {}).get(name)


def _is_planned(module: ModuleType) -> bool:
    return isinstance(_own_attribute(module, "__loader__"), _PlannedSource)


def _is_editable(module: ModuleType) -> bool:
    """Whether a module is Python text of the user's. A package without __init__.py has only folders."""
    file = _own_attribute(module, "__file__")
    if isinstance(file, str):
        return _is_planned(module) or (file.endswith(".py") and not _is_library(Path(file)))
    folders = _own_attribute(module, "__path__")
    return isinstance(folders, Iterable) and any(not _is_library(Path(folder)) for folder in folders)


def _forget_modules_since(loaded_before: set[str]) -> None:
    """Have Python import the user's modules anew. A package stays if it was there before, or has a compiled part."""
    new = {name: sys.modules[name] for name in sys.modules.keys() - loaded_before}
    staying = loaded_before | {name.partition(".")[0] for name, module in new.items() if not _is_editable(module)}
    for name, module in new.items():
        if _is_planned(module) or name.partition(".")[0] not in staying:
            del sys.modules[name]


def _take_out_modules(files: Iterable[Path]) -> dict[str, ModuleType]:
    """Remove the modules of these files from sys.modules, and return them. The running script stays."""
    paths = set(map(str, files))
    names = [name for name, module in list(sys.modules.items()) if _own_attribute(module, "__file__") in paths]
    return {name: sys.modules.pop(name) for name in names if name not in ("__main__", "__mp_main__")}


class CodeLoader(MetaPathFinder):
    """Creating one makes a file and its helpers importable in this process."""

    def __init__(self, code: PlannedCode, scratch: Path) -> None:
        """`scratch` is a folder that lasts for one run."""
        self.path = code.path
        self._code = code
        self._sources = {Path(file): code.sources[name] for name, file in code.files.items()}
        self._roots = list(dict.fromkeys(import_root(name, Path(file)) for name, file in code.files.items()))
        self._set_aside = _take_out_modules(self._sources)  # a notebook may have imported an older text of them
        self._loaded_before = set(sys.modules)
        self._module_name = _module_name(code)
        self._usual_folders = set(sys.path)
        sys.meta_path.insert(0, self)
        sys.path += map(str, self._roots)  # last, so that a file which it does not import hides nothing
        self._restore_cache = _cache_in(scratch)

    def close(self) -> None:
        """Leave the process as it was, so that a later loader sees an edit."""
        sys.meta_path.remove(self)
        self._restore_cache()
        _forget_modules_since(self._loaded_before)
        sys.modules.update(self._set_aside)
        for root in self._roots:
            sys.path.remove(str(root))

    def modules(self) -> list[ModuleType]:
        """Those of its files that have been imported."""
        return [module for module in list(sys.modules.values()) if _is_planned(module)]

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Python's hook: the planned text of the module `fullname`, if it is one of these files."""
        if path is None and self._is_found_earlier(fullname):
            return None
        candidates = [self.path] if fullname == self._module_name else []
        name = fullname.rpartition(".")[2]
        folders = self._roots if path is None else [Path(folder) for folder in path]
        for folder in folders:
            package, module = folder / name / "__init__.py", folder / f"{name}.py"
            candidates += [each for each in (package, module) if each != self.path]
        for candidate in candidates:
            if candidate in self._sources:
                loader = _PlannedSource(fullname, str(candidate), self._sources[candidate])
                return spec_from_file_location(fullname, candidate, loader=loader)
        return None

    def _is_found_earlier(self, name: str) -> bool:
        """Whether the user's code has put a folder first on sys.path that has another module of that name."""
        added = list(takewhile(lambda folder: folder not in self._usual_folders, sys.path))
        found = PathFinder.find_spec(name, added)
        if found is None or found.origin is None:
            return False
        return Path(found.origin).resolve() not in map(Path.resolve, self._sources)

    def load(self) -> ModuleType:
        """The module of the file, which is executed the first time."""
        with self.blamed(f"{self.path} failed to load"):
            return import_module(self._module_name)

    def function(self, name: str) -> Callable[..., object]:
        """One function of the file."""
        module = self.load()
        with self.blamed(f"{self.path} has no function {name}"):
            return getattr(module, name)

    @contextmanager
    def blamed(self, what: str) -> Iterator[None]:
        """Report an exception with the user's own lines that led to it."""
        try:
            yield
        except (StudyError, ModelError):
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own_frames = [frame for frame in frames if Path(frame.filename) in self._sources]
            advice = f".{NO_KEYBOARD}" if is_from_input(error) else ""
            raise StudyError(f"{what}: {type(error).__name__}: {error}{advice}{lines_of(own_frames)}") from None

    def warnings(self, tables: str) -> list[str]:
        """What its author should know about the imports so far. `tables` is the folder of what follows from it."""
        found = []
        for name in map(top_level_module, list(self._code.files)[1:]):
            if name in self._loaded_before:
                found.append(f"{self.path.name} got the installed module {name}, not the one beside it. Rename yours.")
        loaders = [finder for finder in sys.meta_path if isinstance(finder, CodeLoader)]
        tracked = [file for loader in loaders for file in loader._sources]
        if untracked := _untracked_code(self._code.other_imports, tracked):
            found.append(
                f"{self.path.name} uses {', '.join(untracked)}, which pqcore neither tracks nor archives. After "
                f"each change there, delete {tables}. A file beside yours is tracked if a plain `import` names it."
            )
        return sorted(set(found))


def job_loaders(files: Sequence[PlannedCode], scratch: Path) -> dict[Path, CodeLoader]:
    """A loader for each of a job's files, by its path. They last as long as the process."""
    if files:
        _watch_for_code()
        _cache_of_workers_in(scratch)
    by_path = {code.path: code for code in files}  # the model and the observables may share a file
    return {path: CodeLoader(code, scratch) for path, code in by_path.items()}
