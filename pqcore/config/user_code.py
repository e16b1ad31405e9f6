"""A user's Python file with the helpers that it imports. They are read and parsed here, and never executed."""

import ast
import difflib
import re
import warnings
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path

from pqcore.config import limits
from pqcore.config.code_digest import code_digest
from pqcore.config.local_imports import local_imports
from pqcore.errors import InputError

_READS_ANNOTATIONS = re.compile(r"__annotations__|get_annotations|get_type_hints|\.annotation\b|\.return_annotation\b")
_DECORATORS_THAT_IGNORE_THEM = {"cache", "lru_cache", "jit", "njit", "staticmethod", "classmethod", "property"}


@dataclass(frozen=True)
class UserCode:
    """One file and its helpers."""

    path: str
    digest: str  # changes with any edit that can change a value
    sources: dict[str, str] = field(compare=False)  # by path relative to its folder; its own comes first
    trees: dict[str, ast.Module] = field(compare=False)

    @property
    def folder(self) -> Path:
        """Where its imports are looked for."""
        return Path(self.path).absolute().parent

    def docstring(self, function: str) -> str | None:
        """The docstring of a function in the file or a helper: "" if it has none, and None if no `def` makes it."""
        for tree in self.trees.values():
            for node in reversed(tree.body):
                if isinstance(node, ast.FunctionDef) and node.name == function:
                    return ast.get_docstring(node) or ""
        return None

    def plain_definition(self, function: str) -> ast.FunctionDef | None:
        """The `def` of a function, if nothing can have changed its arguments: no decorator, and no other binding."""
        bindings = [node for node in self.trees[Path(self.path).name].body if {function, "*"} & _defined_names(node)]
        if len(bindings) == 1 and isinstance(bindings[0], ast.FunctionDef) and not bindings[0].decorator_list:
            return bindings[0]
        return None

    def require_function(self, function: str) -> None:
        """Raise InputError unless the file defines or imports that name."""
        tree = self.trees[Path(self.path).name]
        names = _defined_names(tree)
        if function in names or "*" in names:
            return
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        close = difflib.get_close_matches(function, names) or functions
        advice = f"Did you mean {' or '.join(close[:3])}?" if close else "Define it."
        raise InputError(f"{self.path} has no function {function}. {advice}")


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


def read_user_code(path: Path) -> UserCode:
    """The file at `path`, and every file in or under its folder that it imports, directly or not."""
    if path.is_file() and path.stat().st_size > limits.MAX_CONFIG_BYTES:
        raise InputError(f"{path} is larger than 1 MB. Move its data to another file.")
    sources: dict[str, str] = {}
    trees: dict[str, ast.Module] = {}
    waiting = [path.name]
    while waiting:
        name = waiting.pop(0)
        if name not in sources:
            sources[name], trees[name] = _read(path.parent / name)
            waiting += local_imports(trees[name], name, path.parent)
    return UserCode(str(path), _digest(sources, trees), sources, trees)
