"""A user's Python file, with the helpers that it imports and a digest of them all.

They are read and parsed here, and never executed. The digest ignores comments, docstrings, annotations and layout,
and is the same on any version of Python.
"""

import ast
import difflib
import hashlib
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path, PurePosixPath
from typing import Self

from pqcore.common import limits
from pqcore.common.errors import InputError

_IMPORTING_FUNCTIONS = ("import_module", "__import__")
_NOT_IN_A_JOB = re.compile(r"TYPE_CHECKING|__main__")
_PRINT_PACKAGE_FOLDERS = """
import importlib.util, os, sys
spec = importlib.util.find_spec(sys.argv[1])
sys.stdout.buffer.write(b"\\0".join(map(os.fsencode, spec.submodule_search_locations)))
"""

_READS_ANNOTATIONS = re.compile(r"__annotations__|get_annotations|get_type_hints|\.annotation\b|\.return_annotation\b")
_CHANGES_SYS_PATH = re.compile(r"\bsys\.path\b|from sys import .*\bpath\b|addsitedir")
_DECORATORS_THAT_IGNORE_THEM = {"cache", "lru_cache", "jit", "njit", "staticmethod", "classmethod", "property"}


def _tokens(node: object) -> Iterator[str]:
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.AST):
        yield type(node).__name__
        for name, value in sorted(ast.iter_fields(node)):
            if name not in ("annotation", "returns") and value is not None and value != []:
                yield name  # x[1:] and x[:1] differ in nothing else
                yield from _tokens(value)
        yield ")"
    elif isinstance(node, list):
        for item in node:
            yield from _tokens(item)
        yield "]"
    else:
        yield repr(node)


def code_digest(trees: Iterable[ast.AST]) -> str:
    """16 hex digits that depend on what the code in `trees` does."""
    tokens: list[str] = []
    for tree in trees:
        tokens += _tokens(tree)
    return hashlib.sha256(" ".join(tokens).encode()).hexdigest()[:16]


def _name_given_as_text(call: ast.Call) -> str | None:
    """The module in importlib.import_module("helper")."""
    called = ast.unparse(call.func).rpartition(".")[2]
    if called in _IMPORTING_FUNCTIONS and call.args and isinstance(call.args[0], ast.Constant):
        return str(call.args[0].value)
    return None


def imported_names(tree: ast.AST, name: str) -> Iterator[list[str]]:
    """The parts of each dotted name that may be a module. `name` is the file's path, as Python imports it."""
    package = PurePosixPath(name).parent.parts
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.name.split(".")
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package):
            module = list(package[: len(package) + 1 - node.level]) if node.level else []
            if node.module:
                module += node.module.split(".")
            for alias in node.names:
                yield [*module, alias.name]
        elif isinstance(node, ast.Call) and (text := _name_given_as_text(node)):
            yield text.split(".")


def _files_behind(parts: list[str], folder: Path) -> Iterator[Path]:
    """The files that importing one dotted name runs: those of its packages, then its own."""
    for part in parts:
        if part == "*":  # a package's __all__ may name any of its modules
            yield from sorted(folder.glob("[!.]*.py"))
            return
        if not part.isidentifier():
            return
        if (folder / part / "__init__.py").is_file():
            yield folder / part / "__init__.py"
        elif (folder / f"{part}.py").is_file():
            yield folder / f"{part}.py"
            return
        folder = folder / part


def files_of_module(parts: list[str], folder: Path, callers_path: Sequence[str]) -> dict[str, Path]:
    """The user's files that importing one dotted name runs, by their paths as Python imports them.

    They lie under `folder`, or else in a folder that only the caller of pqcore.run has on its sys.path.
    """
    if parts[0] == "pqcore":  # a study may be run inside a checkout
        return {}
    further = [] if parts[0] in sys.stdlib_module_names else callers_path
    for root in (folder, *map(Path, further)):
        if files := list(_files_behind(parts, root)):
            is_installed = root != folder and (str(root) in sys.path or "site-packages" in root.parts)
            return {} if is_installed else {file.relative_to(root).as_posix(): file for file in files}
    return {}


