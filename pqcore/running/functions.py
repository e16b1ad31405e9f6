"""From a Python function to the text FILE.py:FUNCTION. The jobs are other processes, so they need its file."""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from types import FunctionType

from pqcore.config.numbers import shown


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
