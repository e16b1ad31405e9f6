"""A digest of Python code that ignores its comments, docstrings, annotations and layout, on any version of Python."""

import ast
import hashlib
from collections.abc import Iterable, Iterator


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
