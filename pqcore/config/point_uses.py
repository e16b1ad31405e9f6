"""Which names an observable takes from its point, as far as its syntax shows. Nothing is executed."""

import ast
from collections.abc import Collection

from pqcore.config.user_code import UserCode

# After these, a point is still a whole Dataset.
_SELECTING = ("sel", "isel", "pq", "stage")
# An array has the point's coordinates too, and these show them all.
_SHOWING_COORDINATES = ("coords", "reset_coords", "to_dataframe", "to_dataset", "to_dict")


def _name_taken(use: ast.AST, parents: dict[ast.AST, ast.AST]) -> object:
    """The name in point.name or point["name"], after any selection. None for any other use of the point."""
    parent = parents[use]
    if isinstance(parent, ast.Attribute):
        return _name_taken(parent, parents) if parent.attr in _SELECTING else parent.attr
    if isinstance(parent, ast.Call) and parent.func is use:
        return _name_taken(parent, parents)
    if isinstance(parent, ast.Subscript) and parent.value is use and isinstance(parent.slice, ast.Constant):
        return parent.slice.value
    return None


def _mentions(code: UserCode, words: Collection[str]) -> bool:
    """Whether a file has one of the words as an attribute or as a string."""
    for tree in code.trees.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr in words:
                return True
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value in words:
                return True
    return False


def cannot_notice(code: UserCode, function: str, changed: Collection[str], lasting: Collection[str]) -> bool:
    """Whether a function plainly takes only `lasting` names from its point, so that the `changed` ones may come and go.

    In any doubt it is False, as for a function that hands its point to another.
    """
    definition = code.plain_definition(function)
    if definition is None or _mentions(code, [*changed, *_SHOWING_COORDINATES]):
        return False
    arguments = [*definition.args.posonlyargs, *definition.args.args]
    if not arguments:
        return False
    parents = {child: node for node in ast.walk(definition) for child in ast.iter_child_nodes(node)}
    uses = [node for node in parents if isinstance(node, ast.Name) and node.id == arguments[0].arg]
    return all(_name_taken(use, parents) in lasting for use in uses)
