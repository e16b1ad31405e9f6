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

from pqcore.config.user_code import import_root, top_level_module
from pqcore.engine.job import note_users_code
from pqcore.engine.job_description import PlannedCode
from pqcore.engine.numba_cache import cache_in, cache_of_workers_in
from pqcore.engine.untracked_code import is_library, untracked_code, watch_for_code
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
        return _is_planned(module) or (file.endswith(".py") and not is_library(Path(file)))
    folders = _own_attribute(module, "__path__")
    return isinstance(folders, Iterable) and any(not is_library(Path(folder)) for folder in folders)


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
        self._restore_cache = cache_in(scratch)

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
        tracked = [file for loader in _loaders.values() for file in loader._sources]
        if untracked := untracked_code(self._code.other_imports, tracked):
            found.append(
                f"{self.path.name} uses {', '.join(untracked)}, which pqcore neither tracks nor archives. After "
                f"each change there, delete {tables}. A file beside yours is tracked if a plain `import` names it."
            )
        return sorted(set(found))


_loaders: dict[Path, CodeLoader] = {}


def job_loader(code: PlannedCode, description: Path) -> CodeLoader:
    """This job's one loader of a file. `description` is the path of the job's description."""
    if code.path not in _loaders:
        scratch = description.with_suffix(".numba")
        note_users_code()
        watch_for_code()
        cache_of_workers_in(scratch)
        _loaders[code.path] = CodeLoader(code, scratch)
    return _loaders[code.path]
