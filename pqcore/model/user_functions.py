"""The user's functions that `observables` and `model` name. Their files are read here, and never executed."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Self

from pqcore.common.errors import InputError
from pqcore.model.arguments import Arguments
from pqcore.model.models import Kind, Model, code_folder
from pqcore.model.user_code import UserCode, import_root, read_user_code, top_level_module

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
    """A function whose file has been read. `path` is its place in an archive, so it shows no machine's folders."""

    code: UserCode
    archived_sources: dict[str, str] = field(compare=False)  # of its file and helpers, by path in the folder of code


def _name_in_an_archive(code: UserCode, name: str) -> str:
    """Where one file of `code` goes within its folder in an archive."""
    if code.package and "/" not in code.name:  # the file of an installed package, whose relative imports need its name
        name = "/".join([*code.package, name])
    return name.replace("%", "_percent_")  # BagIt wants % encoded, and not every reader decodes it


def _folders_in_an_archive(codes: list[UserCode], top: str) -> dict[Path, str]:
    """Where each folder of code goes in an archive. All share one, unless a file could then hide another."""
    folders = list(dict.fromkeys(code.folder for code in codes))
    names = [_name_in_an_archive(code, code.name).lower() for code in codes]  # macOS ignores the case
    has_helpers = any(len(code.sources) > 1 for code in codes)
    if len(folders) == 1 or (not has_helpers and len(set(names)) == len(names)):
        return dict.fromkeys(folders, top)
    places: dict[Path, str] = {}
    for folder in folders:
        place = f"{top}/{folder.name if NAME.fullmatch(folder.name) else 'code'}"
        while place.lower() in map(str.lower, places.values()):
            place += "_"
        places[folder] = place
    return places


def _root_of(name: str, file: Path) -> Path:
    return import_root(name, file).resolve()


def _require_own_file_names(model: UserCode, observable: UserCode) -> None:
    """A job of observables may import the model's files too, and Python keeps one module of each name."""
    of_model = {top_level_module(name): _root_of(name, file) for name, file in model.files.items()}
    for name, file in observable.files.items():
        root = _root_of(name, file)
        if of_model.get(top_level_module(name), root) != root:
            raise InputError(
                f"observables: the folders of {observable.path} and of the model, {model.path}, both have {name}. "
                "Rename one, or keep the model and the observables in one folder."
            )


def read_functions(
    model: UserFunction | None,
    observables: tuple[UserFunction, ...],
    find: Callable[[str, str], Path],
    callers_path: Sequence[str],
) -> tuple[FoundFunction | None, tuple[FoundFunction, ...]]:
    """Read the code of the model, if it has any, and of the observables. `find` locates the file that a key names."""
    code_at: dict[Path, UserCode] = {}

    def read(key: str, named: UserFunction) -> UserCode:
        path = find(key, named.path)
        try:
            if path.absolute() not in code_at:
                code_at[path.absolute()] = read_user_code(path, callers_path)
            code_at[path.absolute()].require_function(named.function)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return code_at[path.absolute()]

    model_code = read("model", model) if model else None
    code_of: dict[str, UserCode] = {}  # by observable
    for each in observables:
        code = read("observables", each)
        if code_of.setdefault(each.function, code) is not code:
            other = code_of[each.function]
            raise InputError(f"observables: {other.path} and {code.path} both have {each.function}. Rename one.")
        if model_code:
            _require_own_file_names(model_code, code)

    top = code_folder(has_model=model is not None)
    places = _folders_in_an_archive(list(code_at.values()), top)

    def found(function: str, code: UserCode) -> FoundFunction:
        place = PurePosixPath(places[code.folder])
        inside = place.relative_to(top)
        sources = {str(inside / _name_in_an_archive(code, name)): source for name, source in code.sources.items()}
        return FoundFunction(str(place / _name_in_an_archive(code, code.name)), function, code, sources)

    found_model = found(model.function, model_code) if model and model_code else None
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
    def _arguments(self) -> Arguments | None:
        """What the function takes, if that can be seen without running a file."""
        if callable(self.function):
            return Arguments.of_callable(self.function)
        definition = self.found and self.found.code.definition(self.name)
        return Arguments.of_definition(definition) if definition else None

    def with_its_kind(self) -> Self:
        """The config calls a protocol an energy too. It is one that cannot be called without T."""
        arguments = self._arguments
        is_protocol = self.kind is Kind.ENERGY and arguments and "T" in arguments.required
        return replace(self, kind=Kind.PROTOCOL) if is_protocol else self

    @property
    def warnings(self) -> list[str]:
        """A T with a default keeps it, since it may be a temperature. Its author may have meant the stage, though."""
        arguments = self._arguments
        if self.kind is not Kind.ENERGY or not arguments or "T" not in arguments.names:
            return []
        return [
            f"T has a default in the energy {self.name}, and keeps it at every stage. "
            "For a protocol, remove the default. Otherwise, give T another name."
        ]

    def taking(self, parameters: Iterable[str]) -> Model:
        """The model whose function is called with these parameters."""
        return Model(self.kind, tuple(sorted(parameters)), self.name, self.found.code.digest if self.found else "")