def _is_for_a_lone_file(branch: ast.Try | ast.If, path: Path) -> bool:
    """Whether a `try` or `if` lets the file run outside its package, by a second way or by skipping the import."""
    if isinstance(branch, ast.If) and _NOT_IN_A_JOB.search(ast.unparse(branch.test)):
        return True
    return any(files_of_module(parts, path.parent, ()) for parts in imported_names(branch, path.name))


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
    for parts in imported_names(statement, path.name):
        if files_of_module(parts, path.parent, ()):  # a neighbour
            continue
        for levels, folder in enumerate(path.parents, start=1):
            files = files_of_module(parts, folder.parent, ()) if folder.name == parts[0] else {}
            if any(file.is_relative_to(folder) for file in files.values()):
                return levels
    return 0


def package_of(tree: ast.AST, path: Path) -> tuple[str, ...]:
    """The names of the packages around a file that imports from them, outermost first. Empty for any other file."""
    path = Path(os.path.abspath(path))
    levels = max((_levels_above(statement, path) for statement in _needed_imports(tree, path)), default=0)
    package = path.parent.parts[-levels:] if levels else ()
    return package if all(name.isidentifier() for name in (*package, path.stem)) else ()


def is_installed(package_folder: Path) -> bool:
    """Whether a job finds this very package by itself. We ask a new process, since ours may have a longer path."""
    command = [sys.executable, "-P", "-c", _PRINT_PACKAGE_FOLDERS, package_folder.name]
    found = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
    return any(
        Path(os.fsdecode(folder)).resolve() == package_folder.resolve() for folder in found.split(b"\0") if folder
    )


@dataclass(frozen=True)
class UserCode:
    """One file and its helpers."""

    path: str
    digest: str  # changes with any edit that can change a value
    package: tuple[str, ...]  # the names of the packages around it, if it imports from them
    folder: Path  # where its imports are looked for first
    # Each is by a file's name: its path as Python imports it, such as mylib/consts.py. Its own comes first.
    files: dict[str, Path] = field(compare=False)
    sources: dict[str, str] = field(compare=False)
    trees: dict[str, ast.Module] = field(compare=False)

    @property
    def name(self) -> str:
        """The name of its own file."""
        return next(iter(self.files))

    @property
    def other_imports(self) -> list[str]:
        """The top-level modules and packages that it imports, and that are none of its files."""
        imported = set(self.package[:1])
        for name, tree in self.trees.items():
            imported.update(parts[0] for parts in imported_names(tree, name))
        return sorted(imported - set(map(top_level_module, self.files)))

    def docstring(self, function: str) -> str | None:
        """The docstring of a function in the file or a helper: "" if it has none, and None if no `def` makes it."""
        for tree in self.trees.values():
            for node in reversed(tree.body):
                if isinstance(node, ast.FunctionDef) and node.name == function:
                    return ast.get_docstring(node) or ""
        return None

    def _bindings(self, function: str) -> list[ast.stmt]:
        return [node for node in self.trees[self.name].body if {function, "*"} & _defined_names(node)]

    def definition(self, function: str) -> ast.FunctionDef | None:
        """The `def` of a function, if nothing binds its name afterwards. It may have decorators."""
        bindings = self._bindings(function)
        return bindings[-1] if bindings and isinstance(bindings[-1], ast.FunctionDef) else None

    def plain_definition(self, function: str) -> ast.FunctionDef | None:
        """The `def` of a function, if nothing can have changed its arguments: no decorator, and no other binding."""
        definition = self.definition(function)
        is_plain = definition and not definition.decorator_list and len(self._bindings(function)) == 1
        return definition if is_plain else None

    def require_function(self, function: str) -> None:
        """Raise InputError unless the file defines or imports that name."""
        tree = self.trees[self.name]
        names = _defined_names(tree)
        if function in names or "*" in names:
            return
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        close = difflib.get_close_matches(function, names) or functions
        advice = f"Did you mean {' or '.join(close[:3])}?" if close else "Define it."
        raise InputError(f"{self.path} has no function {function}. {advice}")


def top_level_module(name: str) -> str:
    """The module or package that a file's name begins with."""
    return name.partition("/")[0].removesuffix(".py")


def import_root(name: str, file: Path) -> Path:
    """The folder in which Python finds `file` under that name."""
    return file.parents[name.count("/")]


