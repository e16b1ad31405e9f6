"""Which of the user's own files a module imports. Found from the syntax alone, so nothing is executed."""

import ast
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

_IMPORTING_FUNCTIONS = ("import_module", "__import__")
_NOT_IN_A_JOB = re.compile(r"TYPE_CHECKING|__main__")
_PRINT_PACKAGE_FOLDERS = """
import importlib.util, os, sys
spec = importlib.util.find_spec(sys.argv[1])
sys.stdout.buffer.write(b"\\0".join(map(os.fsencode, spec.submodule_search_locations)))
"""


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
