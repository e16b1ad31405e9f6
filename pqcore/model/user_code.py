"""The Python file that has a user's function. It is read and parsed here, and never executed."""

import ast
import difflib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import decode_source
from pathlib import Path

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.model.code_digest import code_digest, parse

OUR_FOLDER = Path(__file__).parent.parent

_NOT_IN_A_JOB = re.compile(r"TYPE_CHECKING|__main__")


@cache
def is_library(path: str) -> bool:
    """Whether a file or folder is of Python, of pqcore or of an installed package. An editable one is the user's."""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return is_installed or any(map(Path(path).is_relative_to, (Path(os.__file__).parent, OUR_FOLDER)))


def _imported_names(tree: ast.AST) -> Iterator[list[str]]:
    """The parts of each dotted name that an absolute import has, such as [lib, units] in `from lib import units`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def _has_module(folder: Path, parts: list[str]) -> bool:
    """Whether importing a dotted name from `folder` would run a file."""
    places = [folder.joinpath(*parts[:count]) for count in range(1, len(parts) + 1)]
    return any(place.with_suffix(".py").is_file() or (place / "__init__.py").is_file() for place in places)


def _is_for_a_lone_file(branch: ast.Try | ast.If, path: Path) -> bool:
    """Whether a `try` or `if` lets the file run outside its package, by a second way or by skipping the import."""
    if isinstance(branch, ast.If) and _NOT_IN_A_JOB.search(ast.unparse(branch.test)):
        return True
    return any(_has_module(path.parent, parts) for parts in _imported_names(branch))


def _needed_imports(node: ast.AST, path: Path) -> Iterator[ast.Import | ast.ImportFrom]:
    """The imports that the file at `path` cannot do without."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif not (isinstance(node, ast.Try | ast.If) and _is_for_a_lone_file(node, path)):
        for child in ast.iter_child_nodes(node):
            yield from _needed_imports(child, path)


def _levels_above(statement: ast.Import | ast.ImportFrom, path: Path) -> int:
    """How many of the folders around the file `path` an import takes for packages."""
    if isinstance(statement, ast.ImportFrom) and statement.level:
        levels = statement.level
        while levels < len(path.parents) and (path.parents[levels] / "__init__.py").is_file():
            levels += 1
        return levels
    for parts in _imported_names(statement):
        if parts[0] == "pqcore" or _has_module(path.parent, parts):  # a study may be run inside a checkout
            continue
        for levels, folder in enumerate(path.parents, start=1):
            if folder.name == parts[0] and ((folder / "__init__.py").is_file() or _has_module(folder, parts[1:])):
                return levels
    return 0


def _defined_names(node: ast.AST) -> set[str]:
    """What a module binds at its top level, also under `if` or `try`."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set().union(*map(_defined_names, ast.iter_child_nodes(node)))


@dataclass(frozen=True)
class UserCode:
    """One file, and the folders in which its code looks for other files."""

    path: str  # as the user has named it
    file: str  # absolute, as are the folders
    source: str
    package: tuple[str, ...]  # the names of the packages around it, if it imports from them
    working_folder: str
    callers_path: tuple[str, ...]  # the user's folders on sys.path, where pqcore.run was called
    is_stored_copy: bool  # written out from a results folder that stands for its config

    @cached_property
    def tree(self) -> ast.Module:
        """Its syntax."""
        return parse(self.source)

    @cached_property
    def digest(self) -> str:
        """Changes with any edit of this file that can change a value."""
        return code_digest(self.source)

    @property
    def root(self) -> Path:
        """The folder from which it is imported."""
        return Path(self.file).parents[len(self.package)]

    @property
    def name(self) -> str:
        """Its path in that folder, such as mylib/models.py."""
        return Path(self.file).relative_to(self.root).as_posix()

    @property
    def import_folders(self) -> list[str]:
        """Where its imports are looked for first."""
        return [str(self.root), *self.callers_path]

    def imported_neighbours(self) -> set[str]:
        """The modules beside it that it names in an import."""
        return {parts[0] for parts in _imported_names(self.tree) if _has_module(self.root, parts[:1])}

    def docstring(self, function: str) -> str | None:
        """The docstring of a function: "" if it has none, and None if no `def` in this file makes it."""
        for node in reversed(self.tree.body):
            if isinstance(node, ast.FunctionDef) and node.name == function:
                return ast.get_docstring(node) or ""
        return None

    def _bindings(self, function: str) -> list[ast.stmt]:
        return [node for node in self.tree.body if {function, "*"} & _defined_names(node)]

    def definition(self, function: str) -> ast.FunctionDef | None:
        """The `def` of a function, if nothing binds its name afterwards. It may have decorators."""
        bindings = self._bindings(function)
        return bindings[-1] if bindings and isinstance(bindings[-1], ast.FunctionDef) else None

    def is_plain(self, function: str) -> bool:
        """Whether its `def` alone decides the arguments of a function: it has no decorator, and no other binding."""
        definition = self.definition(function)
        return definition is not None and not definition.decorator_list and len(self._bindings(function)) == 1

    def require_function(self, function: str) -> None:
        """Raise InputError unless the file defines or imports that name."""
        names = _defined_names(self.tree)
        if function in names or "*" in names:
            return
        functions = [node.name for node in self.tree.body if isinstance(node, ast.FunctionDef)]
        close = difflib.get_close_matches(function, names) or functions
        advice = f"Did you mean {' or '.join(close[:3])}?" if close else "Define it."
        raise InputError(f"{self.path} has no function {function}. {advice}")


def read_user_code(
    path: Path, working_folder: Path = Path(), callers_path: Sequence[str] = (), is_stored_copy: bool = False
) -> UserCode:
    """The file at `path`. InputError if it cannot be read or parsed."""
    try:
        if path.stat().st_size > caps.MAX_CONFIG_BYTES:
            raise InputError(f"{path} is larger than 1 MB. Move its data to another file.")
        source = decode_source(path.read_bytes())
        tree = parse(source)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (SyntaxError, ValueError) as error:
        cause = str(error).replace("<unknown>, ", "")
        raise InputError(f"{path} is not valid Python in UTF-8: {cause}. Correct it.") from None
    file = Path(os.path.abspath(path))
    levels = max((_levels_above(statement, file) for statement in _needed_imports(tree, file)), default=0)
    package = file.parent.parts[-levels:] if levels else ()
    return UserCode(
        path=str(path),
        file=str(file),
        source=source,
        package=package if all(name.isidentifier() for name in (*package, file.stem)) else (),
        working_folder=os.path.abspath(working_folder),
        callers_path=tuple(folder for folder in callers_path if not is_library(folder)),
        is_stored_copy=is_stored_copy,
    )
