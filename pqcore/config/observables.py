"""The user's functions that `observables` names. Their files are read and parsed here, and never executed."""

import ast
import difflib
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from pqcore.config import limits
from pqcore.config.code_digest import code_digest
from pqcore.config.numbers import shown
from pqcore.config.ranges import as_list
from pqcore.config.sections import is_blank, is_word
from pqcore.errors import InputError

# The folder of their files in an archive.
CODE_FOLDER = "observables"
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True)
class Observable:
    """A function in a file. The rest is filled in once the file is found."""

    path: str
    function: str
    source: str = ""
    digest: str = ""

    @property
    def file(self) -> str:
        """Its file's name."""
        return Path(self.path).name

    def as_config(self) -> str:
        """As an archive's config names it."""
        return f"{CODE_FOLDER}/{self.file}:{self.function}"


def parse_observables(value: Any) -> tuple[Observable, ...]:
    """The `observables` setting."""
    found = []
    for item in [] if is_blank(value) or is_word(value, "false") else as_list(value):
        path, _, function = (part.strip() for part in item.rpartition(":")) if isinstance(item, str) else ("", "", "")
        if not path.endswith(".py") or not path.isprintable() or not NAME.fullmatch(function):
            raise ValueError(
                f"{shown(item)} names no function. Write FILE.py:FUNCTION with no space after the colon, as in "
                "mine.py:shannon; the name has plain letters, digits and underscores, and starts with a letter."
            )
        found.append(Observable(path, function))
    return tuple(dict.fromkeys(found))


def _defined_names(node: ast.AST) -> set[str]:
    """What a module binds at its top level, also under `if` or `try`."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set().union(*map(_defined_names, ast.iter_child_nodes(node)))


def _read(observable: Observable, path: Path) -> Observable:
    try:
        if path.stat().st_size > limits.MAX_CONFIG_BYTES:
            raise InputError(f"observables: {path} is larger than 1 MB. Move its data to another file.")
        source = decode_source(path.read_bytes())
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except OSError as error:
        raise InputError(f"observables: cannot read {path}: {error.strerror}. Check the path.") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(
            f"observables: {path} is not valid Python in UTF-8: {error}. Correct it.".replace("<unknown>, ", "")
        ) from None
    if observable.function not in (names := _defined_names(tree)):
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        close = difflib.get_close_matches(observable.function, names) or functions
        advice = f"Did you mean {' or '.join(close[:3])}?" if close else "Define it."
        raise InputError(f"observables: {path} has no function {observable.function}. {advice}")
    return replace(observable, path=str(path), source=source, digest=code_digest([tree]))


def read_observables(named: tuple[Observable, ...], find: Callable[[str], Path]) -> tuple[Observable, ...]:
    """With their sources. `find` locates a file."""
    observables = tuple(dict.fromkeys(_read(each, find(each.path)) for each in named))
    for number, one in enumerate(observables):
        for other in observables[:number]:
            if one.function == other.function:
                raise InputError(f"observables: {other.path} and {one.path} both have {one.function}. Rename one.")
            if one.file == other.file and one.source != other.source:
                raise InputError(
                    f"observables: {other.path} and {one.path} would share a name in an archive. Rename one."
                )
    return observables