def _defined_names(node: ast.AST) -> set[str]:
    """What a module binds at its top level, also under `if` or `try`."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set().union(*map(_defined_names, ast.iter_child_nodes(node)))


def _read(path: Path) -> tuple[str, ast.Module]:
    try:
        source = decode_source(path.read_bytes())
        with warnings.catch_warnings(action="ignore"):
            return source, ast.parse(source)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (SyntaxError, ValueError) as error:
        cause = str(error).replace("<unknown>, ", "")
        raise InputError(f"{path} is not valid Python in UTF-8: {cause}. Correct it.") from None


def _annotations_in(node: ast.AST) -> list[ast.AST]:
    found = []
    for inner in ast.walk(node):
        annotation = getattr(inner, "annotation", None) or getattr(inner, "returns", None)
        if annotation:
            found.append(annotation)
    return found


def _may_use_annotations(function: ast.FunctionDef) -> bool:
    for decorator in function.decorator_list:
        name = ast.unparse(decorator).partition("(")[0].rpartition(".")[2]
        if name not in _DECORATORS_THAT_IGNORE_THEM:
            return True
    return False


def _annotations_that_act(tree: ast.Module) -> list[ast.AST]:
    """Most annotations are remarks. Those of a class's fields can be its types, as in a jitclass."""
    acting: list[ast.AST] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            acting += [line.annotation for line in node.body if isinstance(line, ast.AnnAssign)]
        elif isinstance(node, ast.FunctionDef) and _may_use_annotations(node):
            acting += _annotations_in(node)
    return acting


def _digest(sources: dict[str, str], trees: dict[str, ast.Module]) -> str:
    """A file with no helper and no acting annotation has the digest of its code alone, as it had in pqcore 1.1."""
    own, *helpers = trees
    every_annotation_acts = any(map(_READS_ANNOTATIONS.search, sources.values()))
    parts: list[ast.AST] = []
    for name in (own, *sorted(helpers)):
        if name != own:
            parts.append(ast.Constant(name))
        parts.append(trees[name])
        if every_annotation_acts:
            parts += _annotations_in(trees[name])
        else:
            parts += _annotations_that_act(trees[name])
    return code_digest(parts)


def _with_helpers(path: Path, package: tuple[str, ...], is_tracked: bool, callers_path: Sequence[str]) -> UserCode:
    """The file at `path`, and every file of the user's that it imports, directly or not."""
    if is_tracked:
        own_file = Path(os.path.abspath(path))
        folder = own_file.parents[len(package)]
        packages_own_files = files_of_module(list(package), folder, ())
    else:
        own_file = path.absolute()
        folder = own_file.parent
        packages_own_files = {}
    files = {own_file.relative_to(folder).as_posix(): own_file} | packages_own_files
    sources: dict[str, str] = {}
    trees: dict[str, ast.Module] = {}
    while waiting := [name for name in files if name not in sources]:
        for name in waiting:
            sources[name], trees[name] = _read(files[name])
            for parts in imported_names(trees[name], name):
                files |= files_of_module(parts, folder, callers_path)
    return UserCode(str(path), _digest(sources, trees), package, folder, files, sources, trees)


def read_user_code(path: Path, callers_path: Sequence[str] = ()) -> UserCode:
    """The file at `path` with its helpers. `callers_path` is sys.path where pqcore.run was called.

    What a job would find by itself is no helper: an installed package, or a module on a path that the code sets.
    """
    if path.is_file() and path.stat().st_size > limits.MAX_CONFIG_BYTES:
        raise InputError(f"{path} is larger than 1 MB. Move its data to another file.")
    _, tree = _read(path)
    package = package_of(tree, path)
    is_tracked = bool(package) and not is_installed(Path(os.path.abspath(path)).parents[len(package) - 1])
    code = _with_helpers(path, package, is_tracked, ())
    if callers_path and not any(map(_CHANGES_SYS_PATH.search, code.sources.values())):
        return _with_helpers(path, package, is_tracked, callers_path)
    return code


@dataclass(frozen=True)
class PlannedCode:
    """A user's Python file, as it was when the run was planned."""

    # Both are by the name of each file, as in UserCode. Its own comes first.
    files: dict[str, str]
    sources: dict[str, str]
    package: list[str]
    other_imports: list[str]

    @classmethod
    def of(cls, code: "UserCode") -> Self:
        """The code as the config has read it."""
        files = {name: str(file) for name, file in code.files.items()}
        return cls(files, code.sources, list(code.package), code.other_imports)

    @property
    def path(self) -> Path:
        """Its own file."""
        return Path(next(iter(self.files.values())))
