"""Import a user's file as `import mine` would, from the text that the run was planned with.

An edit during the run must not reach it, or a table would be filed under the digest of other code.
Each file has its own modules, sys.path and working folder, so two files that each import a utils.py never meet.
"""

import linecache
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, chdir, contextmanager
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, find_spec, spec_from_file_location
from itertools import takewhile
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, ClassVar

from numba.core.caching import Cache, NullCache

from pqcore.common.errors import ModelError, StudyError
from pqcore.common.identity import CODE_VARIABLE, digest
from pqcore.model.code_digest import code_digest
from pqcore.model.user_code import OUR_FOLDER, UserCode, is_library
from pqcore.model.watching import IMPORTED, Watch

NO_KEYBOARD = " A job has no keyboard, so put the value in the file, or make it a parameter."

_usual_cache_init = Cache.__init__


def _cache_our_kernels_alone(cache: Any, function: Any) -> None:
    """Takes the place of the __init__ of numba's caches.

    numba looks only at a function's own file, so after an edit of a helper or of data it would load the old constants.
    No setting can prevent that, since the user's code and environment may change them all.
    """
    if Path(function.__code__.co_filename).is_relative_to(OUR_FOLDER):
        _usual_cache_init(cache, function)
    else:
        cache.__class__ = NullCache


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


def _module_name(code: UserCode) -> str:
    """The name under which the user's own file is imported."""
    path = Path(code.file)
    if code.package:
        return ".".join([*code.package, path.stem]).removesuffix(".__init__")
    # A file's own name may be taken, as random.py is.
    return path.stem if _has_a_free_name(path) else f"pqcore_user_code_{digest(path.name)}"


def _is_imported_by_users_code() -> bool:
    """Whether the import that is under way stands in a file of the user's, and not in a library."""
    for frame, _ in traceback.walk_stack(None):
        module = frame.f_globals.get("__name__", "")
        if module != __name__ and not module.startswith("importlib"):
            return not is_library(frame.f_code.co_filename) and module not in sys.stdlib_module_names
    return False


class _FromText(SourceFileLoader):
    """Python's own loader would trust a .pyc file after a quick edit that keeps the length."""

    def __init__(self, name: str, path: str, source: str) -> None:
        super().__init__(name, path)
        self._source = source
        linecache.cache[path] = len(source), None, source.splitlines(keepends=True), path

    def get_source(self, fullname: str) -> str:
        return self._source

    def get_code(self, fullname: str) -> CodeType:
        compiled = compile(self._source, self.path, "exec", dont_inherit=True)
        if Watch.current:
            Watch.current.note(self.path, IMPORTED, fullname, code_digest(self._source))
        return compiled


def _take_out_modules_of(code: UserCode) -> dict[str, ModuleType]:
    """Remove from sys.modules those that lie beside a file, and return them. A notebook may hold an older text."""
    names = []
    for name, module in list(sys.modules.items()):
        file = str(getattr(module, "__dict__", {}).get("__file__"))  # getattr would wake a module that loads lazily
        is_beside = file.startswith(os.path.join(code.root, name.partition(".")[0])) and file.endswith(".py")
        if is_beside and not is_library(file):
            names.append(name)
    return {name: sys.modules.pop(name) for name in names}


