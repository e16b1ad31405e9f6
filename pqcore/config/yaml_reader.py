"""YAML as mappings, lists and text. No scalar is converted here, so YAML 1.1 misreads nothing."""

import re
from itertools import count, pairwise
from typing import Any

import yaml

from pqcore.common import caps
from pqcore.common.errors import InputError

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"nested more than {caps.MAX_CONFIG_DEPTH} levels deep. Flatten it."


class _Refusal(Exception):
    """Its arguments are a node or an event, and what is wrong there."""


def plain_word(text: object) -> str:
    """A key or word with case, stray spaces and the choice of hyphen or underscore removed."""
    return re.sub(r"[\s-]+", "_", str(text).strip().lower())


def _require_shallow(text: str) -> None:
    """PyYAML composes by recursion, and crashes on a text that is deep enough."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > caps.MAX_CONFIG_DEPTH:
            raise _Refusal(event, _TOO_DEEP)


def _refuse_decimal_commas(key: str, items: list[Any]) -> None:
    unquoted = [item for item in items if isinstance(item, yaml.ScalarNode) and not item.style]
    if any("." in item.value for item in unquoted):
        return
    for left, right in pairwise(unquoted):
        both = f"{left.value},{right.value}"
        if right.start_mark.index == left.end_mark.index + 1 and re.fullmatch(r"[+-]?\d+,\d+", both):
            fix = f"Write {left.value}.{right.value} for one number, or put a space after the comma for two."
            raise _Refusal(left, f"{key}: {both} could be a decimal comma. {fix}")


def _refuse_split_names(node: yaml.SequenceNode) -> None:
    """In [Family, Given], YAML sees two names. One that is a single word, or only initials, may be half of one."""
    for left, right in pairwise(node.value if node.flow_style else ()):
        names = [item.value for item in (left, right) if isinstance(item, yaml.ScalarNode) and not item.style]
        if len(names) == 2 and any(re.fullmatch(r"\S+|(\w\.[ -]*)+", name) for name in names):
            both = ", ".join(names)
            fix = f'Write "{both}" in quotes for one, or put each in quotes of its own for two.'
            raise _Refusal(left, f"deposit.authors: {both} is ambiguous, since it could be one author or two. {fix}")


def parse_yaml(text: str, source: str, under: tuple[str, ...] = ()) -> Any:
    """The one document in `text`, with plain_word keys; "" if there is none.

    The value of an override lies `under` its key. It is typed in a shell, where [1,2] has no space.
    """
    values = count(1)

    def plain(node: yaml.Node, path: tuple[str, ...]) -> Any:
        if next(values) > caps.MAX_CONFIG_VALUES:
            limit = f"{caps.MAX_CONFIG_VALUES:,} values"
            raise _Refusal(node, f"the config expands to more than {limit}. Use ranges in place of nested aliases.")
        if len(path) > caps.MAX_CONFIG_DEPTH:  # by way of aliases
            raise _Refusal(node, _TOO_DEEP)
        if not re.fullmatch(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)", node.tag):
            raise _Refusal(node, f"the tag {node.tag} is not supported. Remove it.")
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if isinstance(node, yaml.SequenceNode):
            if not under and {"couplings", "parameters"}.intersection(path):
                _refuse_decimal_commas(path[0], node.value)
            if path == ("deposit", "authors"):
                _refuse_split_names(node)
            return [plain(item, (*path, "")) for item in node.value]
        entries = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _Refusal(name, "a key must be a word. Check the brackets, and quote text with braces.")
            # A parameter is an argument of the user's function, so its name keeps its case.
            key = name.value.strip() if path[-1:] == ("parameters",) else plain_word(name.value)
            if key in entries:
                raise _Refusal(name, f"the key {name.value!r} is repeated. Keep one of the two.")
            entries[key] = plain(value, (*path, key))
        return entries

    text = text.replace("\N{NO-BREAK SPACE}", " ")
    try:
        _require_shallow(text)
        documents = [node for node in yaml.compose_all(text, _LOADER) if node.value]
        if documents[1:]:
            raise _Refusal(documents[1], "a second YAML document starts here. Remove the '---'.")
        return plain(documents[0], under) if documents else ""
    except _Refusal as refusal:
        where, problem = refusal.args
        raise InputError(f"{source}, line {where.start_mark.line + 1}: {problem}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: not valid YAML ({error.problem}). Check brackets and quotes, "
            "indent with spaces, not tabs, and put a space after each colon."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{source} holds a control character. Save it as plain text in UTF-8.") from None
