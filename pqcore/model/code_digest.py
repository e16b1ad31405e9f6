"""A digest of what Python code does. It ignores comments, docstrings, layout and most annotations.

It is the same on any version of Python. Stored tables are named by it, so it may not change.
"""

import ast
import hashlib
import re
import warnings
from collections.abc import Iterator, Mapping

_READS_ANNOTATIONS = re.compile(r"__annotations__|get_annotations|get_type_hints|\.annotation\b|\.return_annotation\b")
_DECORATORS_THAT_IGNORE_THEM = {"cache", "lru_cache", "jit", "njit", "staticmethod", "classmethod", "property"}


def parse(source: str) -> ast.Module:
    """The syntax of some code. Its warnings are left to the job that runs it."""
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(source)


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


def code_digest(source: str, modules: Mapping[str, str] = {}) -> str:
    """16 hex digits for the text of one file, and for those of some `modules`, each by a path such as lib/units.py."""
    every_annotation_acts = any(map(_READS_ANNOTATIONS.search, [source, *modules.values()]))
    parts: list[ast.AST] = []
    for name, text in [("", source), *sorted(modules.items())]:
        if name:
            parts.append(ast.Constant(name))
        tree = parse(text)
        parts.append(tree)
        parts += _annotations_in(tree) if every_annotation_acts else _annotations_that_act(tree)
    tokens = [token for part in parts for token in _tokens(part)]
    return hashlib.sha256(" ".join(tokens).encode()).hexdigest()[:16]
