"""The user's functions that `observables` names. Their files are read and parsed here, and never executed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pqcore.config.numbers import shown
from pqcore.config.ranges import as_list
from pqcore.config.sections import is_blank, is_word
from pqcore.config.user_code import UserCode, read_user_code
from pqcore.errors import InputError

# The folder of their files in an archive.
CODE_FOLDER = "observables"
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True)
class UserFunction:
    """A function in a file, as the config names it."""

    path: str
    function: str

    def as_config(self) -> str:
        """The text FILE.py:FUNCTION."""
        return f"{self.path}:{self.function}"


@dataclass(frozen=True)
class FoundFunction(UserFunction):
    """An observable whose file has been read. `path` is its place in an archive, so it shows no machine's folders."""

    code: UserCode

    @property
    def archived_sources(self) -> dict[str, str]:
        """The text of its file and helpers, by path under CODE_FOLDER."""
        folder = PurePosixPath(self.path).parent.relative_to(CODE_FOLDER)
        return {str(folder / name): source for name, source in self.code.sources.items()}


def _parse_observable(item: object) -> UserFunction:
    if isinstance(item, str):
        path, _, function = item.rpartition(":")
        path, function = path.strip(), function.strip()
        if path.endswith(".py") and path.isprintable() and NAME.fullmatch(function):
            return UserFunction(path, function)
    raise ValueError(
        f"{shown(item)} names no function. Write FILE.py:FUNCTION with no space after the colon, as in "
        "mine.py:shannon; the name has plain letters, digits and underscores, and starts with a letter."
    )


def parse_observables(value: object) -> tuple[UserFunction, ...]:
    """The `observables` setting, without repeats."""
    if is_blank(value) or is_word(value, "false"):
        return ()
    return tuple(dict.fromkeys(_parse_observable(item) for item in as_list(value)))


def _folders_in_an_archive(codes: list[UserCode]) -> dict[Path, str]:
    """Where each folder of code goes in an archive. All share one, unless a file could then hide another."""
    folders = list(dict.fromkeys(code.folder for code in codes))
    names = [Path(code.path).name for code in codes]
    has_helpers = any(len(code.sources) > 1 for code in codes)
    if len(folders) == 1 or (not has_helpers and len(set(names)) == len(names)):
        return dict.fromkeys(folders, CODE_FOLDER)
    places: dict[Path, str] = {}
    for folder in folders:
        place = f"{CODE_FOLDER}/{folder.name if NAME.fullmatch(folder.name) else 'code'}"
        while place.lower() in map(str.lower, places.values()):
            place += "_"
        places[folder] = place
    return places


def read_observables(named: tuple[UserFunction, ...], find: Callable[[str], Path]) -> tuple[FoundFunction, ...]:
    """Read the code of each of the `named` functions. `find` locates a file."""
    code_at: dict[Path, UserCode] = {}
    code_of: dict[str, UserCode] = {}  # by function
    for each in named:
        path = find(each.path)
        try:
            if path.absolute() not in code_at:
                code_at[path.absolute()] = read_user_code(path)
            code = code_at[path.absolute()]
            code.require_function(each.function)
        except InputError as error:
            raise InputError(f"observables: {error}") from None
        if code_of.setdefault(each.function, code) is not code:
            other = code_of[each.function]
            raise InputError(f"observables: {other.path} and {code.path} both have {each.function}. Rename one.")
    places = _folders_in_an_archive(list(code_at.values()))
    return tuple(
        FoundFunction(f"{places[code.folder]}/{Path(code.path).name}", function, code)
        for function, code in code_of.items()
    )
