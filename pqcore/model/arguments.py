"""The arguments of a model's function, and whether they suit a study.

Planning reads them from the syntax, so that nothing is executed. Before its first job, a run asks the loaded function.
"""

import ast
import inspect
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.common.errors import InputError, ModelError
from pqcore.model.models import FIELD, Kind, Model
from pqcore.model.points import Points
from pqcore.physics.lattice import Floats

# What a function may take beside the parameters.
_GIVEN = {Kind.ENERGY: ("N0", "j", "M"), Kind.MEAN_SPIN: ("N0", "j", "T", "M"), Kind.PROTOCOL: ("N0", "j", "T", "M")}
_INTEGER = re.compile(r"int|int \| None|(typing\.)?Optional\[int\]")


def _is_integer(annotation: str) -> bool:
    return bool(_INTEGER.fullmatch(annotation.strip("'")))


def _couplings(points: Points, further: Collection[float]) -> Floats:
    return np.union1d(points.typed_couplings, list(further))


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """The names that a function takes."""

    names: list[str]
    required: list[str]  # those with no default
    integers: list[str]  # those that are annotated `int`
    takes_any: bool  # it has **keywords

    @classmethod
    def of_definition(cls, definition: ast.FunctionDef) -> Self:
        """Read from the syntax."""
        arguments = definition.args
        by_position = [*arguments.posonlyargs, *arguments.args]
        required = by_position[: len(by_position) - len(arguments.defaults)]
        for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
            if default is None:
                required.append(each)
        named = by_position + arguments.kwonlyargs
        return cls(
            names=[each.arg for each in named],
            required=[each.arg for each in required],
            integers=[each.arg for each in named if each.annotation and _is_integer(ast.unparse(each.annotation))],
            takes_any=arguments.kwarg is not None,
        )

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
            integers=[each.name for each in named if each.annotation is int or _is_integer(str(each.annotation))],
            takes_any=any(each.kind is each.VAR_KEYWORD for each in every),
        )

    def to_pass(self, model: Model) -> list[str]:
        """The names to call the function with."""
        return [name for name in (*_GIVEN[model.kind], *model.parameters) if self.takes_any or name in self.names]

    def made_whole(self, model: Model) -> list[str]:
        """Those of j and the parameters that the function gets as integers, and not as floats."""
        return [name for name in self.integers if name == "j" or name in model.parameters]

    def among(self, columns: Collection[str], known: Collection[str], by_keywords: bool) -> list[str]:
        """The arguments that some columns name in any letter case, apart from the `known` parameters.

        With `by_keywords`, a function that has **keywords takes every column.
        """
        own = [name for name in self.names if name not in ("N0", "j", "M")]
        by_lower_case = {name.lower(): name for name in own}
        found = []
        for column in columns:
            if column.lower() in map(str.lower, known):
                continue
            if column.lower() in by_lower_case:
                found.append(column if column in own else by_lower_case[column.lower()])
            elif by_keywords and self.takes_any and column.isidentifier():
                found.append(column)
        return list(dict.fromkeys(found))

    def require_no_default_stage(self, function: str) -> None:
        """Nothing tells whether a T with a default is the stage or a temperature."""
        if "T" in self.names and "T" not in self.required:
            raise InputError(
                f"model: T has a default in {function}. If T is the stage, remove the default. "
                "If it is something else, such as a temperature, give it another name."
            )

    def require_names(self, model: Model) -> None:
        """InputError if the function needs a name that the study lacks, or leaves a parameter unused."""
        function, offered = model.function, [*_GIVEN[model.kind], *model.parameters]
        self.require_no_default_stage(function)
        if model.kind is Kind.ENERGY and "T" in self.required:
            raise InputError(
                f"model: the energy {function} takes T, so it is a protocol. pqcore must know that before it runs "
                f"the file, and finds no `def {function}` with T there. Name the file that has the def, or write one "
                "that calls this function."
            )
        for name in self.names:
            if name in self.required and name not in offered:
                raise InputError(
                    f"model: {function} takes {name}, which is none of {', '.join(offered)}. "
                    f"Correct the name, or give it a value, as in `parameters: {{{name}: 0.5}}`."
                )
            if name in ("N", "n0") and name not in offered and "N0" not in self.names:
                raise InputError(f"model: {function} takes no N0, so its {name} would keep its default. Call it N0.")
        for name in model.parameters:
            if name not in self.names and not self.takes_any:
                raise InputError(
                    f"parameters: {name} is unused, since {function} takes only ({', '.join(self.names)}). "
                    "Add it to the function's arguments, or remove it."
                )

    def require_values(self, model: Model, points: Points, further_couplings: Collection[float]) -> None:
        """InputError if the function would not get the values of the points."""
        left_at_default = [name for name in self.names if name not in self.to_pass(model)]
        gets_j = "j" in self.names or (self.takes_any and "J" not in left_at_default)
        if not gets_j:
            couplings = _couplings(points, further_couplings)
            # One j is a mere label. But if the user has chosen it, it may be meant for an argument that has a default.
            if len(couplings) > 1 or (left_at_default and couplings[0] != 1):
                raise InputError(
                    f"model: {model.function}({', '.join(self.names)}) takes no j, so it would give the same values at "
                    "every coupling. Name its coupling j, or give the study no other j than 1."
                )
        for name in self.made_whole(model):
            labels = _couplings(points, further_couplings) if name == "j" else points.labels(name)
            fractional = labels[labels % 1 != 0]
            if len(fractional):
                raise InputError(
                    f"model: {model.function} takes `{name}: int`, and {name} = {fractional[0]} is no whole number. "
                    "Correct the value or the annotation."
                )


OF_CURIE_WEISS = Arguments(names=[FIELD], required=[], integers=[], takes_any=False)
