"""What a table's record says about the user's functions behind it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from pqcore.common.identity import Json
from pqcore.model.input_files import InputFile


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """What one function was given for one table."""

    revision: str  # the `code` of the table's layout
    source: str  # the digest of the function's own file
    files: tuple[InputFile, ...]
    depth: int = 0  # in the manifest: the number of packages around that file
    run: str = ""  # the same for all tables of one run
    samples: tuple[Json, ...] = ()  # of a model: see model/samples.py

    def to_json(self) -> Json:
        """Its entry in a record or in the manifest."""
        return vars(self) | {"files": [file.to_json() for file in self.files]}

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The inputs with this entry."""
        return cls(
            revision=content["revision"],
            source=content["source"],
            files=tuple(map(InputFile.from_json, content["files"])),
            depth=content["depth"],
            run=content["run"],
            samples=tuple(content["samples"]),
        )


# By function: MODEL, or the name of an observable.
InputsByFunction = dict[str, Inputs]


def inputs_to_json(inputs: InputsByFunction) -> Json:
    """The `inputs` of a record or of the manifest."""
    return {function: each.to_json() for function, each in inputs.items()}


def inputs_from_json(content: Json) -> InputsByFunction:
    """What inputs_to_json was given."""
    return {function: Inputs.from_json(each) for function, each in content.items()}


def files_in(inputs: Iterable[Inputs]) -> tuple[InputFile, ...]:
    """The files of all of them, each once."""
    return tuple(dict.fromkeys(file for each in inputs for file in each.files))
