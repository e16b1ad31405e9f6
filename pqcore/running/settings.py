"""From the keys of pqcore.run to settings that config.yaml could hold."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pqcore.config import limits
from pqcore.config.numbers import shown
from pqcore.errors import InputError
from pqcore.identity import Json
from pqcore.running.arrays import plain_array
from pqcore.running.functions import function_as_text

# An archive holds the settings as a config, which must stay readable. As YAML they may be twice as long.
_MOST_CHARACTERS = limits.MAX_CONFIG_BYTES // 2


def _is_array(value: object) -> bool:
    return isinstance(value, range) or hasattr(value, "__array__")


def _is_too_long(numbers: range) -> bool:
    beyond_the_limit = numbers[limits.MAX_POINTS :]  # len() would overflow for a huge range
    return bool(beyond_the_limit)


def _plain_list(items: Iterable[object]) -> list[Any]:
    """An array among the items stands for its numbers, as a range does in a config's list."""
    listed = []
    for item in items:
        plain = _plain(item)
        if _is_array(item) and isinstance(plain, list):
            listed += plain
        else:
            listed.append(plain)
    return listed


def _plain(value: Any) -> Any:
    if isinstance(value, range) and _is_too_long(value):
        raise ValueError(f"{value} has more than {limits.MAX_POINTS:,} values. Raise its step.")
    if isinstance(value, type):  # which could pass for an array or a function
        raise ValueError(f"{value.__name__} is a class. Give a number, text, list, array, dict or function.")
    if _is_array(value):
        array = np.asarray(value)
        return _plain(array.tolist()) if array.dtype == object else plain_array(array)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return _plain_list(value)
    if callable(value):
        return function_as_text(value)
    raise ValueError(f"{shown(value)} cannot be a setting. Give a number, text, list, array, dict or function.")


def plain_settings(keys: Mapping[str, object]) -> Json:
    """`keys` with only numbers, text, lists and dicts. A key that is None counts as not given."""
    settings: Json = {}
    characters = 0
    for key, value in keys.items():
        if value is None:
            continue
        try:
            setting = {str(key): _plain(value)}
            characters += len(json.dumps(setting))
        except (ValueError, TypeError) as error:
            raise InputError(f"{key}: {error}") from None
        if characters > _MOST_CHARACTERS:
            raise InputError(f"{key}: it has too many values for a config. Write them to a CSV file for `points`.")
        settings |= setting
    return settings
