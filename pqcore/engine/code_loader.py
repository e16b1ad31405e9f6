"""Import a user's file as `import mine` would, from the text that the run was planned with.

An edit during the run must not reach it, or a table would be filed under the digest of other code.
A process holds the model's file and one file of observables at most, so two files that each import a utils.py never
meet. config/user_functions.py makes sure that those two do not clash.
"""

import linecache
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from itertools import takewhile
from pathlib import Path
from types import CodeType, ModuleType

import numba

from pqcore.engine.job import note_users_code
from pqcore.engine.job_description import PlannedCode
from pqcore.errors import ModelError, StudyError
from pqcore.identity import digest

NO_KEYBOARD = " A job has no keyboard, so put the value in the file, or make it a parameter."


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


def _take_out_modules(files: Iterable[Path]) -> dict[str, ModuleType]:
    """Remove the modules of these files from sys.modules, and return them. The running script stays."""
    paths = set(map(str, files))
    names = [name for name, module in list(sys.modules.items()) if _own_attribute(module, "__file__") in paths]
    return {name: sys.modules.pop(name) for name in names if name not in ("__main__", "__mp_main__")}


class CodeLoader(MetaPathFinder):
    """Creating one makes a file and its helpers importable in this process."""

    def __init__(self, path: Path, sources: dict[str, str], scratch: Path) -> None:
        """`sources` are by path relative to the file's folder. `scratch` lasts for one run."""
        self.path = path
        self._folder = path.parent
        self._sources = {self._folder / name: source for name, source in sources.items()}
        self._set_aside = _take_out_modules(self._sources)  # a notebook may have imported an older text of them
        self._loaded_before = set(sys.modules)
        # A file's own name may be taken, as random.py is.
        self._module_name = path.stem if _has_a_free_name(path) else f"pqcore_user_code_{digest(path.name)}"
        self._usual_folders = set(sys.path)
        sys.meta_path.insert(0, self)
        sys.path.append(str(self._folder))  # last, so that a file which it does not import hides nothing
        # numba's own cache would miss an edit to a helper, and run the old machine code.
        self._usual_cache = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(scratch)

    def close(self) -> None:
        """Leave the process as it was, so that a later loader sees an edit."""
        sys.meta_path.remove(self)
        sys.path.remove(str(self._folder))
        numba.config.CACHE_DIR = self._usual_cache
        for name in sys.modules.keys() - self._loaded_before:
            if _is_planned(sys.modules[name]):
                del sys.modules[name]
        sys.modules.update(self._set_aside)

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Python's hook: the planned text of the module `fullname`, if it is one of these files."""
        if path is None and self._is_found_earlier(fullname):
            return None
        candidates = [self.path] if fullname == self._module_name else []
        name = fullname.rpartition(".")[2]
        folders = [self._folder] if path is None else [Path(folder) for folder in path]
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

    def function(self, name: str) -> Callable[..., object]:
        """One function of the file, which is executed the first time."""
        with self.blamed(f"{self.path} failed to load"):
            module = import_module(self._module_name)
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
        for helper in self._sources.keys() - {self.path}:
            name = helper.relative_to(self._folder).parts[0].removesuffix(".py")
            if name in self._loaded_before:
                found.append(f"{self.path.name} got the installed module {name}, not the one beside it. Rename yours.")
        if untracked := self._untracked_files():
            found.append(
                f"{self.path.name} imported {untracked[0]}, which pqcore can neither track nor archive. "
                f"Import it by a plain `import` from the same folder, or delete {tables} after each edit."
            )
        return sorted(set(found))

    def _untracked_files(self) -> list[str]:
        """The names of the modules that it has loaded from neither the planned text nor an installed package."""
        installed = [sys.prefix, sys.base_prefix, str(Path(__file__).parent.parent)]
        names = []
        for name in sys.modules.keys() - self._loaded_before:
            file = _own_attribute(sys.modules[name], "__file__")
            if not isinstance(file, str) or _is_planned(sys.modules[name]) or name == "__mp_main__":
                continue
            if "site-packages" not in file and not any(map(Path(file).is_relative_to, installed)):
                names.append(Path(file).name)
        return sorted(names)


_loaders: dict[str, CodeLoader] = {}


def job_loader(code: PlannedCode, description: Path) -> CodeLoader:
    """This job's one loader of a file. `description` is the path of the job's description."""
    if code.path not in _loaders:
        note_users_code()
        _loaders[code.path] = CodeLoader(Path(code.path), code.sources, scratch=description.with_suffix(".numba"))
    return _loaders[code.path]
