"""Which files beside a user's module it imports. Found from the syntax alone, so nothing is executed."""

import ast
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_IMPORTING_FUNCTIONS = ("import_module", "__import__")


def _name_given_as_text(call: ast.Call) -> str | None:
    """The module in importlib.import_module("helper")."""
    called = ast.unparse(call.func).rpartition(".")[2]
    if called in _IMPORTING_FUNCTIONS and call.args and isinstance(call.args[0], ast.Constant):
        return str(call.args[0].value)
    return None


def _imported_names(tree: ast.AST, package: tuple[str, ...]) -> Iterator[list[str]]:
    """The parts of each dotted name that may be a module. `package` is the one that holds this file."""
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
        elif isinstance(node, ast.Call) and (name := _name_given_as_text(node)):
            yield name.split(".")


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


def local_imports(tree: ast.AST, name: str, folder: Path) -> list[str]:
    """The files under `folder` that the file `name` imports. Both `name` and they are relative to it."""
    found = []
    for parts in _imported_names(tree, PurePosixPath(name).parent.parts):
        if parts[0] != "pqcore":  # a study may be run inside a checkout
            found += [path.relative_to(folder).as_posix() for path in _files_behind(parts, folder)]
    return found
