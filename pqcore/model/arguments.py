"""The arguments of a model's function. They are read from the syntax where possible, so that nothing is executed."""

import ast
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.common.errors import InputError, ModelError
from pqcore.model.models import Kind

# What a function may take beside the parameters.
_GIVEN = {Kind.ENERGY: ("N0", "j", "M"), Kind.MEAN_SPIN: ("N0", "j", "T", "M"), Kind.PROTOCOL: ("N0", "j", "T", "M")}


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
