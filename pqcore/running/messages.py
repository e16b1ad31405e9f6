"""What pqcore.run and the process of its workflow tell each other."""

from pathlib import Path
from typing import NamedTuple

from pqcore.identity import Json


class Order(NamedTuple):
    """The study to run. It is the caller's only message: hanging up tells the workflow to stop."""

    config: Path | None
    settings: list[Json]  # each is laid over the config and those before it
    cores: int | None
    callers_path: list[str]  # its sys.path, from which the user's code may import


class Advance(NamedTuple):
    """How far the jobs are."""

    fraction: float
    text: str


class Finished(NamedTuple):
    """The last message of a run that has succeeded."""

    results: Path
    lines: list[str]
    warnings: list[str]
