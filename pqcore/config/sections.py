"""Config sections: forgiving about spelling, strict about meaning."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import GroupedMetadata
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema, model_validator

from pqcore.common.identity import Json
from pqcore.common.phrases import shown
from pqcore.config import schema
from pqcore.config.numbers import whole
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


def known_keys(mapping: Json, names: Iterable[str]) -> Json:
    """`mapping` with its keys spelt as in `names`."""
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


def switch(value: object) -> bool:
    """True or false, in any of YAML's spellings."""
    if is_word(value, "true", "yes", "on", "1") or value == 1:
        return True
    if is_word(value, "false", "no", "off", "0") or value == 0:
        return False
    raise ValueError(f"{shown(value)} is neither true nor false. Write one of the two.")


def _optional_section(value: object) -> object:
    """A section as pydantic should read it: None if it is switched off, and no keys for `true`."""
    if is_word(value, "false", "no", "off"):
        return None
    if is_blank(value):
        raise ValueError(f"{shown(value)} could mean on or off. Write true, false or the section's keys.")
    return {} if is_word(value, "true", "yes", "on") else value


def section_or_switch(section: type[BaseModel]) -> BeforeValidator:
    """The annotation of a section that `false` switches off and `true` leaves at its defaults."""
    return BeforeValidator(
        _optional_section, json_schema_input_type=section | Annotated[bool, WithJsonSchema(schema.SWITCH)]
    )


@dataclass(frozen=True)
class Parsed(GroupedMetadata):
    """The annotation of a key: its parser, and for the JSON schema what it means and accepts."""

    parse: Callable[[object], object]
    meaning: str
    accepted: schema.Schema

    def __iter__(self) -> Iterator[object]:
        yield BeforeValidator(self.parse)
        yield WithJsonSchema({"description": self.meaning} | self.accepted)


def between(least: int, most: int, meaning: str) -> Parsed:
    """The annotation of a whole number."""
    return Parsed(lambda value: whole(value, least, most), meaning, schema.number(least, most, "integer"))


class Section(BaseModel):
    """A mapping of the config."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _respell_keys(cls, value: object) -> object:
        if not isinstance(value, dict):
            example = f"{{{next(iter(cls.model_fields))}: ...}}"
            raise ValueError(f"{shown(value)} is not a mapping. Write keys and values, as in {example}.")
        return known_keys(value, cls.model_fields)


def first_problem(error: ValidationError) -> str:
    """One line that names the key, the value and the fix."""
    problem = error.errors()[0]
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "missing":
        return f"{key} is missing from {shown(problem['input'])}. Add it."
    message = problem["msg"].removeprefix("Value error, ")
    return f"{key}: {message}" if key else message
