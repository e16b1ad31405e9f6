"""From the keys of pqcore.run to settings that config.yaml could hold.

NumPy's numbers become those that a user would have typed. A function becomes the text FILE.py:FUNCTION, since the jobs
are other processes and need its file.
"""

import inspect
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.common.phrases import shown
from pqcore.config.ranges import LONGEST_WRITTEN_OUT, expand
from pqcore.config.sections import as_list
from pqcore.config.text import NamedText

_TYPED_DIGITS = 10
_NOISE = 1e-13  # relative; np.arange gathers this much over a few hundred steps
_FINEST_STEP = 1e-9  # relative; the rounding of a range would distort a finer grid

# An archive holds the settings as a config, which must stay readable. As YAML they may be twice as long.
_MOST_CHARACTERS = caps.MAX_CONFIG_BYTES // 2


def _without_noise(number: float, scale: float) -> float:
    """0.9299999999999999 becomes 0.93, so that it is the point that 0.93 selects. Other numbers keep every digit."""
    if scale == 0 or not math.isfinite(scale):
        return number
    typed = round(number, _TYPED_DIGITS - 1 - math.floor(math.log10(scale)))
    return typed if abs(typed - number) <= _NOISE * scale else number


def _as_range(array: NDArray[np.float64]) -> Json | None:
    """The range of a config that has the same numbers, if they are evenly spaced."""
    if array.ndim != 1 or len(array) < 3 or not np.isfinite(array).all():
        return None
    first, last = array[0].item(), array[-1].item()
    scale = max(abs(first), abs(last))  # the noise of a grid is that of its ends, even where it passes through 0
    even, step = np.linspace(first, last, len(array), retstep=True)
    if np.abs(array - even).max() > _NOISE * scale or abs(step) <= _FINEST_STEP * scale:
        return None
    return {"start": _without_noise(first, scale), "stop": _without_noise(last, scale), "num": len(array)}


def plain_array(array: NDArray[Any]) -> Any:
    """An array as a number or a list. A long grid stays a range, which keeps the stored config short."""
    if array.dtype.kind in "iu" and array.ndim == 1 and array.size > LONGEST_WRITTEN_OUT:
        steps = np.diff(array)
        if (steps == steps[0]).all():
            return [{"start": int(array[0]), "stop": int(array[-1]), "num": array.size}]
    if array.dtype.kind != "f":
        return array.tolist()
    # By its digits, since float32's 1.1 is 1.10000002.
    floats = array.astype(str).astype(np.float64) if array.itemsize < 8 else array.astype(np.float64)
    if (floats.round() == floats).all() and (np.abs(floats) <= 2**53).all():  # whole numbers have no noise
        return plain_array(floats.astype(np.int64))
    if as_range := _as_range(floats):
        return [as_range] if array.size > LONGEST_WRITTEN_OUT else expand(as_range, caps.MAX_POINTS)
    cleaned = [_without_noise(number, scale=abs(number)) for number in floats.ravel().tolist()]
    return np.reshape(cleaned, array.shape).tolist()


def _file_of(definition: FunctionType) -> Path | None:
    """The file that defines a function. A notebook's cell may have a temporary file, which is not that of a module."""
    of_module = definition.__globals__.get("__file__")
    if not of_module or os.path.abspath(of_module) != os.path.abspath(definition.__code__.co_filename):
        return None
    path = Path(of_module).absolute()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def function_as_text(function: Callable[..., object]) -> str:
    """The text that names `function` in a config. Raise ValueError if no file has it under a name."""
    definition = inspect.unwrap(function)  # the `def` under any decorators
    if not isinstance(definition, FunctionType):
        raise ValueError(
            f"{shown(function)} is no plain function, so the jobs cannot load it. "
            "Write a `def` that calls it in a file, such as mine.py, and pass that."
        )
    name = definition.__name__ if definition.__name__.isidentifier() else "my_function"
    path = _file_of(definition)
    if path is None:
        raise ValueError(
            f"{definition.__name__} is defined in a cell or at a prompt, where the jobs cannot read it. "
            "Save it with its imports: start its cell with the line `%%writefile mine.py`, and run the cell. "
            f'Then pass the text "mine.py:{name}".'
        )
    # Only the very same object will do. A function that was wrapped or built later would give other values.
    names = [each for each, value in definition.__globals__.items() if value is function]
    if not names:
        raise ValueError(
            f"this {definition.__name__} is not a function at the top level of {path}, which is all that the jobs can "
            "load. It was made by other code, or imported before a reload. "
            f'Define it at the top level, and pass the text "{path}:{name}".'
        )
    bound_name = name if name in names else names[0]  # the file may have bound it to another name
    return f"{path}:{bound_name}"


def _is_array(value: object) -> bool:
    return isinstance(value, range) or hasattr(value, "__array__")


def _plain_list(items: Iterable[object]) -> list[Any]:
    """An array among the items stands for its numbers, as a range does in a config's list."""
    listed = []
    for item in items:
        plain = _plain(item)
        listed += as_list(plain) if _is_array(item) else [plain]
    return listed


def _plain(value: Any) -> Any:
    if isinstance(value, range):  # NumPy would make floats of a huge one
        is_long = bool(value[LONGEST_WRITTEN_OUT:])  # len() would overflow
        return [{"start": value[0], "stop": value[-1], "step": value.step}] if is_long else list(value)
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


def _as_points_file(rows: Any) -> NamedText:
    if len(rows) > caps.MAX_POINTS:
        raise InputError(f"points: it has more rows than the limit of {caps.MAX_POINTS:,}. Split the study.")
    return NamedText("points.to_csv()", rows.to_csv(lineterminator="\n"))


def plain_settings(keys: Mapping[str, object]) -> Json:
    """`keys` with only numbers, text, lists and dicts. A key that is None counts as not given."""
    settings: Json = {}
    characters = 0
    for key, value in keys.items():
        if value is None:
            continue
        if key == "points" and hasattr(value, "to_csv"):
            settings[key] = _as_points_file(value)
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
