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
    if any(argument.startswith("pqcore.steps.") for argument in sys.orig_argv):
        raise InputError(
            "pqcore.run was called inside a job, which imports this file for its functions. "
            'Move them to a file of their own, or put the call under `if __name__ == "__main__":`.'
        )


def _cores(given: object) -> int | None:
    plain = plain_settings({"cores": given}).get("cores", "all")
    try:
        return None if is_word(plain, "all") else whole(plain, 1, _MOST_CORES)
    except ValueError as error:
        raise InputError(f"cores: {error}") from None


def _order(config: object, cores: object, keys: Mapping[str, object]) -> Order:
    settings = [plain_settings(keys)] if keys else []
    if isinstance(config, Mapping):
        return Order(None, [plain_settings(config), *settings], _cores(cores))
    if isinstance(config, str | os.PathLike):
        return Order(Path(config).expanduser(), settings, _cores(cores))
    if config is not None:
        raise InputError(f"{shown(config)} is not a config. Name a YAML file, or give keys, as in sizes=[64, 128].")
    return Order(None, settings, _cores(cores))


def run_study(config: object, cores: object, quiet: bool, keys: Mapping[str, object]) -> Path:
    """Run the workflow, say how it went, and return the results folder."""
    _refuse_inside_a_job()
    order = _order(config, cores, keys)
    with closing(ProgressDisplay()) as display:
        finished = run_in_a_process(order, show=(lambda *_: None) if quiet else display.show)
    if not quiet:
        print(*finished.lines, sep="\n")
    for warning in finished.warnings:
        warnings.warn(warning, stacklevel=3)
    return finished.results
