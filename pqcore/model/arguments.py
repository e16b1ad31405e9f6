"""What a user's function takes: a model's arguments, and the names that an observable takes from its point.

Both are read from the syntax where that is possible, so that nothing is executed.
"""

import ast
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.common.errors import InputError, ModelError
from pqcore.model.models import Kind
from pqcore.model.user_code import UserCode

# What a function may take beside the parameters.
_GIVEN = {Kind.ENERGY: ("N0", "j", "M"), Kind.MEAN_SPIN: ("N0", "j", "T", "M"), Kind.PROTOCOL: ("N0", "j", "T", "M")}

# After these, a point is still a whole Dataset.
_SELECTING = ("sel", "isel", "pq", "stage")
# An array has the point's coordinates too, and these show them all.
_SHOWING_COORDINATES = ("coords", "reset_coords", "to_dataframe", "to_dataset", "to_dict")


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """The names that a function takes."""

    names: list[str]
    required: list[str]  # those with no default
    takes_any: bool  # it has **keywords

    @classmethod
    def of_definition(cls, definition: ast.FunctionDef) -> Self:
        """Read from the syntax, so that nothing is executed."""
        arguments = definition.args
        by_position = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
        required = by_position[: len(by_position) - len(arguments.defaults)]
        for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
            if default is None:
                required.append(each.arg)
        names = by_position + [each.arg for each in arguments.kwonlyargs]
        return cls(names=names, required=required, takes_any=arguments.kwarg is not None)

    @classmethod
    def of_callable(cls, function: Callable[..., object]) -> Self:
        """Read from the function itself."""
        try:
            signature = inspect.signature(function.pyfunc if isinstance(function, np.vectorize) else function)
        except (TypeError, ValueError):
            raise ModelError(f"model: {function!r} is no function with named arguments. Wrap it in a `def`.") from None
        every = signature.parameters.values()
        named = [each for each in every if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
        return cls(
            names=[each.name for each in named],
            required=[each.name for each in named if each.default is each.empty],
            takes_any=any(each.kind is each.VAR_KEYWORD for each in every),
        )

    def to_pass(self, function: str, kind: Kind, parameters: Collection[str]) -> list[str]:
        """The names to call `function` with. InputError if it needs another, or leaves a parameter unused."""
        offered = [*_GIVEN[kind], *parameters]
        if kind is Kind.ENERGY and "T" in self.required:
            raise InputError(
                f"model: the energy {function} takes T, so it is a protocol. pqcore must know that before it runs "
                f"the file, and finds no `def {function}` with T there. Name the file that has the def, or write one "
                "that calls this function."
            )
        for name in self.required:
            if name not in offered:
                raise InputError(
                    f"model: {function} takes {name}, which is none of {', '.join(offered)}. "
                    f"Correct the name, or give it a value, as in `parameters: {{{name}: 0.5}}`."
                )
        for name in parameters:
            if name not in self.names and not self.takes_any:
                raise InputError(
                    f"parameters: {name} is unused, since {function} takes only ({', '.join(self.names)}). "
                    "Add it to the function's arguments, or remove it."
                )
        return [name for name in offered if self.takes_any or name in self.names]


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
