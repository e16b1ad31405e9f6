"""The user's functions that `observables` and `model` name. Their files are read here, and never executed."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.model.arguments import Arguments
from pqcore.model.input_files import InputFile
from pqcore.model.models import Kind, Model
from pqcore.model.user_code import UserCode

CODE_FOLDER = "code"  # of the user's files in an archive
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
# Where the user's functions are listed by name, this stands for that of the model. No observable can be called so.
MODEL = "the model"


@dataclass(frozen=True)
class UserFunction:
    """A function in a file, as the config names it."""

    path: str
    function: str

    def as_config(self) -> str:
        """The text FILE.py:FUNCTION."""
        return f"{self.path}:{self.function}"


@dataclass(frozen=True)
class Revision:
    """A function's code together with all that it reads. engine/planning/revisions.py finds it."""

    id: str
    files: tuple[InputFile, ...] = ()  # those that it is known to read so far
    declared: tuple[InputFile, ...] = ()  # those under `data` in the config
    is_recorded: bool = False  # whether the record of some table lists its files
    reason: str = ""  # why it replaces a stored one, if its own file has not changed
    refusal: str = ""  # why no run can use it here

    @property
    def every_file(self) -> tuple[InputFile, ...]:
        """Its files, with the declared ones."""
        return tuple(dict.fromkeys(self.files + self.declared))


@dataclass(frozen=True)
class FoundFunction(UserFunction):
    """A function whose file has been read. `path` is its place in an archive, so it shows no machine's folders."""

    code: UserCode
    revision: Revision

    @property
    def why_recomputed(self) -> str:
        """What to tell the user, if its revision has a reason."""
        return (
            f"the tables of {self.function} are computed anew, since {self.revision.reason}. "
            "The earlier ones stay until you prune."
        )


def _folders_in_an_archive(codes: list[UserCode]) -> dict[Path, str]:
    """Where each folder of code goes in an archive. Two are kept apart, since each may have a utils.py."""
    folders = list(dict.fromkeys(code.root for code in codes))
    if len(folders) == 1:
        return dict.fromkeys(folders, CODE_FOLDER)
    places: dict[Path, str] = {}
    for folder in folders:
        place = f"{CODE_FOLDER}/{folder.name if NAME.fullmatch(folder.name) else 'code'}"
        while place.lower() in map(str.lower, places.values()):  # macOS ignores the case
            place += "_"
        places[folder] = place
    return places


def read_functions(
    model: UserFunction | None, observables: tuple[UserFunction, ...], read: Callable[[str, str], UserCode]
) -> tuple[FoundFunction | None, tuple[FoundFunction, ...]]:
    """Read the code of the model, if it has any, and of the observables. `read` is given the key and the path."""

    def code_with(key: str, named: UserFunction) -> UserCode:
        try:
            code = read(key, named.path)
            code.require_function(named.function)
        except InputError as error:
            raise InputError(f"{key}: {str(error).removeprefix(f'{key}: ')}") from None
        return code

    model_codes = [code_with("model", model)] if model else []
    code_of: dict[str, UserCode] = {}  # by observable
    for each in observables:
        code = code_with("observables", each)
        if (other := code_of.setdefault(each.function, code)).file != code.file:
            raise InputError(f"observables: {other.path} and {code.path} both have {each.function}. Rename one.")
    places = _folders_in_an_archive([*model_codes, *code_of.values()])

    def found(function: str, code: UserCode) -> FoundFunction:
        name = code.name.replace("%", "_percent_")  # BagIt wants % encoded, and not every reader decodes it
        return FoundFunction(f"{places[code.root]}/{name}", function, code, Revision(code.digest))

    found_model = found(model.function, model_codes[0]) if model else None
    return found_model, tuple(found(function, code) for function, code in code_of.items())


@dataclass(frozen=True)
class UserModel:
    """An energy, a protocol or a mean spin. In `solve`, the function may be the callable itself."""

    kind: Kind
    function: UserFunction | Callable[..., object]

    @property
    def name(self) -> str:
        """The name of the function."""
        if isinstance(self.function, UserFunction):
            return self.function.function
        return getattr(self.function, "__name__", "function")

    @property
    def found(self) -> FoundFunction | None:
        """The function with its code, once its file has been read."""
        return self.function if isinstance(self.function, FoundFunction) else None

    @property
    def arguments(self) -> Arguments | None:
        """What the function takes, if that can be seen without running a file. A decorator may change it."""
        if callable(self.function):
            return Arguments.of_callable(self.function)
        definition = self.found and self.found.code.definition(self.name)
        return Arguments.of_definition(definition) if definition else None

    def with_its_kind(self) -> Self:
        """The config calls a protocol an energy too. It is one that takes T."""
        arguments = self.arguments
        if arguments:
            arguments.require_no_default_stage(self.name)
        is_protocol = self.kind is Kind.ENERGY and arguments and "T" in arguments.names
        return replace(self, kind=Kind.PROTOCOL) if is_protocol else self

    def taking(self, parameters: Iterable[str]) -> Model:
        """The model whose function is called with these parameters."""
        return Model(self.kind, tuple(sorted(parameters)), self.name, self.found.revision.id if self.found else "")


def files_of_functions(config: Json) -> dict[str, str]:
    """The file of each function that a stored config names. They are keyed as in Config.functions."""
    paths = {}
    for text in config.get("model", {}).values():
        paths[MODEL] = text.rpartition(":")[0]
    for text in config.get("observables", ()):
        path, _, function = text.rpartition(":")
        paths[function] = path
    return paths
