"""YAML as mappings, lists and text. No scalar is converted here, so YAML 1.1 misreads nothing."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import yaml

from pqcore.common import limits
from pqcore.common.errors import InputError

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INTEGER = re.compile(r"[+-]?\d+")


def plain_word(text: object) -> str:
    """A key or word with case, stray spaces and the choice of hyphen or underscore removed."""
    return re.sub(r"[\s-]+", "_", str(text).strip().lower())


class _Builder:
    """Builds from parser events, so that depth and aliases are counted before they cost anything."""

    def __init__(self, events: Iterator[Any], source: str, strict_commas: bool) -> None:
        self.events = events
        self.source = source
        self.strict_commas = strict_commas
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.source}, line {event.start_mark.line + 1}: {problem}")

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > limits.MAX_CONFIG_VALUES:
            raise self.error(
                event,
                f"the config expands to more than {limits.MAX_CONFIG_VALUES:,} values. "
                "Use ranges in place of nested aliases.",
            )

    def build(self, event: Any, path: tuple[str, ...]) -> Any:
        if len(path) > limits.MAX_CONFIG_DEPTH:
            raise self.error(event, f"nested more than {limits.MAX_CONFIG_DEPTH} levels deep. Flatten it.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"*{event.anchor} has no finished &{event.anchor} above it. Define it.")
            value, size = self.anchors[event.anchor]
            self.count(event, size)
            return value
        if event.tag and not re.fullmatch(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)", event.tag):
            raise self.error(event, f"the tag {event.tag} is not supported. Remove it.")
        before = self.values
        self.count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path)
        else:
            value = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def sequence(self, path: tuple[str, ...]) -> list[Any]:
        items, scalars = [], []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.build(event, (*path, "")))
            if isinstance(event, yaml.ScalarEvent) and not event.style:
                scalars.append(event)
        if (
            self.strict_commas
            and {"couplings", "parameters"}.intersection(path)
            and not any("." in each.value for each in scalars)
        ):
            self.refuse_decimal_commas(path[0], scalars)
        return items

    def refuse_decimal_commas(self, key: str, scalars: list[Any]) -> None:
        for left, right in pairwise(scalars):
            touching = right.start_mark.index == left.end_mark.index + 1
            if touching and _INTEGER.fullmatch(left.value) and right.value.isdigit():
                raise self.error(
                    left,
                    f"{key}: {left.value},{right.value} could be a decimal comma. Write "
                    f"{left.value}.{right.value} for one number, or put a space after the comma for two.",
                )

    def mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a word. Check the brackets, and quote text with braces.")
            # A parameter is an argument of the user's function, so its name keeps its case.
            key = event.value.strip() if path[-1:] == ("parameters",) else plain_word(event.value)
            if key in entries:
                raise self.error(event, f"the key {event.value!r} is repeated. Keep one of the two.")
            entries[key] = self.build(next(self.events), (*path, key))
        return entries


def parse_yaml(text: str, source: str, strict_commas: bool = True, under: tuple[str, ...] = ()) -> Any:
    """The one document in `text`, with plain_word keys; "" if there is none. It lies `under` those keys."""
    builder = _Builder(yaml.parse(text.replace("\N{NO-BREAK SPACE}", " "), _LOADER), source, strict_commas)
    document = ""
    try:
        for event in builder.events:
            if isinstance(event, yaml.DocumentStartEvent):
                following = builder.build(next(builder.events), under)
                if document and following:
                    raise builder.error(event, "a second YAML document starts here. Remove the '---'.")
                document = document or following
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: not valid YAML ({error.problem}). Check brackets and quotes, "
            "indent with spaces, not tabs, and put a space after each colon."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{source} holds a control character. Save it as plain text in UTF-8.") from None
    return document
