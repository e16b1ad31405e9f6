"""One call of pqcore.run: from its arguments to a finished study."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from pqcore.config.numbers import shown, whole
from pqcore.config.sections import is_word
from pqcore.errors import InputError
from pqcore.progress_display import ProgressDisplay
from pqcore.running.messages import Order
from pqcore.running.settings import plain_settings
from pqcore.running.workflow_process import run_in_a_process
from pqcore.steps import IS_A_JOB

_MOST_CORES = 10**6


@contextmanager
def keeping_the_environment() -> Iterator[None]:
    """Importing netCDF4 and pqcore.store sets variables for HDF5. It reads them as it is loaded, so they can go."""
    before = set(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before:
            if name.startswith("HDF5_"):
                del os.environ[name]


def _refuse_inside_a_job() -> None:
    """A job imports the file of the user's function. If that is the calling script, it would run the study again."""
    if IS_A_JOB:
        raise InputError(
            "pqcore.run was called inside a job, which imports this file for its functions. "
            'Move them to a file of their own, or put the call under `if __name__ == "__main__":`.'
        )


def core_count(given: object) -> int | None:
    """The argument `cores`. None stands for all."""
    if given is None or is_word(given, "all"):
        return None
    return whole(given, 1, _MOST_CORES)


def _order(config: object, cores: int | None, keys: Mapping[str, object]) -> Order:
    file = None
    settings = []
    if isinstance(config, Mapping):
        settings.append(plain_settings(config))
    elif isinstance(config, str | os.PathLike):
        file = Path(config).expanduser()
    elif config is not None:
        raise InputError(f"{shown(config)} is not a config. Name a YAML file, or give keys, as in sizes=[64, 128].")
    if keys:
        settings.append(plain_settings(keys))
    return Order(file, settings, cores, callers_path=[os.path.abspath(folder) for folder in sys.path])


def _show_nothing(fraction: float, text: str) -> None:
    """Take the place of the bar in a quiet run."""


def run_study(config: object, cores: int | None, quiet: bool, keys: Mapping[str, object]) -> Path:
    """Run the workflow, say how it went, and return the results folder."""
    _refuse_inside_a_job()
    order = _order(config, cores, keys)
    if quiet:
        finished = run_in_a_process(order, _show_nothing)
    else:
        with closing(ProgressDisplay()) as display:
            finished = run_in_a_process(order, display.show)
        print(*finished.lines, sep="\n")
    for warning in finished.warnings:
        warnings.warn(warning, stacklevel=3)
    return finished.results
