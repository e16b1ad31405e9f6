"""A user's Python file with the helpers that it imports. They are read and parsed here, and never executed."""

import ast
import difflib
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path

from pqcore.config import limits
from pqcore.config.code_digest import code_digest
from pqcore.config.local_imports import files_of_module, imported_names, is_installed, package_of
from pqcore.errors import InputError

_READS_ANNOTATIONS = re.compile(r"__annotations__|get_annotations|get_type_hints|\.annotation\b|\.return_annotation\b")
_CHANGES_SYS_PATH = re.compile(r"\bsys\.path\b|from sys import .*\bpath\b|addsitedir")
_DECORATORS_THAT_IGNORE_THEM = {"cache", "lru_cache", "jit", "njit", "staticmethod", "classmethod", "property"}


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

    def plain_definition(self, function: str) -> ast.FunctionDef | None:
        """The `def` of a function, if nothing can have changed its arguments: no decorator, and no other binding."""
        bindings = [node for node in self.trees[self.name].body if {function, "*"} & _defined_names(node)]
        if len(bindings) == 1 and isinstance(bindings[0], ast.FunctionDef) and not bindings[0].decorator_list:
            return bindings[0]
        return None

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