class CodeLoader(MetaPathFinder):
    """Imports one user's file and whatever else of the user's that it imports, while it is `running`."""

    _current: ClassVar["CodeLoader | None"] = None

    def __init__(
        self, code: UserCode, texts: Mapping[str, str] = {}, watch: Watch | None = None, for_workers: str = ""
    ) -> None:
        """`texts` are those of the modules that the plan knows, by path. `for_workers` is for CODE_VARIABLE."""
        self.code = code
        self.watch = watch
        self._for_workers = for_workers
        self._texts = {**texts, code.file: code.source}
        self._module_name = ""
        self._found: set[str] = set()  # the names of the user's modules
        self._compiled: set[str] = set()  # the user's packages with a compiled part, which cannot be imported twice
        self._modules: dict[str, ModuleType] = {}  # kept here while it is not running
        self._usual_path: list[str] = []
        self._path: list[str] = []
        self._folder = code.working_folder
        self._undo = ExitStack()

    def start(self) -> None:
        """Make this the running code of the process."""
        if not self._module_name:
            self._undo.callback(sys.modules.update, _take_out_modules_of(self.code))
            self._module_name = _module_name(self.code)
            self._usual_path = list(sys.path)
            self._path = sys.path + self.code.import_folders  # last, so that they hide nothing from a library
        self._undo.callback(setattr, sys, "path", sys.path)
        sys.path = self._path
        self._undo.enter_context(chdir(self._folder))
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        Cache.__init__ = _cache_our_kernels_alone
        if self._for_workers:
            os.environ[CODE_VARIABLE] = self._for_workers
        CodeLoader._current, Watch.current = self, self.watch

    def _stop(self) -> None:
        CodeLoader._current = Watch.current = None
        Cache.__init__ = _usual_cache_init
        sys.meta_path.remove(self)
        names = [name for name in self._found if name in sys.modules and name.partition(".")[0] not in self._compiled]
        self._modules = {name: sys.modules.pop(name) for name in names}
        self._path, self._folder = sys.path, os.getcwd()
        self._undo.close()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Within the block, this takes the place of any other running code. Then the process is as it was."""
        outer = CodeLoader._current
        if outer:
            outer._stop()
        self.start()
        try:
            yield
        finally:
            self._stop()
            if outer:
                outer.start()

    def _usual_spec(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        """What Python would find for a script beside the user's file."""
        is_own_package = name == self._module_name.partition(".")[0]
        if path is None and (is_own_package or _is_imported_by_users_code()):
            put_first = takewhile(lambda folder: folder not in self._usual_path, sys.path)
            own = [str(self.code.root)] if name in sys.stdlib_module_names else self.code.import_folders
            spec = PathFinder.find_spec(name, [*put_first, *own])
            if spec and spec.origin:  # a folder without __init__.py comes after every module
                return spec
        specs = (finder.find_spec(name, path) for finder in sys.meta_path if finder is not self)
        return next(filter(None, specs), None)

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Python's hook. A module of the user's is imported from its planned text, if it has one."""
        is_own = fullname == self._module_name
        spec = spec_from_file_location(fullname, self.code.file) if is_own else self._usual_spec(fullname, path)
        if spec is None or not (spec.has_location or spec.submodule_search_locations):
            return spec
        file = spec.origin or next(iter(spec.submodule_search_locations or ()))
        if is_library(file) and not is_own:
            return spec
        self._found.add(fullname)
        if isinstance(spec.loader, SourceFileLoader):
            if file not in self._texts:
                self._texts[file] = decode_source(Path(file).read_bytes())
            spec.loader = _FromText(fullname, file, self._texts[file])
        elif spec.origin:
            self._compiled.add(fullname.partition(".")[0])
        return spec

    def module(self) -> ModuleType:
        """The module of the file, which is executed the first time."""
        with self.blamed(f"{self.code.path} failed to load"):
            return import_module(self._module_name)

    def function(self, name: str) -> Callable[..., object]:
        """One function of the file."""
        module = self.module()
        with self.blamed(f"{self.code.path} has no function {name}"):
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
            own_frames = [frame for frame in frames if frame.filename in self._texts]
            advice = f".{NO_KEYBOARD}" if is_from_input(error) else ""
            raise StudyError(f"{what}: {type(error).__name__}: {error}{advice}{lines_of(own_frames)}") from None

    def warnings(self) -> list[str]:
        """The modules beside the file that it cannot import, since the job has one of that name already."""
        hidden = [name for name in self.code.imported_neighbours() if name in sys.modules and name not in self._found]
        own = Path(self.code.file).name
        return [f"{own} got the installed module {name}, not the one beside it. Rename yours." for name in hidden]
