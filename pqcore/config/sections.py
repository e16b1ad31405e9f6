"""Config sections: forgiving about spelling, strict about meaning.

A key is one pydantic field. What the user has typed is read as the field's type, and pydantic checks the bounds.
"""

import difflib
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from types import NoneType
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pqcore.common.identity import Json
from pqcore.common.phrases import shown
from pqcore.config.numbers import exact, out_of_range, real, whole
from pqcore.config.yaml_reader import plain_word

_OTHER_NAMES = {"n0": "sizes", "j": "couplings", "t": "stages", "licence": "license"}


def _advice(word: str, choices: list[str]) -> str:
    if word.isdigit():
        return "Is it the tail of a decimal comma? Write decimals with a point."
    if ":" in word:
        return "Put a space after the colon."
    if word in ("field", "h") and "model" in choices:
        return "The field is a parameter: write `parameters: {h: 0.01}`."
    if word in ("energy", "mean_spin") and "model" in choices:
        return f"Write `model: {{{word}: FILE.py:FUNCTION}}`."
    by_word = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(_OTHER_NAMES.get(word, word), by_word, n=1)
    return f"Did you mean {by_word[close[0]]!r}?" if close else f"Use one of: {', '.join(choices)}."


def known_keys(mapping: object, names: Iterable[str]) -> Json:
    """`mapping` with its keys spelt as in `names`."""
    if not isinstance(mapping, dict):
        raise ValueError(
            f"{shown(mapping)} is not a mapping. Write keys and values, as in {{{next(iter(names))}: ...}}."
        )
    by_word = {name.lower(): name for name in names}
    renamed = {}
    for key, value in mapping.items():
        word = plain_word(key)
        if word not in by_word:
            advice = _advice(word, list(by_word.values()))
            raise ValueError(f"unknown key {shown(key)} (set to {shown(value)}). {advice}")
        if by_word[word] in renamed:
            raise ValueError(f"the key {shown(key)} is repeated. Keep one of the two.")
        renamed[by_word[word]] = value
    return renamed


def one_of(value: object, choices: Iterable[str]) -> str:
    """The word among `choices` that `value` spells."""
    word = plain_word(value) if isinstance(value, str) else ""
    spelled = {choice.lower(): choice for choice in choices}
    if word not in spelled:
        raise ValueError(f"{shown(value)} is not known. {_advice(word, list(spelled.values()))}")
    return spelled[word]


def is_word(value: object, *words: str) -> bool:
    """Whether `value` is a scalar that spells one of `words`."""
    return isinstance(value, str | bool | None) and plain_word(value) in words


def is_blank(value: object) -> bool:
    """Whether `value` is one of YAML's ways to say nothing."""
    return is_word(value, "", "~", "null", "none")


def as_list(value: object) -> list[Any]:
    """`value` as a list. A single value stands for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def items_or_none(value: object) -> list[Any]:
    """As as_list, for a key that may be left blank or switched off."""
    return [] if is_blank(value) or is_word(value, "false") else as_list(value)


def two_ends(value: object, parse: Callable[[object], Any]) -> tuple[Any, Any]:
    """The lower and the upper end of an interval."""
    ends = [parse(end) for end in as_list(value)]
    if len(ends) != 2:
        raise ValueError(f"{shown(value)} is not an interval. Write its two ends, as in [LOW, HIGH].")
    return min(ends), max(ends)


def _optional_section(value: object) -> object:
    """None if a section is switched off, and no keys if it is only switched on."""
    if is_blank(value):
        raise ValueError(f"{shown(value)} could mean on or off. Write true, false or the section's keys.")
    if is_word(value, "true", "yes", "on", "1") or value == 1:
        return {}
    return None if is_word(value, "false", "no", "off", "0") or value == 0 else value


_PARSERS: dict[object, Callable[[object], object]] = {int: whole, float: real, Fraction: exact, bool: plain_word}


def _read_as(kind: Any, value: object) -> object:
    """What a user has typed, as a value of the type `kind`."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return value if any(isinstance(each, BeforeValidator) for each in parts) else _read_as(parts[0], value)
    if origin is Literal:
        return one_of(value, parts)
    if parts[1:] == (NoneType,):
        if isinstance(parts[0], type(Section)):
            return _optional_section(value)
        return None if is_blank(value) else _read_as(parts[0], value)
    if origin is tuple:
        parse = partial(_read_as, parts[0])
        return list(map(parse, items_or_none(value))) if ... in parts else two_ends(value, parse)
    if origin is dict and isinstance(value, dict):
        return {name: _read_as(parts[1], each) for name, each in value.items()}
    return _PARSERS[kind](value) if kind in _PARSERS else value


# The annotation of a list in which an item counts once.
WITHOUT_REPEATS = AfterValidator(lambda items: tuple(dict.fromkeys(items)))


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    value, bound = problem["input"], problem.get("ctx", {})
    if problem["type"] == "missing":
        return f"{key} is missing from {shown(value)}. Add it."
    if "ge" in bound or "le" in bound:
        message = out_of_range(value, bound.get("ge", -math.inf), bound.get("le", math.inf))
    elif "error" in bound:
        message = str(bound["error"])
    else:
        message = f"{shown(value)} cannot be read. {problem['msg']}."
    return f"{key}: {message}" if key else message


class Section(BaseModel):
    """A mapping of the config."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def read(cls, value: object) -> Self:
        """The section that a user has typed. A ValueError has one line, with the key, the value and the fix."""
        try:
            return cls.model_validate(value)
        except ValidationError as error:
            raise ValueError(_first_problem(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _respell_keys(cls, value: object) -> object:
        return known_keys(value, cls.model_fields)

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_declared(cls, value: object, field: ValidationInfo) -> object:
        return _read_as(cls.model_fields[str(field.field_name)].rebuild_annotation(), value)
